"""The drive from each exit to a road: round buildings and its own ramp, on the land allowed."""

import numpy as np
import shapely

from noisemap.arrays import Floats, Shapes, widened
from noisemap.sources.garage_layout import ramp_feet
from noisemap.tools.siting.inputs import SitingInput
from noisemap.tools.siting.shortest_ways import ShortestWays
from noisemap.tools.siting.surroundings import (
    at_ground_level,
    junctions_near,
    meets,
    obstacles_within,
    shapes_of,
)

LONGEST_DRIVE = 500.0  # [m]
_DETOUR = 150.0  # ways are sought this much further out than the nearest road lies [m]
_CARRIAGEWAY = 6.0  # a drive keeps this far from the centre line of a road that it may not join [m]
_SHORTEST = 1.0  # [m]


def route_drives(inputs: SitingInput, xy: Floats, azimuth: Floats) -> Shapes:
    """A line from each exit to the centre line of a road; None where there is no way."""
    settings, drives = inputs.model.study.siting, np.full(len(xy), None, object)
    joinable, closed = _roads(inputs, xy)
    if joinable.is_empty or len(xy) == 0:
        return drives
    furthest = shapely.distance(shapely.points(xy), joinable).max()
    bounds = shapely.total_bounds(shapely.points(xy))
    bounds = widened(bounds, min(furthest + _DETOUR, LONGEST_DRIVE))
    land = shapely.box(*bounds)
    if len(drawn := shapes_of(inputs.model, "land")):
        verges = joinable.intersection(land).buffer(settings.verge, quad_segs=2, cap_style="flat")
        land = shapely.union_all([*drawn, verges]).intersection(land)
    half, obstacles = settings.drive_width / 2, obstacles_within(inputs.model, bounds)
    solid = shapely.buffer(
        shapely.simplify(obstacles, 0.1), half, cap_style="square", join_style="mitre"
    )
    carriageways = shapely.buffer(closed, _CARRIAGEWAY, quad_segs=2, cap_style="flat")
    free = land.buffer(-half, join_style="mitre") - shapely.union_all([*solid, *carriageways])
    ways = ShortestWays(free, np.array([joinable]))

    # A car leaves straight ahead before it turns.
    ahead = ramp_feet(xy, azimuth, -max(settings.clearance, settings.drive_width))
    stubs = _lines(xy, ahead)
    on_road = shapely.intersects(joinable, stubs)
    met = shapely.distance(shapely.points(xy[on_road]), joinable.intersection(stubs[on_road]))
    ends = ramp_feet(xy[on_road], azimuth[on_road], -np.maximum(met, _SHORTEST))
    stubs[on_road] = _lines(xy[on_road], ends)
    beyond_wall = _lines(ramp_feet(xy, azimuth, -0.01), shapely.get_coordinates(stubs)[1::2])
    possible = ~meets(beyond_wall, np.concatenate([obstacles, closed]), 0)
    possible &= shapely.covers(land.buffer(0.1), stubs)
    drives[possible & on_road] = stubs[possible & on_road]
    rows = np.flatnonzero(possible & ~on_road)
    drives[rows] = _onward(inputs, ways, xy[rows], azimuth[rows], ahead[rows])
    drives[shapely.length(drives) > LONGEST_DRIVE] = None
    return shapely.remove_repeated_points(shapely.transform(drives, lambda at: at.round(3)), 0.01)


def _roads(inputs: SitingInput, xy: Floats) -> tuple[shapely.Geometry, Shapes]:
    """The centre lines that a drive may join, and those that it may neither join nor cross."""
    model, distance = inputs.model, inputs.model.study.siting.junction_distance
    bounds = widened(np.concatenate([xy.min(axis=0), xy.max(axis=0)]), LONGEST_DRIVE)
    roads, closed = (
        shapely.union_all(shapely.clip_by_rect(at_ground_level(model, role), *bounds))
        for role in ("roads", "ramps")
    )
    if distance:
        junctions = junctions_near(model, np.array([shapely.box(*bounds)]), distance)
        # The circles are drawn as polygons, whose sides would cut a little inside.
        too_near = shapely.union_all(shapely.buffer(junctions, 1.002 * distance, quad_segs=16))
        roads, closed = roads - too_near, closed | (roads & too_near)
    parts = shapely.get_parts(shapely.line_merge(closed))
    return roads, parts[shapely.length(parts) > 0]


def _onward(
    inputs: SitingInput, ways: ShortestWays, xy: Floats, azimuth: Floats, ahead: Floats
) -> Shapes:
    """The shortest way from `ahead` may cross the exit's own ramp. Then it goes round that."""
    width = inputs.model.study.siting.drive_width
    ramps = _lines(xy, ramp_feet(xy, azimuth, max(inputs.ramp_length, 0.01)))
    behind = ramp_feet(xy, azimuth, inputs.ramp_length + width)
    drives, shortest = np.full(len(xy), None, object), np.full(len(xy), np.inf)

    def try_ways(rows: np.ndarray, *turns: Floats) -> None:
        for start, end in zip((ahead, *turns), turns, strict=False):
            rows = rows[ways.is_clear(start[rows], end[rows])]
        lead = np.stack([xy, ahead, *turns], axis=1)
        for row, rest in zip(rows, ways.from_points(lead[rows, -1]), strict=True):
            if rest is None:
                continue
            way = np.vstack([lead[row], rest])
            line = shapely.linestrings(way)
            clear = shapely.distance(shapely.linestrings(way[1:]), ramps[row]) > 0.9 * width
            if clear and line.length < shortest[row]:
                drives[row], shortest[row] = line, line.length

    reachable = np.flatnonzero(ways.is_on_land(ahead))
    try_ways(reachable)
    blocked = reachable[np.isinf(shortest[reachable])]
    for side in (-90, 90):
        beside, past = (ramp_feet(at, azimuth + side, width) for at in (ahead, behind))
        try_ways(blocked, beside)
        try_ways(blocked, beside, past)
    return drives


def _lines(start: Floats, end: Floats) -> Shapes:
    return shapely.linestrings(np.stack([start, end], axis=1))
