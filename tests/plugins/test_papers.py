import csv
from collections import Counter

import pytest

from mvnlab.registry.binding import Binder
from mvnlab.registry.catalog import Catalog

CATALOG = Catalog()
COUNTS = {
    "kim-2020": (960, 3),
    "kim-2021": (696, 3),
    "koizumi-okamoto-seo-2009": (204, 0),
    "kurita-seo-hanusz": (672, 1),
    "madukaife-2023": (480, 22),
}
KEY = ("table", "quantity", "statistic", "n", "p", "alpha", "alternative")


def texts(cell, fields):
    return tuple(str(getattr(cell, field) or "") for field in fields)


def read(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", COUNTS)
def test_a_paper_has_each_of_its_cells_once(name):
    cells = CATALOG.printed_cells(name)
    assert (len(cells), sum(bool(cell.erratum) for cell in cells)) == COUNTS[name]
    assert max(Counter(texts(cell, KEY) for cell in cells).values()) == 1


@pytest.mark.parametrize("name", COUNTS)
def test_the_cells_are_the_published_ones_to_the_last_digit(name, shared):
    published = read(shared / "published" / f"{name}.csv")
    assert [texts(cell, published[0]) for cell in CATALOG.printed_cells(name)] == [
        tuple(row.values()) for row in published
    ]


def test_a_disputed_cell_notes_the_recomputed_value_and_its_error(shared):
    notes = {
        (name, *texts(cell, KEY)): cell.erratum
        for name in COUNTS
        for cell in CATALOG.printed_cells(name)
    }
    disputed = read(shared / "published" / "disputed.csv")
    assert disputed
    for row in disputed:
        note = notes[row["paper"], *(row[field] for field in KEY)]
        assert f"{row['recomputed']} (standard error {row['se']})" in note


def test_every_alternative_of_a_paper_is_written_in_its_canonical_form():
    cells = [cell for name in COUNTS for cell in CATALOG.printed_cells(name)]
    wanted = {(cell.alternative, cell.p) for cell in cells if cell.alternative}
    assert wanted
    for written, p in wanted:
        laws = CATALOG.laws(written)
        assert [(law.name, law.obstacle(p)) for law in laws] == [(written, None)]


@pytest.mark.parametrize("name", COUNTS)
def test_every_statistic_of_a_paper_applies_at_its_sizes(name):
    binder = Binder(CATALOG)
    cells = CATALOG.printed_cells(name)
    for written, n, p, critical in {(c.statistic, c.n, c.p, c.critical) for c in cells}:
        statistic = binder.bind(written)
        assert (statistic.name, statistic.obstacle(n, p)) == (written, None)
        assert critical != "asymptotic" or statistic.reference(n, p) is not None


def test_kims_suite_is_the_papers_list_without_the_normal():
    for paper in ("kim-2020", "kim-2021"):
        assert CATALOG.suite(paper) == ["normal", *CATALOG.suite("kim")]
