"""Open all of a study's vector layers, in the study's CRS and with valid geometry."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.findings import Findings, Refused
from noisemap.layers import crs as systems
from noisemap.layers.drawings import DrawingLayer
from noisemap.layers.files import read_table, shapes_from_columns
from noisemap.layers.geometry import drop_unplaced, repair
from noisemap.layers.layer import Layer
from noisemap.layers.layer_units import scale_drawing, set_length_unit, stated_unit
from noisemap.layers.period_rows import join_period_rows
from noisemap.layers.repeats import check_repeats, refuse_repeated_counts
from noisemap.layers.row_filter import filter_rows
from noisemap.layers.unknown_counts import clear_unknown_counts
from noisemap.messages import Message, tr
from noisemap.study.settings import SOURCE_ROLES, Role, Study
from noisemap.text import key

_LARGEST_GAP = 5000.0  # a layer further than this beyond the sources' range is misplaced [m]


class Opened(NamedTuple):
    layers: dict[Role, Layer]
    crs: CRS | None  # None: a site plan in local metres


@contextmanager
def collecting(findings: Findings, role: str) -> Iterator[None]:
    """Note an input error and go on, so that one run shows the problems of every layer."""
    try:
        yield
    except Refused:
        pass
    except InputError as error:
        findings.note("error", role, error.message, code=error.code)


def open_layers(given: Mapping[Role, Any], study: Study, findings: Findings) -> Opened:
    """The layers that could be opened, sources first. The others' errors go to `findings`."""
    local = isinstance(study.crs, str) and key(study.crs) == "local"
    asked = None if study.crs is None or local else systems.parse_crs(study.crs, "crs")
    read: dict[Role, tuple[Layer, CRS | None]] = {}
    for role, source in given.items():
        with collecting(findings, role):
            layer, own = _read(role, source, study, findings, local, asked)
            if len(layer):
                read[role] = layer, own
            else:
                layer.note(
                    "warning", tr("the layer is empty, and is left out."), code="layer-empty"
                )

    crs = None if local else _study_crs(read, asked, findings)
    layers = {}
    for role, (layer, own) in read.items():
        with collecting(findings, role):
            if own is None and crs is not None:
                systems.mend_axis_order(layer, crs)
            layer.crs = own or crs
            systems.refuse_strays(layer, own)
            if own is not None and crs is not None:
                systems.project(layer, own, crs)
            layer.crs = crs
            repair(layer)
            layer.stop_if_refused()
            if role in (*SOURCE_ROLES, "counts"):
                join_period_rows(layer)
            if role == "counts":
                refuse_repeated_counts(layer)
            if role in (*SOURCE_ROLES, "buildings"):
                check_repeats(layer, add=role in study.repeats)
            layer.stop_if_refused()
            if len(layer):
                layers[role] = layer
    _refuse_distant(layers, crs, study.propagation.longest_path)
    return Opened(layers, crs)


def _read(
    role: Role, source: Any, study: Study, findings: Findings, local: bool, asked: CRS | None
) -> tuple[Layer, CRS | None]:
    """A layer and its own CRS; None if it is in the study's."""
    table = read_table(role, source, study, findings)
    layer = Layer(role, table, study, findings)
    filter_rows(layer, study.rows.get(role, {}))
    clear_unknown_counts(layer)
    own = table.crs if systems.is_georeferenced(table.crs) else None
    if role in study.layer_crs and not local:
        named = systems.parse_crs(study.layer_crs[role], f"layer_crs.{role}")
    else:
        named = None
    unit = stated_unit(study, role)
    units = systems.horizontal_unit(named), systems.vertical_unit(named) or unit or 1.0
    if table.shapes is None and shapes_from_columns(layer, *units):
        own = systems.WGS84
    if isinstance(table, DrawingLayer):
        scale_drawing(layer, table, named or asked, unit)
    drop_unplaced(layer)
    if not isinstance(table, DrawingLayer):
        set_length_unit(layer, None if local else named or own, unit)
    if local or len(layer) == 0:
        if own is not None and len(layer):
            _check_local(layer, own)
        return layer, None
    own = named or own
    if own is not None:
        systems.mend_axis_order(layer, own)
    elif table.shapes is not None and not (isinstance(table, DrawingLayer) and asked):
        raise InputError(
            tr(
                "{file}: it has no CRS (coordinate system), so none of its {total:,} "
                "features can be placed.\n"
                "Assign one in QGIS, or name it in the study: [layer_crs] {layer} = "
                '"EPSG:…". For a site plan in local metres, set crs = "local".',
                file=layer.label,
                total=len(layer),
                layer=role,
            ),
            code="crs-missing",
        )
    return layer, own


