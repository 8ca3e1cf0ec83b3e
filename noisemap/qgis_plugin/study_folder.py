"""The study and the copies of its layers, which are kept beside a tool's results."""

from __future__ import annotations

import hashlib
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qgis.core import QgsProcessingException

STUDY = "study.toml"
_HEADER = "# Saved from QGIS. The next run there replaces it, unless it is edited. Seal: {}\n"


def write_study(folder: Path, text: str) -> Path:
    path = folder / STUDY
    path.write_text(_HEADER.format(_seal(text)) + text, "utf-8")
    return path


@contextmanager
def replacing_study(folder: Path, names: list[str], inputs: list[Path]) -> Iterator[Path]:
    """A place for a study of these files, which replaces the earlier one if all goes well."""
    earlier = _earlier_files(folder)
    for path in (folder / name for name in sorted({STUDY, *names, *earlier})):
        if path.resolve() in inputs:
            raise QgsProcessingException(
                f"{path} is an input, and would be replaced.\nChoose another folder."
            )
        if path.exists() and path.name not in earlier:
            raise QgsProcessingException(
                f"{path} would be replaced, but is not as QGIS saved it.\n"
                "Move it away, or choose another folder."
            )
    new = folder.with_name(f".unfinished-{folder.name}")
    shutil.rmtree(new, ignore_errors=True)
    new.mkdir(parents=True)
    try:
        yield new
        folder.mkdir(exist_ok=True)
        for name in earlier - {*names, STUDY}:
            (folder / name).unlink(missing_ok=True)
        for name in (*names, STUDY):
            (new / name).replace(folder / name)
    finally:
        shutil.rmtree(new, ignore_errors=True)


def _earlier_files(folder: Path) -> set[str]:
    if not (folder / STUDY).is_file():
        return set()
    header, _, text = (folder / STUDY).read_text("utf-8", "replace").partition("\n")
    if f"{header}\n" != _HEADER.format(_seal(text)):
        raise QgsProcessingException(
            f"{folder / STUDY} would be replaced, but is not as QGIS saved it.\n"
            "Move its folder away, or choose another folder."
        )
    return {STUDY, *re.findall(r'(?m)^\w+ = "(\w+\.gpkg)"$', text)}


def _seal(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
