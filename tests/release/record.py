"""What a release promises, as plain values.

`python tests/release/record.py COMMIT`, run with that commit installed, writes the folder COMMIT
beside this file. The tests take the same record of today's code, and compare.
"""

import contextlib
import dataclasses
import importlib
import inspect
import json
import os
import sqlite3
import subprocess
import sys
import tempfile
import typing
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import mvnlab
from mvnlab.cli import main

# Besides `__all__`: what the docs and the plugin template import.
IMPORTED = {
    "mvnlab": ["list"],
    "mvnlab.cli": ["main"],
    "mvnlab.db": ["path", "export", "import_", "delete", "redact"],
    "mvnlab.kit": [],
    "mvnlab.output.escaping": ["markdown"],
    "mvnlab.reading": [],
    "mvnlab.toolbox.columns": [],
    "mvnlab.toolbox.kernels": [],
    "mvnlab.toolbox.nulls": ["null_values"],
    "mvnlab.toolbox.pairs": [
        *["off_diagonal", "gauss_of_rows", "pair_cost", "Pairs", "Term"],
        *["Gauss", "Decay", "Growth", "Distance", "Quartic", "Cosines"],
    ],
    "mvnlab.toolbox.references": [
        *["standard_normal", "chi_squared"],
        *["Normal", "ChiSquared", "ChiSquaredSum", "OneLessLognormal"],
    ],
}
SMALL = {"n": 12, "p": 2, "replications": 200}
PENGUINS = {"example": "penguins", "columns": "3,4", "replications": 99}
CHINSTRAP = PENGUINS | {"where": "species=Chinstrap", "columns": "3,4,5"}
STUDY = """
statistic = "ve"
n = 12
p = 2
null_replications = 200
[[simulate]]
[[critical]]
[[size]]
[[power]]
alternative = "laplace"
"""


def parameters(function):
    """Each parameter's name, kind and default. `**options` stands for its keywords."""
    found = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.VAR_KEYWORD and typing.get_args(each.annotation):
            (options,) = typing.get_args(each.annotation)
            found += [[name, "KEYWORD_ONLY", "any"] for name in options.__annotations__]
        else:
            default = "required" if each.default is each.empty else repr(each.default)
            found.append([each.name, each.kind.name, default])
    return found


def names():
    found = {}
    for module_name, imported in IMPORTED.items():
        module = importlib.import_module(module_name)
        for name in [*getattr(module, "__all__", []), *imported]:
            thing, facts = getattr(module, name), {}
            if inspect.isclass(thing) and issubclass(thing, BaseException):
                facts["attributes"] = [base.__name__ for base in thing.__mro__]
            elif inspect.isclass(thing):
                fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else []
                own = thing(np.eye(4, 2)) if thing is mvnlab.Sample else thing
                public = [each for each in dir(own) if not each.startswith("_")]
                facts["attributes"] = sorted({*public, *(field.name for field in fields)})
                facts["parameters"] = parameters(thing)
                for method in filter(inspect.isfunction, (getattr(thing, n, 0) for n in public)):
                    found[f"{module_name}.{name}.{method.__name__}"] = {
                        "parameters": parameters(method)
                    }
            elif inspect.isfunction(thing):
                facts["parameters"] = parameters(thing)
            found[f"{module_name}.{name}"] = facts
    return found


def flags(command=main, path="mvnlab"):
    """Each command's arguments by position, and its options by every spelling."""
    found, position = {}, 0
    for each in command.params:
        spellings = [*each.opts, *each.secondary_opts]
        if each.param_type_name == "argument":
            spellings, position = [f"argument {position}"], position + 1
        for spelling in spellings:
            found[f"{path} {spelling}"] = {
                "values": 0 if getattr(each, "is_flag", False) else each.nargs,
                "multiple": each.multiple,
                "required": each.required,
                "choices": list(getattr(each.type, "choices", [])),
            }
    for name, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{path} {name}")
    return found


