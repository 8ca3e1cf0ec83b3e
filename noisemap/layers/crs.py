"""Project every layer to one CRS whose units are metres on the ground."""

from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError, ProjError

from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.layers.layer import Layer
from noisemap.messages import tr

WGS84 = CRS.from_epsg(4326)
WIDEST_STUDY = 300_000.0  # [m]
_SCALE_TOLERANCE = 0.005  # 0.04 dB
_GEOD = Geod(ellps="WGS84")


def parse_crs(value: Any, where: str) -> CRS:
    try:
        return CRS.from_user_input(value)
    except CRSError:
        raise InputError(
            tr(
                '{key} is {value}, which is no known CRS.\nWrite it as in "EPSG:4549".',
                key=where,
                value=repr(value),
            ),
            code="crs-unknown",
        ) from None


def is_georeferenced(crs: CRS | None) -> bool:
    """False also for the placeholders that a GeoPackage holds when it was given no CRS."""
    if crs is None or crs.name.lower().startswith("undefined"):
        return False
    return crs.is_projected or crs.is_geographic


def crs_name(crs: CRS | None) -> str:
    if crs is None:
        return tr("local metres")
    code = crs.to_authority()
    return ":".join(code) if code else crs.name


def horizontal_unit(crs: CRS | None) -> float:
    """That of x and y [m]; 1 if they are degrees."""
    return crs.axis_info[0].unit_conversion_factor if crs and crs.is_projected else 1.0


def vertical_unit(crs: CRS | None) -> float | None:
    """That of Z [m], if the CRS has one."""
    return crs.axis_info[2].unit_conversion_factor if crs and len(crs.axis_info) > 2 else None


def transform_xy(xy: Floats, source: CRS, target: CRS) -> Floats:
    return np.column_stack(_transformer(source, target).transform(xy[:, 0], xy[:, 1]))


@lru_cache(32)
def _transformer(source: CRS, target: CRS) -> Transformer:
    """PROJ takes some 80 ms to find one for CGCS2000, and a design reads its layers many times."""
    return Transformer.from_crs(source.to_2d(), target.to_2d(), always_xy=True)


def _centres(layer: Layer) -> Floats:
    return shapely.bounds(layer.shapes).reshape(-1, 2, 2).mean(axis=1)


def middle_of(layer: Layer) -> Floats:
    """The centre of the feature that is nearest to the layer's median centre, as a (1, 2) array."""
    centres = _centres(layer)
    return centres[[np.argmin(abs(centres - np.median(centres, axis=0)).sum(axis=1))]]


def in_area_of_use(xy: Floats, crs: CRS) -> bool:
    """Whether a point is in or near the region that its CRS is meant for."""
    longitude, latitude = transform_xy(xy, crs, WGS84)[0]
    if not (abs(longitude) <= 360 and abs(latitude) <= 90):
        return False
    if crs.area_of_use is None:
        return True
    west, south, east, north = crs.area_of_use.bounds
    width = (east - west) % 360 or 360
    return bool((longitude - west + 5) % 360 <= width + 10 and south - 5 <= latitude <= north + 5)


def mend_axis_order(layer: Layer, crs: CRS) -> None:
    """Swap x and y if the layer lies in the area of use of its CRS only when they are swapped.

    Surveyors write the northing first.
    """
    middle = middle_of(layer)
    if in_area_of_use(middle, crs):
        return
    if in_area_of_use(middle[:, ::-1], crs):
        layer.shapes = _transformed(layer, lambda xy: xy[:, ::-1])
        layer.note(
            "repair",
            tr(
                "x and y fit {crs} only the other way round, so they were swapped.",
                crs=crs_name(crs),
            ),
            code="axes-swapped",
        )
    elif crs.is_geographic or not np.isfinite(transform_xy(middle, crs, WGS84)).all():
        x, y = middle[0]
        raise InputError(
            tr(
                "{file}: its CRS is {crs}, but coordinates such as {x:.2f}, {y:.2f} cannot "
                "be in it.\n"
                'Name the right one in the study: [layer_crs] {layer} = "EPSG:…". (A GeoJSON '
                "file that names none is taken to be in degrees.)",
                file=layer.label,
                crs=crs_name(crs),
                x=x,
                y=y,
                layer=layer.role,
            ),
            code="coordinates-outside-crs",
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
        tr(
            "the shape is over {distance_km:.0f} km from the middle of the layer",
            distance_km=WIDEST_STUDY / 2000,
        ),
        tr(
            "A study may span {span_km:.0f} km at most. Delete or move the stray "
            "features, or clip the layer to the district.",
            span_km=WIDEST_STUDY / 1000,
        ),
        code="feature-too-far",
    )
    layer.stop_if_refused()


