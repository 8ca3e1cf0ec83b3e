"""The positions and directions to try, and those that are impossible."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import Flags, Floats, Ints, Shapes, expand, widened
from noisemap.engine.grid import Grid
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.geometry import AREA, LINE, POINT
from noisemap.layers.layer import Layer
from noisemap.mapping.neighbours import rows_near, whole_buildings
from noisemap.messages import joined, tr
from noisemap.sources.garage_layout import ramp_feet
from noisemap.tools.siting.drives import route_drives
from noisemap.tools.siting.inputs import SitingInput
from noisemap.tools.siting.surroundings import houses_within, junctions_near, meets, shapes_of

MOST_CANDIDATES = 50_000
_MOST_CELLS = 4_000_000
_OFF_WALL = 0.05  # an exit in a façade stands this far out, so that rounding leaves it outside [m]
_SLIP = 1.0  # a point or line this little inside a wall was meant to be on it [m]
_ON_WALL = 0.3  # a point this near a wall is an exit in it, and faces out [m]
_REACHING = 0.5  # a ramp that ends this near the outline reaches it [m]
# Why a candidate is left out, and the remedy. The English text is also a value in the outputs.
REMEDIES = {
    tr("in a building"): tr("Draw the candidates outdoors, or on a wall."),
    tr("too far from a road"): tr("Raise siting.road_distance."),
    tr("too near a junction"): tr("Lower siting.junction_distance."),
    tr("facing an obstacle"): tr("Lower siting.clearance, or give another 'azimuth'."),
    tr("with no room for the ramp"): tr(
        'Draw more, lower siting.length, or set ramp = "enclosed".'
    ),
    tr("not reaching the garage"): tr("Check siting.outline, or raise siting.length."),
    tr("too near a school"): tr("Lower siting.school_distance."),
    tr("too near a window"): tr("Lower siting.window_distance."),
    tr("with no way to a road"): tr(
        "Add the nearest street to the roads, widen siting.land, or lower siting.drive_width. "
        "To search without drives, set siting.drives = false."
    ),
}
REASONS = {str(reason): reason for reason in REMEDIES}


class CandidatePlaces(NamedTuple):
    feasible: pd.DataFrame  # x, y, azimuth, feature, position, drive; by position
    left_out: pd.DataFrame  # the same, and the reason
    grid: Grid | None  # over the areas; its cells' centres are their positions


def list_places(inputs: SitingInput) -> CandidatePlaces:
    model, settings = inputs.model, inputs.model.study.siting
    layer = model.layers["candidates"]
    own = layer.numbers("azimuth", "°", -360, 360)
    layer.stop_if_refused()
    shapes = shapely.force_2d(layer.shapes)
    around = widened(shapely.total_bounds(shapes), settings.clearance + inputs.ramp_length + 5)
    houses = houses_within(model, around)

    positions, grid = _positions(layer, shapes, settings.spacing)
    indoors = _set_in_walls(positions, houses)
    counts = np.select(
        [positions["kind"] == LINE, positions["on_wall"]], [2, 1], settings.directions
    )
    given = own[positions["row"]]
    counts[~np.isnan(given) | indoors] = 1
    _refuse_too_many(counts.sum())
    position, turn = expand(counts)
    first = np.where(np.isnan(given), positions["azimuth"], given)
    names = np.array(_names(layer), object)
    table = positions.iloc[position][["x", "y"]].reset_index(drop=True)
    table["azimuth"] = (first[position] + 360 * turn / counts[position]).round(1) % 360
    table["feature"], table["position"] = names[positions["row"]][position], position
    table["in_area"] = (positions["kind"] == AREA).to_numpy()[position]

    faults = [indoors[position], *_faults(inputs, table, houses)]
    table["drive"], placed = None, ~np.any(faults, axis=0)
    if inputs.has_drives and placed.any():
        xy, azimuth = table[["x", "y"]].to_numpy()[placed], table["azimuth"].to_numpy()[placed]
        table.loc[placed, "drive"] = route_drives(inputs, xy, azimuth)
    faults.append(inputs.has_drives & table["drive"].isna().to_numpy())
    table["reason"] = np.select(faults, list(REASONS), "")
    feasible, left_out = table[table["reason"] == ""], table[table["reason"] != ""]
    if feasible.empty:
        found = left_out["reason"].value_counts()
        reasons = (
            tr(
                "    {count:,} {reason}. {remedy}",
                count=count,
                reason=REASONS[why],
                remedy=REMEDIES[why],
            )
            for why, count in found.items()
        )
        problem = tr(
            "{file}: none of the {total:,} candidates is feasible.",
            file=layer.label,
            total=len(table),
        )
        raise InputError(joined([problem, *reasons], "\n"), code="no-feasible-candidate")
    untried = ~np.isin(np.arange(len(layer)), positions["row"].to_numpy()[feasible["position"]])
    layer.report(
        "warning",
        untried,
        tr("no exit is feasible"),
        tr("The layer left_out says why."),
        code="candidate-not-feasible",
    )
    return CandidatePlaces(feasible.drop(columns="reason").reset_index(drop=True), left_out, grid)


def _names(layer: Layer) -> list[str]:
    choices = zip(layer.texts("name"), layer.texts("id"), layer.frame.index, strict=True)
    return [name or own or str(number) for name, own, number in choices]


def _refuse_too_many(count: float) -> None:
    if count > MOST_CANDIDATES:
        message = tr(
            "There would be about {count:,.0f} candidates. The limit is {limit:,}.\n"
            "Raise siting.spacing, lower siting.directions, or draw less.",
            count=count,
            limit=MOST_CANDIDATES,
        )
        raise InputError(message, code="too-many-candidates")


def _positions(layer: Layer, shapes: Shapes, spacing: float) -> tuple[pd.DataFrame, Grid | None]:
    """Each one's x and y, the row and kind of its feature, and the first azimuth to try."""
    parts, row = shapely.get_parts(shapes, return_index=True)
    kind = shapely.get_dimensions(parts)
    points, lines, areas = (np.flatnonzero(kind == each) for each in (POINT, LINE, AREA))
    _refuse_too_many(
        shapely.length(parts[lines]).sum() / spacing + shapely.area(parts).sum() / spacing**2
    )
    on_lines, line, across = _along(parts[lines], spacing)
    in_areas, area, grid = _within(layer, parts[areas], spacing)
    xy = np.vstack([shapely.get_coordinates(parts[points]), on_lines, in_areas])
    part = np.concatenate([points, lines[line], areas[area]])
    azimuth = np.concatenate([np.zeros(len(points)), across, np.zeros(len(area))])
    columns = {"x": xy[:, 0], "y": xy[:, 1], "azimuth": azimuth}
    return pd.DataFrame(columns | {"row": row[part], "kind": kind[part]}), grid


