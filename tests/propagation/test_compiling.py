import os
import shutil
import subprocess
import sys

import pytest
from scenes import ROOT, require

PROBE = """
import numpy as np
from noisemap.propagation.compiling import when_compiling
from noisemap.propagation.terrain import raster_terrain
with when_compiling(lambda: print("compiling")):
    print(raster_terrain(0, 0, 1, 1, np.full((2, 2), 7.0)).altitude(np.zeros((1, 2)))[0])
"""


@pytest.fixture
def probe(tmp_path):
    """Run a kernel of a copy of the package that cannot keep a cache beside its source."""
    require(sys.platform == "linux", "the user's cache folder is moved the Linux way")
    copy = tmp_path / "noisemap"
    shutil.copytree(ROOT / "noisemap", copy, ignore=shutil.ignore_patterns("__pycache__"))
    for package in copy.rglob("__init__.py"):
        package.with_name("__pycache__").touch()  # permissions would not stop root
    environment = os.environ | {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(tmp_path / "cache")}
    command = [sys.executable, "-c", PROBE]
    return lambda: subprocess.check_output(
        command, cwd=tmp_path, env=environment, text=True
    ).split()


@pytest.mark.slow
def test_kernels_compile_once_even_if_read_only_and_again_after_any_edit(probe, tmp_path):
    assert probe() == ["compiling", "7.0"]
    assert probe() == ["7.0"]
    assert any((tmp_path / "cache").rglob("*.nbi"))
    with (tmp_path / "noisemap" / "propagation" / "crossings.py").open("a") as callee:
        callee.write("# edited\n")
    assert probe() == ["compiling", "7.0"]