def true_to_scale(crs: CRS, place: Floats) -> bool:
    """Whether its units are metres on the ground at a (longitude, latitude), with north up."""
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        return False
    longitude, latitude = np.repeat(place, 2, axis=0).T
    steps = _GEOD.fwd(longitude, latitude, [90.0, 0.0], [100.0, 100.0])
    points = transform_xy(np.vstack([place, np.column_stack(steps[:2])]), WGS84, crs)
    if not np.isfinite(points).all():
        return False
    axes = (points[1:] - points[0]) / 100
    scales = np.linalg.svd(axes, compute_uv=False)
    return bool((abs(scales - 1) < _SCALE_TOLERANCE).all() and (np.diag(axes) > 0.9).all())


def utm_zone(longitude: float, latitude: float) -> CRS:
    return CRS.from_epsg((32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6))


def choose_crs(asked: CRS | None, layer: Layer, own: CRS) -> CRS:
    """The study's CRS: the one asked for, else the layer's if true to scale, else its UTM zone."""
    place = transform_xy(middle_of(layer), own, WGS84)
    longitude, latitude = place[0]
    zone = utm_zone(longitude, latitude)
    if asked is None:
        return own.to_2d() if true_to_scale(own, place) else zone
    if not true_to_scale(asked, place):
        raise InputError(
            tr(
                "crs is {crs}, whose units are not true metres where {file} lies (longitude "
                "{longitude:.2f}, latitude {latitude:.2f}).\n"
                "Use {utm_zone}, or leave 'crs' out. To say which CRS a layer is in, use "
                "[layer_crs].",
                crs=crs_name(asked),
                file=layer.label,
                longitude=longitude,
                latitude=latitude,
                utm_zone=crs_name(zone),
            ),
            code="crs-not-metric",
        )
    return asked.to_2d()


def project(layer: Layer, own: CRS, target: CRS) -> None:
    """Move the layer's shapes into the study's CRS, and their Z into metres."""
    z_unit = vertical_unit(own) or 1.0
    if own.to_2d().equals(target, ignore_axis_order=True) and z_unit == 1:
        return
    try:
        layer.shapes = _transformed(layer, lambda xy: transform_xy(xy, own, target), z_unit)
    except ProjError as error:
        raise InputError(
            tr("{file}: cannot be projected ({reason}).", file=layer.label, reason=error),
            code="projection-failed",
        ) from None
    if not np.isfinite(shapely.get_coordinates(layer.shapes)).all():
        raise InputError(
            tr(
                "{file}: it lies too far from the other layers to be projected to {crs}.\n"
                "Check that its CRS, {layer_crs}, is the right one.",
                file=layer.label,
                crs=crs_name(target),
                layer_crs=crs_name(own),
            ),
            code="projection-out-of-range",
        )
    layer.note(
        "assumption",
        tr("projected from {layer_crs} to {crs}.", layer_crs=crs_name(own), crs=crs_name(target)),
        code="layer-projected",
    )


def _transformed(layer: Layer, move: Any, z_unit: float = 1.0) -> Any:
    def apply(xyz: Floats) -> Floats:
        return np.column_stack([move(xyz[:, :2]), xyz[:, 2:] * z_unit])

    return shapely.transform(layer.shapes, apply, include_z=None)
