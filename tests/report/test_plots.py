import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

import mvnlab
from mvnlab.pictures import chart
from mvnlab.report.facets import chunks
from mvnlab.report.lettering import any_script, width, wrapped
from mvnlab.report.ticks import shorten

pytestmark = pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")


@pytest.fixture
def texts(tmp_path):
    """The texts of a result's plot, which must all lie on the figure."""

    def drawn(result, style=None):
        figure = result.plot(tmp_path / "plot.svg", style=style)
        with any_script():
            box = figure.get_tightbbox()
        assert (box.min >= -0.01).all()
        assert (box.max <= figure.get_size_inches() + 0.01).all()
        root = ElementTree.parse(tmp_path / "plot.svg")
        return [node.text for node in root.iterfind(".//{*}text") if node.text]

    return drawn


def lines(axes):
    return [line.get_xydata().tolist() for line in axes.lines]


def renamed(result, names, *fields):
    """The result's first row under each name, as plugins of those names would give it."""
    return replace(result, rows=[result[0] | dict.fromkeys(fields, name) for name in names])


def panels(result, style=None):
    return chart(result, style).panels


@pytest.mark.parametrize("style", ["curves", "dots", "heatmap"])
def test_awkward_statistics_stay_text(style, curves_of_power, awkward, texts):
    assert set(awkward) <= set(texts(renamed(curves_of_power, awkward, "statistic"), style))


def test_an_awkward_group_stays_text(awkward_test, texts):
    for style in ("histograms", "p-values"):
        assert any("<script>, n" in text for text in texts(awkward_test, style))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [r"$\frac$", r"a\$b$", "身長", "bell\a", "long-" * 40])
def test_any_name_can_title_a_panel_and_a_legend(name, curves_of_power, texts):
    drawn = texts(renamed(curves_of_power, [name], "statistic", "alternative"), "curves")
    assert sum(text.startswith(name[:4]) for text in drawn) >= 2


def test_a_power_curve_has_the_rows_values_in_order_of_n_within_its_band(curves_of_power):
    own = [r for r in curves_of_power if (r["statistic"], r["alternative"]) == ("zm", "t(5)")]
    axes = curves_of_power.plot().axes[0]
    assert sorted([row["n"], row["power"]] for row in own) in lines(axes)
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(max(row["power"] + 1.96 * row["se"] for row in own))


def test_at_one_n_power_runs_along_the_alternatives_parameter(power):
    result = power("zm", alternative=["t(10)", "t(2.5)"], n=20)
    [axes] = result.plot().axes
    assert [[2.5, result[1]["power"]], [10, result[0]["power"]]] in lines(axes)


def test_each_heat_map_cell_lies_under_its_own_labels(power):
    result = power(["zm", "mardia-skew"], alternative=["t(5)", "chi2(5)"], n=20)
    [axes] = result.plot().axes
    down, along = ([t.get_text() for t in a.get_ticklabels()] for a in (axes.yaxis, axes.xaxis))
    cells = {
        (down[t.get_position()[1]], along[t.get_position()[0]]): t.get_text() for t in axes.texts
    }
    assert cells == {(r["statistic"], r["alternative"]): f"{100 * r['power']:.0f}" for r in result}


def test_a_search_for_n_plots_n_and_marks_a_target_out_of_reach(power):
    result = power(["zm", "mardia-skew"], alternative="exponential", n=16, target=0.5)
    assert [row["reached"] for row in result] == [False, True]
    [axes] = result.plot().axes
    assert lines(axes) == [[[result[1]["n"], 1]], [[16, 0]]]


def test_critical_values_from_several_runs_make_one_curve_for_each_tail():
    mvnlab.critical("zm", n=30, p=2, replications=1000)
    result = mvnlab.critical("zm", n=[20, 30, 40], p=2, replications=1000)
    assert len({row["run"] for row in result}) == 2
    heights = [list(line.get_ydata()) for line in result.plot().axes[0].lines]
    for side, limit in (("lower", -1), ("upper", 1)):
        assert [row[side] for row in result] in heights
        assert pytest.approx([limit * stats.norm.isf(0.025)] * 2) in heights


