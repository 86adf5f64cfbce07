"""A form's fields and a function's keywords say the same."""

import inspect
from html.parser import HTMLParser

import pytest
from hypothesis import given
from hypothesis import strategies as st
from werkzeug.datastructures import MultiDict

import mvnlab
from mvnlab.web import controls

FORMS = {
    "TEST": [mvnlab.test],
    "RUNS": [mvnlab.runs],
    "RESULTS": [mvnlab.query],
    "COMPARE": [mvnlab.compare],
    "LOOK_UP": [mvnlab.critical, mvnlab.pvalue],
}
SERVERS_OWN = {
    "data",
    "example",
    "db",
    "store",
    "plugin",
    "workers",
    "scheduler",
    "command",
    "context",
}
WORD = st.from_regex(r"[a-z][a-z0-9=:.*-]{0,8}(\(\d, ?\d\))?", fullmatch=True)
LINE = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1)


@pytest.mark.parametrize("name", FORMS)
def test_every_control_is_a_keyword_and_none_is_the_servers_own(name):
    keywords = {k for each in FORMS[name] for k in inspect.signature(each).parameters}
    assert {*getattr(controls, name).named} <= keywords - SERVERS_OWN


def test_every_keyword_of_test_has_a_control():
    assert {*inspect.signature(mvnlab.test).parameters} - SERVERS_OWN == {*controls.TEST.named}


@given(
    st.fixed_dictionaries(
        {},
        optional={
            "statistic": st.lists(WORD, min_size=1),
            "where": st.lists(LINE, min_size=1),
            "purpose": st.lists(WORD, min_size=1),
            "label": LINE,
            "header": st.booleans(),
            "skip_rows": st.integers(0, 99),
            "residuals": st.just(True),
        },
    )
)
def test_keywords_come_back_from_their_fields(keywords):
    assert controls.TEST.keywords(MultiDict(controls.TEST.fields(keywords))) == keywords


@given(st.lists(st.sampled_from(["“", "”", "Test", ":", "<b>", "&lt;", '"', "Runs"])).map("".join))
def test_a_linked_message_keeps_its_text_and_gains_only_links(message):
    parser, texts, tags = HTMLParser(), [], set()
    parser.handle_data, parser.handle_starttag = texts.append, lambda tag, _: tags.add(tag)
    parser.feed(str(controls.TEST.linked(message)))
    parser.close()
    assert "".join(texts) == message
    assert tags <= {"a"}
