"""The plugin's files, and the archive that QGIS installs them from."""

import json
import zipfile
from pathlib import Path

from noisemap.errors import InputError
from noisemap.export.folder import scratch_folder
from noisemap.messages import tr
from noisemap.tools.qgis.vocabulary import vocabulary
from noisemap.version import __version__

NAME = "noisemap_qgis"  # QGIS imports it, so it must not hide the package `noisemap`
_SOURCE = Path(__file__).parents[2] / "qgis_plugin"


def plugin_files() -> dict[str, bytes]:
    """The content of each file, by its path within the plugin."""
    files = {
        path.relative_to(_SOURCE).as_posix(): path.read_bytes()
        for path in sorted(_SOURCE.rglob("*"))
        if path.suffix in (".py", ".svg", ".txt")
    }
    files["metadata.txt"] += f"version={__version__}\n".encode()
    files["vocabulary.json"] = json.dumps(vocabulary()).encode()
    return files


def write_archive(path: Path) -> None:
    """Write the archive, in place of an earlier one but of no other file."""
    if path.suffix.lower() != ".zip":
        message = tr(
            "{file}: QGIS takes only a .zip file.\nName one, such as {name}.zip.",
            file=path,
            name=NAME,
        )
        raise InputError(message, code="archive-not-zip")
    if path.exists() and not _is_our_archive(path):
        message = tr(
            "{file} is there already, and is not this plugin.\n"
            "Move it away, or choose another name.",
            file=path,
        )
        raise InputError(message, code="file-in-the-way")
    files = plugin_files()
    try:
        with scratch_folder(path.parent) as scratch:
            with zipfile.ZipFile(scratch / path.name, "w") as archive:
                for name, content in files.items():
                    member = zipfile.ZipInfo(f"{NAME}/{name}")  # undated, so that it is repeatable
                    member.external_attr = 0o100644 << 16
                    archive.writestr(member, content, zipfile.ZIP_DEFLATED)
            (scratch / path.name).replace(path)
    except OSError as error:
        message = tr(
            "{file}: cannot be written ({reason}).\nChoose another place.",
            file=path,
            reason=error.strerror,
        )
        raise InputError(message, code="file-unwritable") from None


def _is_our_archive(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return f"{NAME}/vocabulary.json" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False
