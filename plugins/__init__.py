"""Every built-in statistic, alternative and paper, registered as anyone's are."""

# The modules with hooks, in the order in which `list` and `--all` show what they declare.
MODULES = (
    "statistics.combinations.overall",
    "statistics.combinations.combined",
    "statistics.moments.mardia",
    "statistics.moments.incomplete",
    "statistics.moments.coordinatewise",
    "statistics.shapiro.shapiro",
    "statistics.pairwise.bhep",
    "statistics.pairwise.polynomial",
    "statistics.pairwise.energy",
    "statistics.pairwise.weighted",
    "statistics.radii",
    "statistics.columns.margins",
    "statistics.columns.relations",
    "alternatives",
    "papers",
)
