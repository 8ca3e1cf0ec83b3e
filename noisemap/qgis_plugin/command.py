"""Find the noisemap command, and the environment to start it in."""

from __future__ import annotations

import json
import os
import shutil
from pathlib import Path
from typing import NamedTuple

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException

COMMAND_SETTING = "NOISEMAP_COMMAND"
HOW_TO_INSTALL = (
    "noisemap needs Python 3.11 or later, apart from QGIS's own. In a terminal, in the folder of "
    "noisemap's source, run\n"
    "    python3 -m venv .venv\n"
    "    .venv/bin/pip install .\n"
    "    .venv/bin/noisemap qgis install\n"
    "(on Windows with py for python3, and .venv\\Scripts\\ for .venv/bin/), and start QGIS anew. "
    "Do not install it by name: noisemap on PyPI is another project.\n"
    "If it is installed, pick its program under Settings > Options > Processing > Providers > "
    "noisemap > Command."
)
# With QGIS's values of these, the command would load QGIS's libraries and data for its own.
_QGIS_VARIABLES = (
    "PYTHON", "__PYVENV", "PROJ_", "GDAL_", "OGR_", "CPL_", "GEOTIFF_", "QT_", "QGIS_", "OSGEO4W_",
    "LD_LIBRARY_PATH", "LD_PRELOAD", "DYLD_", "MPLBACKEND",
)  # fmt: skip
_PIPES = {
    "PYTHONIOENCODING": "utf-8",
    "PYTHONUNBUFFERED": "1",
    "NOISEMAP_PROGRESS": "json",
    "NOISEMAP_FINDINGS": "json",
}


class Command(NamedTuple):
    words: list[str]
    environment: dict[str, str]


def find_command() -> Command:
    """The one in the options, else the one that installed the plugin, else the one on the PATH."""
    record = Path(__file__).with_name("installation.json")
    own: dict[str, str] = {}
    if chosen := ProcessingConfig.getSetting(COMMAND_SETTING):
        words = [chosen]
    elif record.exists():
        installation = json.loads(record.read_text("utf-8"))
        words, own = installation["command"], installation["environment"]
    else:
        words = ["noisemap"]
    environment = _environment(own)
    program = shutil.which(words[0], path=environment["PATH"])
    if program is None:
        raise QgsProcessingException(
            f"The noisemap command was not found ({words[0]}).\n{HOW_TO_INSTALL}"
        )
    return Command([program, *words[1:]], environment)


def _environment(own: dict[str, str]) -> dict[str, str]:
    kept = {n: v for n, v in os.environ.items() if not n.upper().startswith(_QGIS_VARIABLES)}
    qgis_root = os.environ.get("OSGEO4W_ROOT")  # on Windows, the home of all its libraries
    folders = [
        folder
        for folder in kept.get("PATH", "").split(os.pathsep)
        if not (qgis_root and Path(qgis_root).resolve() in Path(folder, "file").resolve().parents)
    ]
    search = os.pathsep.join(filter(None, [own.get("PATH"), *folders]))
    return {**kept, **own, **_PIPES, "PATH": search}
