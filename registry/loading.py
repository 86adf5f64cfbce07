"""Finding plugins: the built-in ones, installed packages, and the files or objects named."""

import contextlib
import functools
import importlib
import os
import sys
import types
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path

from mvnlab.digests import with_lf
from mvnlab.errors import InputError
from mvnlab.registry.alternative import Alternative, Suite
from mvnlab.registry.fingerprint import core_digest, digest, package_digest
from mvnlab.registry.hooks import hookimpl
from mvnlab.registry.origin import Origin, Source, describe_exception
from mvnlab.registry.paper import Paper
from mvnlab.registry.source import gather
from mvnlab.registry.statistic import Statistic

Declaration = Statistic | Alternative | Suite | Paper

# Named, not imported: the registry knows no plugin's code.
_BUILT_IN = "mvnlab.plugins"


@dataclass(frozen=True)
class Found:
    """A plugin and where it came from, or the reason why it could not be imported.

    `local_modules` are installed nowhere, so a cluster must be sent their code.
    """

    origin: Origin
    plugin: object | None
    problem: str | None = None
    local_modules: tuple[types.ModuleType, ...] = ()


@functools.cache
def built_in() -> list[Found]:
    version, source, found = metadata.version("mvnlab"), core_digest(), []
    for path in importlib.import_module(_BUILT_IN).MODULES:
        # Without its folders, so that moving a module does not rename the plugin.
        name, module = path.rpartition(".")[2], importlib.import_module(f"{_BUILT_IN}.{path}")
        origin = Origin(f"{_BUILT_IN}.{name}", "built-in", "mvnlab", version, source)
        found.append(Found(origin, module))
    return found


def reserved_names() -> frozenset[str]:
    return frozenset(importlib.import_module(_BUILT_IN).RESERVED.split())


def installed() -> Iterator[Found]:
    for point, package, version in _entry_points(tuple(map(_packages_in, sys.path))):
        module = point.module.partition(".")[0]
        origin = Origin(point.name, "package", package, version, package_digest(module), module)
        try:
            plugin = point.load()
            yield Found(replace(origin, text=_installed_text(point.module)), plugin)
        except (Exception, SystemExit) as error:
            yield Found(origin, None, f"failed to import: {describe_exception(error)}")


@functools.cache
def _installed_text(module: str) -> Source:
    """Read once, as the module is."""
    return gather(sys.modules[module])


@functools.lru_cache(maxsize=1)
def _entry_points(packages: object) -> list[tuple[metadata.EntryPoint, str, str]]:
    """Reading every package's record takes longer than a test, so it waits for a change."""
    points = sorted(metadata.entry_points(group="mvnlab"), key=lambda point: point.name)
    return [(p, p.dist.name, p.dist.version) if p.dist else (p, p.name, "") for p in points]


def _packages_in(folder: str) -> object:
    try:
        return folder, _records(folder, os.stat(folder or ".").st_mtime_ns)  # noqa: PTH116
    except OSError:
        return folder


@functools.lru_cache(maxsize=64)
def _records(folder: str, changed: int) -> tuple[tuple[str, int], ...]:
    with os.scandir(folder or ".") as entries:
        return tuple((e.name, e.stat().st_mtime_ns) for e in entries if e.name.endswith("-info"))


def named(plugin: object) -> Found:
    """A plugin that the user gave: a file's path, a declaration, or an object with hooks."""
    if isinstance(plugin, str | os.PathLike):
        return _from_file(Path(plugin).expanduser())
    if isinstance(plugin, Declaration):
        return Found(Origin(f"<{plugin.name}>", "object", "", "", ""), _Declared([plugin]))
    name = getattr(plugin, "__name__", type(plugin).__name__)
    # A script holds much else, so it is not kept whole.
    text = (
        gather(plugin) if isinstance(plugin, types.ModuleType) and name != "__main__" else Source()
    )
    return Found(Origin(name, "object", "", "", "", text=text), plugin)


def _from_file(path: Path) -> Found:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the plugin file {path}: {error.strerror}.") from None
    full = path.resolve()
    own = digest(with_lf(source))
    origin = Origin(path.name, "file", path.name, own[:8], own, path=str(full))
    module = types.ModuleType(f"mvnlab_plugin_{digest(str(full))[:12]}")
    module.__file__ = str(full)
    sys.modules[module.__name__] = module
    # Compiled from the text, since a cached .pyc can miss an edit made within the same second.
    try:
        with importing_beside(full) as beside:
            exec(compile(source, str(full), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        return Found(origin, None, f"failed to import: {describe_exception(error)}")
    texts = [source, *(Path(str(each.__file__)).read_bytes() for each in beside)]
    origin = replace(origin, source=digest(*map(with_lf, texts)), verbatim=digest(*texts))
    origin = replace(origin, text=gather(module, source, [each.__name__ for each in beside]))
    return Found(origin, module, local_modules=(module, *beside))


@contextlib.contextmanager
def importing_beside(plugin: Path) -> Iterator[list[types.ModuleType]]:
    """Let a plugin file import its neighbours. At the end the list holds those that it did.

    They are forgotten then, so that the next command sees any edits to them.
    """
    before, folder, beside = set(sys.modules), str(plugin.parent), list[types.ModuleType]()
    listed = sys.path.count(folder)
    sys.path.append(folder)
    importlib.invalidate_caches()
    writes_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield beside
    finally:
        # What the plugin itself added stays; only the one entry added above goes.
        if sys.path.count(folder) > listed:
            del sys.path[-1 - sys.path[::-1].index(folder)]
        sys.dont_write_bytecode = writes_bytecode
        new = sorted(set(sys.modules) - before)
        # A call in another thread may forget the same ones.
        forgotten = (sys.modules.pop(name, None) for name in new if _is_beside(name, plugin))
        beside += filter(None, forgotten)


def _is_beside(module: str, plugin: Path) -> bool:
    file = getattr(sys.modules.get(module), "__file__", None)
    stem = plugin.parent.joinpath(*module.split("."))
    local = file in (f"{stem}.py", str(stem / "__init__.py"))
    # Where the plugin's folder is also that of installed packages, those are not its own.
    return local and plugin.parent.name not in ("site-packages", "dist-packages")


@dataclass(frozen=True, eq=False)
class _Declared:
    declarations: Sequence[Declaration]

    @hookimpl
    def mvnlab_statistics(self) -> list[Statistic]:
        return [item for item in self.declarations if isinstance(item, Statistic)]

    @hookimpl
    def mvnlab_alternatives(self) -> list[Alternative | Suite]:
        return [item for item in self.declarations if isinstance(item, Alternative | Suite)]

    @hookimpl
    def mvnlab_papers(self) -> list[Paper]:
        return [item for item in self.declarations if isinstance(item, Paper)]
