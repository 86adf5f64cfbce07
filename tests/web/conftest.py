import html
import io
import re
import threading
from html.parser import HTMLParser
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pytest
from werkzeug.datastructures import FileStorage, MultiDict

import mvnlab
from mvnlab.web import showing
from mvnlab.web.app import create_app
from mvnlab.web.guard import Guard
from mvnlab.web.site import Site


class Page(HTMLParser):
    """A response with its visible `text`, its `tags`, and the `fields` of its forms."""

    def __init__(self, response):
        super().__init__()
        self.status, self.data, self.headers = response.status_code, response.data, response.headers
        self.path, self.query = response.request.path, response.request.args
        self.tags, self.links, self.fields, self._open = [], [], MultiDict(), None
        self.source = response.text if response.mimetype == "text/html" else ""
        self.feed(self.source)
        body = re.sub(r"(?s)<select.*?</select>", " ", self.source)
        self.text = " ".join(html.unescape(re.sub(r"<[^>]*>", "", body)).split())

    def handle_starttag(self, tag, attributes):
        own = dict(attributes)
        self.tags.append(tag)
        self.links += [own["href"]] if tag == "a" else []
        self._open = own.get("name") if tag in ("select", "textarea") else self._open
        if tag == "option" and "selected" in own and own["value"]:
            self.fields.add(self._open, own["value"])
        if tag == "input" and own.get("type") == "checkbox":
            if "checked" in own:
                self.fields.add(own["name"], own.get("value", "on"))
        elif tag == "input" and own.get("value"):
            self.fields.add(own["name"], own["value"])

    def handle_data(self, data):
        if self.lasttag == "textarea" and self._open and data.strip():
            self.fields.add(self._open, data)

    def handle_endtag(self, tag):
        self._open = None if tag in ("select", "textarea") else self._open

    def part(self, pattern):
        found = re.search(f"(?s){pattern}", self.source)
        return html.unescape(re.sub(r"<[^>]*>", "", found[1])).strip() if found else ""

    @property
    def problem(self):
        return self.part('<p class="problem[^>]*>(.*?)</p>')

    def code(self, name):
        return self.part(f'<pre id="{name}">(.*?)</pre>')

    @property
    def run(self):
        assert self.path.startswith("/runs/"), self.problem or self.text
        return self.path.removeprefix("/runs/")


class Visitor:
    """One who has opened the address that was printed."""

    def __init__(self, **settings):
        guard = Guard(("localhost",), 80, is_loopback=True)
        self.site = Site(mvnlab.Context(workers=1, **settings), "here", guard, threading.Event())
        self.app = create_app(self.site)
        self.client = self.app.test_client()
        self.client.get(f"/static/page.css?token={guard.token}")

    def get(self, address, **query):
        fields = [*parse_qsl(urlsplit(address).query), *MultiDict(query).items(multi=True)]
        sent = {"query_string": MultiDict(fields), "follow_redirects": True}
        return Page(self.client.get(urlsplit(address).path, **sent))

    def send(self, address, fields=(), **more):
        data = MultiDict(fields)
        data.update(MultiDict(more))
        return Page(self.client.post(address, data=data, follow_redirects=True))

    def post(self, address, fields=(), **more):
        """The page that comes once any work has ended."""
        page = self.send(address, fields, **more)
        if not page.path.startswith("/work/"):
            return page
        assert self.site.jobs.get(page.path.removeprefix("/work/")).ended.wait(120)
        return self.get(page.path)

    def upload(self, content, name="table.csv", **fields):
        content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        content = content.encode() if isinstance(content, str) else content
        return self.send("/tables", file=FileStorage(io.BytesIO(content), name), **fields)


@pytest.fixture
def visit():
    made = []
    yield lambda **settings: made.append(Visitor(**settings)) or made[-1]
    for each in made:
        each.site.jobs.stop()


@pytest.fixture
def visitor(visit):
    return visit()


@pytest.fixture
def undrawn(monkeypatch):
    """Figures take most of a small test's time."""
    monkeypatch.setattr("mvnlab.web.stored.answer", lambda own, drawn: showing.answer(own, False))


@pytest.fixture
def frame():
    """Two sites, whose `weight` is lognormal."""
    rng = np.random.default_rng(3)
    x = rng.standard_normal((80, 3)) + rng.standard_normal((80, 1))
    columns = {"height": x[:, 0], "weight": np.exp(x[:, 1]), "age": x[:, 2]}
    return pd.DataFrame({"id": range(1, 81), "site": ["north", "south"] * 40, **columns})


@pytest.fixture
def studies(radius):
    """Two runs of power on the same samples, one of them of a plugin."""
    design = {"alternative": "t(5)", "n": [20, 30], "p": 2, "replications": 200, "workers": 1}
    design |= {"null_replications": 400}
    return (
        mvnlab.power(["zm", "mjb-m"], label="table-1", **design),
        mvnlab.power("mean-radius", plugin=radius, label="mine", **design),
    )
