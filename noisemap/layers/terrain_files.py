"""Find and open a terrain's files: a raster, a list of altitudes, or tiles of either."""

import gzip
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
import rasterio
from pyproj import CRS
from pyproj.exceptions import CRSError
from rasterio.errors import NotGeoreferencedWarning, RasterioIOError
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.layers.files import locate, references
from noisemap.layers.tables import PLACE_COLUMNS, choose_part
from noisemap.layers.vectors import layer_names
from noisemap.messages import tr
from noisemap.text import key

RASTER_SUFFIXES = (
    ".tif", ".tiff", ".asc", ".img", ".vrt", ".hgt", ".bil", ".dem", ".adf", ".xyz", ".nc",
    ".flt", ".sdat", ".grd", ".dt0", ".dt1", ".dt2",
)  # fmt: skip
_TEXT_SUFFIXES = (".xyz", ".txt", ".csv", ".tsv", ".asc", ".dat", ".pts")
_SIDE_SUFFIXES = (
    ".xml", ".ovr", ".aux", ".rrd", ".msk", ".prj", ".hdr", ".sgrd", ".tfw", ".png", ".jpg",
    ".jpeg", ".pdf", ".html",
)  # fmt: skip
_THREE_NUMBERS = re.compile(r"[\s,;]+".join([r"[+-]?\d+(?:[.,]\d*)?(?:e[+-]?\d+)?"] * 3) + "[,;]?")


class TerrainFile(NamedTuple):
    path: Path
    member: str | None = None  # of a zip file
    part: str | None = None  # one of several rasters in the file

    @property
    def name(self) -> str:
        return Path(self.member).name if self.member else self.path.name

    @property
    def suffix(self) -> str:
        return Path(self.name.lower().removesuffix(".gz")).suffix

    @property
    def gdal_name(self) -> str:
        name = f"/vsizip/{{{self.path}}}/{self.member}" if self.member else str(self.path)
        return "/vsigzip/" * self.name.lower().endswith(".gz") + name

    @contextmanager
    def stream(self) -> Iterator[IO[bytes]]:
        if self.member:
            with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as file:
                yield file
        else:
            opener: Any = gzip.open if self.path.suffix.lower() == ".gz" else open
            with opener(self.path, "rb") as file:
                yield file


def is_raster(given: Any) -> bool:
    """Whether a terrain is for `terrain_files`, and not a layer of features."""
    if not isinstance(given, str | os.PathLike):
        return isinstance(given, list | tuple)
    try:
        if references(given, "terrain") != [given]:
            return True
        path, part = locate(given, "terrain")
    except InputError:
        return False  # the reader of layers reports it
    file = TerrainFile(path, None, part)
    if file.suffix in RASTER_SUFFIXES:
        return True
    if file.suffix in _TEXT_SUFFIXES:
        layout = _xyz_layout(file)
        return (not layout.header or layout.separator == r"\s+") if layout else _opens(file)
    if path.is_dir() or file.suffix == ".zip":
        inside = _contents(path)
        has_features = any(f.suffix in (".shp", ".gdbtable") for f in inside)
        return (not has_features and any(map(_is_tile, inside))) or any(
            f.suffix in RASTER_SUFFIXES for f in inside
        )
    if not _opens(file):
        return False
    names = list(map(key, layer_names(path)))  # a GeoPackage may hold both kinds
    return key(part or "terrain") not in names and (part is not None or len(names) != 1)


def terrain_files(given: Any) -> list[TerrainFile]:
    files = []
    for reference in references(given, "terrain"):
        path, part = locate(reference, "terrain")
        if not path.is_dir() and path.suffix.lower() != ".zip":
            files.append(TerrainFile(path, None, part))
        elif tiles := [file for file in _contents(path) if _is_tile(file)]:
            files += tiles
        else:
            raise unreadable(path.name)
    return files


def _contents(path: Path) -> list[TerrainFile]:
    """The files in a folder or a zip file, and in those within it."""
    if path.is_dir():
        return [file for inner in sorted(path.iterdir()) for file in _contents(inner)]
    if path.suffix.lower() == ".zip" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return [TerrainFile(path, n) for n in sorted(archive.namelist()) if n[-1:] != "/"]
    return [TerrainFile(path)]


def _is_tile(file: TerrainFile) -> bool:
    """A damaged tile counts, so that it is refused and leaves no hole."""
    if file.name.startswith(".") or file.suffix in _SIDE_SUFFIXES:
        return False
    if file.suffix == ".adf":  # the files of one ArcInfo grid
        return file.name.lower() == "hdr.adf"
    return file.suffix in (*RASTER_SUFFIXES, ".zip") or bool(_xyz_layout(file)) or _opens(file)


def unreadable(name: str) -> InputError:
    message = tr(
        "{file}: cannot be read as a raster, or as lines of x, y and z.\n"
        "Check that it opens in QGIS, and save it as a GeoTIFF.",
        file=name,
    )
    return InputError(message, code="raster-unreadable")


