"""The commands: each one's function, common options, arguments and examples."""

from click import Argument, Choice, Group

import mvnlab
from mvnlab.cli import completion, serving
from mvnlab.cli.options import ANSWER, FILE, JOURNAL, PICTURES, SIMULATING, command

_TABLE = Argument(["data"], metavar="[FILE]", type=FILE, required=False)
_RUN = Argument(["run"], shell_complete=completion.runs)
_RUNS = Argument(
    ["runs"], metavar="RUN...", nargs=-1, required=True, shell_complete=completion.runs
)
_ANY_RUNS = Argument(["runs"], metavar="[RUN]...", nargs=-1, shell_complete=completion.runs)
_KINDS = Choice(["test", "critical", "size", "power"])
_STATISTIC = Argument(["name"], shell_complete=completion.statistics)
_TOPICS = Choice(["statistics", "alternatives", "papers", "plugins", "versions"])
_TABULATING = f"{SIMULATING} {JOURNAL}"
_A_RUN = "A RUN is an id or the start of one, a label, or `last`."


def _help(about: str, *examples: str) -> str:
    return "\n".join([about, "", "\b", "Examples:", *(f"  mvnlab {each}" for each in examples)])


_DB = [
    command("path", mvnlab.db.path, "db"),
    command(
        "export",
        mvnlab.db.export,
        "label db",
        Argument(["out"], type=FILE),
        _ANY_RUNS,
    ),
    command("import", mvnlab.db.import_, "db", Argument(["file"], metavar="IN", type=FILE)),
    command("delete", mvnlab.db.delete, "db", _RUNS),
]
_PLUGINS = [
    command("new", mvnlab.new_plugin, "", Argument(["name"])),
    command(
        "check",
        mvnlab.check_plugin,
        "plugin db",
        _STATISTIC,
        help="NAME is a statistic, a plugin or a plugin file. Exits 1 if a check fails.",
        fails=lambda result: any(row["outcome"] == "failed" for row in result),
    ),
    command(
        "extract",
        mvnlab.extract_plugins,
        "db",
        _RUN,
        Argument(["folder"], metavar="DIR", type=FILE),
        help=f"It runs none of them. {_A_RUN}",
    ),
]
_HELP = {
    "test": _help(
        "FILE is CSV or other text, Excel, OpenDocument, Parquet, SPSS, Stata, SAS, JSON or .npy; "
        "`-` is standard input.",
        "test --example penguins --by species --exclude year",
        "test data.csv --columns height,weight --report report.html",
        "test data.xlsx --all --format csv",
    ),
    "outliers": _help(
        "Rows are named by their numbers in FILE.",
        "outliers --example penguins --by species --exclude year",
        "outliers data.csv --top 5",
    ),
    "list": _help("", "list", "list --search rstatix", "list alternatives"),
    "describe": _help("", "describe hz", "describe kim-2020", "describe mine@1"),
    "simulate": _help(
        "An interrupted simulation resumes, and a longer one computes only the rest.",
        "simulate -s ne -s hz -n 20,50 -p 2,5 -r 100000 --seed 1",
        "simulate -s znt-star -n 20 -p 5 --plot null.png",
    ),
    "critical": _help(
        "They come from the finished run with the most replications, unless that is rough.",
        "critical -s ne -n 50 -p 5 --stored-only",
        "critical -s ne",
        "critical -s hz -n 20:100:20 -p 2,3,5 --format latex --name hz=HZ",
    ),
    "pvalue": _help(
        "It needs no data, and reads stored draws where there are any.",
        "pvalue -s ne --value 7.1 -n 40 -p 3",
        "pvalue -s znt --value -2.1,1.4 -n 57 -p 4 --surface",
    ),
    "surface": _help(
        "`critical` and `pvalue` read it with --surface. Without -n and -p, it shows a stored one.",
        "surface -s ne -n 15,200 -p 2,10 --plot ne.png",
        "surface -s ne --export ne.R --export ne.tex",
    ),
    "size": _help(
        "", "size -s zm -s znt-star -n 20,50 -p 5", "size -s zm -n 20,50,100 -p 2 --plot size.svg"
    ),
    "power": _help(
        "All statistics see the same samples, in this run and in any other with the same seed.",
        'power -s hz -s ne -a "t(5)" -a exponential -n 20,50 -p 2',
        "power --all -a kim -n 50 -p 5 --label field --plot power.png",
        'power -s hz -a "chi2(5)" -p 3 --target 0.8',
        'power -s bhep:beta=0.25:2:0.25 -a "t(5)" -n 50 -p 2 --plot beta.png',
    ),
    "draws": _help(
        "The samples are those that the other commands use. The terminal shows the first rows, and "
        "every other format has them all. Nothing is stored.",
        "draws -s hz -s ne -n 50 -p 2 --format csv > null.csv",
        'draws -s hz -s ne -a "t(5)" -n 50 -p 2 --plot size-power.png',
    ),
    "study": _help(
        "A step's keys are the options of its command, such as n = [20, 50]. Keys at the top of "
        "the file serve every step. An interrupted study resumes.",
        "study design.toml --dry-run",
        "study paper.toml --plugin mine.py --out package",
    ),
    "reproduce": _help("", "reproduce kim-2020 --table 2", "reproduce kurita-seo-hanusz -r 10000"),
    "runs": _help("", "runs --limit 10", "runs --kind power -s hz -n 50 --since 2026-01-01"),
    "show": _help(_A_RUN, "show last", "show 3f2a --report report.html"),
    "replay": _help(
        "The outcome is identical, close (to rounding) or differs, which exits 1 and names what "
        f"changed. A plugin file is loaded only if you give it with --plugin. {_A_RUN} A label "
        "stands for all its finished runs.",
        "replay last",
        "replay 3f2a --data moved/data.csv --plugin radius.py",
        "replay table-1 table-2",
        "replay --package . --plugin code/radius.py",
    ),
    "compare": _help(
        f"{_A_RUN} Without one, the filters gather results from all runs.",
        "compare last",
        "compare field mine --baseline hz --format latex",
        'compare -s "mjb*" -s hz -a "t(*)" -n 50',
        "compare mine@1 mine@2 --baseline mine@1 --diff",
    ),
    "query": _help(
        "With no filter it summarises what the store holds. In a name or a label, * is any text.",
        "query",
        'query power -s "mjb*" -a "t(5)" -n 30',
        'query critical -s "mine@*" --alpha 0.05 --format csv',
    ),
    "annotate": _help(_A_RUN, 'annotate last --label table-1 --note "As submitted."'),
    "serve": _help(
        "It prints its address, which holds a secret token, and runs until Ctrl-C.",
        "serve",
        "serve --db shared.db --read-only --port 8080 --no-browser",
    ),
    "db": _help("Find the store, and move or delete runs.", "db export paper.mvnlab --label paper"),
    "plugins": _help(
        "Write a plugin, check its claims, or extract a run's.", "plugins check my-test"
    ),
}

