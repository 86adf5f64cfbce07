import pytest

import mvnlab

PAPERS = {
    "kim-2020": "2",
    "kim-2021": "2",
    "koizumi-okamoto-seo-2009": "1",
    "kurita-seo-hanusz": "3",
    "madukaife-2023": "1",
}


def share_agreeing(rows):
    undisputed = [row["agrees"] for row in rows if not row["erratum"]]
    return sum(undisputed) / len(undisputed)


@pytest.mark.parametrize(("paper", "table"), PAPERS.items())
def test_a_table_of_each_paper_comes_out(paper, table):
    result = mvnlab.reproduce(paper, table=table, replications=4000, store=False)
    assert {row["table"] for row in result} == {table}
    assert share_agreeing(result) >= 0.95


def test_a_misprint_does_not_agree():
    rows = mvnlab.reproduce("madukaife-2023", table=[2, 3], replications=1000, store=False).rows
    place = "hz", "beta(1,1)", 25, 5
    (row,) = (r for r in rows if (r["statistic"], r["alternative"], r["n"], r["p"]) == place)
    assert abs(row["computed"] - 0.15) < 4 * row["se"] + 0.005
    assert not row["agrees"]
    assert row["erratum"]


def test_an_unknown_table_is_refused_with_the_known_ones():
    with pytest.raises(mvnlab.InputError, match="It has 2, 3, 4, 5"):
        mvnlab.reproduce("kim-2020", table=9)


@pytest.mark.long
def test_the_five_papers_come_out_at_full_size():
    rows = [row for paper in PAPERS for row in mvnlab.reproduce(paper, store=False)]
    assert (len(rows), sum(not row["erratum"] for row in rows)) == (3012, 2983)
    assert share_agreeing(rows) >= 0.99
