"""Buildings and terrain from CityJSON, and from its form with one feature on each line."""

import gzip
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.columns import spellings_of
from noisemap.layers.crs import parse_crs
from noisemap.layers.sheet import Table
from noisemap.messages import listed, tr
from noisemap.text import decode, key

_SUFFIXES = (".json", ".jsonl", ".cityjson")
_TYPES = {"buildings": ("Building", "BuildingPart"), "terrain": ("TINRelief",)}
_DEPTH = {
    "MultiSurface": 0,
    "CompositeSurface": 0,
    "Solid": 1,
    "MultiSolid": 2,
    "CompositeSolid": 2,
}
_NAMES = {"storeysAboveGround": "floors", "measuredHeight": "height_m"}
_Objects = dict[str, dict[str, Any]]


def _open(path: Path) -> Any:
    return gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb")


def is_cityjson(path: Path) -> bool:
    if not path.name.lower().removesuffix(".gz").endswith(_SUFFIXES):
        return False
    with _open(path) as file:
        return bool(re.search(rb'"(CityJSON|CityObjects|vertices)"\s*[:,}]', file.read(20_000)))


def read_cityjson(path: Path, role: str, findings: Findings) -> Table:
    """A row for each building, or for each of its parts. Its shape is all of its faces."""
    if role not in _TYPES:
        message = tr(
            "{file}: only buildings and terrain are read from CityJSON.\n"
            "Save the {layer} as a GeoPackage.",
            file=path.name,
            layer=role,
        )
        raise InputError(message, code="cityjson-layer-unsupported")
    with _open(path) as file:
        documents = list(_documents(decode(file.read())))
    try:
        transform = documents[0].get("transform", {})
        rows, shapes, others = [], [], set()
        for document in documents:
            vertices = np.array(document["vertices"], float).reshape(-1, 3)
            vertices = vertices * transform.get("scale", 1) + transform.get("translate", 0)
            objects = document["CityObjects"]
            others |= {item["type"] for item in objects.values()} - set(_TYPES[role])
            for row, shape in _features(objects, vertices, _TYPES[role]):
                rows.append(row)
                shapes.append(shape)
        system = documents[0].get("metadata", {}).get("referenceSystem")
    except (KeyError, IndexError, TypeError, AttributeError) as error:
        raise ValueError(repr(error)) from None
    if others:
        message = tr(
            "{file}: left out its objects of the types {types}.",
            file=path.name,
            types=listed(sorted(others)),
        )
        findings.note("assumption", role, message, code="cityjson-objects-skipped")
    code = re.search(r"EPSG(?:/[\d.]+/|:[\d.]*:)(\d+)$", str(system))
    crs = parse_crs(f"EPSG:{code[1]}" if code else system, path.name) if system else None
    return Table(path.name, pd.DataFrame(rows), tr("index"), np.array(shapes, dtype=object), crs)


def _documents(text: str) -> Iterator[dict[str, Any]]:
    decoder, start, position = json.JSONDecoder(), re.compile(r"[^\s\x1e]"), 0
    while found := start.search(text, position):
        document, position = decoder.raw_decode(text, found.start())
        yield document


def _features(
    objects: _Objects, vertices: Floats, types: tuple[str, ...]
) -> Iterator[tuple[dict[str, Any], Any]]:
    own, other, *_ = spellings_of("buildings")
    meanings = own | other
    for name, item in objects.items():
        parents = [objects[p]["type"] for p in item.get("parents", ()) if p in objects]
        if item["type"] not in types or set(parents) & set(types):
            continue
        drawn = {n: g for n in _family(objects, name, types) if (g := _geometry(objects[n]))}
        # Beside parts in 3D, a footprint only repeats them.
        parts = {n: g for n, g in drawn.items() if _detail(g) >= 1} or drawn
        shapes = {part: _faces(geometry, vertices) for part, geometry in parts.items()}
        for part, geometry in (parts or {name: {}}).items():
            row = _attributes(item)
            for column in list(row) if len(parts) > 1 else ():
                meaning = meanings.get(key(column), [""])[0]
                if meaning in ("height", "floors") and part != name:
                    del row[column]  # that of the whole is not that of each part
                elif meaning == "people" and not isinstance(row[column], str):
                    row[column] *= _bulk(shapes[part]) / sum(map(_bulk, shapes.values()))
            row |= _attributes(objects[part]) if part != name else {}
            if geometry and _detail(geometry) >= 1:
                row.pop("height_m", None)  # the solid gives it
            shape = shapes.get(part)
            if shape is not None and "TINRelief" in types:
                shape = shapely.multipoints(shapely.get_coordinates(shape, include_z=True))
            yield {"id": part if len(parts) > 1 else name} | row, shape


def _bulk(faces: shapely.MultiPolygon) -> float:
    """Roughly a part's volume, by which it shares in the people of its building."""
    z = shapely.get_coordinates(faces, include_z=True)[:, 2]
    return max(faces.convex_hull.area * max(np.ptp(z), 1.0), 1.0) if len(z) else 1.0


def _family(objects: _Objects, name: str, types: tuple[str, ...]) -> list[str]:
    family = [name]
    for member in family:
        children = objects[member].get("children", ())
        family += [
            c for c in children if c not in family and objects.get(c, {}).get("type") in types
        ]
    return family


def _attributes(item: dict[str, Any]) -> dict[str, Any]:
    given = item.get("attributes") or {}
    return {
        _NAMES.get(name, name): value
        for name, value in given.items()
        if isinstance(value, str | int | float) and name != "id" and _NAMES.get(name) not in given
    }


def _detail(geometry: dict[str, Any]) -> float:
    return float(geometry.get("lod", 1))


def _geometry(item: dict[str, Any]) -> dict[str, Any] | None:
    """The simplest in 3D: a block's top suits a flat roof better than a ridge does."""
    usable = [geometry for geometry in item.get("geometry") or () if geometry["type"] in _DEPTH]
    return min(usable, key=lambda g: (_detail(g) < 1, _detail(g)), default=None)


def _faces(geometry: dict[str, Any], vertices: Floats) -> shapely.MultiPolygon:
    faces = geometry["boundaries"]
    for _ in range(_DEPTH[geometry["type"]]):
        faces = [face for group in faces for face in group]
    return shapely.MultiPolygon(
        [
            shapely.Polygon(vertices[outer], [vertices[hole] for hole in holes if len(hole) > 2])
            for outer, *holes in faces
            if len(outer) > 2
        ]
    )
