"""Whether kernels may be compiled, only loaded, or not used at all. This imports no compiler."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Literal

Mode = Literal["compile", "load", "numpy"]

MODE: ContextVar[Mode] = ContextVar("kernels", default="compile")


class NotCompiled(BaseException):
    """A kernel that may only be loaded is not on disk. It passes through a plugin's code."""


def has_kernels() -> bool:
    return MODE.get() != "numpy"


@contextlib.contextmanager
def kernel_mode(mode: Mode) -> Iterator[None]:
    token = MODE.set(mode)
    try:
        yield
    finally:
        MODE.reset(token)