def _along(lines: Shapes, spacing: float) -> tuple[Floats, Ints, Floats]:
    """The middles of equal parts of lines, the line of each, and the azimuth across it there."""
    length = shapely.length(lines)
    counts = np.ceil(length / spacing - 1e-6).clip(1).astype(int)
    line, rank = expand(counts)
    at = (rank + 0.5) * (length / counts)[line]
    xy, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines[line], at + step))
        for step in (0, 1e-3)
    )
    return xy, line, np.degrees(np.arctan2(*(ahead - xy).T)) + 90


def _within(layer: Layer, areas: Shapes, spacing: float) -> tuple[Floats, Ints, Grid | None]:
    """The centres of a grid's cells in the areas, and a point in any area that has none."""
    if len(areas) == 0:
        return np.zeros((0, 2)), np.zeros(0, int), None
    grid = Grid.covering(shapely.total_bounds(areas), spacing)
    if grid.size > _MOST_CELLS:
        message = tr(
            "{file}: its polygons lie so far apart that their raster would have "
            "{cells:,} cells. The limit is {limit:,}.\nSearch one site at a time.",
            file=layer.label,
            cells=grid.size,
            limit=_MOST_CELLS,
        )
        raise InputError(message, code="candidates-too-far-apart")
    centres = grid.centres(grid.whole)
    owner = np.full(len(centres), -1)
    for i, area in enumerate(areas):
        owner[shapely.intersects_xy(area, centres)] = i
    missed = np.setdiff1d(np.arange(len(areas)), owner)
    xy = shapely.get_coordinates(shapely.point_on_surface(areas[missed]))
    return np.vstack([centres[owner >= 0], xy]), np.concatenate([owner[owner >= 0], missed]), grid


