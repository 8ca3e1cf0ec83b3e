"""Buildings, barriers and ground, from their layers."""

import numpy as np
import shapely

from noisemap.acoustics.bands import BAND_COUNT
from noisemap.arrays import Flags, Floats, line_segments
from noisemap.layers.geometry import conflicting_overlaps
from noisemap.layers.layer import Layer
from noisemap.layers.lengths import is_placeholder
from noisemap.layers.solids import solid_base, z_range
from noisemap.layers.terrain_faults import report_surface_model
from noisemap.layers.usual_names import suspect_height_columns
from noisemap.layers.vertical import TALLEST_STRUCTURE, Vertical, check_z, has_z, report_unused_z
from noisemap.messages import NO_TEXT, Message, sentences, tr
from noisemap.propagation.barriers import Barriers
from noisemap.propagation.site import Buildings, Ground, lowest_corner_altitude
from noisemap.propagation.terrain import FLAT, Terrain

FLOOR_HEIGHT = 3.0  # [m]
_LOWEST_BUILDING = 1.0  # a lower Z describes a footprint on the ground, and not a roof [m]
_STOREYS, _ROOF_SPACE = (
    (2.0, 5.0),
    8.0,
)  # a storey's least and most, and a roof or a hall's more [m]
_STOREY_IN_FEET = (8.0, 16.0)
_TALLEST_BARRIER = 30.0  # [m]
_FLOATING = 10.0  # [m]
# Tops that are nearly all higher than this are more likely altitudes than heights [m].
_DOUBTFUL_ROOFS, _HOUSE_AREA = (18.0, 35.0), 250.0  # under and over this footprint [m²]
_DOUBTFUL_BARRIER = 15.0
_IMPOSSIBLE_TOPS = 200.0