def _check_local(layer: Layer, own: CRS) -> None:
    """Refuse a layer in degrees. GeoJSON always declares degrees, so the values decide."""
    size = np.ptp(shapely.total_bounds(layer.shapes).reshape(2, 2), axis=0).max()
    x, y = systems.middle_of(layer)[0]
    finely_placed = round(x, 3) != x  # nobody places a lone point to under a millimetre
    looks_like_degrees = abs(x) <= 180 and abs(y) <= 90 and size < 1 and (size > 0 or finely_placed)
    if own.is_geographic and looks_like_degrees:
        raise InputError(
            tr(
                '{file}: it is in degrees, but crs = "local" says that all layers are in '
                "local metres.\n"
                "Leave 'crs' out, and name the CRS of the other layers under [layer_crs].",
                file=layer.label,
            ),
            code="degrees-in-local-crs",
        )
    layer.note(
        "warning" if own.is_projected else "assumption",
        tr(
            'its CRS ({layer_crs}) is ignored, because crs = "local".',
            layer_crs=systems.crs_name(own),
        ),
        code="layer-crs-ignored",
    )


def _study_crs(
    read: Mapping[Role, tuple[Layer, CRS | None]], asked: CRS | None, findings: Findings
) -> CRS | None:
    for layer, own in read.values():
        if own is not None:
            return systems.choose_crs(asked, layer, own)
    if asked is None and read:
        findings.raise_errors()
        first = next(iter(read.values()))[0]
        raise InputError(
            tr(
                "{file}: a table has no CRS of its own, and no other layer gives one.\n"
                'Name it at the top of the study, as crs = "EPSG:…", or as crs = "local" for '
                "a site plan.",
                file=first.label,
            ),
            code="study-crs-missing",
        )
    for layer, _ in read.values():
        if asked is not None:
            systems.mend_axis_order(layer, asked)
            return systems.choose_crs(asked, layer, asked)
    return asked


def extent_text(bounds: Floats) -> Message:
    west, south, east, north = bounds
    return tr(
        "x {west:.0f} to {east:.0f}, y {south:.0f} to {north:.0f}",
        west=west,
        east=east,
        south=south,
        north=north,
    )


def _refuse_distant(layers: Mapping[Role, Layer], crs: CRS | None, max_distance: float) -> None:
    boxes = {role: shapely.total_bounds(layer.shapes) for role, layer in layers.items()}
    sources = [role for role in boxes if role in SOURCE_ROLES]
    for role, layer in layers.items():
        others = [other for other in sources if other != role]
        if not others or role == sources[0]:
            continue
        gap, nearest = min((_gap(boxes[role], boxes[other]), other) for other in others)
        if gap > max_distance + _LARGEST_GAP or (gap > max_distance and role not in sources):
            layer.note(
                "error" if gap > max_distance + _LARGEST_GAP else "warning",
                tr(
                    "it does not overlap {other_file}, but lies {distance_km:,.1f} km from it. "
                    "In {crs}:\n"
                    "    {file}: {extent}\n"
                    "    {other_file}: {other_extent}\n"
                    "Check the CRS of both. A table of x and y is taken to be in the study's "
                    "CRS, unless [layer_crs] names another.",
                    other_file=layers[nearest].label,
                    distance_km=gap / 1000,
                    crs=systems.crs_name(crs),
                    file=layer.label,
                    extent=extent_text(boxes[role]),
                    other_extent=extent_text(boxes[nearest]),
                ),
                code="layers-no-overlap",
            )


def _gap(a: Floats, b: Floats) -> float:
    return float(np.hypot(max(a[0] - b[2], b[0] - a[2], 0), max(a[1] - b[3], b[1] - a[3], 0)))