def test_a_null_histogram_lies_under_its_reference_density(texts):
    result = mvnlab.simulate("zm", n=[20, 50], p=2, replications=1000)
    x, y = result.plot().axes[0].lines[0].get_data()
    assert y == pytest.approx(stats.norm.pdf(x), rel=0.01)
    assert {"mean", "variance", "skewness", "kurtosis"} <= set(texts(result, "moments"))


def test_the_observed_value_on_a_histogram_is_the_printed_one(texts):
    x = np.random.default_rng(0).standard_normal((30, 2))
    near, far = (mvnlab.test(values, "hz", replications=300) for values in (x, x**5))
    assert near.plot().axes[0].lines[-1].get_xdata()[0] == pytest.approx(near[0]["value"])
    assert f"observed {far[0]['value']:.4g} →" in texts(far)


def test_an_asymptotic_test_plots_its_p_values():
    x = np.random.default_rng(0).standard_normal((30, 2))
    result = mvnlab.test(x, "zm", method="asymptotic", alpha=0.001)
    assert lines(result.plot().axes[0])[0] == [[result[0]["p_value"], 0]]


def test_fifty_statistics_are_all_named_at_most_seven_to_a_panel(curves_of_power):
    names = [f"statistic-{i}" for i in range(50)]
    drawn = panels(renamed(curves_of_power, names, "statistic"), "curves")
    legends = [set(panel.legend) - {"nominal α"} for panel in drawn]
    assert set.union(*legends) == set(names)
    assert max(map(len, legends)) == 7


def test_panels_left_out_are_counted(curves_of_power):
    rows = renamed(curves_of_power, [f"law-{i}" for i in range(100)], "alternative")
    drawn = chart(rows, "dots")
    assert len(drawn.panels) == 60
    assert "Only the first 60 of 100 panels are shown." in drawn.notes


def test_rows_without_a_value_are_named_on_the_figure(curves_of_power, texts):
    rows = [curves_of_power[0] | {"power": None}, *curves_of_power.rows[1:]]
    assert "no value: 1 result of zm" in " ".join(texts(replace(curves_of_power, rows=rows)))
    with pytest.raises(mvnlab.InputError, match="nothing to plot"):
        replace(curves_of_power, rows=rows[:1]).plot()


def test_a_comparison_draws_each_quantity_with_its_own_error(power, db):
    run = power(["mardia-skew", "zm"], alternative="t(5)", n=20)
    result = mvnlab.compare(run, baseline="zm", db=db)
    for style, middle, error in ((None, "difference", "se"), ("dots", "power", "power_se")):
        bar = result.plot(style=style).axes[0].collections[0].get_segments()[0][:, 0]
        assert bar == pytest.approx(result[0][middle] + np.array([-1.96, 1.96]) * result[0][error])


def test_power_on_both_kinds_of_critical_value_is_compared_in_one_panel(power, db):
    sizes = {"alternative": "t(5)", "n": [20, 30]}
    exact = power("zm", **sizes)
    limit = power(["zm", "mardia-skew"], critical="asymptotic", null_replications=None, **sizes)
    [panel] = panels(mvnlab.compare(exact, limit, db=db))
    assert {"zm (simulated)", "zm (asymptotic)", "mardia-skew (asymptotic)"} < set(panel.legend)


@pytest.mark.parametrize("kind", ["size", "simulate", "test"])
def test_a_statistic_in_two_runs_is_named_by_run(kind, texts):
    x = np.random.default_rng(0).standard_normal((20, 2))
    given = {"data": x} if kind == "test" else {"n": [20, 30], "p": 2, "alpha": 0.05}
    runs = [
        getattr(mvnlab, kind)(statistic="zm", replications=1000, seed=seed, **given)
        for seed in (1, 2)
    ]
    drawn = " ".join(texts(mvnlab.compare(*runs, all=True)))
    assert all(run.run[:8] in drawn and run.run not in drawn for run in runs)


