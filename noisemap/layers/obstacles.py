"""Buildings, barriers and ground, from their layers."""

import numpy as np
import shapely

from noisemap.acoustics.bands import BAND_COUNT
from noisemap.arrays import Flags, Floats, line_segments
from noisemap.layers.geometry import overlapping_rivals
from noisemap.layers.layer import Layer
from noisemap.layers.vertical import TALLEST_STRUCTURE, Vertical, check_z, has_z
from noisemap.propagation.barriers import Barriers
from noisemap.propagation.site import Buildings, Ground, lowest_corner_altitude
from noisemap.propagation.terrain import Terrain

FLOOR_HEIGHT = 3.0  # [m]
_LOWEST_BUILDING = 1.0  # a roof given by Z that is lower is a footprint draped on the ground [m]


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
        "Z, read as the roof, is at or under the ground",
        "Add a 'height' or 'floors' column. If Z is the height, set [z] buildings = \"height\".",
    )
    layer.stop_if_refused()
    layer.report(
        "warning",
        roof < highest_ground,
        "the terrain rises above the roof",
        "A height counts from the lowest corner. Check the heights, or split the buildings.",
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
    layer.report("error", flush, "Z, read as the top, is at ground level", "Add a 'height' column.")
    layer.stop_if_refused()
    vertical = Vertical(height, ~(by_z & is_altitude))
    start, end, row = line_segments(layer.shapes)
    return Barriers(
        vertical.place(start, row), vertical.place(end, row), vertical.draped[row], spectrum[row]
    )


def read_ground(layer: Layer) -> Ground:
    if not layer.has("g"):
        layer.refuse_missing("the ground factor", "Add 'g': 0 for hard ground, 1 for soft.")
        layer.stop_if_refused()
    g = layer.numbers("g", "", 0, 1)
    layer.stop_if_refused()
    layer.report(
        "error", np.isnan(g), f"{layer.called('g')} is empty", "Give 0 (hard) to 1 (soft)."
    )
    layer.stop_if_refused()
    polygons = shapely.force_2d(layer.shapes)
    layer.report(
        "warning",
        overlapping_rivals(polygons, lambda a, b: g[a] != g[b]),
        "the polygon overlaps one with another g",
        "Where they overlap, the smaller polygon counts.",
    )
    order = np.lexsort((-g, -shapely.area(polygons).round(3)))
    return Ground(polygons[order], g[order])


def _heights(layer: Layer) -> tuple[Floats, Flags]:
    """Each feature's height, and which features have none and go by their Z instead."""
    raised = has_z(layer)
    if not (layer.has("height") or layer.has("floors") or raised.any()):
        layer.refuse_missing(
            "the height",
            f"Add 'height' in metres or 'floors', or set [defaults.{layer.role}] height = 9.",
        )
        layer.stop_if_refused()
    # Cadastres write 0 where they do not know.
    height, floors = (
        np.where(values > 0, values, np.nan)
        for values in (
            layer.numbers("height", "m", 0, needed=False),
            layer.numbers("floors", "", 0, needed=False),
        )
    )
    layer.stop_if_refused()
    floors = layer.with_default("floors", "", floors, np.isnan(height) & ~raised)
    by_floors = np.isnan(height) & ~np.isnan(floors)
    layer.report(
        "assumption", by_floors, "the height comes from the floors", f"Each is {FLOOR_HEIGHT:g} m."
    )
    height = layer.with_default(
        "height", "m", np.where(by_floors, floors * FLOOR_HEIGHT, height), ~raised
    )
    layer.report(
        "assumption",
        raised & ~np.isnan(height),
        "there is both a height and a Z",
        "The height is used.",
    )
    layer.report(
        "error",
        ~(height > 0) & ~raised,
        f"{layer.called('height' if layer.has('height') else 'floors')} is empty or 0",
        f"Fill it in, or set a height for all of them: [defaults.{layer.role}] height = 9.",
    )
    tallest = TALLEST_STRUCTURE if layer.role == "buildings" else 30.0
    layer.report(
        "warning",
        height > tallest,
        f"the height is over {tallest:g} m (up to {np.nanmax(height, initial=0):,.0f} m)",
        "Check that it is in metres above the ground, and not an altitude.",
    )
    return height, raised & np.isnan(height)


def _absorption(layer: Layer, default: float) -> Floats:
    values = layer.numbers(
        "absorption", "share", 0, 1, remedy="It is the share of energy absorbed."
    )
    if "absorption" in layer.columns:
        problem = f"{layer.called('absorption')} is empty"
        layer.report("assumption", np.isnan(values), problem, f"Taken as {default:g}.")
    return np.repeat(np.nan_to_num(values, nan=default)[:, None], BAND_COUNT, axis=1)
