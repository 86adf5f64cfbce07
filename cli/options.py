"""Click commands from the public functions: an option for each keyword, with its meaning as help.

The values are checked by the functions, so that Python and the command line refuse alike.
"""

import inspect
from collections.abc import Callable
from typing import Any

import click

from mvnlab import Result
from mvnlab.cli import completion
from mvnlab.cli.paths import FILE as FILE
from mvnlab.cli.running import run
from mvnlab.output.formats import FORMATS
from mvnlab.reading import EXAMPLES, INPUT_FORMATS

# How each value is written: a list of choices, or a placeholder. "…" marks a repeatable option.
_VALUES: dict[str, str | tuple[str, ...]] = {
    "statistic": "NAME…",
    "alternative": "LAW…",
    "n": "20,50…",
    "p": "2,5…",
    "alpha": "LEVEL…",
    "columns": "A,B…",
    "exclude": "A,B…",
    "by": "COLUMN…",
    "covariates": "A,B…",
    "rounding": "auto|none|COLUMN=STEP…",
    "drop_rows": "ROW…",
    "levels": "A,B,C…",
    "ordinal": "all|A,B…",
    "purpose": "PURPOSE…",
    "factors": "COUNT",
    "mean": "NUMBERS|FILE",
    "subject": "COLUMN",
    "occasion": "COLUMN",
    "value": "A,B…",
    "missing": ("drop", "keep"),
    "where": "CONDITION…",
    "na": "TEXT…",
    "table": ("power", "differences", "ranks", "size", "delta", "moments", "critical"),
    **dict.fromkeys(["name", "tex_name"], "NAME=TEXT…"),
    "digits": "COUNT",
    "kind": "KIND…",
    "plugin": "FILE.py…",
    "data": "FILE",
    "db": "PATH_OR_URL",
    "folder": "PATH",
    **dict.fromkeys(["out", "package"], "DIR"),
    "report": "OUT.html",
    "save_data": "OUT.csv|tsv|parquet",
    "plot": "OUT.png|svg|pdf",
    "export": "OUT.py|R|tex…",
    "covariance": "identity|RHO|FILE",
    "scheduler": "ADDRESS",
    "target": "POWER",
    **dict.fromkeys(["replications", "null_replications", "workers", "top"], "COUNT"),
    **dict.fromkeys(["limit", "offset"], "COUNT"),
    **dict.fromkeys(["sep", "decimal", "thousands", "comment"], "CHAR"),
    "skip_rows": "COUNT",
    "seed": "INTEGER",
    "search": "WORDS",
    "before": "RUN",
    "since": "DATE",
    "until": "DATE",
    "example": tuple(EXAMPLES),
    "transform": "NAME|COLUMN=NAME…",
    "input_format": tuple(INPUT_FORMATS),
    "method": ("auto", "simulated", "asymptotic"),
    "critical": ("simulated", "asymptotic"),
    "format": FORMATS,
    "output": "FILE",
}
_PATHS = "db plugin data folder report plot export save_data out package covariance mean output"
_TYPES = dict.fromkeys(_PATHS.split(), FILE) | {"skip_rows": click.IntRange(min=0)}
_SHORT = {"statistic": "-s", "alternative": "-a", "n": "-n", "p": "-p", "replications": "-r"}
_COMPLETED = {
    "statistic": completion.statistics,
    "baseline": completion.statistics,
    "alternative": completion.alternatives,
}
_OUTPUT = {
    "report": "Write a self-contained page as well.",
    "plot": "Draw the result as well.",
    "plot_style": "Another kind of plot, such as heatmap or dots.",
    "format": "How to print. Default: table.",
    "output": "Write to this file, in UTF-8, and not to the screen. A name that ends in .csv, "
    ".json, .md or .tex sets the format.",
    "details": "Print every check, and each column's mean, SD, skewness and kurtosis.",
    "write_up": "Print methods and results for a paper, in APA style, as text or in --format "
    "markdown or latex.",
    "save_data": "Write the table as tested, with ids, distances and flags.",
}
_JOURNAL = {
    "digits": "For LaTeX: the decimals. Default: 3 for rates, else as the standard error allows.",
    "percent": "For LaTeX: rates in percent.",
    "name": "For LaTeX: the text to show for a statistic or an alternative, such as hz=HZ.",
    "tex_name": "The same, written in LaTeX, such as 'znt=$Z_{NT}$'.",
    "table": "For LaTeX: power, differences or ranks of a comparison; size or delta of sizes; "
    "moments or critical of a simulation.",
}

# The keywords that every function takes. A command offers only those that bear on it.
PICTURES = "report plot plot_style"
SIMULATING = f"{PICTURES} workers scheduler plugin label db store"
ANSWER = "details write_up save_data"
JOURNAL = " ".join(_JOURNAL)
_COMMON = {*SIMULATING.split(), "command", "context"}


def command(
    name: str,
    function: Callable[..., Result],
    common: str,
    *arguments: click.Argument,
    help: str = "",
    fails: Callable[[Result], bool] = lambda result: False,
    **own_values: str,
) -> click.Command:
    """The help is the function's first sentence, then `help`. If it `fails`, the status is 1.

    `own_values` are the placeholders of options that it takes otherwise than other commands do.
    """

    def callback(**given: Any) -> None:
        if fails(run(function, **given)):
            raise click.exceptions.Exit(1)

    meanings, taken = (
        _JOURNAL | function.__dict__["meanings"] | _OUTPUT,
        {each.name for each in arguments},
    )
    parameters = inspect.signature(function).parameters
    names = [
        *(each for each in parameters if each not in _COMMON | taken),
        *common.split(),
        "format",
        "output",
    ]
    hints = {each: parameter.annotation for each, parameter in parameters.items()}
    hints |= dict.fromkeys(["percent", "details", "write_up"], bool)
    values = _VALUES | own_values
    options = [_option(k, meanings[k], hints.get(k), values.get(k, "TEXT")) for k in names]
    summary = (function.__doc__ or "").partition("\n")[0]
    text = f"{summary}\n\n{help}"
    return click.Command(name, callback=callback, params=[*arguments, *options], help=text)


def _option(name: str, meaning: str, hint: object, value: str | tuple[str, ...]) -> click.Option:
    flag = f"--{name.replace('_', '-')}"
    if name == "store":
        meaning = "Neither read nor write the store."
        return click.Option(
            ["--no-store", name], flag_value=False, default=True, type=bool, help=meaning
        )
    if hint is bool:
        return click.Option([flag], is_flag=True, help=meaning)
    if hint == bool | None:
        return click.Option([f"{flag}/--no-{flag[2:]}"], default=None, help=meaning)
    if isinstance(value, tuple):
        return click.Option([flag], type=click.Choice(value), help=meaning)
    return click.Option(
        [*filter(None, [_SHORT.get(name)]), flag],
        type=_TYPES.get(name),
        multiple=value.endswith("…"),
        metavar=value.removesuffix("…"),
        shell_complete=_COMPLETED.get(name),
        help=meaning,
    )
