"""Whether to compute by compiled kernels or their NumPy definitions. This imports no compiler."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

_HAS_KERNELS = ContextVar("kernels", default=True)


def has_kernels() -> bool:
    return _HAS_KERNELS.get()


@contextlib.contextmanager
def using_kernels(wanted: bool) -> Iterator[None]:
    token = _HAS_KERNELS.set(wanted)
    try:
        yield
    finally:
        _HAS_KERNELS.reset(token)
