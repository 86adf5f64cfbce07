"""Testing a table in the app gives what the function gives, and a mistake loses no choice."""

import io
import re
import shlex
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from click.testing import CliRunner
from werkzeug.datastructures import MultiDict

import mvnlab
from mvnlab.cli import main
from mvnlab.web import uploads

pytestmark = [
    pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning"),
    pytest.mark.usefixtures("short_calibration"),
]
QUICK = {"statistic": "zm", "replications": "99"}
FLAG = re.compile(r"(?<![\w-])(?:--[a-z][a-z-]*|-[rsanp])(?![\w-])|`mvnlab")
# The fields of the page, and the keywords that they mean.
CHOICES = {
    "groups": (
        {"use:site": "by", "use:age": "exclude", "residuals": "on", "purpose": ["means", "limits"]},
        {"by": "site", "exclude": "age", "residuals": True, "purpose": "means,limits"},
    ),
    "a model": (
        {"use:age": "covariates", "use:site": "factor", "scale:weight": "log"},
        {"covariates": "age,factor(site)", "transform": "weight=log"},
    ),
    "a column that was left out": (
        {"use:id": "columns", "use:age": "exclude", "alpha": "0.1", "seed": "7"},
        {"columns": "id,height,weight", "alpha": 0.1, "seed": 7},
    ),
    "rows": (
        {"where": "site=north\r\nage>-2", "drop_rows": "2,4", "header": "yes", "exclude": "w*"},
        {"where": ["site=north", "age>-2"], "drop_rows": [2, 4], "exclude": "weight"},
    ),
    "a stated distribution": (
        {"use:weight": "exclude", "mean": "-0.5,0", "covariance": "2,1;1,2"},
        {"exclude": "weight", "mean": [-0.5, 0], "covariance": [[2, 1], [1, 2]]},
    ),
}


