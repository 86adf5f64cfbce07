"""A file that mvnlab writes is whole, or is as it was."""

import errno
import os
import stat

import pytest

import mvnlab
from mvnlab.kit.scaffold import write_package
from mvnlab.saving import whole_file

WRITERS = {
    "report.html": lambda result, path: result.report(path),
    "plot.svg": lambda result, path: result.plot(path),
    "runs.mvnlab": lambda result, path: mvnlab.db.export(path, result, overwrite=True),
}
posix = pytest.mark.skipif(os.name != "posix", reason="it needs links and modes")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


def fail_with(error):
    def fail(*given, **named):
        raise error

    return fail


@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_leaves_the_old_file(name, folder, monkeypatch):
    result, path = mvnlab.size("zm", n=12, p=2, replications=100), folder / name
    path.write_text("old")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail_with(OSError(errno.ENOSPC, "No space")))
        with pytest.raises(mvnlab.MvnlabError, match="No space"):
            WRITERS[name](result, path)
    assert (path.read_text(), [*folder.iterdir()]) == ("old", [path])
    WRITERS[name](result, path)
    assert path.stat().st_size > 100


def test_an_interruption_leaves_no_file(folder):
    def interrupted():
        with whole_file(folder / "new") as file:
            file.write(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert not [*folder.iterdir()]


def test_a_new_plugin_that_failed_can_be_written_again(folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail_with(OSError(errno.ENOSPC, "No space")))
        with pytest.raises(mvnlab.InputError, match="No space"):
            write_package("mine", folder)
    assert set(write_package("mine", folder)) == set(folder.iterdir())


@posix
def test_a_link_stays_a_link_and_its_file_keeps_its_mode(folder):
    target, link = folder / "target", folder / "link"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to("target")
    with whole_file(link) as file:
        file.write(b"new")
    assert link.is_symlink()
    assert (target.read_text(), stat.S_IMODE(target.stat().st_mode)) == ("new", 0o640)


def test_a_new_file_has_the_usual_mode(folder):
    (folder / "usual").touch()
    with whole_file(folder / "new"):
        pass
    assert (folder / "new").stat().st_mode == (folder / "usual").stat().st_mode


def test_a_file_that_may_not_be_written_is_not_replaced(folder, monkeypatch):
    (folder / "kept").write_text("old")
    # The superuser may write to any file, whatever its mode.
    monkeypatch.setattr(os, "access", lambda *given: False)
    with pytest.raises(PermissionError), whole_file(folder / "kept"):
        pass
    assert (folder / "kept").read_text() == "old"
