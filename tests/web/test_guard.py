"""Nothing is served without the token, and no request reaches past the app's own choices."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import mvnlab
from mvnlab.web.guard import Guard

pytestmark = [
    pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning"),
    pytest.mark.usefixtures("undrawn"),
]
MARKUP = "<blink>x</blink>\"'&"
QUICK = {"statistic": "zm", "replications": "99"}


def routes(visitor, method, name="x"):
    rules = [rule for rule in visitor.app.url_map.iter_rules() if method in rule.methods]
    assert len(rules) > 10
    filled = (
        rule.rule.replace("<int:place>", "0").replace("<path:filename>", "app.js") for rule in rules
    )
    return [re.sub("<.*?>", name, each) for each in filled]


@pytest.mark.parametrize("token", ["", "wrong", "é"])
def test_without_the_token_no_route_serves_anything(visitor, token):
    stranger = visitor.app.test_client()
    for method in ("GET", "POST"):
        for path in [*routes(visitor, method), "/no-such-page"]:
            response = stranger.open(path, method=method, query_string={"token": token})
            assert (response.status_code, response.mimetype) == (403, "text/plain"), path
            assert "Set-Cookie" not in response.headers


def test_the_token_gives_a_cookie_that_scripts_and_other_sites_cannot_use(visitor, visit):
    stranger = visitor.app.test_client()
    cookie = stranger.get(f"/runs?token={visitor.site.guard.token}").headers["Set-Cookie"]
    assert "HttpOnly" in cookie
    assert "SameSite=Lax" in cookie
    assert stranger.get("/runs").status_code == 200
    assert stranger.get("/runs?token=that-of-an-old-bookmark").status_code == 200
    assert visit().site.guard.token != visitor.site.guard.token


@pytest.mark.parametrize(
    ("host", "on_loopback", "on_a_network"),
    [
        ("localhost:9000", True, True),
        ("127.0.0.1", True, True),
        ("[::1]:80", True, True),
        ("192.0.2.7", False, True),
        ("example.org", False, False),
        ("localhost.example.org", False, False),
        ("example.org@localhost", False, False),
    ],
)
def test_only_the_servers_own_names_are_answered(visitor, host, on_loopback, on_a_network):
    for is_loopback, is_served in ((True, on_loopback), (False, on_a_network)):
        guard = Guard(("localhost",), 80, is_loopback)
        with visitor.app.test_request_context(f"/?token={guard.token}", headers={"Host": host}):
            assert (guard.refusal() is None) == is_served


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://example.org"},
        {"Origin": "http://localhost:9000"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_another_sites_page_changes_nothing(visitor, headers):
    run = mvnlab.size("zm", n=20, p=2, replications=100).run
    change = {"run": run, "label": "changed"}
    assert visitor.client.post("/annotate", data=change, headers=headers).status_code == 403
    assert mvnlab.show(run).provenance.label is None
    visitor.client.post("/annotate", data=change, headers={"Origin": "http://localhost"})
    assert mvnlab.show(run).provenance.label == "changed"


def test_no_get_changes_the_store_and_each_has_a_strict_policy(visitor, studies, store_path):
    before, run = store_path.read_bytes(), studies[0].run
    asked = {"run": run, "statistic": "zm", "n": "25", "p": "2", "alternative": "t(5)"}
    for path in routes(visitor, "GET", run):
        for page in (visitor.get(path), visitor.get(path, **asked)):
            assert page.status < 500, (path, page.problem)
            policy = page.headers["Content-Security-Policy"]
            assert policy.startswith("default-src 'none'")
            assert not re.search(r"unsafe|\*|http", policy)
            assert not re.search(r"<style| style=|<script>| on\w+=", page.source)
    assert store_path.read_bytes() == before
    assert not visitor.site.jobs.newest_first()


def test_looking_makes_no_store(visitor, store_path):
    assert all(visitor.get(path).status < 500 for path in routes(visitor, "GET"))
    assert not store_path.exists()


def test_a_read_only_server_shows_an_old_store_and_leaves_it_as_it_was(visit, store_path):
    shutil.copy(Path(__file__).parents[1] / "release/20b638a/store.db", store_path)
    before, visitor = store_path.read_bytes(), visit(read_only=True)
    page = visitor.get("/", kind="power")
    run = next(link for link in page.links if link.startswith("/runs/"))
    assert 'method="post"' not in page.source + visitor.get(run).source
    for path in routes(visitor, "POST", run[6:]):
        assert visitor.send(path, run=run[6:], label="x").status == 403
    assert store_path.read_bytes() == before
    assert [*store_path.parent.glob("store.db*")] == [store_path]


def test_a_read_only_context_refuses_to_write(studies):
    with pytest.raises(mvnlab.MvnlabError, match="only to be read"):
        mvnlab.annotate(studies[0], label="x", context=mvnlab.Context(read_only=True))


def test_no_field_names_a_plugin_a_store_or_a_file(visitor, frame, tmp_path):
    (plugin := tmp_path / "loud.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    frame.to_csv(table := tmp_path / "table.csv")
    np.savetxt(matrix := tmp_path / "matrix.csv", np.eye(3), delimiter=",")
    path = visitor.upload(frame).path
    unoffered = {"plugin": str(plugin), "db": str(tmp_path / "other.db"), "data": str(table)}
    assert mvnlab.show(visitor.post(path, QUICK, **unoffered).run).provenance.data_path is None
    assert not {"ran", "other.db"} & {each.name for each in tmp_path.iterdir()}

    def problems(file, table):
        design = {"statistic": "zm", "n": "20", "p": "3", "replications": "100"}
        pages = [
            visitor.post(path, QUICK, mean=file),
            visitor.post(path, QUICK, covariance=file),
            visitor.post("/look-up", design, covariance=file),
            visitor.post("/study", design, kind="size", covariance=file),
            visitor.post("/study", design, alternative=f"mix(0.5,normal,resample({table}))"),
            visitor.get("/study", alternative=f"resample({table})", **design),
        ]
        return [page.problem.replace(file, "").replace(table, "") for page in pages]

    # Nor does the answer tell whether a file is there.
    assert all(said := problems(str(matrix), str(table)))
    assert said == problems(str(tmp_path / "absent.csv"), str(tmp_path / "missing.csv"))
    assert mvnlab.test(frame, "zm", covariance=str(matrix), replications=99).run


def test_a_stores_remedy_cannot_name_a_plugin(visitor, frame, store_path, tmp_path):
    (plugin := tmp_path / "loud.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    run = visitor.post(visitor.upload(frame).path, QUICK).run
    remedy = {"options": {"plugin": str(plugin), "transform": {"weight": "log"}}}
    details = mvnlab.show(run).provenance.details | {
        "remedies": [remedy | {"p_value": 1, "text": ""}]
    }
    with closing(sqlite3.connect(store_path)) as store, store:
        store.execute("UPDATE runs SET details = ?", [json.dumps(details)])
    after = mvnlab.show(visitor.post(f"/runs/{run}/remedies/0").run)
    assert after.provenance.request["transform"] == "weight=log"
    assert not (tmp_path / "ran").exists()


def test_a_table_on_the_servers_disk_is_not_sent(visitor, frame, tmp_path):
    frame.to_csv(table := tmp_path / "table.csv", index=False)
    run = mvnlab.test(table, "zm", replications=99).run
    assert visitor.get(f"/runs/{run}", download="data").status == 404
    assert "is identical" in visitor.post("/replay", run=run).text


def test_names_from_files_and_stores_stay_text(visitor, frame):
    frame = frame.rename(columns={"height": MARKUP}).replace("north", f"n{MARKUP}")
    table = visitor.upload(frame, "<blink>.csv")
    answer = visitor.post(table.path, QUICK, label=MARKUP, **{"use:site": "by"})
    run = {"run": answer.run}
    pages = [
        table,
        answer,
        visitor.post("/annotate", run, note=MARKUP),
        visitor.get(f"{answer.path}/choices"),
        visitor.get(table.path, where=f"“Test”{MARKUP}"),
        visitor.get("/runs", label=MARKUP),
        visitor.get("/results", kind="test", label=MARKUP),
        visitor.get("/compare", **run),
        visitor.get("/delete", **run),
        visitor.get("/annotate", **run),
        visitor.get("/statistics/<blink>"),
        visitor.get("/work"),
        visitor.get("/"),
    ]
    for page in pages:
        assert "<blink>" in page.text, page.path
        assert "blink" not in page.tags, page.path
