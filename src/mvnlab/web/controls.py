"""The controls of each form, in the words of those who use it."""

from dataclasses import replace

from mvnlab.reading import INPUT_FORMATS
from mvnlab.web.forms import YES_NO, Control, Form

TRANSFORMS = {
    "": "None",
    "log": "Log",
    "sqrt": "Square root",
    "reciprocal": "Reciprocal",
    "box-cox": "Box–Cox",
    "yeo-johnson": "Yeo–Johnson",
    "log-ratio": "Log-ratio (shares)",
}
_PURPOSES = {
    "means": "Comparing means (MANOVA, Hotelling’s T²)",
    "covariances": "Testing covariances (Box’s M, sphericity, PCA)",
    "correlations": "Correlations",
    "factors": "A factor model (EFA, CFA, SEM)",
    "limits": "Control limits or ellipses",
}
_FORMATS = {"": "Detect", "csv": "Text (CSV)", "excel": "Excel", "ods": "OpenDocument"} | {
    name: name.title() if name in ("parquet", "stata") else name.upper()
    for name in INPUT_FORMATS[3:]
}
_RESULTS = {"power": "Power", "size": "Size", "critical": "Critical values", "test": "Tests"}
_RUN_KINDS = "test power size critical pvalue simulate surface study compare reproduce"

_STATISTICS = Control(
    "statistic",
    "Statistics",
    "Separated by spaces. A parameter is written as in bhep:beta=0.5.",
    "names",
    example="hz mardia-skew",
    picks="statistics",
)
_ALL = Control("all", "Every statistic that applies", kind="switch")
_ALPHA = Control("alpha", "Level (alpha)", example="0.05")
_N = Control("n", "Rows (n)", "Such as 20,50, or 20:100:20 for a range.", "numbers")
_P = Control("p", "Columns (p)", "Such as 2,5.", "numbers")
_SEED = Control("seed", "Seed", example="1729")
_LABEL = Control("label", "Label", "A name to find the run by.")
_CORRELATION = Control("covariance", "Correlation", "One for all pairs of columns, such as 0.5.")


def _by_name(keyword: str, label: str, help: str = "") -> Control:
    return Control(keyword, label, help, "lines", is_use=True)


TEST = Form(
    Control("subject", "Subject", is_use=True),
    Control("occasion", "Occasion", is_use=True),
    Control("value", "Test", is_use=True),
    reading=[
        Control("sheet", "Sheet"),
        Control("header", "First row has the names", kind="yes/no", options=YES_NO),
        Control("skip_rows", "Lines above the table", kind="count", example="detect"),
        Control(
            "sep",
            "Separator",
            kind="choice",
            options={"": "Detect", ",": "Comma", ";": "Semicolon", "|": "Bar"}
            | {"tab": "Tab", "space": "Spaces"},
        ),
        Control(
            "decimal",
            "Decimal mark",
            kind="choice",
            options={"": "Detect", ".": "Point", ",": "Comma"},
        ),
        Control(
            "thousands",
            "Thousands mark",
            kind="choice",
            options={"": "Detect", "none": "None", ",": "Comma", ".": "Point"}
            | {"space": "Space", "'": "Apostrophe"},
        ),
        Control("na", "Codes for a missing value", "Such as -999. One on each line.", "lines"),
        Control(
            "levels", "Answers in words", "A scale in order, such as never,rarely,often.", "lines"
        ),
        Control("totals", "Last row is totals", kind="yes/no", options=YES_NO),
        Control(
            "comment", "Comment mark", "What starts a line to skip, or none.", example="detect"
        ),
        Control("encoding", "Encoding", "Such as utf-8 or cp1252.", example="detect"),
        Control("input_format", "Kind of file", kind="choice", options=_FORMATS),
        Control("censored", "Detection limits", "Cells such as <0.5 are beyond a limit.", "switch"),
    ],
    analysis=[
        Control(
            "purpose",
            "Your analysis",
            "The answer says whether a departure from normality matters for it.",
            "choices",
            _PURPOSES,
        ),
        Control(
            "missing",
            "Rows with gaps",
            "Gaps in rows that are kept are filled at random, many times.",
            "choice",
            {"": "Drop them", "keep": "Keep them"},
            default="drop",
        ),
        Control(
            "residuals",
            "Pool the groups",
            "Test all rows together, less their group’s mean, as MANOVA assumes. Otherwise each "
            "group is tested apart.",
            "switch",
        ),
    ],
    rows=[
        Control(
            "where", "Only rows with", "Such as site=north or age>=18. One on each line.", "lines"
        ),
        Control("drop_rows", "Rows to leave out", "By number or id, such as 19,45.", "lines"),
    ],
    rare=[
        _ALPHA,
        Control("factors", "Number of factors", "In your factor model.", example="from the table"),
        Control(
            "transform",
            "Transform",
            "Every column that has no choice of its own above.",
            "choice",
            TRANSFORMS,
        ),
        Control("rounding", "Rounding", "none ignores it, and height=0.5 states a step.", "lines"),
        Control("mean", "Stated mean", "Test against it: one number, or one for each column."),
        Control(
            "covariance",
            "Stated covariance",
            "Test against it: identity, variances, or a matrix such as 1,0.5;0.5,1.",
        ),
        Control(
            "separate_covariances",
            "A covariance for each group",
            "Where the groups are pooled.",
            "switch",
        ),
        replace(_STATISTICS, help="Left empty, one verdict pools many checks.", example=""),
        _ALL,
        Control(
            "method",
            "P-values",
            kind="choice",
            options={"": "Automatic", "simulated": "Always simulated", "asymptotic": "Asymptotic"},
        ),
        Control("replications", "Replications", example="automatic"),
        _SEED,
        _LABEL,
    ],
    names=[
        _by_name("columns", "Test", "Only these, such as anx* or T2:T5."),
        _by_name("exclude", "Leave out"),
        _by_name("ordinal", "Rating item"),
        _by_name("by", "Groups"),
        _by_name("covariates", "Covariate", "An interaction is written dose*sex."),
    ],
)

