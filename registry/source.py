"""A plugin's text: its own file, and the local modules that it imports."""

import ast
import contextlib
import functools
import types
from collections.abc import Iterable, Iterator
from pathlib import Path

from mvnlab.registry.origin import Source, is_installed, is_library


def gather(module: types.ModuleType, text: bytes | None = None, also: Iterable[str] = ()) -> Source:
    """Follow every import statement, even one inside a function that has not run.

    `text` is the module's own, if that has been read. `also` names modules known to be imported.
    """
    file = Path(getattr(module, "__file__", None) or "")
    if text is None and file.suffix != ".py":
        return Source()
    depth = module.__name__.count(".") + (text is None and file.name == "__init__.py")
    root, files = file.parents[depth], dict[str, bytes]()
    # Among installed packages, only the plugin's own is local.
    package = module.__name__.partition(".")[0] if is_installed(str(file)) else None

    def read(path: Path, content: bytes | None = None) -> None:
        relative = path.relative_to(root)
        if relative.as_posix() not in files:
            with contextlib.suppress(OSError):
                files[relative.as_posix()] = content = content or path.read_bytes()
                follow(_imports(content, relative.parent.parts))

    def follow(names: Iterable[str]) -> None:
        for parts in (name.split(".") for name in names if not is_library(name)):
            for length in range(1, len(parts) + 1) if package in (None, parts[0]) else ():
                stem = root.joinpath(*parts[:length])
                read(stem / "__init__.py")
                read(stem.with_suffix(".py"))

    read(file, text)
    follow([module.__name__, *also])
    return Source(str(root), tuple(files.items()))


@functools.lru_cache(maxsize=256)
def syntax(text: bytes) -> ast.Module:
    """Without docstrings. It is empty if the text is not Python."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):
        return ast.Module([], [])
    for node in ast.walk(tree):
        documented = ast.Module | ast.ClassDef | ast.FunctionDef
        if isinstance(node, documented) and ast.get_docstring(node) is not None:
            del node.body[0]
    return tree


@functools.lru_cache(maxsize=256)
def _imports(text: bytes, package: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(
        name for node in ast.walk(syntax(text)) for name in imported(node, package) if name
    )


def imported(node: ast.AST, package: tuple[str, ...] = ()) -> Iterator[str]:
    """The modules that a statement may import."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        above = package[: len(package) + 1 - node.level] if node.level else ()
        parent = [*above, *filter(None, [node.module])]
        yield from (".".join([*parent, alias.name]) for alias in node.names)