def p_values(result):
    return [(row["statistic"], row["group"], row["n"], row["p_value"]) for row in result]


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(("fields", "keywords"), CHOICES.values(), ids=CHOICES)
def test_the_page_its_command_its_python_and_its_form_give_the_functions_numbers(
    visitor, frame, fields, keywords, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    frame.to_csv(file := "./-my table.csv", index=False)
    expected = p_values(mvnlab.test(file, "zm", replications=99, store=False, **keywords))
    page = visitor.post(visitor.upload(frame, file).path, QUICK | fields)
    assert p_values(mvnlab.show(page.run)) == expected

    assert CliRunner().invoke(main, shlex.split(page.code("command"))[1:]).exit_code == 0
    assert mvnlab.show("last").run != page.run
    assert p_values(mvnlab.show("last")) == expected
    exec(page.code("python"), names := {})
    assert p_values(names["result"]) == expected
    form = visitor.get(f"{page.path}/choices")
    assert p_values(mvnlab.show(visitor.post(form.path, form.fields).run)) == expected
    assert "is identical" in visitor.post("/replay", run=page.run).text


@pytest.mark.usefixtures("undrawn")
def test_a_long_table_and_rating_items_keep_their_choices(visitor, frame):
    long = frame.melt(["id", "site"], var_name="when", value_name="score")
    items = frame[["height", "age"]].round().clip(-2, 2)
    cases = [
        (long, {"use:id": "subject", "use:when": "occasion"} | QUICK, "--subject id"),
        (
            items,
            {"use:height": "ordinal", "use:age": "ordinal", "replications": "99"},
            "--ordinal all",
        ),
    ]
    for table, fields, flag in cases:
        page = visitor.post(visitor.upload(table).path, fields)
        assert flag in page.code("command")
        assert visitor.get(f"{page.path}/choices").fields.to_dict() == fields


@pytest.mark.usefixtures("undrawn")
def test_a_measurement_that_is_taken_as_an_item_gets_a_warning(visitor, frame):
    path = visitor.upload(frame.assign(height=frame.height.round().clip(-2, 2)), "a.csv").path
    items = {"use:height": "ordinal", "replications": "99"}
    assert "many values" not in visitor.post(path, items).text
    assert "many values: weight." in visitor.post(path, items | {"use:weight": "ordinal"}).text


def test_a_remedy_is_one_request_and_gives_the_p_value_that_it_promised(visitor, frame, undrawn):
    first = visitor.post(visitor.upload(frame).path, replications="199")
    before = mvnlab.show(first.run)
    assert "“Transform weight: Log”" in first.text
    assert not FLAG.search(first.text.partition("Repeat it In a terminal")[0])
    second = visitor.post(f"{first.path}/remedies/0")
    after = mvnlab.show(second.run)
    assert after.details["groups"][0]["p_value"] == before.remedies[0]["p_value"]
    assert second.text.index(before.verdict) < second.text.index(after.verdict)
    paper = visitor.get(second.path, download="paper-text", **second.query).data.decode()
    decisions = re.findall(r"normality was (not )?rejected, p [=≤<] (\.\d+)", paper)
    expected = [each.details["groups"][0]["p_value"] for each in (before, after)]
    assert [(bool(no), float(p)) for no, p in decisions] == [
        (p > 0.05, round(p, 3)) for p in expected
    ]
    assert "we changed the transformation," in paper
    with pytest.raises(mvnlab.InputError, match="another test of the same table"):
        mvnlab.show(after, before=mvnlab.test(frame[1:], "zm", replications=99))
    mvnlab.db.delete(before)
    assert before.verdict not in visitor.get(second.path, **second.query).text


def test_the_downloads_are_the_results_own(visitor, frame, tmp_path):
    frame = frame[["id", "height", "age"]]
    page = visitor.post(visitor.upload(frame).path, QUICK)
    frame.to_csv(file := tmp_path / "table.csv", index=False)
    result = mvnlab.show(page.run, data=file)
    result.save_data(tmp_path / "saved.csv")

    def saved(what):
        return visitor.get(page.path, download=what).data

    assert saved("data") == (tmp_path / "saved.csv").read_bytes()
    assert saved("csv").decode() == result.to_text("csv")
    assert saved("paper-latex").decode() == result.write_up("latex")
    assert saved("report").count(b"<img") == page.tags.count("img") - 1 > 3
    archive = zipfile.ZipFile(io.BytesIO(saved("svg")))
    assert len(archive.namelist()) == page.tags.count("figure")
    assert all(b"<svg" in archive.read(name) for name in archive.namelist())


@pytest.mark.parametrize("kind", ["xlsx", "sav", "dta", "pasted"])
def test_each_kind_of_file_shows_its_columns(visitor, frame, kind, tmp_path):
    write = {"xlsx": lambda table, path: table.to_excel(path, index=False)}
    if kind == "pasted":
        page = visitor.send("/tables", pasted=frame.to_csv(sep="\t", decimal=",", index=False))
    else:
        (write.get(kind) or getattr(pyreadstat, f"write_{kind}"))(
            frame, path := tmp_path / "t.xlsx"
        )
        page = visitor.upload(path.read_bytes(), f"t.{kind}")
    assert "80 rows of 3 columns." in page.text
    assert "left out: ids" in page.text
    assert f"{frame.age.min():.6g} to {frame.age.max():.6g}" in page.text
    assert page.tags.count("svg") == 4


@pytest.mark.parametrize(
    ("content", "said"), [(b"", "empty"), (b"%PDF-1.4", "PDF"), (b"PK\x03\x04cut", "unpacked")]
)
def test_a_bad_file_gets_its_reason(visitor, content, said):
    page = visitor.upload(content)
    assert said in page.problem
    assert said in visitor.post(page.path).problem
    assert not visitor.site.jobs.newest_first()


@pytest.mark.usefixtures("undrawn")
def test_a_message_names_a_control_and_its_advice_works(visitor, frame):
    table = visitor.upload(frame.astype({"age": object}).replace(frame.age[5], "refused"))
    assert "“Codes for a missing value: refused”" in table.problem
    assert {"#c-na", "#columns"} <= {*table.links}
    assert 'id="c-na"' in table.source
    assert not FLAG.search(table.text)
    assert mvnlab.show(visitor.post(table.path, QUICK, na="refused").run)[0]["n"] == 79
    assert mvnlab.show(visitor.post(table.path, QUICK, **{"use:age": "exclude"}).run)[0]["p"] == 2


@pytest.mark.parametrize(
    "mistake",
    [
        {"alpha": "0,05"},
        {"scale:height": "log"},
        {"where": "colour=red"},
        {"sep": ";"},
        {"skip_rows": "two"},
        {"statistic": "nonesuch"},
        {"use:id": "subject", "use:age": "subject"},
    ],
)
def test_a_mistake_loses_no_choice(visitor, frame, mistake):
    fields = {"use:site": "by", "scale:weight": "log", "purpose": ["means", "limits"]}
    fields |= {"missing": "keep", "residuals": "on", "na": "-9\r\n-8", "label": "a b"} | mistake
    page = visitor.post(visitor.upload(frame).path, fields)
    assert page.problem
    assert not FLAG.search(page.problem)
    assert page.fields == MultiDict(fields)


@pytest.mark.usefixtures("undrawn")
def test_an_upload_never_enters_the_store_and_is_known_again_by_its_content(
    visit, frame, store_path
):
    first = visit()
    table = first.upload(frame)
    page = first.post(table.path, QUICK)
    cells = frame[["height", "weight", "age"]].to_numpy().ravel()
    stored = store_path.read_bytes()
    assert not [
        x for x in cells if repr(float(x)).encode() in stored or np.float64(x).tobytes() in stored
    ]

    restarted = visit()
    lost = restarted.get(table.path, seed="7")
    assert lost.status == 404
    assert visit().upload(frame, choices=lost.fields["choices"]).fields["seed"] == "7"
    assert "“Add the file”" in restarted.post("/replay", run=page.run).problem
    assert "differs" in restarted.upload(frame[1:], run=page.run).problem
    assert restarted.upload(frame, "renamed.csv", run=page.run).path == page.path
    assert "is identical" in restarted.post("/replay", run=page.run).text
    assert restarted.get(table.path).status == 200
    restarted.post(f"{table.path}/remove")
    assert restarted.get(table.path).status == 404


def test_only_the_latest_uploads_are_kept(visitor):
    paths = [
        visitor.client.post("/tables", data={"pasted": k}).location
        for k in range(uploads.MOST_UPLOADS + 1)
    ]
    assert [visitor.get(path).status for path in paths[:2]] == [404, 200]


@pytest.mark.usefixtures("undrawn")
def test_a_test_that_the_store_cannot_take_is_still_shown(visit, frame, tmp_path):
    (tmp_path / "notes.txt").write_text("This is no database.")
    visitor = visit(db=tmp_path / "notes.txt")
    page = visitor.post(visitor.upload(frame).path, QUICK)
    assert "The results are not stored" in page.text
    assert len(pd.read_csv(io.BytesIO(visitor.get(page.path, download="data").data))) == 80
