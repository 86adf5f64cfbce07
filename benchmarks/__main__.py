"""Print the figures of docs/performance.md: python -m benchmarks [PART...]."""

import importlib
import os
import sys
import tempfile
import warnings
from pathlib import Path

from mvnlab import MvnlabWarning

PARTS = (
    "simulation",
    "peers",
    "costly",
    "startup",
    "shapes",
    "groups",
    "losses",
    "items",
    "calls",
    "queries",
    "web",
    "large",
    "growth",
    "cluster",
    "loading",
)


def main(parts: list[str]) -> None:
    if unknown := set(parts) - set(PARTS):
        sys.exit(f"No benchmark is called {min(unknown)}. There are: {', '.join(PARTS)}.")
    warnings.simplefilter("ignore", MvnlabWarning)
    for part in parts or PARTS:
        module = importlib.import_module(f"benchmarks.{part}")
        print(f"\n{module.__doc__}\n\n| what | figure | target |\n|---|--:|---|")
        with tempfile.TemporaryDirectory() as folder:
            os.environ["MVNLAB_DB"] = str(Path(folder, "store.db"))
            for what, figure, target in module.measure():
                digits = f"{figure:,.0f}" if figure >= 100 else f"{figure:#.3g}"
                print(f"| {what} | {digits} | {target} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