COMMANDS = [
    command(
        "test",
        mvnlab.test,
        f"{ANSWER} {SIMULATING} digits name tex_name",
        _TABLE,
        covariance="identity|NUMBERS|FILE",
    ),
    command("outliers", mvnlab.outliers, f"save_data {PICTURES} db", _TABLE),
    command(
        "list", mvnlab.list, "plugin db", Argument(["topic"], type=_TOPICS, default="statistics")
    ),
    command("describe", mvnlab.describe, "plugin db", _STATISTIC),
    command("simulate", mvnlab.simulate, f"{SIMULATING} digits name tex_name table"),
    command("critical", mvnlab.critical, _TABULATING),
    command("pvalue", mvnlab.pvalue, "workers scheduler plugin label db store"),
    command("surface", mvnlab.surface, SIMULATING),
    command("size", mvnlab.size, _TABULATING),
    command("power", mvnlab.power, _TABULATING, Argument(["laws"], metavar="[LAW]...", nargs=-1)),
    command("draws", mvnlab.draws, f"{PICTURES} workers scheduler plugin db store"),
    command("study", mvnlab.study, _TABULATING, Argument(["file"], metavar="FILE.toml", type=FILE)),
    command(
        "reproduce",
        mvnlab.reproduce,
        SIMULATING,
        Argument(["paper"], shell_complete=completion.papers),
        table="K…",
    ),
    command("runs", mvnlab.runs, "label plugin db"),
    command("query", mvnlab.query, "label db", Argument(["kind"], type=_KINDS, required=False)),
    command("show", mvnlab.show, f"{ANSWER} {PICTURES} plugin db {JOURNAL}", _RUN),
    command(
        "replay",
        mvnlab.replay,
        "plugin workers scheduler db",
        Argument(["run"], metavar="[RUN]...", nargs=-1, shell_complete=completion.runs),
        fails=lambda result: any(row["outcome"] == "differs" for row in result),
    ),
    command(
        "compare",
        mvnlab.compare,
        f"{PICTURES} plugin label db store {JOURNAL}",
        _ANY_RUNS,
        kind="KIND",
    ),
    command("annotate", mvnlab.annotate, "label db", _RUNS),
    serving.COMMAND,
    Group("db", _DB),
    Group("plugins", _PLUGINS),
]
for _each in COMMANDS:
    _each.help = f"{_each.help or ''}{_HELP[str(_each.name)]}"