def _set_in_walls(positions: pd.DataFrame, houses: shapely.Geometry) -> Flags:
    """Move what was drawn on a wall to just outside it, facing out. Returns what is indoors."""
    solid = houses.buffer(_OFF_WALL, join_style="mitre")
    xy = positions[["x", "y"]].to_numpy(copy=True)
    drawn, points = (positions["kind"] != AREA).to_numpy(), shapely.points(xy)
    inside = shapely.intersects(solid, points)
    slipped = inside & drawn & shapely.dwithin(solid.boundary, points, _SLIP + _OFF_WALL)
    xy[slipped] = _nearest(points[slipped], solid.boundary)
    points, indoors = shapely.points(xy), inside & ~slipped

    on_wall = (positions["kind"] == POINT).to_numpy() & ~indoors
    on_wall &= shapely.dwithin(houses, points, _ON_WALL)
    outward = xy[on_wall] - _nearest(points[on_wall], houses)
    positions.loc[on_wall, "azimuth"] = np.degrees(np.arctan2(*outward.T))
    positions[["x", "y"]], positions["on_wall"] = xy.round(2), on_wall
    return indoors


def _nearest(points: Shapes, shape: shapely.Geometry) -> Floats:
    return shapely.get_coordinates(shapely.shortest_line(points, shape))[1::2]


def _faults(inputs: SitingInput, table: pd.DataFrame, houses: shapely.Geometry) -> list[Flags]:
    """For each of the REASONS but the first and the last, the candidates that it rules out."""
    model, settings = inputs.model, inputs.model.study.siting
    xy, azimuth = table[["x", "y"]].to_numpy(), table["azimuth"].to_numpy()
    points, roads = shapely.points(xy), shapes_of(model, "roads", "ramps")
    obstacles = np.concatenate([shapely.get_parts(houses), shapes_of(model, "barriers")])
    far = near = cramped = blocked = short = np.zeros(len(table), bool)
    if len(roads) == 0 and (settings.road_distance is not None or settings.junction_distance):
        message = tr(
            "[siting] has a distance from roads or junctions, but there is no roads layer.\n"
            "Add one, or leave the distance out."
        )
        raise InputError(message, code="siting-without-roads")
    if settings.road_distance is not None:
        far = ~meets(points, roads, settings.road_distance)
    if settings.junction_distance:
        junctions = junctions_near(model, points, settings.junction_distance)
        near = meets(points, junctions, settings.junction_distance)

    def lines(length: float) -> Shapes:
        start, end = (ramp_feet(xy, azimuth, n) for n in (np.sign(length) * 0.01, length))
        return shapely.linestrings(np.stack([start, end], axis=1))

    if settings.clearance:
        blocked = meets(lines(-settings.clearance), obstacles, 0)
    if inputs.ramp == "open":
        ramps, drawn = lines(inputs.ramp_length), shapes_of(model, "candidates")
        plots = shapely.union_all(drawn[shapely.get_dimensions(drawn) == AREA]).buffer(_OFF_WALL)
        cramped = meets(ramps, np.concatenate([obstacles, roads]), 0.005)
        cramped |= table["in_area"].to_numpy() & ~shapely.covers(plots, ramps)
    if "outline" in model.layers:
        short = ~meets(inputs.ramps(table), shapes_of(model, "outline"), _REACHING)
    return [far, near, blocked, cramped, short, *_too_near(inputs, table)]


def _too_near(inputs: SitingInput, table: pd.DataFrame) -> list[Flags]:
    """The candidates whose exit or open ramp is too near a school, and too near any window."""
    model, settings = inputs.model, inputs.model.study.siting
    distances = settings.school_distance or 0, settings.window_distance or 0
    if not any(distances):
        return [np.zeros(len(table), bool)] * 2
    exits = inputs.ramps(table) if inputs.ramp == "open" else shapely.points(table[["x", "y"]])
    rows = rows_near(shapes_of(model, "buildings"), exits, max(*distances, settings.reach))
    stock = whole_buildings(replace(model, findings=Findings()), rows).stock
    schools = stock.footprints[stock.use == "school"]
    if settings.school_distance and len(schools) == 0:
        message = tr(
            "There is a least distance to schools, but no building nearby is known to be one.\n"
            "Set the 'use' of schools and kindergartens to school."
        )
        model.findings.note("warning", "siting", message, code="school-distance-without-school")
    judged = stock.footprints[stock.judged & ~stock.use_unknown]
    return [
        meets(exits, buildings, distance) & (distance > 0)
        for buildings, distance in zip((schools, judged), distances, strict=True)
    ]
