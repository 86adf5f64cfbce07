"""Runs that a release stored, and that the same command would no longer give.

Run under a release, as `python superseded.py readings|covariances FILE`, it writes such a store.
"""

import io
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import mvnlab

# Whole-number arithmetic, so that the files have the same bytes everywhere.
ROWS = [
    [(k**3 * a + k * b) % 997 / 100 + 45 for a, b in ((7, 31), (13, 5), (29, 83))]
    for k in range(24)
]
LINES = [",".join(f"{value:.2f}" for value in row) for row in ROWS]
NAMED = [f"s{k},{line}" for k, line in enumerate(LINES)]
MEANS = ",".join(f"{sum(column) / len(ROWS):.2f}" for column in zip(*ROWS, strict=True))
FOOT = [f"{label},{MEANS}" for label in ("Mean", "Median", "SD", "Min", "Max", "Range", "N")]

TABLES = {
    "mean on top": ["name,a,b,c", f"Mean,{MEANS}", *NAMED],
    "mean at both ends": ["name,a,b,c", f"Mean,{MEANS}", *NAMED, f"Mean,{MEANS}"],
    "long foot": ["name,a,b,c", f"Mean,{MEANS}", *NAMED, *FOOT, "Source: a survey"],
    "times for names": ["0,30,60", *LINES],
    "years for names": ["unit,2021,2020,2019", *NAMED],
    "average as a grade": [
        "grade,a,b,c",
        *(f"{['Good', 'Poor'][k % 2]},{line}" for k, line in enumerate(LINES[:-1])),
        f"Average,{LINES[-1]}",
    ],
    "names in two rows": ["id,a,,", ",x,b,c", *NAMED],
    "postal codes": ["a,b,c,zip", *(f"{x},{10007 + k**3 * 5}" for k, x in enumerate(LINES))],
    "three decimals": ["a\tb", *(f"{a:.3f}\t{b + 120:.3f}" for a, b, _ in ROWS), "50.100\t170"],
}
POWER = {"alternative": ["normal", "one-flat", "cauchy"], "n": 20, "p": 3, "replications": 100}
STUDY = """
statistic = "royston"
n = 20
p = 3
replications = 100
covariance = 0.9
[[size]]
[[power]]
alternative = "normal"
null_replications = 400
"""


def file_of(name):
    return io.BytesIO("\n".join(TABLES[name]).encode())


def readings(db):
    for name in TABLES:
        mvnlab.test(file_of(name), "hz", replications=99, label=name, db=db)


def covariances(db):
    given = {"covariance": 0.9, "null_replications": 400, "label": "power", "db": db}
    mvnlab.compare(mvnlab.power(["royston", "zm"], **POWER, **given), label="compare", db=db)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("study.toml").write_text(STUDY)
        mvnlab.study("study.toml", label="study", db=db)


if __name__ == "__main__":
    {"readings": readings, "covariances": covariances}[sys.argv[1]](Path(sys.argv[2]).absolute())
