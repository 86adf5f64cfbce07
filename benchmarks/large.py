"""Large samples and long simulations, on all cores, each in a process of its own."""

from collections.abc import Iterator

from benchmarks.simulation import BY_COORDINATE, MARDIA
from benchmarks.timing import Figure, in_process


def _test(n: int, p: int, arguments: str) -> tuple[float, float]:
    # The first, small call leaves imports and the kernels' loading out of the time.
    setup = (
        f"import mvnlab; x = np.random.default_rng(0).standard_normal(({n}, {p}))\n"
        "mvnlab.test(x[:50, :2], all=True, replications=50)"
    )
    return in_process(setup, f"mvnlab.test(x, {arguments})")


def measure() -> Iterator[Figure]:
    taken, peak = _test(10**6, 10, f"{MARDIA + BY_COORDINATE}, method='asymptotic'")
    yield "the 32 moment statistics on 1,000,000 × 10, seconds", taken, "≤ 3"
    yield "the same, MB", peak, "< 1,000"
    yield "b1 on 500 × 200, seconds", _test(500, 200, "'mardia-skew', method='asymptotic'")[0], ""
    ours, _ = _test(10_000, 5, "'hz', method='asymptotic'")
    setup = "import pingouin; x = np.random.default_rng(0).standard_normal((10_000, 5))"
    theirs, _ = in_process(setup, "pingouin.multivariate_normality(x)")
    yield "`hz` on 10,000 × 5, times faster than pingouin", theirs / ours, "≥ 30"
    taken, peak = _test(100_000, 5, "'hz', method='asymptotic'")
    yield "`hz` on 100,000 × 5, seconds", taken, ""
    yield "the same, MB", peak, "< 500"
    long = f"mvnlab.simulate({[*MARDIA[:9], 'hz']}, n=20, p=2, replications=10**7)"
    yield (
        "10,000,000 replications of ten statistics, MB",
        in_process("import mvnlab", long)[1],
        "< 600",
    )
    yield "a default `test` on 1,000,000 × 10, seconds", _test(10**6, 10, "None")[0], ""
