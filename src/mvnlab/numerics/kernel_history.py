"""What this installation has done without compiled kernels, as one number in the user's cache.

A test reads it to choose between NumPy and the compiler. It is infinite once a kernel has been
compiled or loaded. This module imports no compiler.
"""

import contextlib
import functools
import hashlib
import math
import os
import sys
from pathlib import Path

# The files in which this process has seen that there are kernels.
_compiled: set[Path] = set()


def numpy_spent() -> float:
    if (file := _file(os.environ.get("NUMBA_CACHE_DIR"))) in _compiled:
        return math.inf
    try:
        spent = float(file.read_text("ascii"))
    except (OSError, ValueError):
        return 0.0
    if spent == math.inf:
        _compiled.add(file)
    return spent


def record(spent: float) -> None:
    if numpy_spent() == math.inf:
        return
    file = _file(os.environ.get("NUMBA_CACHE_DIR"))
    if spent == math.inf:
        _compiled.add(file)
    with contextlib.suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(str(spent), "ascii")


@functools.cache
def _file(folder: str | None) -> Path:
    """Installing again gives another name, as it also makes numba compile again."""
    from platformdirs import user_cache_path

    installation = f"{__file__} {Path(__file__).stat().st_mtime_ns} {sys.version}"
    name = f"numpy-work-{hashlib.sha256(os.fsencode(installation)).hexdigest()[:12]}"
    return Path(folder or user_cache_path("mvnlab", appauthor=False), name)
