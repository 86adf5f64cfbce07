"""How many times faster than other tools, on one core at n = 50, p = 5."""

import shutil
import subprocess
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pingouin
from numpy.typing import NDArray
from scipy import stats
from threadpoolctl import threadpool_limits

from benchmarks.timing import Figure, per_replicate, ratio, seconds

N, P = 50, 5
R_CALLS = {
    "energy": ("energy", "energy::mvnorm.e(x)", "≥ 100"),
    "psych": ("mardia-skew", "psych::mardia(x, plot = FALSE)", ""),
}


def measure() -> Iterator[Figure]:
    rng = np.random.default_rng(0)

    def against(name: str, theirs: Callable[[], float]) -> float:
        return ratio(theirs, partial(per_replicate, [name], N, P, 300_000, repeats=1), 5)

    def pingouins() -> float:
        samples = (rng.standard_normal((N, P)) for _ in range(1000))
        return seconds(lambda: [*map(pingouin.multivariate_normality, samples)], 1) / 1000

    with threadpool_limits(1):
        yield "`hz` against pingouin", against("hz", pingouins), "≥ 100"
        figure = against(
            "mardia-skew", lambda: seconds(lambda: _monte_carlo_test(rng, 20_000), 1) / 20_000
        )
        yield "`mardia-skew` against `scipy.stats.monte_carlo_test`", figure, ""
    for package, (name, call, target) in R_CALLS.items():
        if _in_r(call):
            yield f"`{name}` against R's {package}", against(name, partial(_in_r, call)), target


def _monte_carlo_test(rng: np.random.Generator, replications: int) -> None:
    def b1(flat: NDArray[np.float64], axis: int) -> NDArray[np.float64]:
        rows = flat.reshape(*flat.shape[:-1], N, P)
        rows = rows - rows.mean(axis=-2, keepdims=True)
        across = np.swapaxes(rows, -1, -2)
        angles = rows @ np.linalg.inv(across @ rows / N) @ across
        return np.asarray((angles * angles * angles).mean(axis=(-1, -2)))

    sample = rng.standard_normal(N * P)
    stats.monte_carlo_test(sample, rng.standard_normal, b1, n_resamples=replications, batch=100)


def _in_r(call: str) -> float:
    """Seconds a replicate, or 0 where R or the package is not installed."""
    if not shutil.which("Rscript"):
        return 0
    script = (
        f"once <- function() {{ x <- matrix(rnorm({N * P}), {N}); {call} }}; invisible(once());"
        "cat(system.time(for (i in 1:3000) once())[['elapsed']] / 3000)"
    )
    done = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
    return float(done.stdout) if done.returncode == 0 else 0
