"""Run field.toml, print its ranking, and draw docs/images/field.png: python studies/field.py."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import mvnlab

HERE = Path(__file__).parent
LOOKS = {"kim": ("o", "#0072B2"), "rotated(kim)": ("x", "#E69F00"), "applied": ("s", "#009E73")}


def mean_powers() -> pd.DataFrame:
    """By statistic and suite, the best mean of the three suites first."""
    rows = mvnlab.study(HERE / "field.toml").to_frame()
    suites = pd.Series("kim", rows.index).mask(rows.n == rows.n.max(), "applied")
    suites = suites.mask(rows.alternative.str.startswith("rotated("), "rotated(kim)")
    means = rows.groupby(["statistic", suites]).power.mean().unstack()[[*LOOKS]]
    return means.assign(mean=means.mean(axis=1)).sort_values("mean", ascending=False)


def draw(means: pd.DataFrame) -> Figure:
    figure, half = Figure(figsize=(9, 9), layout="constrained"), -(-len(means) // 2)
    for axes, start in zip(figure.subplots(1, 2), (0, half), strict=True):
        part = means.iloc[start : start + half]
        for suite, (marker, colour) in LOOKS.items():
            axes.plot(part[suite], range(len(part)), marker, color=colour, ms=4, label=suite)
        names = [f"{start + at + 1}. {name}" for at, name in enumerate(part.index)]
        axes.set_yticks(range(len(part)), names, fontsize=8)
        axes.set(xlim=(0, 0.85), ylim=(half - 0.5, -0.5), xlabel="mean power of the 5% test")
        axes.grid(color="0.92")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


if __name__ == "__main__":
    print((found := mean_powers()).round(3).to_string())
    draw(found).savefig(HERE.parent / "docs/images/field.png", dpi=100)
