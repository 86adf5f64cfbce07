"""Holding BLAS to one thread, since more could change the last bits of a result."""

import contextlib
import ctypes
import functools
import sys
import threading
from collections.abc import Iterator
from typing import Any

_LOCK = threading.Lock()
_LIMITS = contextlib.ExitStack()
_holders = 0
_ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"
_SINGLE_THREADED = 1


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so it is lifted only when the last caller has left."""
    global _holders
    with _LOCK:
        libraries = _libraries(len(sys.modules))
        if any(each["num_threads"] != 1 for each in libraries.select(user_api="blas").info()):
            _LIMITS.enter_context(libraries.limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        # These two limits belong to the calling thread alone.
        with libraries.select(user_api="openmp").limit(limits=1), one_accelerate_thread():
            yield
    finally:
        with _LOCK:
            _holders -= 1
            if not _holders:
                _LIMITS.close()


@functools.lru_cache(maxsize=1)
def _libraries(modules: int) -> Any:
    """Looking takes milliseconds, so it waits for an import, which may have loaded another."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextlib.contextmanager
def one_accelerate_thread() -> Iterator[None]:
    """For the calling thread, on macOS 15 and later. threadpoolctl does not know Apple's BLAS."""
    if (accelerate := _accelerate()) is None:
        yield
        return
    before = accelerate.BLASGetThreading()
    accelerate.BLASSetThreading(_SINGLE_THREADED)
    try:
        yield
    finally:
        accelerate.BLASSetThreading(before)


@functools.cache
def _accelerate() -> ctypes.CDLL | None:
    if sys.platform == "darwin":
        with contextlib.suppress(OSError):
            library = ctypes.CDLL(_ACCELERATE)
            return library if hasattr(library, "BLASSetThreading") else None
    return None
