"""Which statistics a command works on."""

import re
from dataclasses import dataclass

from mvnlab.errors import InputError, MvnlabError, NotApplicableError, PluginError
from mvnlab.lab import Lab
from mvnlab.options import listed
from mvnlab.registry.bound import BoundStatistic

LEADER = "combined"

# A comma starts another statistic unless a parameter follows it.
_NEXT_STATISTIC = re.compile(r",(?![^,:]*=)")


@dataclass(frozen=True)
class Selection:
    """The statistics, and which of them the user `named`: only those must work."""

    statistics: tuple[BoundStatistic, ...]
    named: frozenset[str]
    is_default: bool = False

    @property
    def optional(self) -> frozenset[str]:
        names = {statistic.name for statistic in self.statistics} - self.named
        return frozenset(names | {f"{name}[p]" for name in names})

    def excuse(self, statistic: BoundStatistic, error: MvnlabError) -> None:
        """Let a statistic be skipped for this reason, unless the user asked for it by name."""
        if statistic.name in self.named:
            raise error


def statistic_names(value: object) -> tuple[str, ...]:
    texts = listed(value)
    if not all(isinstance(text, str) for text in texts):
        raise InputError("Give statistics by name. A declaration goes in `plugin=`.")
    return tuple(
        name.strip() for text in texts for name in _NEXT_STATISTIC.split(text) if name.strip()
    )


def select(
    lab: Lab, names: tuple[str, ...], everything: bool, selected: tuple[str, ...] = ()
) -> Selection:
    """Those named, after all that are registered if `everything`; else the default set.

    In a replay, `selected` is what that came to at the time.
    """
    named = [lab.binder.bind(name) for name in names]
    others = []
    if selected:
        others = [lab.binder.bind(name) for name in selected]
    elif everything:
        for declaration in lab.catalog.declared_statistics():
            try:
                others.append(lab.binder.bind(declaration.name))
            except PluginError as error:
                lab.warn(f"Skipped: {error}")
    elif not named:
        leader = lab.binder.bind(LEADER)
        others = [leader, *(member for member, _ in leader.members)]
    statistics = tuple(dict.fromkeys([*others, *named]))
    for statistic in statistics:
        lab.uses(statistic)
    return Selection(statistics, frozenset(s.name for s in named), not everything and not named)


def require_applicable(statistic: BoundStatistic, n: int, p: int) -> None:
    if obstacle := statistic.obstacle(n, p):
        raise NotApplicableError(
            f"{statistic.name} does not apply at n = {n}, p = {p}: {obstacle.rstrip('.')}."
        )


def require_reference(statistic: BoundStatistic, n: int, p: int) -> None:
    if not statistic.has_asymptotic_p(n, p):
        raise NotApplicableError(
            f"{statistic.name} has no asymptotic reference at n = {n}, p = {p}, only its simulated "
            "law."
        )
