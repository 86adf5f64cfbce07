"""Whether a test waits for the compiler, where a kernel that it needs is not on disk yet.

NumPy is done with a small table before the compiler would be, but is slower every time. So tests
run in NumPy until they have together cost more than compiling, and the next one compiles.
"""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

from mvnlab.commands.normality.methods import TEST_REPLICATIONS, Request
from mvnlab.preparation import PreparedGroup
from mvnlab.session.selection import Selection

# In pairs and cells, times draws.
_MOST_AT_ONCE, _MOST_IN_ALL = 1e9, 3e9


def numpy_work(request: Request, selection: Selection, groups: Sequence[PreparedGroup]) -> float:
    if any(each.declaration.costly for each in selection.statistics):
        return float("inf")
    draws = (request.replications or TEST_REPLICATIONS) / (4 if selection.is_default else 1)
    return draws * sum(n * (n + 50 * p) for n, p in {(group.n, group.p) for group in groups})


def spend_on_numpy(work: float) -> bool:
    """False once compiling pays. The account then starts again, for the next installation."""
    from platformdirs import user_cache_path

    folder = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("mvnlab", appauthor=False)
    account, spent = Path(folder, "work-without-kernels"), work
    with contextlib.suppress(OSError, ValueError):
        spent += float(account.read_text("ascii"))
    is_cheaper = work <= _MOST_AT_ONCE and spent <= _MOST_IN_ALL
    with contextlib.suppress(OSError):
        account.parent.mkdir(parents=True, exist_ok=True)
        account.write_text(str(spent if is_cheaper else 0), "ascii")
    return is_cheaper
