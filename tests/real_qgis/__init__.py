"""A real QGIS with the plugin installed, in a process of its own that the tests share."""

import atexit
import functools
import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from types import SimpleNamespace

from scenes import require

import noisemap

SYSTEM_PYTHON = "/usr/bin/python3"


def qgis_environment(home):
    """For a headless QGIS that keeps its profiles in `home`."""
    require(shutil.which("qgis_process"), "QGIS is not installed")
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    return kept | {
        "PATH": "/usr/bin:/bin",  # QGIS takes the first Python there for its own
        "CPL_LOG": os.devnull,  # its GDAL grumbles at every newer GeoPackage
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(home),
    }


class Qgis:
    """Each function of actions.py is a method."""

    def __init__(self):
        home = Path(tempfile.mkdtemp())
        atexit.register(shutil.rmtree, home, ignore_errors=True)
        profile = home / "profiles" / "default"
        profile.mkdir(parents=True)
        (self.plugin,) = noisemap.install_qgis_plugin(profile)
        self._process = subprocess.Popen(
            [SYSTEM_PYTHON, Path(__file__).with_name("actions.py"), self.plugin],
            env=qgis_environment(home),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        atexit.register(self._process.communicate)

    def __getattr__(self, action):
        def call(*arguments, **keywords):
            request = json.dumps([action, arguments, keywords], default=str)
            print(request, file=self._process.stdin, flush=True)
            answer = json.loads(self._process.stdout.readline())
            assert "raised" not in answer, answer["raised"]
            value = answer["returned"]
            return SimpleNamespace(**value) if isinstance(value, dict) else value

        return call


_started = functools.cache(Qgis)


def empty_qgis():
    qgis = _started()
    qgis.clear()
    return qgis
