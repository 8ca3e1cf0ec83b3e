"""Lateral diffraction: paths round the sides of buildings and barriers, for point sources."""

import math
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.bands import BAND_COUNT
from noisemap.arrays import Floats, Ints, Record, Records, record_type
from noisemap.propagation import cnossos, iso9613
from noisemap.propagation.compiling import BufferFull, inlined, shared, spliced
from noisemap.propagation.crossings import GROUND, top_at
from noisemap.propagation.lateral_plane import (
    NODE,
    Plane,
    convex_hull_path,
    rises_above_plane,
    section_corners,
    shortest_path,
    to_plan,
)
from noisemap.propagation.paths import divergence_and_air, reset, source_ground
from noisemap.propagation.profile import ON_BARRIER, Profile, Source, add_waypoint, trace
from noisemap.propagation.rays import chord, is_above, point_of
from noisemap.propagation.site import Scene
from noisemap.propagation.terms import (
    CNOSSOS,
    CONDITION_COUNTS,
    HOMOGENEOUS,
    Method,
    PathAttenuation,
    UnknownMethod,
    is_iso9613,
)

LEFT, RIGHT = 1, -1
_LARGEST_OFFSET_RATIO = 8.0  # ISO/TR 17534-3, 5.2: times the offset of the path over the top

# What lateral paths need to know of the direct one, whose profile they overwrite.
_DIRECT = record_type(
    length="f8",
    z_source="f8",
    pierced=("i8", (2,)),  # how many obstacles, by condition
    first_pierced_u="f8",
    top_offset="f8",
    ground=("f8", (BAND_COUNT,)),
    unscreened=("f8", (BAND_COUNT,)),  # what further paths may add before A_bar reaches 0
)


class LateralPath(NamedTuple):
    direct: Records  # one row
    pierced: Ints  # (condition, obstacle): those that the direct ray passes through
    obstacles: Ints  # those that the lateral path must clear
    nodes: Records
    vertices: Ints  # the nodes at which it turns


def new_lateral_path(capacity: int) -> LateralPath:
    return LateralPath(
        np.zeros(1, _DIRECT),
        np.zeros((2, capacity), np.int64),
        np.zeros(capacity, np.int64),
        np.zeros(capacity, NODE),
        np.zeros(capacity, np.int64),
    )


@inlined
def _include(obstacles: Ints, count: int, obstacle: int) -> int:
    for i in range(count):
        if obstacles[i] == obstacle:
            return count
    if count == len(obstacles):
        raise BufferFull
    obstacles[count] = obstacle
    return count + 1


@shared
def note_direct_path(
    scene: Scene,
    method: Method,
    profile: Profile,
    attenuation: PathAttenuation,
    lateral: LateralPath,
) -> None:
    """Keep what lateral paths need. Call it straight after computing the direct path."""
    section, terms, direct = profile.section[0], attenuation.terms[0], lateral.direct[0]
    source, receptor = (0.0, section.z_source), (section.length, section.z_receptor)
    distance = chord(source, receptor)
    direct.length, direct.z_source = section.length, section.z_source
    direct.pierced[:] = 0
    for condition in range(CONDITION_COUNTS[method.standard]):
        curvature = cnossos.ray_curvature(condition, distance)
        hill = False
        if method.standard == CNOSSOS:
            for i in range(1, section.bare - 1):
                hill |= is_above(source, point_of(profile.bare[i]), receptor, curvature)
        elif is_iso9613(method.standard):
            hill = iso9613.touches_terrain(
                attenuation.edges[condition], terms.edge_count[condition]
            )
        else:
            raise UnknownMethod
        for i in range(0 if hill else section.crossings):
            crossing = profile.crossings[i]
            edge = scene.edges[crossing.edge]
            top = (crossing.u, top_at(edge, crossing.fraction))
            between = ON_BARRIER / 4 < crossing.u < section.length - ON_BARRIER / 4
            if edge.kind < GROUND and between and is_above(source, top, receptor, curvature):
                if direct.pierced[condition] == 0:
                    direct.first_pierced_u = crossing.u
                direct.pierced[condition] = _include(
                    lateral.pierced[condition], direct.pierced[condition], edge.obstacle
                )

    direct.top_offset = 0.0
    for i in range(terms.edge_count[HOMOGENEOUS]):
        u, z = point_of(attenuation.edges[HOMOGENEOUS, i])
        offset = (section.length * (z - source[1]) - u * (receptor[1] - source[1])) / distance
        direct.top_offset = max(direct.top_offset, offset)
    for band in range(BAND_COUNT):
        direct.ground[band] = terms.ground[HOMOGENEOUS, band]
        direct.unscreened[band] = 1 - terms.screening[HOMOGENEOUS, band]


@spliced
def _trace_lateral_path(
    scene: Scene,
    profile: Profile,
    lateral: LateralPath,
    plane: Plane,
    turns: int,
    source: Source,
    receptor: Record,
) -> None:
    add_waypoint(profile.route, 0, source.x, source.y)
    for i in range(turns):
        node = lateral.nodes[lateral.vertices[i]]
        x, y = to_plan(plane, node.along, node.across)
        add_waypoint(profile.route, i + 1, x, y)
    waypoints = add_waypoint(profile.route, turns + 1, receptor.x, receptor.y)
    trace(scene, profile, waypoints, source, receptor)