_FILTERS = [
    Control("statistic", "Statistics", kind="names", example="hz mjb* mine@1"),
    replace(_N, help=""),
    replace(_P, help=""),
]
_DATES = [Control("since", "From", kind="date"), Control("until", "Until", kind="date")]
_LABELLED = Control("label", "Label", example="table-*")
_ALTERNATIVES = Control("alternative", "Alternatives", kind="names", example="t(5) chi2(*)")
_LEVELS = replace(_ALPHA, example="")
_DUPLICATES = Control("all", "Keep duplicates", "Else only the most precise is shown.", "switch")

RUNS = Form(
    usual=[
        Control(
            "kind",
            "Kind",
            kind="choice",
            options={"": "Any"} | {name: name for name in _RUN_KINDS.split()},
        ),
        _FILTERS[0],
        _LABELLED,
    ],
    rare=[
        *_FILTERS[1:],
        *_DATES,
        Control(
            "status",
            "Status",
            kind="choice",
            options={"": "Any"}
            | {name: name for name in ("finished", "unfinished", "interrupted", "failed")},
        ),
    ],
)
RESULTS = Form(
    usual=[
        Control("kind", "Kind", kind="choice", options={"": "A summary of all"} | _RESULTS),
        _FILTERS[0],
        _ALTERNATIVES,
        *_FILTERS[1:],
    ],
    rare=[_LEVELS, _LABELLED, *_DATES, _DUPLICATES],
)
COMPARE = Form(
    usual=[
        Control("baseline", "Baseline", "Differences in power are from it.", example="the best"),
        Control("kind", "Kind", kind="choice", options={"": "The first there is"} | _RESULTS),
    ],
    rare=[
        *_FILTERS,
        _ALTERNATIVES,
        *RESULTS.parts["rare"],
        Control("diff", "Show how the versions’ source differs", kind="switch"),
    ],
)
LOOK_UP = Form(
    usual=[
        replace(_STATISTICS, example="hz"),
        _N,
        _P,
        Control("value", "Value", "For its p-value. Left empty, you get critical values."),
        _ALPHA,
        Control(
            "stored_only", "Only what is stored", "Else what is missing is simulated.", "switch"
        ),
    ],
    rare=[
        Control("replications", "Replications", "At least so many."),
        replace(_SEED, example="any"),
        _CORRELATION,
        Control("surface", "Read a stored surface", kind="switch"),
    ],
)
STUDY = Form(
    usual=[
        Control(
            "kind",
            "Measure",
            "True size is how often an asymptotic test rejects normal samples.",
            kind="choice",
            options={
                "power": "Power",
                "size": "True size",
            },
        ),
        _STATISTICS,
        Control(
            "alternative",
            "Alternatives",
            "Separated by spaces, with numbers for any parameters.",
            "names",
            example="t(5) exponential",
            picks="alternatives",
        ),
        _N,
        _P,
        Control("replications", "Replications", "Left empty: 10,000 for power, 100,000 for size."),
        _LABEL,
    ],
    rare=[
        _ALPHA,
        _SEED,
        _CORRELATION,
        Control(
            "critical",
            "Critical values",
            kind="choice",
            options={"": "Simulated", "asymptotic": "Asymptotic"},
        ),
        Control("null_replications", "Null replications", "Behind the critical values."),
        Control("target", "Target power", "Find the n that reaches it, such as 0.8."),
        _ALL,
    ],
)
SEARCH = Form(usual=[Control("search", "Search", "A name, an author, or another program’s name.")])
NO_FORM = Form()
