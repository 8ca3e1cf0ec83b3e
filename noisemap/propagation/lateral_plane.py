"""The shortest path round obstacles, in the lateral plane of a path.

That plane holds the source and the receptor, and is level across their line. In it, `along` runs
from the source to the receptor and `across` towards the side that is being tried.
"""

import math
from typing import NamedTuple

import numpy as np

from noisemap.arrays import Ints, Record, Records, record_type
from noisemap.propagation.compiling import BufferFull, inlined, kernel
from noisemap.propagation.crossings import BARRIER, sides, top_at
from noisemap.propagation.site import Scene

_CLEARANCE = 1e-3  # a path keeps this far from the corners that it turns at [m]
_GRAZING = 0.02  # a top less than this above the plane does not stop a path in it [m]

# `cost` and `previous` are those of the search, before and after passing the obstacle.
NODE = record_type(
    along="f8", across="f8", cost=("f8", (2,)), previous=("i8", (2,)), settled=("u1", (2,))
)
_SOURCE, _RECEPTOR = 0, 1


class Plane(NamedTuple):
    x: float  # the source
    y: float
    z: float
    dx: float  # unit vector towards the receptor, in plan
    dy: float
    length: float  # in plan
    slope: float
    side: float  # 1 left, -1 right


@inlined
def to_plane(plane: Plane, x: float, y: float) -> tuple[float, float]:
    x, y = x - plane.x, y - plane.y
    return plane.dx * x + plane.dy * y, plane.side * (plane.dx * y - plane.dy * x)


@inlined
def to_plan(plane: Plane, along: float, across: float) -> tuple[float, float]:
    left = plane.side * across
    return (
        plane.x + plane.dx * along - plane.dy * left,
        plane.y + plane.dy * along + plane.dx * left,
    )


@inlined
def _rise(plane: Plane, edge: Record, fraction: float) -> float:
    """How far the top of an edge is above the plane."""
    x, y = edge.x0 + (edge.x1 - edge.x0) * fraction, edge.y0 + (edge.y1 - edge.y0) * fraction
    return top_at(edge, fraction) - plane.z - plane.slope * to_plane(plane, x, y)[0]


@inlined
def rises_above_plane(plane: Plane, edge: Record, fraction: float) -> bool:
    return _rise(plane, edge, fraction) > _GRAZING


@inlined
def _add_node(nodes: Records, count: int, along: float, across: float) -> int:
    if count == len(nodes):
        raise BufferFull
    nodes[count].along, nodes[count].across = along, across
    return count + 1


@kernel
def section_corners(scene: Scene, plane: Plane, obstacles: Ints, nodes: Records) -> int:
    """Source, receptor, and points just outside the corners of what rises above the plane."""
    count = _add_node(nodes, _add_node(nodes, 0, 0.0, 0.0), plane.length, 0.0)
    for obstacle in obstacles:
        for k in range(scene.obstacle_start[obstacle], scene.obstacle_start[obstacle + 1]):
            edge = scene.edges[k]
            rise0, rise1 = _rise(plane, edge, 0.0), _rise(plane, edge, 1.0)
            if max(rise0, rise1) < 0:
                continue
            dx, dy = edge.x1 - edge.x0, edge.y1 - edge.y0
            margin = _CLEARANCE / math.sqrt(dx * dx + dy * dy)
            begin = (rise0 / (rise0 - rise1) if rise0 < 0 else 0.0) - margin
            end = (rise0 / (rise0 - rise1) if rise1 < 0 else 1.0) + margin
            for face in range(2 if edge.kind == BARRIER else 1):
                out = margin * (1 - 2 * face)
                for t in (begin, end):
                    x, y = edge.x0 + t * dx + out * dy, edge.y0 + t * dy - out * dx
                    along, across = to_plane(plane, x, y)
                    count = _add_node(nodes, count, along, across)
    return count


