"""Open all of a study's vector layers, in the study's CRS and with sound shapes."""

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
from noisemap.layers.files import read_table, shapes_from_columns
from noisemap.layers.geometry import drop_unplaced, repair
from noisemap.layers.layer import Layer
from noisemap.study.settings import SOURCE_ROLES, Role, Study
from noisemap.text import key

_APART = 5000.0  # layers further than this beyond the range are not of the same place [m]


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
    """The layers that could be opened, sources first. Why the others could not is in `findings`."""
    local = isinstance(study.crs, str) and key(study.crs) == "local"
    asked = None if study.crs is None or local else systems.parse_crs(study.crs, "crs")
    read: dict[Role, tuple[Layer, CRS | None]] = {}
    for role, source in given.items():
        with collecting(findings, role):
            layer, own = _read(role, source, study, findings, local)
            if len(layer):
                read[role] = layer, own
            else:
                layer.note("warning", "the layer is empty, and is left out.")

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
            if len(layer):
                layers[role] = layer
    _refuse_distant(layers, crs, study.propagation.max_distance)
    return Opened(layers, crs)


def _read(
    role: Role, source: Any, study: Study, findings: Findings, local: bool
) -> tuple[Layer, CRS | None]:
    """A layer and its own CRS; None if it is in the study's."""
    table = read_table(role, source, study, findings)
    layer = Layer(role, table, study, findings)
    own = table.crs if systems.is_georeferenced(table.crs) else None
    if table.shapes is None and shapes_from_columns(layer):
        own = systems.WGS84
    drop_unplaced(layer)
    if local or len(layer) == 0:
        if own is not None and len(layer):
            _check_local(layer, own)
        return layer, None
    if role in study.layer_crs:
        own = systems.parse_crs(study.layer_crs[role], f"layer_crs.{role}")
    if own is not None:
        systems.mend_axis_order(layer, own)
    elif table.shapes is not None:
        raise InputError(
            f"{layer.label}: it has no CRS (coordinate system), so none of its {len(layer):,} "
            f"features can be placed.\nAssign one in QGIS, or name it in the study: [layer_crs] "
            f'{role} = "EPSG:…". For a site plan in local metres, set crs = "local".'
        )
    return layer, own


def _check_local(layer: Layer, own: CRS) -> None:
    """GeoJSON claims degrees whatever it holds, so look at the numbers too."""
    size = np.ptp(shapely.total_bounds(layer.shapes).reshape(2, 2), axis=0).max()
    x, y = systems.middle_of(layer)[0]
    finely_placed = round(x, 3) != x  # nobody places a lone point to under a millimetre
    looks_like_degrees = abs(x) <= 180 and abs(y) <= 90 and size < 1 and (size > 0 or finely_placed)
    if own.is_geographic and looks_like_degrees:
        raise InputError(
            f'{layer.label}: it is in degrees, but crs = "local" says that all layers are in local '
            "metres.\nLeave 'crs' out, and name the CRS of the other layers under [layer_crs]."
        )
    layer.note(
        "warning" if own.is_projected else "assumption",
        f'its CRS ({systems.crs_name(own)}) is set aside, because crs = "local".',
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
            f"{first.label}: a table has no CRS of its own, and no other layer gives one.\nName "
            'it at the top of the study, as crs = "EPSG:…", or as crs = "local" for a site plan.'
        )
    for layer, _ in read.values():
        if asked is not None:
            systems.mend_axis_order(layer, asked)
            return systems.choose_crs(asked, layer, asked)
    return asked


def extent_text(bounds: Floats) -> str:
    return "x {0:.0f} to {2:.0f}, y {1:.0f} to {3:.0f}".format(*bounds)


def _refuse_distant(layers: Mapping[Role, Layer], crs: CRS | None, reach: float) -> None:
    boxes = {role: shapely.total_bounds(layer.shapes) for role, layer in layers.items()}
    sources = [role for role in boxes if role in SOURCE_ROLES]
    for role, layer in layers.items():
        others = [other for other in sources if other != role]
        if not others or role == sources[0]:
            continue
        gap, nearest = min((_gap(boxes[role], boxes[other]), other) for other in others)
        if gap > reach + _APART or (gap > reach and role not in sources):
            layer.note(
                "error" if gap > reach + _APART else "warning",
                f"it does not overlap {layers[nearest].label}, but lies {gap / 1000:,.1f} km from "
                f"it. In {systems.crs_name(crs)}:\n"
                f"    {layer.label}: {extent_text(boxes[role])}\n"
                f"    {layers[nearest].label}: {extent_text(boxes[nearest])}\n"
                f"Check the CRS of both. A table of x and y is taken to be in the study's CRS, "
                f"unless [layer_crs] names another.",
            )


def _gap(a: Floats, b: Floats) -> float:
    return float(np.hypot(max(a[0] - b[2], b[0] - a[2], 0), max(a[1] - b[3], b[1] - a[3], 0)))
