"""Everything that the plugins declare, by name."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import pluggy

from mvnlab.errors import InputError, PluginError, suggestion
from mvnlab.registry import hooks, loading
from mvnlab.registry.alternative import Alternative, Law, Suite
from mvnlab.registry.loading import Declaration, Found
from mvnlab.registry.notation import ROTATED, parse_law
from mvnlab.registry.origin import Origin, describe_exception
from mvnlab.registry.paper import Paper, PrintedCell
from mvnlab.registry.resampling import Reader
from mvnlab.registry.statistic import Statistic
from mvnlab.spelling import other_command, shell_word

Entry = TypeVar("Entry")

_HOOKS: dict[str, tuple[type[Declaration], ...]] = {
    "mvnlab_statistics": (Statistic,),
    "mvnlab_alternatives": (Alternative, Suite),
    "mvnlab_papers": (Paper,),
}
# A catalog's tables with the built-in plugins alone. Anyone else's hooks are called afresh, in case
# what they return has changed.
_BUILT_IN: dict[str, Any] = {}
# Starts the name of a built-in statistic whose own name a plugin has taken.
MOVED_TO = "mvnlab."
_MOST_SUGGESTED = 6


@dataclass(frozen=True)
class Loaded:
    """What came of one plugin."""

    found: Found
    declarations: tuple[Declaration, ...]
    problem: str | None


class Catalog:
    """The built-in plugins, the installed ones, and `plugins`: paths, declarations or objects.

    A faulty installed plugin is left out whole and listed in `problems`. A faulty one that the
    caller named is an error. Names match in any letter case.
    """

    def __init__(self, plugins: Iterable[object] = ()) -> None:
        self.statistics: dict[str, tuple[Statistic, Origin]] = {}
        self.alternatives: dict[str, tuple[Alternative, Origin]] = {}
        self.suites: dict[str, tuple[Suite, Origin]] = {}
        self.papers: dict[str, tuple[Paper, Origin]] = {}
        self.loaded: list[Loaded] = []
        self.problems: list[str] = []
        self.moved: set[str] = set()
        if not _BUILT_IN:
            for found in loading.built_in():
                self._add(found)
            _BUILT_IN.update({name: table.copy() for name, table in vars(self).items()})
        vars(self).update({name: table.copy() for name, table in _BUILT_IN.items()})
        for found in loading.installed():
            self._add(found)
        alone = isinstance(plugins, str | os.PathLike) or not isinstance(plugins, Iterable)
        for found in map(loading.named, [plugins] if alone else plugins):
            origins = [loaded.found.origin for loaded in self.loaded]
            repeated = found.origin.path and found.origin in origins
            if not repeated and not self._add(found):
                raise InputError(self.problems[-1])

    def substitute(self, statistic: Statistic) -> None:
        """Add a statistic, in place of any of its name that is not built in."""
        self.statistics = {
            key: (other, origin)
            for key, (other, origin) in self.statistics.items()
            if other.name != statistic.name or origin.kind == "built-in"
        }
        if not self._add(loading.named(statistic)):
            raise InputError(self.problems[-1])

    def declared_statistics(self) -> list[Statistic]:
        return [s for key, (s, _) in self.statistics.items() if key == s.name.casefold()]

    def statistic(self, name: str) -> tuple[Statistic, Origin]:
        if name.casefold() not in self.statistics:
            # By another program's name for it, or by its author.
            meant = [s.name for s in self.declared_statistics() if s.matches(name)]
            if 0 < len(meant) <= _MOST_SUGGESTED:
                raise InputError(
                    f"Unknown statistic {name!r}. Did you mean {' or '.join(map(repr, meant))}? "
                    f"{other_command(f'list --search {shell_word(name)}')} says more."
                    f"{self._failures()}"
                )
        return self._find(self.statistics, name, "statistic", "statistics")

    def paper(self, name: str) -> tuple[Paper, Origin]:
        return self._find(self.papers, name, "paper", "papers")

    def printed_cells(self, name: str) -> list[PrintedCell]:
        paper, origin = self.paper(name)
        subject = f"The paper {paper.name!r}"
        with origin.blamed(subject):
            cells = list(paper.cells())
        if not all(isinstance(cell, PrintedCell) for cell in cells):
            raise origin.fault(subject, "returned a cell that is not a mvnlab.PrintedCell")
        return cells

    def suite(self, name: str) -> list[str] | None:
        """The alternatives of a suite or a paper, or None if the name is neither."""
        if name.casefold() in self.suites:
            return list(self.suites[name.casefold()][0].alternatives)
        if name.casefold() in self.papers:
            cells = self.printed_cells(name)
            return list(dict.fromkeys(cell.alternative for cell in cells if cell.alternative))
        return None

    def laws(self, text: str, read: Reader | None = None) -> list[Law]:
        """The law that the text writes out, or those of the suite that it names."""
        rotated = ROTATED.fullmatch(text.strip())
        name = (rotated[1] if rotated else text).strip().casefold()
        suite = self.suite(name)
        if suite is None:
            return [parse_law(text, self.alternatives, self._advice, read)]
        if not suite:
            raise InputError(
                f"{text!r} has no alternatives. {other_command('list alternatives')} shows those "
                "that do."
            )
        try:
            laws = [parse_law(each, self.alternatives, self._advice, read) for each in suite]
        except InputError as error:
            origin = (self.suites.get(name) or self.papers[name])[1]
            raise origin.fault(f"The suite {name!r}", f"cannot be used. {error}") from None
        if rotated:
            return [parse_law(f"rotated({each})", self.alternatives, read=read) for each in suite]
        return laws

    def _advice(self, name: str) -> str:
        """What to say of a name that is not a family of alternatives."""
        lists = [*self.suites, *self.papers]
        if name.casefold() in lists:
            return " That is a suite, which stands alone or inside rotated()."
        return suggestion(name, [*self.alternatives, *lists]) + self._failures()

    def _failures(self) -> str:
        return "".join(f" {problem}" for problem in self.problems)

    def _find(self, table: dict[str, Entry], name: str, kind: str, topic: str) -> Entry:
        if name.casefold() not in table:
            raise InputError(
                f"Unknown {kind} {name!r}.{suggestion(name, table)} "
                f"{other_command(f'list {topic}')} shows them all.{self._failures()}"
            )
        return table[name.casefold()]

    def _add(self, found: Found) -> bool:
        problem, declarations = found.problem, []
        if problem is None:
            try:
                declarations = _declarations(found)
                problem = self._enter(declarations, found.origin)
            except (Exception, SystemExit) as error:
                problem = f"failed to register: {describe_exception(error)}"
        self.loaded.append(Loaded(found, () if problem else tuple(declarations), problem))
        if problem:
            self.problems.append(
                f"The plugin {found.origin.name} {problem.rstrip('.')}.".replace("?.", "?")
            )
        return problem is None

    def _enter(self, declarations: list[Declaration], origin: Origin) -> str | None:
        laws: list[dict[str, Any]] = [self.alternatives, self.suites, self.papers]
        entries: dict[tuple[bool, str], tuple[dict[str, Any], Declaration]] = {}
        for item in declarations:
            if isinstance(item, Statistic):
                table: dict[str, Any] = self.statistics
                rivals, names = [table], [item.name, *item.aliases]
            else:
                table = laws[[isinstance(item, k) for k in (Alternative, Suite, Paper)].index(True)]
                rivals, names = laws, [item.name]
            for name in map(str.casefold, names):
                owners = [rival[name][1] for rival in rivals if name in rival]
                if owners and not (origin.kind != owners[0].kind == "built-in" and _yields(name)):
                    return (
                        f"takes the name {name!r}, which is in use by {owners[0].name}; rename it"
                    )
                if (isinstance(item, Statistic), name) in entries:
                    return f"declares the name {name!r} twice"
                entries[isinstance(item, Statistic), name] = table, item
        for (is_statistic, name), (table, item) in entries.items():
            (self._move_statistic if is_statistic else self._drop_law)(name)
            table[name] = item, origin
        return None

    def _move_statistic(self, name: str) -> None:
        if name in self.statistics and (found := self.statistics.pop(name))[0].name == name:
            moved = replace(found[0], name=MOVED_TO + name)
            self.statistics |= dict.fromkeys([moved.name, *moved.aliases], (moved, found[1]))
            self.moved.add(name)

    def _drop_law(self, name: str) -> None:
        """With the built-in suites that have it, which would otherwise mean something else."""
        self.suites.pop(name, None)
        if self.alternatives.pop(name, None):
            for key, (suite, origin) in [*self.suites.items()]:
                used = re.findall(r"[\w.-]+", " ".join(suite.alternatives))
                if origin.kind == "built-in" and name in used:
                    del self.suites[key]


def _yields(name: str) -> bool:
    """A built-in name newer than the first release gives way, as a plugin may have had it first."""
    return name not in loading.reserved_names()


def _declarations(found: Found) -> list[Declaration]:
    # A manager to itself keeps one plugin's failure from reaching the others.
    manager = pluggy.PluginManager("mvnlab")
    manager.add_hookspecs(hooks)
    manager.register(found.plugin, found.origin.name)
    implemented = [caller.name for caller in manager.get_hookcallers(found.plugin) or ()]
    for name in implemented:
        if name not in _HOOKS:
            raise PluginError(f"there is no hook {name!r}.{suggestion(name, _HOOKS)}")
    for name in _HOOKS:
        if name not in implemented and callable(getattr(found.plugin, name, None)):
            raise PluginError(f"its function {name} is not marked @mvnlab.hookimpl")
    if not implemented:
        raise PluginError(
            f"it has no function marked @mvnlab.hookimpl, such as {next(iter(_HOOKS))}"
        )
    declarations = []
    for hook, kinds in _HOOKS.items():
        for result in getattr(manager.hook, hook)():
            for item in result if isinstance(result, Iterable) else [result]:
                if not isinstance(item, kinds):
                    wanted = kinds[0].__name__
                    raise PluginError(
                        f"{hook} returned a {type(item).__name__}, not a mvnlab.{wanted}"
                    )
                declarations.append(item)
    return declarations
