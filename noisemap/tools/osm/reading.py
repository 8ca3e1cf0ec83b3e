"""Read an extract as points, lines and areas, however it is ordered, edited or compressed.

GDAL builds the shapes, and reads a large PBF file quickly. It needs nodes, ways and relations in
that order, with rising, positive ids, and it ignores deletions. Other files are rewritten so.
"""

import bz2
import gzip
import lzma
import shutil
import sqlite3
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import geopandas as gpd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError, FeatureError

from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.messages import argument, tr

Box = tuple[float, float, float, float]  # west, south, east, north in degrees
LARGEST_WHOLE_EXTRACT = 50 * 2**20  # bytes of PBF; a larger one must be clipped
_XML_TO_PBF = 15  # how much larger the same data are as .osm
_KINDS = ("node", "way", "relation")
_NEW_IDS = 10**11  # an editor's negative ids go above this; GDAL takes ids up to 2**37
_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_GDAL_ERRORS = (DataSourceError, DataLayerError, FeatureError)
_FORMAT_ERRORS = (
    ElementTree.ParseError, EOFError, gzip.BadGzipFile, zlib.error, lzma.LZMAError,
    zipfile.BadZipFile, KeyError, ValueError, RuntimeError,
)  # fmt: skip

Parts = dict[str, gpd.GeoDataFrame]


class _Element(NamedTuple):
    kind: str
    attributes: dict[str, Any]
    children: list[tuple[str, dict[str, Any]]]  # its tags, nodes and members


def read_extract(path: Path, box: Box | None, findings: Findings) -> Parts:
    """The "points", "lines" and "multipolygons" that touch the box, in the order of their ids."""
    if not path.is_file():
        raise InputError(tr("{file}: the extract does not exist.", file=path), code="file-missing")
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            return _read(path, Path(folder), box, findings)
    except InputError:
        raise
    except (*_GDAL_ERRORS, *_FORMAT_ERRORS):
        raise _unreadable(path) from None


def _unreadable(path: Path) -> InputError:
    message = tr(
        "{file}: cannot be read as an OpenStreetMap extract.\nGive a whole .osm.pbf or "
        ".osm file; download it again if it was cut short.",
        file=path.name,
    )
    return InputError(message, code="extract-unreadable")


def _read(path: Path, folder: Path, box: Box | None, findings: Findings) -> Parts:
    plain = _unpacked(path, folder / "unpacked")
    head = _head(plain)
    is_pbf, size = b"OSMHeader" in head, plain.stat().st_size
    if box is None and size > LARGEST_WHOLE_EXTRACT * (1 if is_pbf else _XML_TO_PBF):
        message = tr(
            "{file}: it is too large to import whole.\nTake a part of it with {option}.",
            file=path.name,
            option=argument("clip"),
        )
        raise InputError(message, code="extract-too-large")
    if head.lstrip().startswith(b"{"):
        message = tr(
            "{file}: it is JSON, which cannot be imported.\nExport the raw OpenStreetMap data as "
            "XML. In an Overpass query, write [out:xml].",
            file=path.name,
        )
        raise InputError(message, code="extract-is-json")
    if is_pbf:
        if size > LARGEST_WHOLE_EXTRACT:
            return _shapes(plain, box)
        try:
            if not (parts := _shapes(plain, box))["lines"].empty:
                return parts
        except _GDAL_ERRORS:
            pass  # it may only be out of order
    elements = _pbf_elements(plain) if is_pbf else _xml_elements(plain, path)
    if count := _write_sorted(elements, folder / "sorted.osm"):
        message = tr("{count:,} objects are marked as deleted, and are left out.", count=count)
        findings.note("assumption", "extract", message, code="osm-deleted-left-out")
    return _shapes(folder / "sorted.osm", box)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(32)


def _unpacked(path: Path, target: Path) -> Path:
    head = _head(path)
    opener = next((opener for mark, opener in _COMPRESSIONS.items() if head.startswith(mark)), None)
    with ExitStack() as stack:
        if opener:
            source = stack.enter_context(opener(path))
        elif head.startswith(b"PK"):
            archive = stack.enter_context(zipfile.ZipFile(path))
            names = [
                name
                for name in archive.namelist()
                if name.lower().endswith((".osm", ".pbf", ".xml")) and "__MACOSX" not in name
            ]
            if len(names) != 1:
                message = tr(
                    "{file}: the archive holds {count} .osm or .osm.pbf files.\n"
                    "Unpack it, and give one such file.",
                    file=path.name,
                    count=len(names),
                )
                raise InputError(message, code="extract-archive-unclear")
            source = stack.enter_context(archive.open(names[0]))
        else:
            return path
        try:
            shutil.copyfileobj(source, stack.enter_context(target.open("wb")))
        except OSError as error:
            if error.errno is None:  # bz2's report of bad data, and no failure of the disk
                raise _unreadable(path) from None
            raise
    return target


