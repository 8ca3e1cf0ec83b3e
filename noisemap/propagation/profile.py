"""The vertical profile under a path: terrain, roofs, decks, barrier tops and ground factors.

A path is a polyline in plan, its route. The profile unfolds it into one plane, where u is the
distance from the source and z the altitude.
"""

import math
from typing import NamedTuple

import numpy as np

from noisemap.arrays import Ints, Record, Records, record_type
from noisemap.propagation.compiling import ZERO, BufferFull, index, inlined
from noisemap.propagation.crossings import (
    BARRIER,
    CROSSING,
    GROUND,
    RIB,
    WALL,
    add_crossings,
    top_at,
)
from noisemap.propagation.decks import OFF_DECK, ROAD_HEIGHT, choose_decks, parapet_top
from noisemap.propagation.site import Scene
from noisemap.propagation.terrain import FLAT, POINT, add_section, altitude_at, append_point

_SAME_PLACE = 1e-6  # crossings this close are one, as at a party wall [m]
ON_BARRIER = 1e-3  # a barrier neither screens nor reflects for a point that stands on it [m]
_LEAST_RIDGE = 5e-4  # a smaller change of slope is rounding in the elevation data

WAYPOINT = record_type(x="f8", y="f8", u="f8")
GROUND_STEP = record_type(u="f8", g="f8", exposed_g="f8")  # exposed_g is 0 on roofs

# A convex corner of the profile. `point` is its place in `Profile.surface`.
OBJECT, RIDGE, SLIGHT_RIDGE = 0, 1, 2
CORNER = record_type(point="i8", kind="i8", u="f8", z="f8")

# The path's ends, whether it ends under its source's deck, and how much of each buffer is in use.
SECTION = record_type(
    length="f8", z_source="f8", z_receptor="f8", covered="?",
    waypoints="i8", crossings="i8", bare="i8", surface="i8", corners="i8", ground="i8",
)  # fmt: skip


# In place of a source's ground factor: that of the ground map, or that of a deck, which is hard.
AS_MAPPED, ON_DECK = -1.0, -2.0


class Source(NamedTuple):
    x: float
    y: float
    height: float  # it stands at least this far above the ground,
    altitude: float  # and at least at this altitude
    # One field for both: with a sixth, copying the arguments of `compute_path` took 10 % more time.
    source_ground: float  # Gs, AS_MAPPED or ON_DECK


class Profile(NamedTuple):
    section: Records  # one row
    slots: Ints  # scratch for `add_crossings`
    route: Records
    crossings: Records
    mesh_crossings: Records
    bare: Records  # the terrain alone
    surface: Records  # the terrain, or the roof or deck where there is one
    corners: Records
    ground: Records


def new_profile(capacity: int) -> Profile:
    kinds = (WAYPOINT, CROSSING, CROSSING, POINT, POINT, CORNER, GROUND_STEP)
    slots = np.zeros(4 * capacity, np.int32)
    return Profile(np.zeros(1, SECTION), slots, *(np.zeros(capacity, kind) for kind in kinds))


@inlined
def add_waypoint(route: Records, count: int, x: float, y: float) -> int:
    if count == len(route):
        raise BufferFull
    u = 0.0
    if count > 0:
        last = route[count - 1]
        u = last.u + math.sqrt((x - last.x) ** 2 + (y - last.y) ** 2)
    route[count].x, route[count].y, route[count].u = x, y, u
    return count + 1


@inlined
def trace(scene: Scene, profile: Profile, waypoints: int, source: Source, receptor: Record) -> bool:
    """Fill the profile along `profile.route`. False if the source is under a roof."""
    section, route, bare = profile.section[0], profile.route, profile.bare
    crossings = points = ZERO
    for i in range(waypoints):
        here = route[i]
        points = append_point(bare, points, here.u, altitude_at(scene.terrain, here.x, here.y))
        if i + 1 < waypoints:
            leg = (here.x, here.y, route[i + 1].x, route[i + 1].y)
            crossings = add_crossings(
                scene.edges,
                scene.edge_cells,
                leg,
                here.u,
                profile.slots,
                profile.crossings,
                crossings,
            )
            if scene.terrain.kind != FLAT:
                points = add_section(
                    scene.terrain, leg, here.u, profile.slots, profile.mesh_crossings, bare, points
                )
    section.waypoints, section.crossings, section.bare = waypoints, crossings, points
    section.length = route[waypoints - 1].u
    section.z_source = max(source.altitude, bare[0].z + source.height)
    section.z_receptor = receptor.z
    if len(profile.surface) < 2 * crossings + points + 2:  # all buffers are of one size
        raise BufferFull
    if source.source_ground == ON_DECK:
        _lay_decks(scene.edges, profile, receptor, section.z_source - ROAD_HEIGHT)
    else:
        _lay_surface(scene.edges, profile, receptor, False, OFF_DECK)
    return profile.surface[0].z <= section.z_source


@inlined
def _cover(terrain: float, roofs: int, roof: float) -> float:
    # Rounding can make two roofs overlap for an instant; `roof` is then their sum.
    return terrain if roofs <= 0 else max(terrain, roof if roofs == 1 else roof / roofs)


@inlined
def _put(surface: Records, count: int, u: float, z: float) -> int:
    point = surface[index(count)]
    point.u, point.z = u, z
    return count + 1


@inlined
def _put_corner(corners: Records, count: int, u: float, z: float, point: int, kind: int) -> int:
    corner = corners[index(count)]
    corner.u, corner.z, corner.point, corner.kind = u, z, point, kind
    return count + 1