def read_buildings(layer: Layer, terrain: Terrain, absorption: float) -> Buildings:
    _clear_placeholders(layer, "people", "")
    height, by_z = _heights(layer)
    spectrum = _absorption(layer, absorption)
    layer.stop_if_refused()
    base = lowest_corner_altitude(layer.shapes, terrain)
    xyz, row = shapely.get_coordinates(layer.shapes, include_z=True, return_index=True)
    _, top = z_range(layer.shapes)
    is_altitude = layer.z_meaning != "height"
    if terrain.kind == FLAT or not is_altitude:
        height = np.where(by_z, _heights_without_terrain(layer, height, by_z, top), height)
        by_z &= np.isnan(height)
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
    if terrain.kind == FLAT:
        small = shapely.area(layer.shapes) < _HOUSE_AREA
        _check_tops_without_terrain(layer, by_z, top, np.where(small, *_DOUBTFUL_ROOFS))
    else:
        report_surface_model(layer, roof - base, terrain)
        _report_altitudes_as_heights(layer, height, base)
    layer.report(
        "warning",
        by_z & is_altitude & (_ground_of_solids(layer) - highest_ground > _FLOATING),
        tr("the solid's floor is over {gap:g} m above the terrain", gap=_FLOATING),
        tr("The building is extended down to it. Check that both have the same vertical datum."),
        code="solid-above-terrain",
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
    if terrain.kind == FLAT:
        _check_tops_without_terrain(layer, by_z, z_range(layer.shapes)[0], _DOUBTFUL_BARRIER)
    else:
        tall = np.bincount(row, above > _TALLEST_BARRIER, len(layer)) > 0
        _report_too_high(layer, by_z & tall, _TALLEST_BARRIER, np.nanmax(above, initial=0))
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
    _clear_placeholders(layer, "height", "m")
    _clear_placeholders(layer, "floors", "")
    # Cadastres write 0 for an unknown height.
    height, floors = (
        np.where(values > 0, values, np.nan)
        for values in (
            layer.numbers("height", "m", 0, needed=False),
            layer.numbers("floors", "", 0, needed=False),
        )
    )
    layer.stop_if_refused()
    _compare_floors(layer, floors, height, layer.called("height"))
    is_solid = with_z & ~np.isnan(solid_base(layer))  # which is more exact than a count of floors
    own = z_range(layer.shapes)[1] - solid_base(layer)
    _compare_floors(
        layer, floors, np.where(is_solid & np.isnan(height), own, np.nan), tr("the solid")
    )
    floors = layer.with_default("floors", "", floors, np.isnan(height) & ~with_z)
    by_floors = np.isnan(height) & ~np.isnan(floors) & ~is_solid
    layer.report(
        "assumption",
        by_floors,
        tr("the height comes from the floors"),
        tr("Each floor is taken as {floor_height:g} m.", floor_height=FLOOR_HEIGHT),
        code="height-from-floors",
    )
    if not ({"height", "floors"} & {*layer.columns, *layer.mapped} or with_z.any()):
        suspect_height_columns(layer)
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
    tallest = TALLEST_STRUCTURE if layer.role == "buildings" else _TALLEST_BARRIER
    _report_too_high(layer, height > tallest, tallest, float(np.nanmax(height, initial=0)))
    return height, with_z & np.isnan(height)


def _report_too_high(layer: Layer, rows: Flags, limit: float, highest: float) -> None:
    layer.report(
        "warning",
        rows,
        tr("the height is over {limit:g} m (up to {highest:,.0f} m)", limit=limit, highest=highest),
        tr("Check that it is in metres above the ground, and not an altitude."),
        code="height-implausible",
    )


def _clear_placeholders(layer: Layer, name: str, unit: str) -> None:
    values = layer.given(name, unit)
    unknown = is_placeholder(values) & ((values < 0) | (name != "people"))
    if unknown.any():
        problem = tr("{column} is a mark for 'unknown'", column=layer.shown(name, unknown))
        layer.report(
            "assumption", unknown, problem, tr("It is read as empty."), code="value-placeholder"
        )
        layer.clear(name, unknown)


def _compare_floors(layer: Layer, floors: Floats, height: Floats, winner: Message) -> None:
    """Warn where the floors cannot be those of a building of that height."""
    lowest, highest = _STOREYS
    disagree = (height < lowest * floors - 1) | (height > highest * floors + _ROOF_SPACE)
    storey = (height / floors)[(floors > 1) & (height > 0)]
    detail = NO_TEXT
    if len(storey) and _STOREY_IN_FEET[0] < np.median(storey) < _STOREY_IN_FEET[1]:
        disagree |= height > _STOREY_IN_FEET[0] * floors
        detail = tr(
            'If the heights are in feet, set [layer_unit] {layer} = "ft".', layer=layer.role
        )
    layer.overrule("floors", disagree, winner, detail)


def _ground_of_solids(layer: Layer) -> Floats:
    """The altitude that each solid stands on: its floor's, or that of the solids under it."""
    ground = solid_base(layer)
    rows = np.flatnonzero(~np.isnan(ground))
    cores = shapely.point_on_surface(layer.shapes[rows])
    upper, lower = shapely.STRtree(layer.shapes[rows]).query(cores, "intersects")
    np.minimum.at(ground, rows[upper], ground[rows[lower]])
    return ground


def _heights_without_terrain(layer: Layer, height: Floats, by_z: Flags, top: Floats) -> Floats:
    """The heights that follow from Z where the layer itself shows the ground's altitude; else NaN.

    A solid shows it by its floor. So does a building that has both a height and a roof's Z.
    """
    ground = _ground_of_solids(layer)
    ground[abs(ground) < _LOWEST_BUILDING] = np.nan  # then Z is the height as it is
    layer.report(
        "assumption",
        by_z & ~np.isnan(ground),
        tr("the height is measured from the solid's lowest point"),
        code="height-from-solid",
    )
    both = np.flatnonzero(has_z(layer) & ~by_z)
    rest = by_z & np.isnan(solid_base(layer))
    if len(both) and rest.any() and layer.z_meaning != "height":
        known = top[both] - height[both]
        if np.median(known) > 2 * FLOOR_HEIGHT:
            nearest = shapely.STRtree(layer.shapes[both]).nearest(layer.shapes[rest])
            ground[rest] = np.minimum(known[nearest], top[rest] - FLOOR_HEIGHT)
            layer.report(
                "warning",
                rest,
                tr("there is no height, and Z is an altitude although there is no terrain,"),
                tr("The ground's altitude is taken from the nearest building that has both."),
                code="height-from-neighbour",
            )
    return top - ground


def _check_tops_without_terrain(
    layer: Layer, by_z: Flags, top: Floats, doubtful: Floats | float
) -> None:
    """With no terrain, Z counts from 0. Report tops that are nearly all too high for that."""
    if layer.z_meaning == "height" or not by_z.any() or np.mean((top > doubtful)[by_z]) < 0.8:
        return
    is_impossible = by_z.sum() > len(layer) / 2 and np.mean(top[by_z] > _IMPOSSIBLE_TOPS) >= 0.8
    layer.report(
        "error" if is_impossible else "warning",
        by_z,
        tr("Z puts the top about {height:,.0f} m above the ground", height=np.median(top[by_z])),
        sentences(
            tr(
                "Z seems to be an altitude, but with no terrain layer the ground is at altitude 0. "
                "Add a terrain layer, or name the column of heights under [columns.{layer}].",
                layer=layer.role,
            ),
            tr('If Z is the height, confirm it with [z] {layer} = "height".', layer=layer.role),
        ),
        code="altitude-without-terrain",
    )


def _report_altitudes_as_heights(layer: Layer, height: Floats, ground: Floats) -> None:
    given = layer.filled("height") & (height > 0)
    above = (height - ground)[given]
    if (
        given.any()
        and np.mean((above > 0) & (above < ground[given] / 2)) > 0.9
        and ground.min() > 50
    ):
        layer.report(
            "warning",
            given,
            tr(
                "{column} is a little more than the terrain's altitude",
                column=layer.called("height"),
            ),
            tr("Check that it is in metres above the ground, and not an altitude."),
            code="height-is-altitude",
        )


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
