"""GIS and CAD files."""

import warnings
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError, GeometryError

from noisemap.arrays import Shapes
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.cityjson import is_cityjson, read_cityjson
from noisemap.layers.drawings import read_drawing
from noisemap.layers.sheet import Table
from noisemap.layers.solids import with_plain_polygons
from noisemap.layers.tables import choose_part
from noisemap.messages import tr
from noisemap.text import guess_encoding, key

_KML_FIELDS = [
    "description", "timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude",
    "visibility", "drawOrder", "icon",
]  # fmt: skip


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
                return read_drawing(path, part, role, findings)
            if is_cityjson(path):
                return read_cityjson(path, role, findings)
            return from_frame(_read_layer(path, part, role, findings), label, "fid")
    except InputError:
        raise
    except (
        DataSourceError,
        DataLayerError,
        OSError,
        EOFError,
        ValueError,
        zipfile.BadZipFile,
    ) as error:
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
    name = choose_part(path, _layer_names(source, part), part, role, tr("layer"))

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
    try:
        frame = pyogrio.read_dataframe(
            source, layer=name, encoding=encoding, fid_as_index=True, on_invalid="fix"
        )
    except GeometryError:
        return _read_surfaces(source, name)
    if isinstance(frame, gpd.GeoDataFrame) and (lost := frame.geometry.isna()).any():
        # Shapely takes a TIN or a polyhedral surface for no shape.
        wkb = pyogrio.raw.read(source, layer=name, columns=[])[2]
        frame.loc[lost, frame.active_geometry_name] = _surfaces(wkb[lost])
    if path.suffix.lower() in (".kml", ".kmz"):
        frame = frame.drop(columns=_KML_FIELDS, errors="ignore").dropna(axis=1, how="all")
    elif (fid := pyogrio.read_info(source, layer=name)["fid_column"]) and key(fid) in ("id", "pk"):
        frame[fid] = frame.index  # the user's own key, which GDAL took for the feature id
    return frame


def layer_names(path: Path) -> list[str]:
    """Those of a file's layers of features; none if it is no such file."""
    try:
        return _layer_names(str(path), None)
    except DataSourceError:
        return []


def _layer_names(source: str, part: str | None) -> list[str]:
    try:
        names = [name for name, _ in pyogrio.list_layers(source)]
    except GeometryError:  # pyogrio lists nothing if one layer is of TINs or polyhedral surfaces
        names = [part or ("Building" if source.lower().endswith("ml") else Path(source).stem)]
        if source.lower().endswith(".gpkg"):
            query = "SELECT table_name FROM gpkg_contents WHERE data_type = 'features'"
            names = list(pyogrio.read_dataframe(source, sql=query)["table_name"])
    return [name for name in names if name != "layer_styles"]


def _read_surfaces(source: str, name: str) -> gpd.GeoDataFrame:
    """A layer of TINs or polyhedral surfaces, which pyogrio opens only under another type."""
    view = (
        f"<OGRVRTDataSource><OGRVRTLayer name={quoteattr(name)}>"
        f"<SrcDataSource>{escape(source)}</SrcDataSource><GeometryType>wkbUnknown</GeometryType>"
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    meta, fids, wkb, values = pyogrio.raw.read(view.encode(), return_fids=True)
    columns = dict(zip(meta["fields"], values, strict=True))
    return gpd.GeoDataFrame(columns, index=fids, geometry=_surfaces(wkb), crs=meta["crs"])


def _surfaces(wkb: Shapes) -> Shapes:
    return shapely.from_wkb([one and with_plain_polygons(one) for one in wkb], on_invalid="fix")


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
