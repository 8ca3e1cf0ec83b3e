"""Bring every layer into one system of true metres."""

from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError, ProjError

from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.layers.layer import Layer

WGS84 = CRS.from_epsg(4326)
WIDEST_STUDY = 300_000.0  # [m]
_SCALE_TOLERANCE = 0.005  # 0.04 dB
_GEOD = Geod(ellps="WGS84")


def parse_crs(value: Any, where: str) -> CRS:
    try:
        return CRS.from_user_input(value)
    except CRSError:
        raise InputError(
            f'{where} is {value!r}, which is no known CRS.\nWrite it as in "EPSG:4549".'
        ) from None


def is_georeferenced(crs: CRS | None) -> bool:
    """False also for the placeholders that a GeoPackage holds when it was given no CRS."""
    if crs is None or crs.name.lower().startswith("undefined"):
        return False
    return crs.is_projected or crs.is_geographic


def crs_name(crs: CRS | None) -> str:
    if crs is None:
        return "local metres"
    code = crs.to_authority()
    return ":".join(code) if code else crs.name


def _move(xy: Floats, source: CRS, target: CRS) -> Floats:
    transformer = Transformer.from_crs(source.to_2d(), target.to_2d(), always_xy=True)
    return np.column_stack(transformer.transform(xy[:, 0], xy[:, 1]))


def _centres(layer: Layer) -> Floats:
    return shapely.bounds(layer.shapes).reshape(-1, 2, 2).mean(axis=1)


def middle_of(layer: Layer) -> Floats:
    """The place of a feature in the midst of the layer, as a (1, 2) array."""
    centres = _centres(layer)
    return centres[[np.argmin(abs(centres - np.median(centres, axis=0)).sum(axis=1))]]


def _belongs(xy: Floats, crs: CRS) -> bool:
    """Whether a point is in or near the region that its CRS is meant for."""
    longitude, latitude = _move(xy, crs, WGS84)[0]
    if not (abs(longitude) <= 360 and abs(latitude) <= 90):
        return False
    if crs.area_of_use is None:
        return True
    west, south, east, north = crs.area_of_use.bounds
    width = (east - west) % 360 or 360
    return bool((longitude - west + 5) % 360 <= width + 10 and south - 5 <= latitude <= north + 5)


def mend_axis_order(layer: Layer, crs: CRS) -> None:
    """Surveyors write the northing first. Swap x and y where only that puts the layer on earth."""
    middle = middle_of(layer)
    if _belongs(middle, crs):
        return
    if _belongs(middle[:, ::-1], crs):
        layer.shapes = _transformed(layer, lambda xy: xy[:, ::-1])
        layer.note("repair", f"x and y fit {crs_name(crs)} only the other way round; swapped.")
    elif crs.is_geographic or not np.isfinite(_move(middle, crs, WGS84)).all():
        x, y = middle[0]
        raise InputError(
            f"{layer.label}: its CRS is {crs_name(crs)}, but coordinates such as {x:.2f}, {y:.2f} "
            f"cannot be in it.\nName the right one in the study: [layer_crs] {layer.role} = "
            '"EPSG:…". (A GeoJSON file that names none is taken to be in degrees.)'
        )


def refuse_strays(layer: Layer, crs: CRS | None) -> None:
    corners, middle = shapely.bounds(layer.shapes).reshape(-1, 2), middle_of(layer)
    if crs is not None and crs.is_geographic:
        distance = _GEOD.inv(*np.broadcast_to(middle, corners.shape).T, *corners.T)[2]
    else:
        distance = np.hypot(*(corners - middle).T)
        distance *= crs.axis_info[0].unit_conversion_factor if crs else 1.0
    layer.report(
        "error",
        np.flatnonzero(~(distance <= WIDEST_STUDY / 2)) // 2,
        f"the shape is over {WIDEST_STUDY / 2000:.0f} km from the middle of the layer",
        f"A study may span {WIDEST_STUDY / 1000:.0f} km at most. Delete or move the stray "
        "features, or clip the layer to the district.",
    )
    layer.stop_if_refused()


def true_to_scale(crs: CRS, place: Floats) -> bool:
    """Whether its units are metres on the ground at a (longitude, latitude), with north up."""
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        return False
    longitude, latitude = np.repeat(place, 2, axis=0).T
    steps = _GEOD.fwd(longitude, latitude, [90.0, 0.0], [100.0, 100.0])
    points = _move(np.vstack([place, np.column_stack(steps[:2])]), WGS84, crs)
    if not np.isfinite(points).all():
        return False
    axes = (points[1:] - points[0]) / 100
    scales = np.linalg.svd(axes, compute_uv=False)
    return bool((abs(scales - 1) < _SCALE_TOLERANCE).all() and (np.diag(axes) > 0.9).all())


def utm_zone(longitude: float, latitude: float) -> CRS:
    return CRS.from_epsg((32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6))


def choose_crs(asked: CRS | None, layer: Layer, own: CRS) -> CRS:
    """The study's CRS: the one asked for, else the layer's if it will do, else its UTM zone."""
    place = _move(middle_of(layer), own, WGS84)
    longitude, latitude = place[0]
    zone = utm_zone(longitude, latitude)
    if asked is None:
        return own.to_2d() if true_to_scale(own, place) else zone
    if not true_to_scale(asked, place):
        raise InputError(
            f"crs is {crs_name(asked)}, whose units are not true metres where {layer.label} lies "
            f"(longitude {longitude:.2f}, latitude {latitude:.2f}).\nUse {crs_name(zone)}, or "
            "leave 'crs' out. To say which CRS a layer is in, use [layer_crs]."
        )
    return asked.to_2d()


def project(layer: Layer, own: CRS, target: CRS) -> None:
    """Move the layer's shapes into the study's CRS, and their Z into metres."""
    z_unit = own.axis_info[2].unit_conversion_factor if len(own.axis_info) > 2 else 1.0
    if own.to_2d().equals(target, ignore_axis_order=True) and z_unit == 1:
        return
    try:
        layer.shapes = _transformed(layer, lambda xy: _move(xy, own, target), z_unit)
    except ProjError as error:
        raise InputError(f"{layer.label}: cannot be projected ({error}).") from None
    if not np.isfinite(shapely.get_coordinates(layer.shapes)).all():
        raise InputError(
            f"{layer.label}: it lies too far from the other layers to be projected to "
            f"{crs_name(target)}.\nCheck that its CRS, {crs_name(own)}, is the right one."
        )
    layer.note("assumption", f"projected from {crs_name(own)} to {crs_name(target)}.")
    in_feet = own.is_projected and own.axis_info[0].unit_conversion_factor != 1
    if in_feet and len(own.axis_info) == 2 and shapely.has_z(layer.shapes).any():
        layer.note("warning", "x and y are not in metres, but Z has no unit and is read as metres.")


def _transformed(layer: Layer, move: Any, z_unit: float = 1.0) -> Any:
    def apply(xyz: Floats) -> Floats:
        return np.column_stack([move(xyz[:, :2]), xyz[:, 2:] * z_unit])

    return shapely.transform(layer.shapes, apply, include_z=None)
