"""The public functions: their context, and the meaning of each parameter, written once."""

import functools
import inspect
import textwrap
from collections.abc import Callable
from typing import Any, cast

from mvnlab.registry.labels import Function
from mvnlab.session.calling import calling

SHARED = {
    "statistic": "Statistics by name, such as hz or bhep:beta=0.5; a sweep, such as "
    "bhep:beta=0.5,1,2 or bhep:beta=0.5:2:0.5; or all those of a paper, such as kim-2020. Default: "
    "the leading combinations and their members.",
    "all": "Use every statistic that applies.",
    "n": "Numbers of rows. 20:60:20 means 20, 40 and 60.",
    "p": "Numbers of columns.",
    "alpha": "Levels, such as 0.05,0.01. Default: 0.05.",
    "seed": "The random seed. Default: 1729.",
    "covariance": "For statistics whose null law depends on it: identity, one correlation for all "
    "pairs, or a matrix or its file.",
    "surface": "Read a stored response surface, and simulate nothing. This needs no plugin.",
    "dry_run": "Only check the request, and estimate its time.",
    "run": "A run's id or the start of it, its label, `last`, or a result.",
    "data": "A file's path, a pandas or Polars frame, an array, a list of rows, or a "
    "fitted statsmodels regression or VAR.",
    "example": "A built-in data set, in place of a file.",
    "columns": 'The columns, by name, position from 1, range (T2:T5) or pattern ("anx*"). Default: '
    "the numeric ones.",
    "exclude": "Columns to leave out, named in the same ways.",
    "by": "Take each group of these columns apart. In Python, also an array of labels.",
    "where": "Keep only the rows that meet these conditions, such as site=north, site!=south or "
    '"age>=18". Numbers and ISO dates take <, <=, > and >=.',
    "drop_rows": "Leave out these rows, by the number or the id that was printed.",
    "transform": "Transform first, every column or those named as COLUMN=log: log, sqrt, "
    "reciprocal, box-cox or yeo-johnson. log-ratio is for shares of a whole.",
    "censored": "Read cells such as <0.5 and >100 as values beyond a limit.",
    "levels": "The answers of a scale in words, in order, such as never,rarely,often.",
    "missing": "What to do with incomplete rows: drop them, or keep them and fill their gaps at "
    "random. Default: drop.",
    "rounding": "auto finds the step that each column was rounded to, none ignores rounding, and "
    "COLUMN=STEP states a step. Default: auto.",
    "covariates": "Take the residuals of a linear model on these columns. Text columns and "
    "factor(A) are factors, and A*B is an interaction.",
    "residuals": "Take all rows together, less their group's mean, as MANOVA does.",
    "separate_covariances": "With residuals, let each group have a covariance of its own.",
    "subject": "In a long table, the column that says whose each measurement is.",
    "occasion": "In a long table, the column that says when. Each becomes a column.",
    "value": "In a long table, the measurements. Default: the other numeric columns.",
    "na": "Further codes for a missing value, such as -999.",
    "sheet": "The sheet of a workbook, or the table of an .RData file, by name or position.",
    "input_format": "The kind of file. Default: detected.",
    "sep": "The field separator, or `tab` or `space`. Default: detected.",
    "decimal": "The decimal mark. Default: detected.",
    "thousands": "The thousands mark. Default: detected.",
    "encoding": "The text encoding. Default: detected.",
    "header": "Whether the first row has the names. Default: detected.",
    "skip_rows": "Lines above the table. Default: detected.",
    "comment": "What starts a comment line. Default: detected.",
    "totals": "Whether the last row is totals. Default: detected.",
    "db": "The store: a SQLite file or postgresql://… Default: $MVNLAB_DB, or `mvnlab db path`.",
    "store": "False neither reads nor writes the store.",
    "plugin": "Plugin files to load. In Python, also declarations or objects with hooks.",
    "workers": "Threads to simulate with. Default: all cores.",
    "scheduler": "The address of a Dask scheduler to simulate on.",
    "label": "A name to find the run by.",
    "command": "The text to record as the run's command.",
    "context": "A `Context`: defaults for the keywords above, progress reports, a way to cancel, "
    "and how messages spell options.",
}
_CONTEXT_KEYWORDS = ("db", "store", "plugin", "workers", "scheduler", "label", "command")


def public(**own: str) -> Callable[[Function], Function]:
    """Make a public function, whose parameters have the `SHARED` meanings or their `own`.

    The meanings go into its docstring, and are kept as `meanings` for the command line's help.
    Its `context` and the keywords from `db` to `command` become the current context of each call,
    so the function's body need not pass them on.
    """

    def complete(function: Function) -> Function:
        meanings = {name: (SHARED | own)[name] for name in inspect.signature(function).parameters}
        entries = (
            f"{name}\n{textwrap.indent(textwrap.fill(text, 84), '    ')}\n"
            for name, text in meanings.items()
        )
        section = f"Parameters\n----------\n{''.join(entries)}\nReturns\n"
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("Returns\n", section, 1)
        function.__dict__["meanings"] = meanings

        @functools.wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            settings = {name: keywords[name] for name in _CONTEXT_KEYWORDS if name in keywords}
            # None leaves a setting to the context. For `store`, it has always meant False.
            settings = {k: v for k, v in settings.items() if v is not None or k == "store"}
            with calling(keywords.get("context"), **settings):
                return function(*arguments, **keywords)

        return cast(Function, call)

    return complete
