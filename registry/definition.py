"""What makes an author's statistic the one that it is, and so when it has a new version.

A fingerprint changes whenever the values might. This digest is blind to comments, layout, the
file's place, the rest of the file, and the versions of Python and the libraries.
"""

import ast
import contextlib
import dataclasses
import functools
import inspect
import sys
import textwrap
import types
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from mvnlab.digests import digest
from mvnlab.errors import MvnlabError
from mvnlab.numerics.modes import using_kernels
from mvnlab.registry import fingerprint
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.origin import is_installed, is_library
from mvnlab.registry.probe import trial_samples
from mvnlab.registry.sample import Sample
from mvnlab.registry.source import imported, syntax

# The fields that bear on its values or its distribution. The others only describe or limit it.
_DEFINING = (
    "measure transformation reference parts members ranked offset asymptotic_p invariance "
    "covariance_free needs_whitening takes_gaps"
)
_TRIAL_SIZES = (14, 2), (40, 5), (200, 3), (14, 1)


class Reading:
    """The `digest` of a statistic at its defaults, and the author's `functions` that it reaches."""

    def __init__(self, statistic: BoundStatistic) -> None:
        self._source = source = statistic.origin.text
        self._texts = {str(Path(source.root, path)): text for path, text in source.files}
        self.functions: list[types.CodeType] = []
        declared = statistic.declaration
        given = {
            field.name: value
            for field in dataclasses.fields(declared)
            if field.name in _DEFINING.split()
            and (value := getattr(declared, field.name)) != field.default
        }
        defaults = sorted(
            (name, float(value) if isinstance(value, Real) else value)
            for name, value in statistic.arguments.items()
        )
        inner = statistic.base_statistic, *(s for s, _ in (*statistic.parts, *statistic.members))
        own = [Reading(each).digest for each in inner if each and each.origin.kind != "built-in"]
        whole = [given, defaults, statistic.tail, own, _trial(statistic)]
        self.digest: str = digest(*fingerprint.walk(whole, self._contents))

    def excerpt(self) -> str:
        """The text of its functions, as far as Python still has it."""
        return "\n\n".join(dict.fromkeys(filter(None, map(_text_of, self.functions))))

    def _contents(self, thing: Any) -> list[Any]:
        if isinstance(thing, types.FunctionType):
            return self._function(thing)
        if isinstance(thing, types.ModuleType):
            return self._module(thing)
        if isinstance(thing, type):
            file = getattr(sys.modules.get(thing.__module__), "__file__", None) or ""
            if is_library(thing.__module__) or self._is_foreign(file):
                return [thing.__name__]
            members = vars(thing).items()
            return [thing.__bases__, {k: v for k, v in members if k[:2] != "__" or callable(v)}]
        return fingerprint.contents(thing)

    def _function(self, function: types.FunctionType) -> list[Any]:
        code = function.__code__
        if is_library(function.__globals__.get("__name__", "")):
            return fingerprint.contents(function)
        if self._is_foreign(code.co_filename):
            return [function.__qualname__]
        self.functions.append(code)
        _, defaults, keyword_defaults, closed, _ = fingerprint.contents(function)
        names = sorted(set(fingerprint.global_names(code)) - {"__file__", "__name__"})
        used = [self._placeless(function.__globals__.get(name)) for name in names]
        text = self._texts.get(code.co_filename, b"")
        written, imports = _functions(text).get(code.co_firstlineno, ("", False))
        constants = [each for each in code.co_consts if each not in (None, function.__doc__)]
        body = written or [code.co_code, code.co_names, constants]
        return [body, defaults, keyword_defaults, closed, used, self._helpers() if imports else []]

    def _module(self, module: types.ModuleType) -> list[Any]:
        file = getattr(module, "__file__", None) or ""
        if file in self._texts or (not file and not is_library(module.__name__)):
            return self._helpers()
        if is_library(module.__name__) or self._is_foreign(file) or not Path(file).is_file():
            return [module.__name__]
        return [_outline(syntax(Path(file).read_bytes()))]

    def _helpers(self) -> list[str]:
        """Where a module is used whole, no walk can tell which part of it matters."""
        return sorted(_module_outline(text) for _, text in self._source.files[1:])

    def _is_foreign(self, file: str) -> bool:
        return is_installed(file) and file not in self._texts

    def _placeless(self, value: Any) -> Any:
        root = self._source.root
        return value.removeprefix(root) if isinstance(value, str) else value


def _trial(statistic: BoundStatistic) -> list[str]:
    """A few values, to six digits. They show a change that no source does, as in a data file."""
    if statistic.measure is not None:
        with contextlib.suppress(MvnlabError), using_kernels(False), np.errstate(all="ignore"):
            for size in _TRIAL_SIZES:
                if not statistic.obstacle(*size):
                    values = statistic.evaluate(Sample(trial_samples(*size))).value
                    return [f"{value:.5e}" for value in values]
    return []


@functools.lru_cache(maxsize=64)
def _functions(text: bytes) -> dict[int, tuple[str, bool]]:
    """By line: the functions that start there, and whether they import more than the libraries."""
    found: dict[int, tuple[str, bool]] = {}
    for node in ast.walk(syntax(text)):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            line = min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))
            names = (name for inner in ast.walk(node) for name in imported(inner))
            before, imports = found.get(line, ("", False))
            found[line] = before + _outline(node), imports or not all(map(is_library, names))
    return found


@functools.lru_cache(maxsize=256)
def _module_outline(text: bytes) -> str:
    return _outline(syntax(text))


def _outline(node: Any) -> str:
    """As `ast.dump`, less annotations and the empty fields that each Python adds."""
    if isinstance(node, ast.Constant):
        return repr(node.value)
    if isinstance(node, ast.AST):
        fields = ((k, v) for k, v in ast.iter_fields(node) if k not in ("annotation", "returns"))
        return f"{type(node).__name__}({','.join(f'{k}={_outline(v)}' for k, v in fields if v)})"
    return f"[{','.join(map(_outline, node))}]" if isinstance(node, list) else repr(node)


@functools.lru_cache(maxsize=256)
def _text_of(code: types.CodeType) -> str:
    try:
        return textwrap.dedent(inspect.getsource(code))
    except (OSError, SyntaxError, TypeError):
        return ""
