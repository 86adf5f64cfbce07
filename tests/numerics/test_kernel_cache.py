import runpy
import shutil
from pathlib import Path

import pytest

from mvnlab import numerics, plugins

NUMERICS, PLUGINS = (Path(package.__file__).parent for package in (numerics, plugins))
# A kernel's own file is watched by numba.
SHARED = [
    file
    for file in (*NUMERICS.glob("*.py"), *PLUGINS.rglob("*.py"))
    if (
        "@inlined" in (text := file.read_text("utf-8"))
        or "numba.njit" in text
        or "@_operation" in text
    )
    and "@kernel" not in text
]
assert SHARED


@pytest.mark.parametrize("file", SHARED, ids=lambda file: file.name)
def test_an_edit_to_code_that_kernels_share_renames_their_cache(tmp_path, file):
    for source in SHARED:
        shutil.copy(source, tmp_path)
    before = runpy.run_path(tmp_path / "compiled.py")["_LANES_DIGEST"]
    with (tmp_path / file.name).open("a") as copy:
        copy.write("# edited\n")
    assert runpy.run_path(tmp_path / "compiled.py")["_LANES_DIGEST"] != before
