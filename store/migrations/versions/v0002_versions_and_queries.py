"""Add the versions of statistics, plugins' source, notes, and the table that queries read.

`mvnlab.store.schema` fills them from the existing runs, in the same transaction.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_TEXT = "group alternative method critical covariance alternative_covariance setting"
_WHOLE = "version n p replications null_replications seed"
_REAL = (
    "alpha value log_value p_value p_value_se asymptotic_p lower lower_se upper upper_se log_lower "
    "log_upper lower_excess upper_excess offset asymptotic_lower asymptotic_upper size delta "
    "delta_se power se target"
)


def upgrade() -> None:
    op.add_column("runs", sa.Column("note", sa.Text))
    op.add_column("components", sa.Column("statistic_version", sa.BigInteger))
    op.add_column("components", sa.Column("source_id", sa.Text))
    op.create_table(
        "versions",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("version", sa.BigInteger, primary_key=True),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column("definition", sa.Text),
        sa.Column("latest", sa.Boolean, nullable=False),
    )
    op.create_table(
        "sources",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("position", sa.BigInteger, primary_key=True),
        sa.Column("path", sa.Text, nullable=False),
        sa.Column("content", sa.Text, nullable=False),
    )
    op.create_table(
        "untabulated_runs",
        sa.Column(
            "run_id", sa.Text, sa.ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True
        ),
    )
    optional = (sa.Text, _TEXT), (sa.BigInteger, _WHOLE), (sa.Double, _REAL), (sa.Boolean, "reject")
    op.create_table(
        "tidy_results",
        sa.Column(
            "run_id", sa.Text, sa.ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("position", sa.BigInteger, primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("statistic", sa.Text, nullable=False),
        *(sa.Column(name, kind) for kind, names in optional for name in names.split()),
    )
    op.create_index(
        "tidy_results_by_subject",
        "tidy_results",
        ["kind", "name", "version", "statistic", "n", "p", "alternative", "alpha", "run_id"],
    )
