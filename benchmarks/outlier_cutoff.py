"""Measure how often `mvnlab outliers` flags any row of a normal sample.

    python benchmarks/outlier_cutoff.py [--samples COUNT] [--size 50,4 ...]

Prints the Markdown table of docs/reports.md.
"""

import argparse

import numpy as np
from scipy import stats

from mvnlab.numerics.robust_distances import robust_distances

SIZES = [
    *("8,1", "20,1", "10,2", "12,5", "22,10", "32,15", "50,10", "102,50"),
    *("50,1", "50,4", "60,10", "200,10", "1000,5"),
]
ALPHA = 0.05


def false_alarm_rate(n: int, p: int, samples: int) -> float:
    rng = np.random.default_rng([2010, n, p])
    found = (robust_distances(rng.standard_normal((n, p)), ALPHA, seed) for seed in range(samples))
    return float(np.mean([len(outliers.flagged) > 0 for outliers in found]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, help="by default 4,000, or 1,000 for the MCD")
    parser.add_argument("--size", action="append", metavar="N,P")
    options = parser.parse_args()
    print("| n | p | samples | with a flagged row | 95% interval |\n|--:|--:|--:|--:|--:|")
    for size in options.size or SIZES:
        n, p = map(int, size.split(","))
        samples = options.samples or (1000 if n >= max(50, 6 * p) else 4000)
        rate = false_alarm_rate(n, p, samples)
        low, high = stats.binomtest(round(rate * samples), samples).proportion_ci()
        print(f"| {n:,} | {p} | {samples:,} | {rate:.1%} | {low:.1%} to {high:.1%} |", flush=True)


if __name__ == "__main__":
    main()
