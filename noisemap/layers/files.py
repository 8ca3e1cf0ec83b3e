"""Find and read the rows of a layer, in any of the supported formats."""

import hashlib
import os
import re
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.layer import Layer, as_text
from noisemap.layers.lengths import metres_in
from noisemap.layers.sheet import Table
from noisemap.layers.tables import (
    EXCEL_SUFFIXES,
    PLACE_COLUMNS,
    TEXT_SUFFIXES,
    read_excel_table,
    read_text_table,
)
from noisemap.layers.vectors import from_frame, read_vector, shapefile_parts
from noisemap.messages import lines, listed, sentences, tr
from noisemap.study.settings import ROLES, Role, Study
from noisemap.text import key, plain, suggestion


def locate(reference: str | os.PathLike[str], role: str) -> tuple[Path, str | None]:
    """The file of a reference such as "city.gpkg:roads", and the part of it that is named."""
    text = os.fspath(reference)
    path, part = Path(text), None
    if not os.path.exists(path) and (named := re.fullmatch(r"(.+\.\w+):([^/\\]+)", text)):  # noqa: PTH110
        path, part = Path(named[1]), named[2].strip()
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on an over-long name)
        nearby = [p.name for p in path.parent.iterdir()] if os.path.isdir(path.parent) else []  # noqa: PTH112
        same = [name for name in nearby if name.casefold() == path.name.casefold()]
        if len(same) == 1:  # as it would be found on Windows
            return path.with_name(same[0]), part
        hint = suggestion(path.name, sorted(nearby)) if nearby else ""
        if role in ROLES:
            hint = sentences(tr("Paths in a study file are relative to that file."), hint)
        problem = tr("{file}: the {layer} file does not exist.", file=path, layer=role)
        raise InputError(lines(problem, hint), code="file-missing")
    return path, part


def references(given: Any, role: str) -> list[Any]:
    """The files that a layer is given as. A terrain's tiles may be a list, or "tiles/*.tif"."""
    found: list[Any] = []
    for one in given if isinstance(given, list | tuple) else [given]:
        if not isinstance(one, str | os.PathLike):
            continue
        path = Path(one)
        is_pattern = role == "terrain" and "*" in path.name
        found += (sorted(path.parent.glob(path.name)) if is_pattern else []) or [one]
    return found


def read_table(role: Role, given: Any, study: Study, findings: Findings) -> Table:
    """The rows of a study's layer."""
    mapped = {key(column) for column in study.columns.get(role, {}).values()}
    return read_rows(role, given, mapped, findings)


def read_rows(role: str, given: Any, wanted: set[str], findings: Findings) -> Table:
    """The rows of a file or a frame. The `wanted` column names, as keys, help find the header."""
    if isinstance(given, gpd.GeoSeries):
        given = gpd.GeoDataFrame(geometry=given)
    if isinstance(given, pd.DataFrame):
        return from_frame(given, role, tr("index"))
    if isinstance(given, list) and references(given, role):
        message = tr(
            "{layer}: only the terrain may be a list of files.\nMerge them into one layer.",
            layer=role,
        )
        raise InputError(message, code="layer-is-list")
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            tr(
                "{layer}: give a GeoDataFrame or a path, not a {type}.",
                layer=role,
                type=type(given).__name__,
            ),
            code="layer-type-unsupported",
        )
    path, part = locate(given, role)
    try:
        if path.suffix.lower() in TEXT_SUFFIXES:
            return read_text_table(path, role, wanted, findings)
        if path.suffix.lower() in EXCEL_SUFFIXES:
            return read_excel_table(path, part, role, wanted, findings)
    except OSError as error:
        raise InputError(
            tr(
                "{file}: cannot be read ({reason}).\nClose it in other programs.",
                file=path.name,
                reason=error.strerror,
            ),
            code="file-unreadable",
        ) from None
    return read_vector(path, part, role, findings)


def shapes_from_columns(layer: Layer, xy_unit: float = 1.0, z_unit: float = 1.0) -> bool:
    """Give a plain table its shapes. Returns whether the columns are longitude and latitude.

    The shapes are to be in the units given [m], which a column has unless it names another.
    """
    found = {
        place: column
        for place, names in PLACE_COLUMNS.items()
        for column in layer.unused[::-1]
        if key(column) in names
    }
    pair = next((p for p in (("x", "y"), ("longitude", "latitude")) if set(p) <= set(found)), None)
    if "wkt" in found:
        used = [found["wkt"]]
        texts = np.array([as_text(value) for value in layer.frame[used[0]]], dtype=object)
        layer.shapes = shapely.from_wkt(texts, on_invalid="ignore")
        unreadable = shapely.is_missing(layer.shapes) & (texts != "")
        layer.report(
            "error",
            unreadable,
            tr("'{column}' is not WKT", column=used[0]),
            tr("Write it as POINT (1 2)."),
            code="wkt-invalid",
        )
    elif pair:
        used = [found[axis] for axis in (*pair, "z") if axis in found]
        xyz = np.column_stack([layer.column_numbers(column, "m") for column in used])
        for axis, (column, unit) in enumerate(zip(used, (xy_unit, xy_unit, z_unit), strict=False)):
            named = metres_in(plain(column).casefold().removeprefix(key(column)))
            if named and (axis == 2 or pair == ("x", "y")):
                # Two kinds of foot are written "ft", and coordinates show their difference.
                xyz[:, axis] /= named if abs(named / unit - 1) < 1e-4 else unit
        layer.stop_if_refused()
        empty = np.isnan(xyz[:, :2]).any(axis=1)
        layer.report(
            "error",
            empty,
            tr("'{column}' or '{other_column}' is empty", column=used[0], other_column=used[1]),
            tr("Give both."),
            code="coordinate-missing",
        )
        layer.shapes = shapely.points(np.nan_to_num(xyz))
    else:
        raise InputError(
            tr(
                "{file}: it has no shapes, and no columns x and y, or wkt.\n"
                "Add them, or rename them so. The columns are: {columns}.",
                file=layer.label,
                columns=listed(layer.frame.columns, 30),
            ),
            code="geometry-columns-missing",
        )
    layer.stop_if_refused()
    layer.unused = [column for column in layer.unused if column not in used]
    return "wkt" not in found and pair != ("x", "y")


def files_of(given: Any, role: str) -> list[Path]:
    """Every file that a layer is stored in."""
    files = []
    for reference in references(given, role):
        path, _ = locate(reference, role)
        if path.is_dir():
            files += sorted(p for p in path.rglob("*") if p.is_file())
        else:
            files += shapefile_parts(path) if path.suffix.lower() == ".shp" else [path]
    return files


def fingerprint(given: Any, role: str) -> dict[str, str]:
    """Where a layer came from, and a hash of its content."""
    digest = hashlib.sha256()
    if isinstance(given, str | os.PathLike | list | tuple):
        for path in files_of(given, role):
            with path.open("rb") as file:
                while block := file.read(1 << 20):
                    digest.update(block)
        names = (Path(one).name for one in (given if isinstance(given, list | tuple) else [given]))
        return {"file": ", ".join(names), "sha256": digest.hexdigest()}
    frame = gpd.GeoDataFrame(geometry=given) if isinstance(given, gpd.GeoSeries) else given
    if isinstance(frame, gpd.GeoDataFrame):
        digest.update(str(frame.crs).encode())
        frame = frame.to_wkb(hex=True)
    digest.update(frame.to_csv().encode("utf-8", "replace"))
    return {"sha256": digest.hexdigest()}
