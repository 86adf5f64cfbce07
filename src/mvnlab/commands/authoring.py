"""`plugins new` and `plugins check`: the kit for a plugin's author."""

from pathlib import Path
from typing import Unpack

from mvnlab.engine.streams import DEFAULT_SEED
from mvnlab.lab import Lab
from mvnlab.options import FilePath, Options, listed, seed_or
from mvnlab.output.result import Result


def new_plugin(name: str, folder: FilePath | None = None) -> Result:
    """Write an installable package with a working statistic and its test, in `folder` or ./NAME."""
    from mvnlab.kit.scaffold import write_package

    written = write_package(name, Path(folder or name))
    return Result(
        "written",
        [{"file": str(path)} for path in written],
        details={"name": name, "folder": str(folder or name)},
    )


def check_plugin(
    name: FilePath, *, seed: int | None = None, quick: bool = False, **options: Unpack[Options]
) -> Result:
    """Try the claims of a statistic, or of all those of a plugin, package or plugin file.

    `quick` leaves out the checks that simulate.
    """
    from mvnlab.kit.checks import run_checks

    name, seed = str(name), seed_or(seed, DEFAULT_SEED)
    if name.endswith(".py"):
        options["plugin"], name = [*listed(options.get("plugin")), name], Path(name).name
    with Lab(options) as lab, lab.progress.fraction(f"Checking {name}") as report:
        rows = run_checks(lab.catalog, name, seed=seed, quick=quick, progress=report)
        return lab.result("check", rows)