@inlined
def _obstacles_met(
    edges: Records, profile: Profile, plane: Plane, obstacles: Ints, count: int
) -> tuple[bool, int]:
    """Whether the traced path cuts one of the obstacles, and their count with others it cuts."""
    cuts_own, grown = False, count
    for i in range(profile.section[0].crossings):
        crossing = profile.crossings[i]
        edge = edges[crossing.edge]
        if edge.kind < GROUND and rises_above_plane(plane, edge, crossing.fraction):
            for k in range(count):
                cuts_own |= obstacles[k] == edge.obstacle
            grown = _include(obstacles, grown, edge.obstacle)
    return cuts_own, grown


@spliced
def _find_lateral_path(
    scene: Scene,
    standard: int,
    profile: Profile,
    lateral: LateralPath,
    plane: Plane,
    condition: int,
    source: Source,
    receptor: Record,
) -> int:
    """Trace the lateral path and return how often it turns, or 0 if there is none.

    CNOSSOS-EU goes round the pierced obstacles alone, convexly. ISO 9613-2 must also clear any
    other that it meets, and may wind.
    """
    direct, nodes, vertices = lateral.direct[0], lateral.nodes, lateral.vertices
    obstacles, count = lateral.obstacles, direct.pierced[condition]
    for i in range(count):
        obstacles[i] = lateral.pierced[condition, i]
    if standard == CNOSSOS:
        widest, clears_all = np.inf, False
    elif is_iso9613(standard):
        widest, clears_all = _LARGEST_OFFSET_RATIO * direct.top_offset, True
    else:
        raise UnknownMethod
    winding = False
    while True:
        corners = section_corners(scene, plane, obstacles[:count], nodes)
        if winding:
            turns = shortest_path(
                scene,
                plane,
                obstacles[:count],
                direct.first_pierced_u,
                widest,
                nodes,
                corners,
                vertices,
            )
        else:
            turns = convex_hull_path(nodes, corners, vertices)
        for i in range(turns):
            if abs(nodes[vertices[i]].across) > widest:
                return 0
        if turns == 0:
            return 0
        _trace_lateral_path(scene, profile, lateral, plane, turns, source, receptor)
        cuts_own, grown = _obstacles_met(scene.edges, profile, plane, obstacles, count)
        if not clears_all or (grown == count and (winding or not cuts_own)):
            return 0 if cuts_own else turns
        if cuts_own and not winding:
            winding = True
        else:
            count = grown


@inlined
def _lengths(lateral: LateralPath, plane: Plane, turns: int) -> tuple[float, float]:
    """The 3D length of the whole path, and of the part from its first corner to its last."""
    whole = between = along = across = 0.0
    for i in range(turns + 1):
        node = lateral.nodes[lateral.vertices[i] if i < turns else 1]
        step = math.sqrt(
            (node.along - along) ** 2 * (1 + plane.slope**2) + (node.across - across) ** 2
        )
        whole += step
        between += step if 0 < i < turns else 0.0
        along, across = node.along, node.across
    return whole, between


@inlined
def _iso_terms(
    direct: Record, difference: float, between: float, ground: Floats, screening: Floats
) -> None:
    for band in range(BAND_COUNT):
        ground[band] = direct.ground[band]
        passed = 1 / iso9613.diffraction(band, difference, between, 1.0)
        screening[band] = min(passed, direct.unscreened[band])
        direct.unscreened[band] -= screening[band]


@shared
def compute_lateral_path(
    scene: Scene,
    method: Method,
    profile: Profile,
    attenuation: PathAttenuation,
    lateral: LateralPath,
    source: Source,
    receptor: Record,
    side: int,
    condition: int,
) -> bool:
    """Compute the path round one side in one condition. False if there is none."""
    direct, terms = lateral.direct[0], attenuation.terms[0]
    if direct.pierced[condition] == 0:
        return False
    length, rise = direct.length, receptor.z - direct.z_source
    dx, dy = (receptor.x - source.x) / length, (receptor.y - source.y) / length
    plane = Plane(source.x, source.y, direct.z_source, dx, dy, length, rise / length, float(side))
    turns = _find_lateral_path(
        scene, method.standard, profile, lateral, plane, condition, source, receptor
    )
    if turns == 0 or profile.section[0].length > method.max_distance:
        return False

    distance = math.sqrt(length**2 + rise**2)
    whole, between = _lengths(lateral, plane, turns)
    reset(terms)
    terms.edge_count[:] = 0
    ground, screening = terms.ground[condition], terms.screening[condition]
    if method.standard == CNOSSOS:
        divergence_and_air(terms, method.air, distance, whole)
        cnossos.open_ground(profile, source_ground(source, profile), condition, ground)
        for band in range(BAND_COUNT):
            screening[band] = 1 / cnossos.diffraction(band, whole - distance, between)
    elif is_iso9613(method.standard):
        divergence_and_air(terms, method.air, distance, distance)
        _iso_terms(direct, whole - distance, between, ground, screening)
    else:
        raise UnknownMethod
    return True
