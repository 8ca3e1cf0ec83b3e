"""Buildings, barriers and ground, from their layers."""

import numpy as np
import shapely

from noisemap.acoustics.bands import BAND_COUNT
from noisemap.arrays import Flags, Floats, line_segments
from noisemap.layers.geometry import conflicting_overlaps
from noisemap.layers.layer import Layer
from noisemap.layers.vertical import TALLEST_STRUCTURE, Vertical, check_z, has_z, report_unused_z
from noisemap.messages import tr
from noisemap.propagation.barriers import Barriers
from noisemap.propagation.site import Buildings, Ground, lowest_corner_altitude
from noisemap.propagation.terrain import Terrain

FLOOR_HEIGHT = 3.0  # [m]
_LOWEST_BUILDING = 1.0  # a lower Z describes a footprint on the ground, and not a roof [m]


def read_buildings(layer: Layer, terrain: Terrain, absorption: float) -> Buildings:
    height, by_z = _heights(layer)
    spectrum = _absorption(layer, absorption)
    layer.stop_if_refused()
    base = lowest_corner_altitude(layer.shapes, terrain)
    xyz, row = shapely.get_coordinates(layer.shapes, include_z=True, return_index=True)
    top = np.full(len(layer), -np.inf)
    np.fmax.at(top, row, xyz[:, 2])
    is_altitude = layer.z_meaning != "height"
    roof = np.where(by_z, top if is_altitude else base + top, base + height)

    highest_ground = np.full(len(layer), -np.inf)
    np.maximum.at(highest_ground, row, terrain.altitude(xyz))
    check_z(layer, by_z, terrain, is_altitude, -np.inf, TALLEST_STRUCTURE)
    layer.report(
        "error",
        by_z & ((roof - base < _LOWEST_BUILDING) | (abs(roof - highest_ground) < 0.1)),
        tr("Z, read as the roof, is at or under the ground"),
        tr(
            "Add a 'height' or 'floors' column. If Z is the height, set [z] buildings = \"height\"."
        ),
        code="roof-below-ground",
    )
    layer.stop_if_refused()
    layer.report(
        "warning",
        roof < highest_ground,
        tr("the terrain rises above the roof"),
        tr("A height counts from the lowest corner. Check the heights, or split the buildings."),
        code="terrain-above-roof",
    )
    return Buildings(layer.shapes, roof, spectrum)


def read_barriers(layer: Layer, terrain: Terrain, absorption: float) -> Barriers:
    height, by_z = _heights(layer)
    spectrum = _absorption(layer, absorption)
    is_altitude = layer.z_meaning != "height"
    check_z(layer, by_z, terrain, is_altitude, -0.5, TALLEST_STRUCTURE)
    xyz, row = shapely.get_coordinates(layer.shapes, include_z=True, return_index=True)
    above = xyz[:, 2] - is_altitude * terrain.altitude(xyz)
    flush = by_z & (np.bincount(row, abs(above) > 0.3, len(layer)) == 0)
    layer.report(
        "error",
        flush,
        tr("Z, read as the top, is at ground level"),
        tr("Add a 'height' column."),
        code="barrier-top-at-ground",
    )
    layer.stop_if_refused()
    vertical = Vertical(height, ~(by_z & is_altitude))
    start, end, row = line_segments(layer.shapes)
    return Barriers(
        vertical.place(start, row), vertical.place(end, row), vertical.draped[row], spectrum[row]
    )


def read_ground(layer: Layer) -> Ground:
    if not layer.has("g"):
        layer.refuse_missing(tr("the ground factor"), tr("Add 'g': 0 for hard ground, 1 for soft."))
        layer.stop_if_refused()
    g = layer.numbers("g", "", 0, 1)
    layer.stop_if_refused()
    layer.report(
        "error",
        np.isnan(g),
        tr("{column} is empty", column=layer.called("g")),
        tr("Give 0 (hard) to 1 (soft)."),
        code="ground-factor-missing",
    )
    layer.stop_if_refused()
    polygons = shapely.force_2d(layer.shapes)
    layer.report(
        "warning",
        conflicting_overlaps(polygons, lambda a, b: g[a] != g[b]),
        tr("the polygon overlaps one with another g"),
        tr("Where they overlap, the smaller polygon counts."),
        code="ground-polygons-overlap",
    )
    order = np.lexsort((-g, -shapely.area(polygons).round(3)))
    return Ground(polygons[order], g[order])


def _heights(layer: Layer) -> tuple[Floats, Flags]:
    """Each feature's height, and which features have no height and use their Z instead."""
    with_z = has_z(layer)
    if not (layer.has("height") or layer.has("floors") or with_z.any()):
        layer.refuse_missing(
            tr("the height"),
            tr(
                "Add 'height' in metres or 'floors', or set [defaults.{layer}] height = 9.",
                layer=layer.role,
            ),
        )
        layer.stop_if_refused()
    # Cadastres write 0 for an unknown height.
    height, floors = (
        np.where(values > 0, values, np.nan)
        for values in (
            layer.numbers("height", "m", 0, needed=False),
            layer.numbers("floors", "", 0, needed=False),
        )
    )
    layer.stop_if_refused()
    floors = layer.with_default("floors", "", floors, np.isnan(height) & ~with_z)
    by_floors = np.isnan(height) & ~np.isnan(floors)
    layer.report(
        "assumption",
        by_floors,
        tr("the height comes from the floors"),
        tr("Each floor is taken as {floor_height:g} m.", floor_height=FLOOR_HEIGHT),
        code="height-from-floors",
    )
    height = layer.with_default(
        "height", "m", np.where(by_floors, floors * FLOOR_HEIGHT, height), ~with_z
    )
    report_unused_z(layer, with_z & ~np.isnan(height))
    layer.report(
        "error",
        ~(height > 0) & ~with_z,
        tr(
            "{column} is empty or 0",
            column=layer.called("height" if layer.has("height") else "floors"),
        ),
        tr(
            "Fill it in, or set a height for all of them: [defaults.{layer}] height = 9.",
            layer=layer.role,
        ),
        code="height-missing",
    )
    tallest = TALLEST_STRUCTURE if layer.role == "buildings" else 30.0
    layer.report(
        "warning",
        height > tallest,
        tr(
            "the height is over {limit:g} m (up to {highest:,.0f} m)",
            limit=tallest,
            highest=np.nanmax(height, initial=0),
        ),
        tr("Check that it is in metres above the ground, and not an altitude."),
        code="height-implausible",
    )
    return height, with_z & np.isnan(height)


def _absorption(layer: Layer, default: float) -> Floats:
    values = layer.numbers(
        "absorption", "share", 0, 1, remedy=tr("It is the share of energy absorbed.")
    )
    if "absorption" in layer.columns:
        problem = tr("{column} is empty", column=layer.called("absorption"))
        layer.report(
            "assumption",
            np.isnan(values),
            problem,
            tr("Taken as {default:g}.", default=default),
            code="absorption-assumed",
        )
    return np.repeat(np.nan_to_num(values, nan=default)[:, None], BAND_COUNT, axis=1)
