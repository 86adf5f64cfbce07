"""Print the tables of docs/choosing-a-test.md: python -m benchmarks.field."""

from typing import Any

import pandas as pd

import mvnlab
from benchmarks.costly import COSTLY
from benchmarks.unseen import PLUGINS

SMALL = {"n": [20, 50], "p": [2, 5]}
SUITES: dict[str, dict[str, list[int]]] = {
    "applied": {"n": [100], "p": [3, 10, 25]},
    "kim": SMALL,
    "rotated(kim)": SMALL,
    "unseen": {"n": [60, 150], "p": [4, 12]},
    "beyond": SMALL,
    "rotated(beyond)": SMALL,
}
CONDITIONAL_SAMPLES = 300
SHOWN = [
    *("overall", "combined", "energy", "ehs", "hz", "ve", "dxm", "dh"),
    *("mardia-skew", "ne", "zm-star"),
]
DEPARTURES = {
    "skewed": [
        *("exponential", "lognormal(0,0.5)", "gamma(5)", "chi2(5)", "chi2(15)"),
        *("skewnormal(5)", "weibull(1.5)", "halfnormal", "invgauss(1,5)"),
    ],
    "heavy tails": ["logistic", "t(5)", "laplace", "mvt(5)", "mvlaplace", "contaminated(0.1,3)"],
    "light tails": ["beta(1,1)", "beta(2,2)", "pearson2(0)", "pearson2(1)"],
    "two clusters": ["nmix(0.5,4,0,0)", "nmix(0.5,4,0,0.9)", "nmix(0.9,4,0,0)"],
    "normal marginals": ["clayton(3)", "gumbel(3)", "tcopula(2,0.5)"],
}


COMBINATIONS = ["overall", "combined"]


def main() -> None:
    rows = pd.concat(_measured(suite) for suite in SUITES)
    means = rows.groupby(["statistic", "suite"]).power.mean().unstack()[[*SUITES]]
    _print(means.loc[SHOWN])
    cells = rows.pivot_table("power", ["suite", "alternative", "n", "p"], "statistic")
    by_p = cells.loc["applied", SHOWN].groupby("p").mean()
    print("On applied:", by_p, cells.loc["unseen", SHOWN].groupby("alternative").mean(), sep="\n")
    for rival in ("hz", "combined"):
        losses = (cells.overall - cells[rival]).nsmallest(3)
        print(f"The worst cells against {rival}:", losses, sep="\n")
    print("\n| departure | `overall` | `hz` | the best single tests |\n|---|--:|--:|---|")
    for departure, laws in DEPARTURES.items():
        both = [*laws, *(f"rotated({law})" for law in laws)]
        power = rows[rows.alternative.isin(both)].groupby("statistic").power.mean()
        best = ", ".join(f"`{k}` {v:.2f}" for k, v in power.drop(COMBINATIONS).nlargest(3).items())
        print(f"| {departure} | {power['overall']:.2f} | {power['hz']:.2f} | {best} |")


def _measured(suite: str) -> pd.DataFrame:
    design: dict[str, Any] = {"alternative": suite, "seed": 2, "store": False, "plugin": PLUGINS}
    design |= SUITES[suite]
    # Every test is tried on the suites that the departures come from.
    named, every = (COSTLY, True) if SUITES[suite] is SMALL else (SHOWN[1:], False)
    tabled = mvnlab.power(named, all=every, replications=2000, **design)
    conditional = mvnlab.power("overall", replications=CONDITIONAL_SAMPLES, **design)
    rows = pd.DataFrame([*tabled, *conditional]).assign(suite=suite)
    # At these sizes it is hz.
    return rows[rows.statistic != "hz-thinned"]


def _print(table: pd.DataFrame) -> None:
    print(f"| test | {' | '.join(f'`{name}`' for name in table)} |\n|---|{'--:|' * table.shape[1]}")
    for name, row in table.iterrows():
        print(f"| `{name}` | {' | '.join(f'{power:.3f}' for power in row)} |")


if __name__ == "__main__":
    main()