def tables():
    """The data of the runs that are not of the penguins, by label. No store holds data.

    They are made by arithmetic alone, so that they have the same hash on every machine.
    """
    rng = np.random.default_rng(0)

    def normal(n, p):
        values = rng.standard_normal((n, p)) + rng.standard_normal((n, 1))
        return pd.DataFrame(values, columns=list("abcdefgh"[:p]))

    small, large = normal(60, 3).assign(site=["north", "south"] * 30), normal(60_000, 3)
    gaps = small.assign(a=small.a.mask(rng.random(60) < 0.2))
    grids = small.assign(a=small.a.round(1).mask(small.site == "north", small.a.round()))
    return {
        **dict.fromkeys(["conditional", "separate", "covariates"], small),
        **dict.fromkeys(["gaps", "bootstrap"], gaps),
        "rounded": small.round(),
        "grids": grids,
        "ties": pd.DataFrame({"a": [1, 2, 2, 3, 3, 3, 3, 3, 3, 3, 4, 5]}),
        "refitted": small.assign(a=(small.a + 8) * (small.a + 8), b=small.b + 9, c=small.c + 9),
        "subsample": large,
        "subsample of groups": large.assign(site=np.repeat(["east", "west"], 30_000)),
        "stopped": normal(700, 6),
    }


def null_laws():
    """A test under each null law and each model, and with each way of saving work."""
    quick, pooled = {"replications": 99}, {"by": "site", "residuals": True}
    options = {
        "conditional": quick,
        "separate": quick | pooled | {"separate_covariances": True},
        "covariates": quick | {"covariates": "site,c"},
        "gaps": quick | {"missing": "keep"},
        "bootstrap": quick | {"missing": "keep", "statistic": "ylf-kurt"},
        "rounded": quick,
        "grids": quick | {"by": "site", "statistic": "overall"},
        "ties": {"replications": 999, "statistic": "overall"},
        "refitted": quick | {"transform": "box-cox"},
        "subsample": {},
        "subsample of groups": pooled | {"statistic": "overall"},
        "stopped": {},
    }
    data = tables()
    return {name: mvnlab.test(data[name], label=name, **own) for name, own in options.items()}


def without_kernels(folder):
    """As on a fresh install, whose cache has no kernel."""
    words = "test --example penguins --where species=Chinstrap --columns 3,4 -r 99 --label fresh"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "kernels"))}
    command = [sys.executable, "-m", "mvnlab", *words.split()]
    subprocess.run(command, env=environment, check=True, capture_output=True)
    return dataclasses.replace(mvnlab.show("fresh"), recalled=False)


def runs(folder):
    """One run or more of every kind, and every method of finding a p-value."""
    Path(folder, "study.toml").write_text(STUDY)
    laws = ["rotated(t(5))", "nmix(0.5,4,0,0.9)"]
    power = SMALL | {"null_replications": 200}
    made = {
        "test default": mvnlab.test(**CHINSTRAP),
        "test groups": mvnlab.test(statistic=["zm", "royston"], by="species", **PENGUINS),
        "test residuals": mvnlab.test(statistic="hz", by="species", residuals=True, **PENGUINS),
        "test box-cox": mvnlab.test(statistic="zm", transform="box-cox", **CHINSTRAP),
        "test asymptotic": mvnlab.test(all=True, method="asymptotic", **CHINSTRAP),
        "simulate": mvnlab.simulate("zm", **SMALL | {"replications": 21_500}),
        "simulate offset": mvnlab.simulate("hz", n=45, p=40, replications=200),
        "critical": mvnlab.critical("ne", **SMALL),
        "critical covariance": mvnlab.critical("royston", covariance=0.5, **SMALL),
        "size": mvnlab.size(["hz", "zm"], **SMALL),
        "size covariance": mvnlab.size("royston", covariance=0.5, **SMALL),
        "power": mvnlab.power(["hz", "dxm"], alternative=laws, **power),
        "power asymptotic": mvnlab.power("zm", alternative="t(5)", critical="asymptotic", **power),
        "power target": mvnlab.power("zm", alternative="cauchy", target=0.5, **power),
        "study": mvnlab.study(Path(folder, "study.toml"), replications=200),
        "reproduce": mvnlab.reproduce("koizumi-okamoto-seo-2009", table=1, replications=50),
        **{f"test {name}": result for name, result in null_laws().items()},
        "test fresh": without_kernels(folder),
    }
    made["compare power"] = mvnlab.compare(made["power"], baseline="hz")
    for subject in ("size", "critical", "test groups"):
        made[f"compare {subject}"] = mvnlab.compare(made[subject])
    return made