def _open(name: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        return rasterio.open(name)


def _opens(file: TerrainFile) -> bool:
    try:
        with _open(file.gdal_name) as raster:
            # GDAL also takes any table of numbers for a raster.
            return raster.driver != "XYZ" and bool(raster.count or raster.subdatasets)
    except RasterioIOError:
        return False


@contextmanager
def open_raster(file: TerrainFile) -> Iterator[Any]:
    try:
        raster = _open(file.gdal_name)
        if not raster.count:
            with raster:
                parts = {name.rpartition(":")[2].strip('/"'): name for name in raster.subdatasets}
            chosen = choose_part(file.path, list(parts), file.part, "terrain", tr("layer"))
            raster = _open(parts[chosen])
        with raster:
            yield raster
    except RasterioIOError:
        raise unreadable(file.name) from None


@contextmanager
def raster_in_memory(z: Floats, transform: Affine) -> Iterator[Any]:
    profile = {"height": len(z), "width": z.shape[1], "count": 1, "dtype": "float32"}
    with MemoryFile() as memory, warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        with memory.open(driver="GTiff", transform=transform, nodata=np.nan, **profile) as raster:
            raster.write(z, 1)
        with memory.open() as raster:
            yield raster


def crs_beside(file: TerrainFile) -> CRS | None:
    """That of a .prj file, which GDAL does not look for beside every format."""
    stem = str(file.member or file.path).removesuffix(".gz").rpartition(".")[0] + ".prj"
    beside = TerrainFile(file.path, stem) if file.member else TerrainFile(Path(stem))
    try:
        with beside.stream() as text:
            return CRS.from_user_input(text.read().decode("utf-8", "replace"))
    except (OSError, KeyError, CRSError):
        return None


class _Layout(NamedTuple):
    header: bool
    separator: str
    decimal: str


def _xyz_layout(file: TerrainFile) -> _Layout | None:
    """How a file of x, y and z on each line is written; None for any other file."""
    if file.suffix not in _TEXT_SUFFIXES:
        return None
    try:
        with file.stream() as stream:
            text = stream.read(2000).decode("utf-8-sig", "replace").casefold()
    except (OSError, EOFError, zipfile.BadZipFile):
        return None
    lines = [line.strip() for line in text.splitlines() if line.strip()[:1] not in ("", "#")]
    if len(lines) < 3 or not _THREE_NUMBERS.fullmatch(lines[1]):
        return None
    x, y, *_ = [*re.split(r"[\s,;]+", lines[0].replace('"', "")), ""]
    header = x in PLACE_COLUMNS["x"] and y in PLACE_COLUMNS["y"]
    if not header and not _THREE_NUMBERS.fullmatch(lines[0]):
        return None
    if ";" in lines[1]:
        separator = ";"
    else:
        separator = r"\s+" if len(lines[1].split()) == 3 and ", " not in lines[1] else ","
    return _Layout(header, separator, "," if separator != "," and "," in "".join(lines) else ".")


def read_xyz(file: TerrainFile) -> Floats | None:
    """The points of a file of x, y and z on each line; None for any other file."""
    if (layout := _xyz_layout(file)) is None:
        return None
    try:
        with file.stream() as stream:
            table = pd.read_csv(
                stream, sep=layout.separator, decimal=layout.decimal, comment="#", dtype=float,
                header=0 if layout.header else None, usecols=[0, 1, 2], encoding_errors="replace",
            )  # fmt: skip
    except (ValueError, OSError, EOFError, zipfile.BadZipFile):
        raise unreadable(file.name) from None
    xyz = np.array(table, float)
    if not np.isfinite(xyz[:, :2]).all():
        raise unreadable(file.name)
    return xyz


def as_grid(xyz: Floats) -> tuple[Floats, Affine] | None:
    """Points as a raster, if they fill at least half of a regular grid. Their order is free."""
    indices, steps = [], []
    for along in (xyz[:, 0], -xyz[:, 1]):
        distinct = np.unique(along)
        if len(distinct) < 2:
            return None
        span = distinct[-1] - distinct[0]
        step = span / np.round(np.diff(distinct) / np.diff(distinct).min()).sum()
        position = (along - distinct[0]) / step
        if abs(position - position.round()).max() > 0.05 or span / step > len(xyz):
            return None
        indices.append(position.round().astype(int))
        steps.append(step)
    (column, row), (dx, dy) = indices, steps
    if (row.max() + 1) * (column.max() + 1) > 2 * len(xyz):
        return None
    z = np.full((row.max() + 1, column.max() + 1), np.nan, np.float32)
    z[row, column] = xyz[:, 2]
    return z, Affine(dx, 0, xyz[:, 0].min() - dx / 2, 0, -dy, xyz[:, 1].max() + dy / 2)