def test_a_study_keeps_its_steps_apart(study):
    drawn = [(panel.xlabel, panel.ylabel) for panel in panels(study)]
    assert drawn == [
        ("value", "density"),
        ("sample size n", "true size"),
        ("sample size n", "power"),
        ("n needed for a power of 0.5", ""),
    ]


def test_a_printed_value_that_differs_is_marked_apart():
    result = mvnlab.reproduce("koizumi-okamoto-seo-2009", table=4, replications=400)
    rows = [result[0] | {"agrees": True}, result[1] | {"agrees": False, "erratum": None}]
    [axes] = replace(result, rows=rows).plot().axes
    assert lines(axes)[:2] == [[[row["printed"], row["computed"]]] for row in rows]


def test_an_outlier_plot_has_every_row_and_numbers_the_flagged(awkward_file, texts):
    result = mvnlab.outliers(awkward_file)
    within, flagged, _ = lines(result.plot().axes[0])
    assert sorted(x for x, _ in within + flagged) == list(range(2, 65))
    assert flagged[-1] == [42, result[0]["distance"]]
    assert "42" in texts(result, "distances")


@pytest.mark.parametrize(
    ("limits", "label", "scale"),
    [
        ((0, 8e5), "y, in units of 10⁵", lambda shown: shown * 1e5),
        ((1, 1 + 3e-8), "y − 1, in units of 10⁻⁸", lambda shown: 1 + shown * 1e-8),
    ],
)
def test_shortened_ticks_with_their_label_give_the_values(limits, label, scale):
    axis = Figure().add_subplot(ylim=limits).yaxis
    assert shorten(axis, "y") == label
    ticks = axis.get_majorticklocs()[1:-1]
    assert len(ticks) > 2
    for tick in ticks:
        assert scale(float(axis.get_major_formatter()(tick))) == pytest.approx(tick, rel=1e-12)


@pytest.mark.parametrize(("ending", "mark"), [("PNG", b"PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")])
def test_saving_is_repeatable_and_leaves_matplotlib_alone(ending, mark, power, tmp_path):
    before, result = dict(matplotlib.rcParams.copy()), power("zm", alternative="t(5)", n=20)
    paths = [tmp_path / f"{name}.{ending}" for name in "ab"]
    for path in paths:
        result.plot(path)
    assert mark in paths[0].read_bytes()[:300]
    assert paths[0].read_bytes() == paths[1].read_bytes()
    assert dict(matplotlib.rcParams.copy()) == before


def test_a_plot_shows_in_a_notebook(awkward_test):
    assert awkward_test.plot()._repr_png_().startswith(b"\x89PNG")


def test_bad_requests_say_what_would_do(curves_of_power, study, tmp_path):
    for result in (curves_of_power, study):
        with pytest.raises(mvnlab.InputError, match="Did you mean 'curves'"):
            result.plot(style="curve")
    with pytest.raises(mvnlab.InputError, match="no plot of 'runs'"):
        mvnlab.runs().plot()
    with pytest.raises(mvnlab.InputError, match=r"\.svg or \.pdf"):
        curves_of_power.plot(tmp_path / "plot.gif")
    with pytest.raises(mvnlab.InputError, match="no folder"):
        curves_of_power.plot(tmp_path / "absent" / "plot.svg")


def test_naming_a_picture_imports_no_heavy_library():
    code = "import sys, mvnlab.pictures; print(*{'matplotlib', 'sklearn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""


@given(st.integers(0, 200), st.integers(1, 20))
def test_chunks_keep_every_item_and_are_even(count, most):
    parts = chunks(range(count), most)
    assert [item for part in parts for item in part] == list(range(count))
    assert all(len(other) - 1 <= len(part) <= most for part in parts for other in parts)


@given(st.text("iW -_$:", max_size=60))
def test_wrapped_text_fits_and_loses_no_letter(text):
    wrapping = wrapped(text, 1.0)
    assert all(width(line) <= 1.0 for line in wrapping)
    assert "".join(wrapping).replace(" ", "") == text.replace(" ", "")
