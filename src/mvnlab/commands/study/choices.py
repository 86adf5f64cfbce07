"""The tables and plot styles that each kind of step can have, known before it is computed."""

from collections.abc import Mapping, Sequence
from typing import Any

from mvnlab.commands.compare.step import compared_steps
from mvnlab.commands.study.presentation import in_step
from mvnlab.errors import InputError, suggestion
from mvnlab.output.tables import distinct
from mvnlab.store.records import Row

_KEYS = "table", "plot_style"
# In the order of the keys. Some also need something of the results, as "sweep" needs a sweep.
_OF_STEPS = {
    "simulate": (("moments", "critical"), ("histograms", "moments", "qq", "size-discrepancy")),
    "critical": (("critical",), ("curves",)),
    "size": (("size", "delta"), ("curves", "dots", "sweep", "size-discrepancy", "qq")),
    "power": (("power",), ("curves", "heatmap", "dots", "sweep", "size-power")),
    "surface": ((), ("curves",)),
    "test": (("test",), ("histograms", "p-values")),
}
_OF_COMPARISONS = {
    "critical": _OF_STEPS["critical"],
    "size": (("size", "delta"), ("curves", "dots", "sweep")),
    "power": (
        ("power", "differences", "ranks"),
        ("curves", "heatmap", "dots", "sweep", "differences"),
    ),
    "test": ((), ("p-values",)),
}


def choices(step: Row, steps: Sequence[Row]) -> dict[str, Sequence[str]]:
    """The values that `table` and `plot_style` can take in this step."""
    if step["kind"] == "compare":
        found = _OF_COMPARISONS[compared_steps(step, steps)[0]]
    else:
        found = ((), ("dots",)) if step.get("target") else _OF_STEPS[step["kind"]]
    return dict(zip(_KEYS, found, strict=True))


def settle(steps: Sequence[Row], top: Mapping[str, Any]) -> None:
    """Refuse a value that its step lacks. One at the `top` serves the steps that have it."""
    every: dict[str, list[str]] = {key: [] for key in _KEYS}
    for number, step in enumerate(steps, 1):
        shown = step.get("shown", {})
        with in_step(number, step):
            for key, known in choices(step, steps).items():
                every[key] += known
                if key in shown and shown[key] not in known:
                    if shown[key] != top.get(key):
                        raise InputError(_lacking("this step has no", key, shown[key], known))
                    del shown[key]
    for key, known in every.items():
        if key in top and top[key] not in known:
            raise InputError(_lacking("No step has the", key, str(top[key]), distinct(known)))


def _lacking(start: str, key: str, value: str, known: Sequence[str]) -> str:
    others = f"The choices are {', '.join(known)}." if known else "There is none to choose."
    return f"{start} {key} {value!r}.{suggestion(value, known)} {others}"
