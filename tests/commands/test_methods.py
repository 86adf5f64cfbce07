import numpy as np
import pytest

import mvnlab
from mvnlab.commands.normality.methods import Method, Request, choose_method
from mvnlab.preparation import Preparation
from mvnlab.registry.binding import Binder
from mvnlab.registry.catalog import Catalog


def chosen(name, n, p, alpha=0.05, is_minor=True):
    table = Preparation(np.broadcast_to(0.0, (n, p)))
    return choose_method(Request(alpha=alpha), Binder(Catalog([])).bind(name), table, 1, is_minor)


@pytest.mark.parametrize("name", ["combined", "mardia-skew", "zm-star", "hz"])
def test_an_ordinary_table_gets_every_replication(name):
    assert chosen(name, 300, 5, is_minor=False) == Method("simulated", 20_000)


def test_a_larger_one_gets_fewer():
    method = chosen("combined", 20_000, 5, is_minor=False)
    assert method.name == "simulated"
    assert 500 <= method.replications < 20_000


def test_the_asymptotic_law_is_taken_only_where_its_size_was_measured():
    assert chosen("zm-star", 1_000_000, 10).name == "asymptotic"
    assert chosen("zm-star", 1_000_000, 10, alpha=1e-4, is_minor=False).name == "simulated"
    assert chosen("zm", 2_000, 200, is_minor=False).name == "simulated"


def test_a_slow_statistic_leaves_the_default_set_but_runs_by_name():
    assert chosen("energy", 100_000, 5).name == "skipped"
    assert chosen("energy", 100_000, 5, is_minor=False).name == "simulated"


def test_a_large_table_is_told_what_was_done():
    result = mvnlab.test(np.random.default_rng(1).standard_normal((400_000, 8)), store=False)
    assert f"overall tested {result[0]['subsample']:,} rows chosen at random" in result.notes[0]
    rows = {row["statistic"]: (row["method"], row["n"]) for row in result}
    assert rows["mardia-skew"] == rows["wildest-cell"] == ("asymptotic", 400_000)
    assert rows["worst-column"] == ("conditional", result[0]["subsample"])
    assert rows["hz"][0] == "skipped"
