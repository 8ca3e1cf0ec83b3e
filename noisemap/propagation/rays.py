"""Straight and bent rays in a path's vertical plane, and the edges that they pass over.

A ray of `curvature` 0 is straight; any other is a circular arc that bulges upwards.
"""

import math

import numpy as np

from noisemap.arrays import Records
from noisemap.propagation.compiling import inlined, kernel
from noisemap.propagation.profile import OBJECT

Point = tuple[float, float]  # (u, z)


@inlined
def point_of(corner: Records) -> Point:
    return corner.u, corner.z


@inlined
def chord(p: Point, q: Point) -> float:
    return math.sqrt((q[0] - p[0]) ** 2 + (q[1] - p[1]) ** 2)


@inlined
def ray_length(p: Point, q: Point, curvature: float) -> float:
    """2Γ·asin(chord / 2Γ) as a series; the argument stays near or below 1/16."""
    straight = chord(p, q)
    x2 = (0.5 * straight * curvature) ** 2
    return straight * (1 + x2 * (1 / 6 + x2 * (3 / 40 + x2 * 15 / 336)))


@inlined
def is_above(p: Point, o: Point, q: Point, curvature: float) -> bool:
    """Whether o, which lies between p and q in u, is above the ray from p to q."""
    back_u, back_z, ahead_u, ahead_z = p[0] - o[0], p[1] - o[1], q[0] - o[0], q[1] - o[1]
    area = back_u * ahead_z - back_z * ahead_u  # doubled; positive above the chord
    if area <= 0:
        return False
    if curvature == 0 or back_u * ahead_u + back_z * ahead_z > 0:
        return True
    # Above the arc, the circle through the three points is the more strongly curved.
    sides = (back_u**2 + back_z**2) * (ahead_u**2 + ahead_z**2)
    return 4 * area**2 > curvature**2 * sides * ((q[0] - p[0]) ** 2 + (q[1] - p[1]) ** 2)


@kernel
def diffraction_edges(
    corners: Records, count: int, source: Point, receptor: Point, curvature: float, edges: Records
) -> int:
    """Copy into `edges` the corners of the convex chain of rays over them all, and count them."""
    found = 0
    for i in range(count + 1):
        ahead = point_of(corners[i]) if i < count else receptor
        if i < count and not is_above(source, ahead, receptor, curvature):
            continue
        while found > 0:
            back = point_of(edges[found - 2]) if found > 1 else source
            if is_above(back, point_of(edges[found - 1]), ahead, curvature):
                break
            found -= 1
        if i < count:
            edges[found] = corners[i]
            found += 1
    return found


@inlined
def length_between(edges: Records, count: int, curvature: float) -> float:
    """The length from the first edge to the last, e."""
    length = 0.0
    for i in range(count - 1):
        length += ray_length(point_of(edges[i]), point_of(edges[i + 1]), curvature)
    return length


@kernel
def path_difference(
    p: Point, first: Point, between: float, last: Point, q: Point, curvature: float
) -> float:
    """δ: how much longer the path from p to q is over the edges. Negative under the ray."""
    over = ray_length(p, first, curvature) + between + ray_length(last, q, curvature)
    direct = ray_length(p, q, curvature)
    if between == 0 and p[0] < first[0] < q[0]:
        on_chord = (first[0], p[1] + (q[1] - p[1]) * (first[0] - p[0]) / (q[0] - p[0]))
        if first[1] < on_chord[1]:
            along = ray_length(p, on_chord, curvature) + ray_length(on_chord, q, curvature)
            return 2 * along - over - direct
    return over - direct


@inlined
def nearest_edge(
    corners: Records, count: int, source: Point, receptor: Point, curvature: float, last_kind: int
) -> tuple[int, float]:
    """Of the corners under a clear ray, up to `last_kind`, the one with the largest δ, and δ."""
    best, largest = -1, -np.inf
    for i in range(count):
        if OBJECT <= corners[i].kind <= last_kind:
            edge = point_of(corners[i])
            difference = path_difference(source, edge, 0.0, edge, receptor, curvature)
            if difference > largest:
                best, largest = i, difference
    return best, largest


@inlined
def ray_around(
    edges: Records, count: int, source: Point, receptor: Point, u: float
) -> tuple[Point, Point]:
    """The points of the chain of rays just before and just after u."""
    back = source
    for i in range(count):
        if edges[i].u > u:
            return back, point_of(edges[i])
        back = point_of(edges[i])
    return back, receptor


@inlined
def several_edges_factor(wavelength: float, between: float) -> float:
    """C″ of CNOSSOS-EU, C3 of ISO 9613-2: from 1 for one edge to 3 for two far apart."""
    waves, span = (5 * wavelength) ** 2, between**2
    return (span + waves) / (span / 3 + waves)
