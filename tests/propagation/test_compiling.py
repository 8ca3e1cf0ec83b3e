import os
import shutil
import subprocess
import sys

from scenes import ROOT

PROBE = """
import numpy as np
from noisemap.propagation.compiling import when_compiling
from noisemap.propagation.terrain import raster_terrain
with when_compiling(lambda: print("compiling")):
    print(raster_terrain(0, 0, 1, 1, np.full((2, 2), 7.0)).altitude(np.zeros((1, 2)))[0])
"""


def test_kernels_are_cached_until_any_kernel_file_is_edited(tmp_path):
    shutil.copytree(
        ROOT / "noisemap", tmp_path / "noisemap", ignore=shutil.ignore_patterns("__pycache__")
    )

    def probe():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(
            [sys.executable, "-c", PROBE], cwd=tmp_path, env=environment, text=True
        ).split()

    assert probe() == ["compiling", "7.0"]
    assert probe() == ["7.0"]
    with (tmp_path / "noisemap" / "propagation" / "crossings.py").open("a") as callee:
        callee.write("# edited\n")
    assert probe() == ["compiling", "7.0"]