@inlined
def _put_ground(ground: Records, count: int, u: float, g: float, roofs: int) -> int:
    exposed_g = 0.0 if roofs > 0 else g
    if count > 0 and ground[count - 1].g == g and ground[count - 1].exposed_g == exposed_g:
        return count
    ground[count].u, ground[count].g, ground[count].exposed_g = u, g, exposed_g
    return count + 1


@inlined
def _slope_drop(bare: Records, count: int, i: int) -> float:
    """How much the terrain's slope falls at its point i; positive on a ridge."""
    before, after = i - 1, i + 1
    while before > 0 and bare[i].u - bare[before].u < ON_BARRIER:
        before -= 1
    while after < count - 1 and bare[after].u - bare[i].u < ON_BARRIER:
        after += 1
    back, ahead = bare[i].u - bare[before].u, bare[after].u - bare[i].u
    if min(back, ahead) < ON_BARRIER:
        return 0.0
    return (bare[i].z - bare[before].z) / back - (bare[after].z - bare[i].z) / ahead


@inlined
def _lay_decks(edges: Records, profile: Profile, receptor: Record, deck: float) -> None:
    section = profile.section[0]
    crossings = profile.crossings[: section.crossings]
    section.covered = choose_decks(edges, crossings, deck, section.length, section.z_receptor)
    _lay_surface(edges, profile, receptor, True, deck)


@inlined
def _lay_surface(
    edges: Records, profile: Profile, receptor: Record, decked: bool, deck: float
) -> None:
    """Merge the terrain's points and the crossings into the surface, corners and ground steps.

    `decked` is a constant to each caller, so paths from the ground pay nothing for decks.
    """
    section, crossings, bare = profile.section[0], profile.crossings, profile.bare
    surface, corners, ground = profile.surface, profile.corners, profile.ground
    length, crossing_count, bare_count = section.length, section.crossings, section.bare

    # What lies under the receptor is known. Undo every crossing to learn what lies at the source.
    roofs, roof, g = receptor.roofs, receptor.roof, receptor.g
    for crossing in crossings[:crossing_count]:
        edge = edges[index(crossing.edge)]
        roofs -= crossing.sign * (edge.kind == WALL)
        roof -= crossing.sign * (edge.kind == WALL) * edge.z0
        g -= crossing.sign * (edge.kind == GROUND) * edge.z0

    start = _cover(bare[0].z, roofs, roof)
    points = _put(surface, 0, 0.0, max(start, deck) if decked else start)
    steps = _put_ground(ground, 0, 0.0, g, roofs + decked)
    corner_count, next_bare, i = ZERO, ZERO + 1, 0
    while True:
        u = crossings[i].u if i < crossing_count else np.inf
        while next_bare < bare_count - 1 and bare[next_bare].u <= u:
            point = bare[next_bare]
            if _cover(point.z, roofs, roof) == point.z and not (decked and deck > point.z):
                drop = _slope_drop(bare, bare_count, next_bare)
                if drop > 0:
                    kind = RIDGE if drop > _LEAST_RIDGE else SLIGHT_RIDGE
                    corner_count = _put_corner(
                        corners, corner_count, point.u, point.z, points, kind
                    )
                points = _put(surface, points, point.u, point.z)
            next_bare += 1
        if i == crossing_count:
            break

        back, ahead = bare[next_bare - 1], bare[next_bare]
        terrain = back.z
        if ahead.z != back.z and ahead.u > back.u:
            terrain += (ahead.z - back.z) * (u - back.u) / (ahead.u - back.u)
        before, top, deck_before = _cover(terrain, roofs, roof), -np.inf, deck
        while i < crossing_count and crossings[i].u - u < _SAME_PLACE:
            edge, sign = edges[index(crossings[i].edge)], crossings[i].sign
            if edge.kind == WALL:
                roofs += sign
                roof += sign * edge.z0
            elif edge.kind == GROUND:
                g += sign * edge.z0
            elif edge.kind == BARRIER:
                if ON_BARRIER < u < length - ON_BARRIER:
                    top = max(top, top_at(edge, crossings[i].fraction))
            elif decked and sign != 0:
                deck = top_at(edge, crossings[i].fraction)
                top = max(top, parapet_top(edge, crossings[i].fraction))
                if edge.kind == RIB or sign < 0:
                    deck_before, deck = deck, deck if edge.kind == RIB else OFF_DECK
            i += 1
        after = _cover(terrain, roofs, roof)
        if decked:
            before, after = max(before, deck_before), max(after, deck)
        steps = _put_ground(ground, steps, u, g, roofs + (decked and deck > OFF_DECK))
        top = max(top, before, after)
        if top > min(before, after):
            corner_count = _put_corner(corners, corner_count, u, top, points, OBJECT)
            points = _put(surface, _put(surface, points, u, before), u, after)

    end = _cover(bare[bare_count - 1].z, roofs, roof)
    section.surface = _put(surface, points, length, max(end, deck) if decked else end)
    section.corners, section.ground = corner_count, steps


@inlined
def altitude_along(points: Records, count: int, u: float) -> float:
    """The altitude at u of a line of (u, z) points."""
    i = 1
    while i < count - 1 and points[i].u < u:
        i += 1
    back, ahead = points[i - 1], points[i]
    if ahead.u <= back.u:
        return ahead.z
    return back.z + (ahead.z - back.z) * (u - back.u) / (ahead.u - back.u)


@inlined
def mean_g(ground: Records, count: int, u0: float, u1: float, hard_roofs: bool) -> float:
    """The mean ground factor between u0 and u1."""
    total = 0.0
    for i in range(count):
        g = ground[i].exposed_g if hard_roofs else ground[i].g
        end = ground[i + 1].u if i + 1 < count else np.inf
        if u1 <= u0 < end:
            return g
        total += g * max(0.0, min(end, u1) - max(ground[i].u, u0))
    return total / (u1 - u0)
