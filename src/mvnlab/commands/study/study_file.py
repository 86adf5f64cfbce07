"""Reading a study's TOML file into checked steps."""

import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mvnlab.errors import InputError, suggestion
from mvnlab.kinds import KINDS, Step
from mvnlab.spelling import option
from mvnlab.store.records import Row

_PLURALS = {"statistics": "statistic", "alternatives": "alternative"}
_LARGEST_FILE = 2**20


def step_kinds() -> dict[str, Step]:
    return {name: kind.step for name, kind in sorted(KINDS.items()) if kind.step}


def read_steps(path: Path, overrides: Mapping[str, Any]) -> tuple[str | None, list[Row]]:
    """The file's label, and each step's request with its `kind`."""
    document, kinds = _parsed(path), step_kinds()
    label = document.pop("label", None)
    tables = {
        kind: document.pop(kind)
        for kind in list(document)
        if kind in kinds and not isinstance(document[kind], str)
    }
    every_key = [*dict.fromkeys(key for step in kinds.values() for key in step.keys)]
    defaults = _settings(document, every_key, f"At the top of {path.name}", ("label", *kinds))
    steps: list[Row] = []
    for kind, entries in tables.items():
        known = kinds[kind].keys
        for entry in entries if isinstance(entries, list) else [entries]:
            where = f"In step {len(steps) + 1}, [[{kind}]]"
            if not isinstance(entry, dict):
                raise InputError(
                    f"{where}: write [[{kind}]] on a line of its own, with its keys below."
                )
            given = (
                {k: v for k, v in defaults.items() if k in known}
                | _settings(entry, known, where)
                | dict(overrides)
            )
            if (
                isinstance(stated := given.get("covariance"), str)
                and (path.parent / stated).is_file()
            ):
                given["covariance"] = path.parent / stated
            try:
                steps.append({"kind": kind} | kinds[kind].request(given))
            except InputError as error:
                raise error.after(f"{where}: ") from None
    if not steps:
        raise InputError(
            f"{path.name} has no steps. Add one of {', '.join(f'[[{k}]]' for k in kinds)}."
        )
    return label and str(label), steps


def _parsed(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
        if len(content) > _LARGEST_FILE:
            raise InputError(f"{path.name} is too large to be a study file.")
        return tomllib.loads(
            content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        )
    except OSError as error:
        raise InputError(f"Cannot read the study file {path}: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path.name} is not valid TOML: {error}.") from None


def _settings(
    table: Mapping[str, Any], known: Sequence[str], where: str, also: Sequence[str] = ()
) -> dict[str, Any]:
    settings = {_PLURALS.get(key, key.replace("-", "_")): value for key, value in table.items()}
    for key in settings:
        if key in ("plugin", "plugins"):
            raise InputError(
                f"{where}: a study file runs no code. Give plugins with {option('plugin')}."
            )
        if key not in known:
            near = suggestion(key, [*known, *also])
            raise InputError(
                f"{where}: unknown key {key!r}.{near} The keys are {', '.join(known)}."
            )
    if not isinstance(settings.get("all", False), bool):
        raise InputError(f"{where}: all is true or false.")
    return settings
