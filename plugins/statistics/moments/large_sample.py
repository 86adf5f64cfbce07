"""Where the references of the moment tests have the right size: within 15% of alpha.

The regions are those that `tests/plugins/test_large_sample.py` simulates, at their least n.
"""


def reference_holds(n: int, p: int, alpha: float) -> bool:
    if 0.01 <= alpha <= 0.1:
        return p <= 50 and n >= max(5000, 1000 * p)
    return 0.001 <= alpha < 0.01 and p <= 10 and n >= 50_000


def kurtosis_reference_holds(n: int, p: int, alpha: float) -> bool:
    """With many columns the rows' distances are nearly normal, and b2 soon is too."""
    has_many_columns = p >= 400 and n >= max(1000, 1.2 * p) and 0.01 <= alpha <= 0.1
    return has_many_columns or reference_holds(n, p, alpha)


def reference_holds_with_normal_skewness(n: int, p: int, alpha: float) -> bool:
    """For a sum with N_s², which no n brings to χ²(1): only a large p does."""
    return reference_holds(n, p, alpha) and alpha >= 0.01 and p >= (3 if alpha >= 0.05 else 10)
