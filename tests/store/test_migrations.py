import shutil
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import inspect

from mvnlab.store import models, schema
from mvnlab.store.database import Store
from mvnlab.store.errors import StoreError

PRESENT = models.HEAD
LATER = """
import sqlalchemy as sa
from alembic import op

revision = "9000"
down_revision = "{present}"

def upgrade():
    # SQLite can do this only by rebuilding the table, which its children must survive.
    with op.batch_alter_table("runs") as runs:
        runs.add_column(sa.Column("later", sa.Text))
        runs.alter_column("kind", nullable=True)
    op.execute("{statement}")
"""


@pytest.fixture
def release(tmp_path, monkeypatch):
    """Become a later mvnlab, whose one new revision ends with a given statement."""

    def install(statement="UPDATE runs SET later = 'upgraded'"):
        scripts = shutil.copytree(schema.SCRIPTS, tmp_path / "100% later")
        source = LATER.format(present=PRESENT, statement=statement)
        (scripts / "versions" / "v9000_later.py").write_text(source)
        monkeypatch.setattr(schema, "SCRIPTS", scripts)
        monkeypatch.setattr(models, "HEAD", "9000")

    return install


def test_head_is_the_last_revision():
    assert ScriptDirectory(str(schema.SCRIPTS)).get_heads() == [models.HEAD]


def test_the_migrations_build_the_models(engine):
    with engine.connect() as connection:
        schema.upgrade(connection, "the store")
        options = {"version_table": models.VERSION_TABLE, "compare_type": True}
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, models.metadata) == []
        for name, table in models.metadata.tables.items():
            built = inspect(connection).get_pk_constraint(name)["constrained_columns"]
            assert built == table.primary_key.columns.keys()


def test_opening_migrates_and_keeps_everything(store, location, sql, release, make_run, make_cell):
    store.save(run := make_run(), [make_cell()], [{"value": 1.5}])
    release()
    with Store.open(location, create=False) as later:
        assert (later.get_run(run.id), later.rows(run.id)) == (run, [{"value": 1.5}])
        assert len(later.cells_of(run.id)) == 1
        assert sql(location, "SELECT later FROM runs") == [("upgraded",)]
        later.delete_runs([run.id])
    assert sql(location, "SELECT count(*) FROM results") == [(0,)]


def test_a_store_that_is_only_read_is_not_migrated(store, location, sql, release, make_run):
    store.save(run := make_run())
    with Store.open(location, read_only=True) as reader:
        assert reader.get_run(run.id) == run
        with pytest.raises(StoreError, match="only to be read"):
            reader.delete_runs([run.id])
    release()
    if str(location).startswith("postgres"):
        with pytest.raises(StoreError, match="needs an upgrade"):
            Store.open(location, read_only=True)
    else:
        with Store.open(location, read_only=True) as reader:
            assert reader.get_run(run.id) == run
    assert sql(location, "SELECT version_num FROM mvnlab_version") == [(PRESENT,)]


def test_a_file_is_backed_up_once_and_no_backup_is_replaced(store_path, sql, release, make_run):
    with Store.open(store_path) as store:
        store.save(run := make_run())
    assert list(store_path.parent.glob("*.bak")) == []
    earlier = Path(f"{store_path}.schema-{PRESENT}.bak")
    earlier.write_text("earlier")
    release()
    for _ in range(2):
        Store.open(store_path).close()
    (backup,) = set(store_path.parent.glob("*.bak")) - {earlier}
    assert sql(backup, "SELECT id, version_num FROM runs, mvnlab_version") == [(run.id, PRESENT)]
    assert earlier.read_text() == "earlier"


def test_a_failed_migration_changes_nothing(store, location, sql, engine, release):
    release("UPDATE absent SET x = 1")
    with pytest.raises(StoreError, match="absent"):
        Store.open(location)
    assert sql(location, "SELECT version_num FROM mvnlab_version") == [(PRESENT,)]
    assert "later" not in [column["name"] for column in inspect(engine).get_columns("runs")]
