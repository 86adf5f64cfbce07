"""Tests of multivariate normality, with p-values of exact size and a store that replays them.

Each command is a function of the same name, whose keywords are the command's long options.
"""

from mvnlab import _start  # noqa: F401

# isort: split
from pathlib import Path
from typing import Any

# A checkout links to the four folders beside src/. Where it has no links, as on Windows, they are
# imported from where they lie.
if not Path(__file__).with_name("registry").is_dir():
    __path__.append(str(Path(__file__).parents[2]))

from mvnlab import db
from mvnlab.commands.annotate import annotate
from mvnlab.commands.compare import compare
from mvnlab.commands.critical import critical
from mvnlab.commands.describe import describe
from mvnlab.commands.draws import draws
from mvnlab.commands.extract import extract_plugins
from mvnlab.commands.list import list_registered
from mvnlab.commands.normality import test
from mvnlab.commands.outliers import outliers
from mvnlab.commands.plugins import check_plugin, new_plugin
from mvnlab.commands.power import power
from mvnlab.commands.pvalue import pvalue
from mvnlab.commands.query import query
from mvnlab.commands.replay import replay
from mvnlab.commands.reproduce import reproduce
from mvnlab.commands.runs import runs
from mvnlab.commands.show import show
from mvnlab.commands.simulate import simulate
from mvnlab.commands.size import size
from mvnlab.commands.study import study
from mvnlab.commands.surface import surface
from mvnlab.context import Context, Progress
from mvnlab.errors import CancelledError, InputError, MvnlabError, NotApplicableError, PluginError
from mvnlab.numerics.floats import Floats, times_exp
from mvnlab.registry.alternative import Alternative, Shape, Suite
from mvnlab.registry.finding import Finding, View
from mvnlab.registry.hooks import hookimpl
from mvnlab.registry.labels import labelled
from mvnlab.registry.paper import Paper, PrintedCell, read_cells
from mvnlab.registry.per_sample import per_sample
from mvnlab.registry.sample import Sample, measure
from mvnlab.registry.statistic import (
    Cost,
    Member,
    Parameter,
    Reference,
    Statistic,
    Term,
    squared,
    whitening_parameter,
)
from mvnlab.result import MvnlabWarning, Result
from mvnlab.web import serve

# Left out of __all__, so that `from mvnlab import *` does not hide the built-in.
list = list_registered

__all__ = [
    "Alternative",
    "CancelledError",
    "Context",
    "Cost",
    "Finding",
    "Floats",
    "InputError",
    "Member",
    "MvnlabError",
    "MvnlabWarning",
    "NotApplicableError",
    "Paper",
    "Parameter",
    "PluginError",
    "PrintedCell",
    "Progress",
    "Reference",
    "Result",
    "Sample",
    "Shape",
    "Statistic",
    "Suite",
    "Term",
    "View",
    "annotate",
    "check_plugin",
    "compare",
    "critical",
    "db",
    "describe",
    "draws",
    "extract_plugins",
    "hookimpl",
    "labelled",
    "measure",
    "new_plugin",
    "outliers",
    "per_sample",
    "power",
    "pvalue",
    "query",
    "read_cells",
    "replay",
    "reproduce",
    "runs",
    "serve",
    "show",
    "simulate",
    "size",
    "squared",
    "study",
    "surface",
    "test",
    "times_exp",
    "whitening_parameter",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib import metadata

        return metadata.version("mvnlab")
    raise AttributeError(f"module 'mvnlab' has no attribute {name!r}")
