"""Trying the claims of a statistic or an alternative, or of all those in a plugin."""

import re
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from typing import TypeVar

import numpy as np

from mvnlab.arguments import DEFAULT_SEED
from mvnlab.errors import InputError, NotApplicableError, PluginError
from mvnlab.kit import alternative_checks, exact_checks, simulated_checks
from mvnlab.kit.alternative_checks import AlternativeTrial
from mvnlab.kit.specimens import specimens
from mvnlab.kit.trial import Judgement, Supply, Trial
from mvnlab.registry.binding import Binder
from mvnlab.registry.catalog import Catalog, Loaded
from mvnlab.registry.resampling import Reader
from mvnlab.registry.statistic import Statistic
from mvnlab.registry.sweeps import swept_alternatives, swept_statistics

Check = Callable[[Trial], Judgement]
Tried = TypeVar("Tried", Trial, AlternativeTrial)

# Unless these pass, the statistic has no values to put to the other checks.
_BASIC: dict[str, Check] = {
    "shapes": exact_checks.check_shapes,
    "finite": exact_checks.check_finite,
    "input": exact_checks.check_input,
    "batch": exact_checks.check_batch,
}
_QUICK = _BASIC | {"invariance": exact_checks.check_invariance}
_ALL = _QUICK | {
    "covariance": simulated_checks.check_covariance,
    "tail": simulated_checks.check_tail,
    "reference": simulated_checks.check_reference,
}
_QUICK_OF_ALTERNATIVES = {
    "shapes": alternative_checks.check_shapes,
    "seed": alternative_checks.check_seed,
    "regular": alternative_checks.check_regular,
}
_ALL_OF_ALTERNATIVES = _QUICK_OF_ALTERNATIVES | {
    "independence": alternative_checks.check_independence,
    "univariate": alternative_checks.check_univariate,
    "moments": alternative_checks.check_moments,
    "normal": alternative_checks.check_normal,
}


def run_checks(
    catalog: Catalog,
    name: str,
    *,
    seed: int = DEFAULT_SEED,
    quick: bool = False,
    progress: Callable[[float], None] | None = None,
    read: Reader | None = None,
) -> list[dict[str, str]]:
    """Return a row of statistic, check, outcome and detail for each check of each statistic.

    `name` is a statistic, an alternative, or a plugin or its package. An alternative's rows have
    its name as `statistic`. An outcome is "passed", "failed", "skipped" or "note". `quick` leaves
    out the checks that simulate. `progress` is told the share that is done.
    """
    plugins = [loaded for loaded in catalog.loaded if _is_called(loaded, name)]
    rows = [
        _row(name, "loads", ("failed", f"The plugin {loaded.found.origin.name} {loaded.problem}"))
        for loaded in plugins
        if loaded.problem
    ]
    names = [d.name for each in plugins for d in each.declarations if isinstance(d, Statistic)]
    # A built-in alternative may need a file or two laws, so it is checked only by name.
    authors = (each for each in plugins if each.found.origin.kind != "built-in")
    written = [text for each in authors for text in specimens(catalog, each.declarations)]
    if not names and not written and not rows:
        if _is_alternative(catalog, name):
            family = catalog.alternatives.get(name.casefold())
            written = swept_alternatives(name)
            if family and family[1].kind != "built-in":
                written = specimens(catalog, [family[0]])
            # A slip in what the user typed is an error, and not a failed check.
            catalog.laws(written[0], read)
        elif plugins and name.casefold() not in catalog.statistics:
            raise InputError(f"The plugin {name} declares no statistic or alternative to check.")
        else:
            names = swept_statistics(name, lambda: catalog) or [name]
    binder, supply, checks = Binder(catalog), Supply(seed), _QUICK if quick else _ALL
    of_alternatives = _QUICK_OF_ALTERNATIVES if quick else _ALL_OF_ALTERNATIVES
    subjects = [_rows(binder, text, supply, checks) for text in names]
    subjects += [
        _alternative_rows(catalog, text, supply, of_alternatives, read) for text in written
    ]
    for done, subject in enumerate(subjects):
        for step, row in enumerate(subject, 1):
            rows.append(row)
            if progress:
                progress((done + min(step / len(checks), 1)) / len(subjects))
    return rows


def assert_sound(
    statistic_or_name: Statistic | str,
    plugins: Iterable[object] = (),
    *,
    seed: int = DEFAULT_SEED,
    quick: bool = False,
) -> None:
    """Raise AssertionError, with every failure, unless the statistic passes its checks.

    A name is as for `run_checks`. `plugins` are files, modules or declarations not installed.
    """
    __tracebackhide__ = True
    catalog = Catalog(plugins)
    if isinstance(statistic_or_name, Statistic):
        # The object in hand is checked, also where an installed copy has its name.
        catalog.substitute(statistic_or_name)
        checks = _QUICK if quick else _ALL
        rows = list(_rows(Binder(catalog), statistic_or_name.name, Supply(seed), checks))
    else:
        rows = run_checks(catalog, statistic_or_name, seed=seed, quick=quick)
    failures = [row for row in rows if row["outcome"] == "failed"]
    if failures:
        raise AssertionError(
            "\n".join("{statistic} fails '{check}': {detail}".format(**row) for row in failures)
        )


def _is_called(loaded: Loaded, name: str) -> bool:
    origin = loaded.found.origin
    names = origin.name, origin.name.removesuffix(".py"), origin.package, origin.module
    return _folded(name) in {_folded(each) for each in names if each}


def _is_alternative(catalog: Catalog, name: str) -> bool:
    """A statistic has the first claim to a bare name."""
    key = re.split(r"[(*]", name)[0].strip().casefold()
    is_known = key in catalog.alternatives or key in catalog.suites or key == "rotated"
    return is_known and name.casefold() not in catalog.statistics


def _folded(name: str) -> str:
    return re.sub(r"[-_]+", "-", name.strip().casefold())


def _rows(
    binder: Binder, text: str, supply: Supply, checks: dict[str, Check]
) -> Iterator[dict[str, str]]:
    try:
        trial = Trial(binder.bind(text), supply)
    except PluginError as error:
        yield _row(text, "loads", ("failed", str(error)))
        return
    yield from _tried(trial.statistic.name, trial, checks, _BASIC)


def _alternative_rows(
    catalog: Catalog,
    text: str,
    supply: Supply,
    checks: Mapping[str, Callable[[AlternativeTrial], Judgement]],
    read: Reader | None,
) -> Iterator[dict[str, str]]:
    try:
        laws = catalog.laws(text, read)
    except (InputError, PluginError) as error:
        yield _row(text, "loads", ("failed", str(error)))
        return
    for law in laws:
        yield from _tried(law.name, AlternativeTrial(law, supply), checks, _QUICK_OF_ALTERNATIVES)


def _tried(
    name: str,
    trial: Tried,
    checks: Mapping[str, Callable[[Tried], Judgement]],
    basic: Container[str],
) -> Iterator[dict[str, str]]:
    blocker = None
    for check, function in checks.items():
        judgement: Judgement = "skipped", f"Mend '{blocker}' first."
        if blocker is None:
            judgement = _attempt(check, function, trial)
        if judgement[0] == "failed" and check in basic:
            blocker = check
        yield _row(name, check, judgement)


def _attempt(name: str, check: Callable[[Tried], Judgement], trial: Tried) -> Judgement:
    try:
        with np.errstate(all="ignore"):
            return check(trial)
    except PluginError as error:
        return "failed", str(error)
    except NotApplicableError as error:
        # A statistic that declines plain normal samples has shown nothing, and must not pass.
        outcome: Judgement = "skipped", f"It could not be tried: {str(error).rstrip('.')}."
        return ("failed", outcome[1]) if name == "shapes" else outcome


def _row(statistic: str, check: str, judgement: Judgement) -> dict[str, str]:
    return {"statistic": statistic, "check": check, "outcome": judgement[0], "detail": judgement[1]}
