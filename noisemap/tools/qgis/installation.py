"""Put the plugin into a profile, pointed at this installation."""

import json
import os
import shutil
import sys
from pathlib import Path
from typing import Any

from noisemap.errors import InputError
from noisemap.export.folder import scratch_folder
from noisemap.messages import argument, tr
from noisemap.tools.qgis.package import NAME, plugin_files
from noisemap.tools.qgis.profiles import switch_on

_SEARCH_PATHS = ("PATH", "PYTHONPATH", "PROJ_DATA", "PROJ_LIB", "GDAL_DATA", "GDAL_DRIVER_PATH")


def install(profile: Path) -> Path:
    """Replace any earlier version whole, and switch the plugin on. Returns its folder."""
    target = profile / "python" / "plugins" / NAME
    if target.exists() and not (target / "vocabulary.json").is_file():
        message = tr(
            "{folder} is there already, and is not this plugin.\nMove it away.", folder=target
        )
        raise InputError(message, code="file-in-the-way")
    files = plugin_files() | {"installation.json": json.dumps(_installation(), indent=2).encode()}
    try:
        with scratch_folder(target.parent) as scratch:
            new, old = scratch / "new", scratch / "old"
            for name, content in files.items():
                (new / name).parent.mkdir(parents=True, exist_ok=True)
                (new / name).write_bytes(content)
            if target.exists():
                target.replace(old)
            shutil.move(new, target)
        switch_on(NAME, profile)
    except OSError as error:
        message = tr(
            "{file}: cannot be written ({reason}).\n"
            "Close QGIS and try again, or name another profile with {option}.",
            file=error.filename or target,
            reason=error.strerror,
            option=argument("profile"),
        )
        raise InputError(message, code="file-unwritable") from None
    return target


def _installation() -> dict[str, Any]:
    """How to start this noisemap from a process that has not activated its environment."""
    prefix, checkout = Path(sys.prefix), Path(__file__).parents[3]
    environment = {}
    for variable in _SEARCH_PATHS:  # conda's libraries find their parts by these
        entries = map(Path, filter(None, os.environ.get(variable, "").split(os.pathsep)))
        own = [e for e in entries if e.is_relative_to(prefix) or e.resolve() == checkout]
        if own:
            environment[variable] = os.pathsep.join(str(entry.absolute()) for entry in own)
    # -P: a folder named noisemap in the working folder is not to be imported.
    return {"command": [sys.executable, "-P", "-m", "noisemap"], "environment": environment}
