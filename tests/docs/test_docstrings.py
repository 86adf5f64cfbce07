"""Every public function documents its parameters and result, and its example runs."""

import doctest
import inspect
from pathlib import Path

import pytest

import mvnlab

COMMANDS = [
    function
    for module in (mvnlab, mvnlab.db)
    for function in dict.fromkeys(filter(inspect.isfunction, vars(module).values()))
    if inspect.signature(function).return_annotation is mvnlab.Result
    and function.__name__ != "unrecorded"
]


@pytest.mark.parametrize("function", COMMANDS, ids=lambda function: function.__name__)
def test_a_command_has_real_keywords_each_explained(function):
    for name, parameter in inspect.signature(function).parameters.items():
        assert parameter.kind is not parameter.VAR_KEYWORD
        assert f"\n{name}\n    " in function.__doc__
    assert "\nReturns\n" in function.__doc__


@pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")
@pytest.mark.parametrize("function", COMMANDS, ids=lambda function: function.__name__)
def test_a_docstrings_example_gives_what_it_shows(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"mvnlab": mvnlab, "Path": Path}
    example = doctest.DocTestParser().get_doctest(function.__doc__, names, "example", None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed
