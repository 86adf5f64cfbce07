import importlib.util
import sys

import numba
import numpy as np
import pytest

from mvnlab.numerics import compiled

SOURCE = """
from mvnlab.numerics.compiled import kernel, reads

@kernel(reads(1))
def doubled_first(x):
    return 2 * x[0]
"""


@pytest.fixture
def load(tmp_path, monkeypatch, caplog):
    """Import a kernel as a new process would. Gives it, and whether a notice was shown."""
    file = tmp_path / "doubling.py"
    file.write_text(SOURCE)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def run():
        monkeypatch.setattr(compiled, "_noticed", [])
        caplog.clear()
        spec = importlib.util.spec_from_file_location("doubling", file)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        assert module.doubled_first(np.array([21.0])) == 42
        return module.doubled_first, "Compiling kernels" in caplog.text

    return run


def test_a_kernel_is_compiled_once_with_a_notice_and_then_read_from_disk(load):
    assert load()[1]
    assert not load()[1]


def test_a_change_to_the_lanes_is_not_served_from_the_cache(load, monkeypatch):
    load()
    monkeypatch.setattr(compiled, "_LANES_DIGEST", "changed")
    assert load()[1]


def test_an_install_with_nowhere_to_write_still_works(load, tmp_path, monkeypatch):
    # A file in each folder's place stops even root, whom permissions do not.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    assert load()[1]
    assert load()[1]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_cache_that_was_cut_short_is_written_again(load, tmp_path, suffix, kept):
    load()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    assert load()[1]
    assert not load()[1]


def test_a_kernel_refuses_a_layout_that_it_would_misread(load):
    function, _ = load()
    with pytest.raises(TypeError, match="No matching definition"):
        function(np.arange(6.0)[::2])