@kernel
def convex_hull_path(nodes: Records, count: int, vertices: Ints) -> int:
    """The corners of the convex hull on this side, from the source on. 0 if there are none."""
    turns, here = 0, _SOURCE
    while turns < count:
        best = _RECEPTOR
        a, b = nodes[here].along, nodes[here].across
        for i in range(2, count):
            if nodes[i].across > 0:
                best_a, best_b = nodes[best].along - a, nodes[best].across - b
                other_a, other_b = nodes[i].along - a, nodes[i].across - b
                outside = best_a * other_b - best_b * other_a
                if outside > 1e-10 or (
                    outside > -1e-10 and best_a * other_a + best_b * other_b > best_a**2 + best_b**2
                ):
                    best = i
        if best == _RECEPTOR:
            return turns
        vertices[turns] = here = best
        turns += 1
    return 0


@inlined
def _is_clear(scene: Scene, plane: Plane, obstacles: Ints, start: Record, end: Record) -> bool:
    x, y = to_plan(plane, start.along, start.across)
    x1, y1 = to_plan(plane, end.along, end.across)
    dx, dy = x1 - x, y1 - y
    for obstacle in obstacles:
        for k in range(scene.obstacle_start[obstacle], scene.obstacle_start[obstacle + 1]):
            edge = scene.edges[k]
            side0, side1 = sides(edge, x, y, dx, dy)
            if (side0 > 0) != (side1 > 0):
                t = side0 / (side0 - side1)
                along = dx * (edge.x0 + t * (edge.x1 - edge.x0) - x)
                along += dy * (edge.y0 + t * (edge.y1 - edge.y0) - y)
                if 0 < along < dx * dx + dy * dy and rises_above_plane(plane, edge, t):
                    return False
    return True


@inlined
def _passes(start: Record, end: Record, pivot: float) -> int:
    """1 if the step passes the pivot on this side, -1 if it goes back past it, else 0."""
    if (start.along < pivot) == (end.along < pivot):
        return 0
    share = (pivot - start.along) / (end.along - start.along)
    if start.across + share * (end.across - start.across) <= 0:
        return 0
    return 1 if start.along < pivot else -1


@kernel
def shortest_path(
    scene: Scene,
    plane: Plane,
    obstacles: Ints,
    pivot: float,
    widest: float,
    nodes: Records,
    count: int,
    vertices: Ints,
) -> int:
    """The corners of the shortest path that may wind, as out of a yard. 0 if there is none.

    Dijkstra's search. Every node is held twice, before and after passing the point `pivot` of
    the direct line on this side, which tells the left path from the right.
    """
    for i in range(count):
        nodes[i].cost[:] = np.inf
        nodes[i].settled[:] = abs(nodes[i].across) > widest
    nodes[_SOURCE].cost[0] = 0.0
    while True:
        here, passed, cost = -1, 0, np.inf
        for i in range(count):
            for state in range(2):
                if not nodes[i].settled[state] and nodes[i].cost[state] < cost:
                    here, passed, cost = i, state, nodes[i].cost[state]
        if here < 0:
            return 0
        if here == _RECEPTOR and passed == 1:
            return _walk_back(nodes, vertices)
        start = nodes[here]
        start.settled[passed] = True
        for i in range(1, count if here != _RECEPTOR else 0):
            end = nodes[i]
            state = passed + _passes(start, end, pivot)
            step = math.sqrt((end.along - start.along) ** 2 + (end.across - start.across) ** 2)
            shorter = 0 <= state <= 1 and not end.settled[state] and cost + step < end.cost[state]
            if shorter and _is_clear(scene, plane, obstacles, start, end):
                end.cost[state], end.previous[state] = cost + step, 2 * here + passed


@inlined
def _walk_back(nodes: Records, vertices: Ints) -> int:
    turns, link = 0, nodes[_RECEPTOR].previous[1]
    while link // 2 != _SOURCE:
        if turns == len(vertices):
            raise BufferFull
        vertices[turns] = link // 2
        turns, link = turns + 1, nodes[link // 2].previous[link % 2]
    for i in range(turns // 2):
        vertices[i], vertices[turns - 1 - i] = vertices[turns - 1 - i], vertices[i]
    return turns
