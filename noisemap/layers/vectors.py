"""GIS and CAD files."""

import warnings
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.sheet import Table
from noisemap.layers.tables import choose_part
from noisemap.messages import tr
from noisemap.text import guess_encoding, key

_KML_FIELDS = [
    "description", "timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude",
    "visibility", "drawOrder", "icon",
]  # fmt: skip
_DXF_FIELDS = ["Layer", "PaperSpace", "SubClasses", "Linetype", "EntityHandle", "Text"]


def from_frame(frame: pd.DataFrame, label: str, id_word: str) -> Table:
    """A table that shares nothing changeable with the caller's frame."""
    shapes = crs = None
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name in frame:
        shapes, crs = np.array(frame.geometry.array, dtype=object), frame.crs
        frame = frame.drop(columns=frame.active_geometry_name)
    frame = pd.DataFrame(frame).rename(columns=str)
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(
            tr(
                "{file}: the column '{column}' is there twice.\nRemove or rename one.",
                file=label,
                column=twice,
            ),
            code="column-repeated",
        )
    return Table(label, frame, id_word, shapes, crs)


def read_vector(path: Path, part: str | None, role: str, findings: Findings) -> Table:
    label = f"{path.name}:{part}" if part else path.name
    try:
        with warnings.catch_warnings():
            # Dropped M values and open rings need no warning; invalid shapes are reported later.
            warnings.simplefilter("ignore")
            if path.suffix.lower() in (".parquet", ".geoparquet"):
                return from_frame(gpd.read_parquet(path), label, tr("index"))
            if path.suffix.lower() == ".dxf":
                return from_frame(_read_dxf(path, part, role, findings), label, "fid")
            return from_frame(_read_layer(path, part, role, findings), label, "fid")
    except InputError:
        raise
    except (DataSourceError, DataLayerError, OSError, ValueError, zipfile.BadZipFile) as error:
        remedy = tr("Check that it opens in QGIS, and save it as a GeoPackage.")
        if path.suffix.lower() == ".dwg":
            remedy = tr("Save the drawing as DXF.")
        reason = str(error).split(";")[0].replace(str(path), path.name).rstrip(".")
        raise InputError(
            tr(
                "{file}: cannot be read as a layer ({reason}).\n{remedy}",
                file=label,
                reason=reason,
                remedy=remedy,
            ),
            code="layer-unreadable",
        ) from None


def _read_layer(path: Path, part: str | None, role: str, findings: Findings) -> pd.DataFrame:
    source, stem = str(path), path.stem
    siblings: dict[str, bytes] = {}
    if path.suffix.lower() == ".zip":
        source, stem, siblings = _look_in_archive(path, part, role)
        part = None if siblings else part
    elif path.suffix.lower() == ".shp":
        siblings = {p.suffix.lower(): p.read_bytes() for p in shapefile_parts(path) if p != path}
    names = [name for name, _ in pyogrio.list_layers(source) if name != "layer_styles"]
    name = choose_part(path, names, part, role, tr("layer"))

    encoding = None
    if ".dbf" in siblings and ".cpg" not in siblings and not _dbf_text(siblings[".dbf"]).isascii():
        encoding = guess_encoding(_dbf_text(siblings[".dbf"]))[0]
        findings.note(
            "assumption",
            role,
            tr(
                "{file}: {shapefile} has no .cpg file, so its text was read as {encoding}.",
                file=path.name,
                shapefile=stem,
                encoding=encoding,
            ),
            code="encoding-guessed",
        )
    frame = pyogrio.read_dataframe(
        source, layer=name, encoding=encoding, fid_as_index=True, on_invalid="fix"
    )
    if path.suffix.lower() in (".kml", ".kmz"):
        frame = frame.drop(columns=_KML_FIELDS, errors="ignore").dropna(axis=1, how="all")
    elif (fid := pyogrio.read_info(source, layer=name)["fid_column"]) and key(fid) in ("id", "pk"):
        frame[fid] = frame.index  # the user's own key, which GDAL took for the feature id
    return frame


def shapefile_parts(path: Path) -> list[Path]:
    suffixes = (".shp", ".shx", ".dbf", ".prj", ".cpg")
    return sorted(
        p for p in path.parent.iterdir() if p.stem == path.stem and p.suffix.lower() in suffixes
    )


def _look_in_archive(path: Path, part: str | None, role: str) -> tuple[str, str, dict[str, bytes]]:
    """GDAL's name for the data in a zip file; for a shapefile also its name and its side files."""
    with zipfile.ZipFile(path) as archive:
        members = {_member_name(i): i for i in archive.infolist() if "__MACOSX" not in i.filename}
        shapefiles = {Path(name).stem: name for name in members if name.lower().endswith(".shp")}
        if not shapefiles:
            folders = {name.split(".gdb/")[0] + ".gdb" for name in members if ".gdb/" in name}
            inner = folders or {name for name in members if not name.endswith("/")}
            return f"/vsizip/{{{path}}}/{inner.pop() if len(inner) == 1 else ''}", path.stem, {}
        stem = choose_part(path, list(shapefiles), part, role, tr("layer"))
        siblings = {
            name[-4:].lower(): archive.read(info)
            for name, info in members.items()
            if name[:-4] == shapefiles[stem][:-4] and name[-4:].lower() in (".dbf", ".cpg")
        }
    return f"/vsizip/{{{path}}}/{members[shapefiles[stem]].filename}", stem, siblings


def _member_name(info: zipfile.ZipInfo) -> str:
    if info.flag_bits & 0x800 or info.filename.isascii():  # marked as UTF-8
        return info.filename
    raw = info.filename.encode("cp437")
    return raw.decode(guess_encoding(raw)[0], "replace")


def _dbf_text(dbf: bytes) -> bytes:
    """The column names and the rows of a dBase file, without its binary parts."""
    header = int.from_bytes(dbf[8:10], "little")
    names = [dbf[at : at + 11].split(b"\0")[0] for at in range(32, header - 1, 32)]
    whole = [name for name in names if len(name) < 10]  # a cut one may end in half a character
    return b" ".join([*(whole or names), dbf[header:].replace(b"\0", b" ")])


def _read_dxf(path: Path, part: str | None, role: str, findings: Findings) -> pd.DataFrame:
    frame = pyogrio.read_dataframe(path, fid_as_index=True, on_invalid="fix")
    name = choose_part(path, sorted(set(frame["Layer"])), part, role, tr("layer"))
    frame = frame[frame["Layer"] == name]
    lettering = frame["SubClasses"].fillna("").str.contains("Text|Dimension|Leader")
    if lettering.any():
        message = tr(
            "{file}:{dxf_layer}: left out {count:,} texts and dimensions.",
            file=path.name,
            dxf_layer=name,
            count=lettering.sum(),
        )
        findings.note("repair", role, message, code="dxf-annotations-skipped")
    return frame[~lettering].drop(columns=_DXF_FIELDS, errors="ignore")