def _xml_elements(plain: Path, path: Path) -> Iterator[_Element]:
    with plain.open("rb") as file:
        events = ElementTree.iterparse(file, ("start", "end"))
        _, root = next(events)
        if root.tag != "osm":
            raise _unreadable(path)
        for event, element in events:
            if event == "end" and element.tag in _KINDS:
                for child in element.iterfind("nd[@lat][@ref]"):  # from Overpass's `out geom`
                    yield _Element("node", child.attrib | {"id": child.attrib["ref"]}, [])
                yield _Element(element.tag, element.attrib, [(c.tag, c.attrib) for c in element])
                root.clear()
            elif event == "end" and element.tag == "remark" and "error" in (element.text or ""):
                raise _unreadable(path)  # Overpass gave up part of the way through


def _pbf_elements(path: Path) -> Iterator[_Element]:
    import osmium

    kinds = {kind[0]: kind for kind in _KINDS}
    objects: Any = osmium.FileProcessor(osmium.io.FileBuffer(path.read_bytes(), "pbf"))
    for found in objects:
        own = {"id": found.id, "version": found.version, "visible": str(found.visible).lower()}
        children: list[tuple[str, dict[str, Any]]] = []
        if found.is_way():
            children += [("nd", {"ref": node.ref}) for node in found.nodes]
        elif found.is_relation():
            children += [
                ("member", {"type": kinds[m.type], "ref": m.ref, "role": m.role})
                for m in found.members
            ]
        elif found.location.valid():
            own |= {"lat": found.lat, "lon": found.lon}
        children += [("tag", {"k": key, "v": value}) for key, value in found.tags]
        yield _Element(kinds[found.type_str()], own, children)


def _positive(text: Any) -> int:
    number = int(text)
    return number if number > 0 else _NEW_IDS - number


def _as_xml(name: str, attributes: dict[str, Any], keys: tuple[str, ...], inner: str = "") -> str:
    values = (
        f' {key}="{_positive(value)}"'
        if key in ("id", "ref")
        else f" {key}={quoteattr(str(value))}"
        for key in keys
        if (value := attributes.get(key)) is not None
    )
    return f"<{name}{''.join(values)}>{inner}</{name}>"


def _write_sorted(elements: Iterator[_Element], target: Path) -> int:
    """Returns how many were deleted. Of repeated ids, the newest and then the fullest counts."""

    def row(element: _Element) -> tuple[int, int, int, str]:
        kind, own, children = element
        inner = "".join(
            _as_xml(name, values, ("k", "v", "type", "ref", "role"))
            for name, values in children
            if name in ("tag", "nd", "member")
        )
        is_deleted = own.get("action") == "delete" or own.get("visible") == "false"
        text = "" if is_deleted else _as_xml(kind, own, ("id", "lat", "lon"), inner) + "\n"
        return _KINDS.index(kind), _positive(own["id"]), int(own.get("version", 0)), text

    deleted, previous = 0, None
    # A database with no name lives in a temporary file, so the extract need not fit in memory.
    with closing(sqlite3.connect("")) as store, target.open("w", encoding="utf-8") as file:
        store.execute("CREATE TABLE elements (kind, id, version, text)")
        store.executemany("INSERT INTO elements VALUES (?, ?, ?, ?)", map(row, elements))
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n')
        for *key, text in store.execute(
            "SELECT kind, id, text FROM elements "
            "ORDER BY kind, id, version DESC, text != '', length(text) DESC"
        ):
            if key != previous:
                file.write(text)
                deleted += not text
            previous = key
        file.write("</osm>\n")
    return deleted


def _shapes(path: Path, box: Box | None) -> Parts:
    parts = {}
    for name in ("points", "lines", "multipolygons"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # on rings that the extract's edge cut open
            features = pyogrio.read_dataframe(path, layer=name, bbox=box, on_invalid="fix")
        ids = [column for column in ("osm_way_id", "osm_id") if column in features]
        for column in ids:
            features[column] = features[column].map(_own_id, na_action="ignore")
        parts[name] = features.sort_values(ids, kind="stable").reset_index(drop=True)
    return parts


def _own_id(text: str) -> str:
    return str(_NEW_IDS - int(text)) if int(text) >= _NEW_IDS else text