def answers(made, folder):
    """The results that are not runs."""
    size, exported = made["size"], Path(folder, "runs.mvnlab")
    return {
        "outliers": mvnlab.outliers(example="penguins", columns="3,4", by="species", top=2),
        "describe": mvnlab.describe("bhep:beta=0.5"),
        "describe paper": mvnlab.describe("kim-2020"),
        "describe law": mvnlab.describe("nmix"),
        **{f"list {topic}": mvnlab.list(topic) for topic in ("statistics", "alternatives")},
        **{f"list {topic}": mvnlab.list(topic) for topic in ("papers", "plugins")},
        "runs": mvnlab.runs(),
        "show": mvnlab.show(size),
        "replay": mvnlab.replay(size),
        "estimate": mvnlab.study(Path(folder, "study.toml"), dry_run=True),
        "path": mvnlab.db.path(),
        "export": mvnlab.db.export(exported, size),
        "import": mvnlab.db.import_(exported),
        "check": mvnlab.check_plugin("zm", quick=True),
        "written": mvnlab.new_plugin("trial", Path(folder, "trial")),
    }


def fields(result):
    document = json.loads(result.to_text("json"))
    return {
        "kind": result.kind,
        "json": list(document),
        "provenance": list(document.get("provenance", {})),
        "csv": result.to_text("csv").partition("\n")[0].split(","),
        "details": list(result.details),
        "findings": [*{field: None for finding in result.findings for field in finding}],
    }


def first_draws(store):
    """The start of every stored sequence of draws."""
    query = "SELECT statistic, law, n, p, seed, content FROM cells JOIN draws ON id = cell_id"
    with contextlib.closing(sqlite3.connect(store)) as connection:
        return {
            " ".join(map(str, key)): np.frombuffer(content, "<f8")[:3].tolist()
            for *key, content in connection.execute(query)
        }


def alternatives():
    """Every family of laws, by the draws of a statistic that any change to a sample would move."""
    more = ["pearson7(4)", "betaprime(2,3)", "normal", "rotated(exponential)"]
    mvnlab.power("zm", alternative=["kim", "beyond", *more], critical="asymptotic", **SMALL)


def record(store):
    os.environ["MVNLAB_DB"] = str(store)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        made = runs(folder)
        results = made | answers(made, folder)
        alternatives()
    return {
        "names": names(),
        "flags": flags(),
        "registered": [
            name
            for topic in ("statistics", "alternatives", "papers", "plugins")
            for name in (f"{topic} {row['name']}" for row in results[f"list {topic}"])
        ],
        "aliases": {
            row["name"]: mvnlab.describe(row["name"])[0]["aliases"]
            for row in results["list statistics"]
        },
        "fields": {name: fields(result) for name, result in results.items()},
        "rows": {name: results[name].rows for name in [*made, "outliers"]},
        "critical_values": {name: result.critical_values for name, result in made.items()},
        "draws": first_draws(store),
    }


def write(target):
    target.mkdir()
    found = record(target / "store.db")
    found["rows"] = {name: rows[:50] for name, rows in found["rows"].items()}
    for name, part in found.items():
        entries = part.items() if isinstance(part, dict) else ()
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries)
        text = f"{{\n{lines}\n}}" if entries else json.dumps(part, indent=0)
        (target / f"{name}.json").write_text(text + "\n")
    # These draws would be most of the file, and a replay makes its own.
    with contextlib.closing(sqlite3.connect(target / "store.db", isolation_level=None)) as store:
        store.executescript("""
            UPDATE cells SET kept_draws = 0 WHERE law = '[calibration]';
            DELETE FROM draws WHERE cell_id IN (SELECT id FROM cells WHERE kept_draws = 0);
            VACUUM;
        """)


if __name__ == "__main__":
    write(Path(__file__).with_name(sys.argv[1]))
