"""The text that `list` and `describe` show for a plugin's function."""

import ast
import contextlib
import functools
import linecache
from collections.abc import Callable
from types import CodeType
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def labelled(label: str) -> Callable[[Function], Function]:
    """Give a measure, transformation or reference the text that `list` and `describe` show."""

    def attach(function: Function) -> Function:
        function.__dict__["label"] = label
        return function

    return attach


def label_of(function: Callable[..., Any]) -> str:
    """Its label, else its name, else the expression of a lambda."""
    if label := getattr(function, "label", None):
        return str(label)
    if isinstance(function, functools.partial):
        return label_of(function.func)
    if (name := getattr(function, "__name__", "custom")) != "<lambda>":
        return str(name)
    return _expression(getattr(function, "__wrapped__", function).__code__) or "custom"


def _expression(code: CodeType) -> str | None:
    # Several lambdas can share a line. This one's body holds all of its instructions.
    spans = [each for each in code.co_positions() if None not in each and each[3]]
    linecache.checkcache(code.co_filename)
    with contextlib.suppress(SyntaxError, ValueError):
        start, end = min((s[0], s[2]) for s in spans), max((s[1], s[3]) for s in spans)
        tree = ast.parse("".join(linecache.getlines(code.co_filename)))
        for node in reversed([*ast.walk(tree)]):
            if isinstance(node, ast.Lambda) and node.lineno == code.co_firstlineno:
                first, last = (node.lineno, node.col_offset), (node.end_lineno, node.end_col_offset)
                if first < start and end <= last:
                    return ast.unparse(node.body)
    return None
