"""What a receptor can see in plan.

The horizon only decides how many paths each piece gets; it never removes any. Directions are
numbered by a pseudo-angle, which needs no trigonometry.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from noisemap.arrays import Floats, Ints, Record, Records
from noisemap.propagation.cells import Cells
from noisemap.propagation.compiling import index, inlined, kernel

_LAUNCH_SLOPE = 0.05  # of a long ray in favourable conditions
_OWN_WALL = 1.02  # what is this little behind the horizon is on it


@cache
def unit_vectors(offset: float, directions: int) -> Floats:
    """x and y of the direction at `offset` within each step of the pseudo-angle."""
    turn = (np.arange(directions * 3 // 2 + 2) + offset) * 4 / directions
    xy = np.array([abs(turn % 4 - 2) - 1, abs((turn + 3) % 4 - 2) - 1])
    return (xy / np.hypot(*xy)).astype(np.float32)


class Horizon(NamedTuple):
    """By direction, for a turn and a half so that no range wraps round."""

    directions: int  # in one turn
    middles: Floats  # unit vectors of the directions,
    edges: Floats  # and of where each begins
    inverse_distance: Floats  # one over the distance of the nearest wall
    path_difference: Floats  # over that wall
    in_view: Ints  # by face: 0 if it is surely hidden


def new_horizon(directions: int, faces: int) -> Horizon:
    middles, edges = unit_vectors(0.5, directions), unit_vectors(0.0, directions)
    inverse_distance, path_difference = np.zeros_like(middles)
    return Horizon(
        directions, middles, edges, inverse_distance, path_difference, np.zeros(faces, np.int8)
    )


@inlined
def pseudo_angle(x: float, y: float) -> float:
    """From 0 to 1, anticlockwise from east."""
    rise = y / (abs(x) + abs(y) + 1e-300)
    return (2 - rise if x < 0 else (rise if y >= 0 else 4 + rise)) / 4


@inlined
def path_difference_towards(horizon: Horizon, x: float, y: float) -> float:
    return horizon.path_difference[index(pseudo_angle(x, y) * horizon.directions)]


@inlined
def wall_path_difference(distance: float, height: float) -> float:
    """About the path difference that a wall gives a long ray that is bent by the wind."""
    rise = max(0.0, height - _LAUNCH_SLOPE * distance)
    return rise * rise / (2 * distance + rise + 1e-9)


@inlined
def _sweep(horizon: Horizon, x0: float, y0: float, x1: float, y1: float) -> tuple[float, float]:
    """The directions of two points, the second anticlockwise of the first."""
    low, high = pseudo_angle(x0, y0), pseudo_angle(x1, y1)
    return low * horizon.directions, (high + (high < low - 0.25)) * horizon.directions


@inlined
def _add_face(face: Record, receptor: Record, horizon: Horizon) -> None:
    x0, y0 = face.x0 - receptor.x, face.y0 - receptor.y
    x1, y1 = face.x1 - receptor.x, face.y1 - receptor.y
    area, height = x1 * y0 - y1 * x0, min(face.z0, face.z1) - receptor.z
    if area <= 1e-6 or height < 0 or face.depth > 0:  # one can see under a parapet
        return
    low, high = _sweep(horizon, x1, y1, x0, y0)
    # At an outline, only directions that are wholly covered: then no gap can be missed.
    first = int(low + 0.5) if x1 * face.after[1] < y1 * face.after[0] else int(low) + 1
    stop = int(high + 0.5) if x0 * face.before[1] < y0 * face.before[0] else int(high)
    a, b = np.float32((y0 - y1) / area), np.float32((x1 - x0) / area)
    over = np.float32(wall_path_difference(math.sqrt((x0 + x1) ** 2 + (y0 + y1) ** 2) / 2, height))
    inverse_distance, difference = horizon.inverse_distance, horizon.path_difference
    middles, size = horizon.middles, len(difference)
    for turn in (-horizon.directions, 0, horizon.directions):
        for k in range(index(max(first + turn, 0)), index(max(min(stop + turn, size), 0))):
            own = a * middles[0, k] + b * middles[1, k]
            other, other_difference = inverse_distance[k], difference[k]
            difference[k] = over if own > other else other_difference
            inverse_distance[k] = own if own > other else other


@inlined
def _is_closed(inverse_distance: Floats, first: int, stop: int, distance: float) -> bool:
    """Whether there is a wall within a distance in each of some directions."""
    front, gaps = np.float32(1 / distance), np.int32(0)
    for k in range(index(first), index(stop)):
        gaps = np.int32(gaps + (inverse_distance[k] < front))
    return gaps == 0


@inlined
def _is_hidden(horizon: Horizon, x: float, y: float, radius: float) -> bool:
    """Whether a disc is wholly behind the horizon."""
    distance = math.sqrt(x * x + y * y)
    if distance < 2 * radius:
        return False
    tangent = 1.2 * radius / distance  # the tangent of half its angle, at least
    low, high = _sweep(horizon, x + tangent * y, y - tangent * x, x - tangent * y, y + tangent * x)
    return _is_closed(horizon.inverse_distance, int(low), int(high) + 1, distance - radius)


@kernel
def scan_horizon(
    faces: Records, cells: Cells, receptor: Record, reach: float, horizon: Horizon
) -> None:
    """Fill the horizon from the faces that are turned to the receptor and rise above it.

    It goes outwards ring by ring, so that most cells are hidden by the time they are reached.
    """
    horizon.inverse_distance[:] = 0
    horizon.in_view[:] = 0
    x, y, radius = receptor.x - cells.x0, receptor.y - cells.y0, cells.size * math.sqrt(0.5)
    own_column, own_row = math.floor(x / cells.size), math.floor(y / cells.size)
    for ring in range(int(reach / cells.size) + 2):
        if ring > 1 and _is_closed(
            horizon.inverse_distance, 0, horizon.directions, (ring - 1) * cells.size
        ):
            break
        for row in range(max(own_row - ring, 0), min(own_row + ring + 1, cells.rows)):
            step = 1 if abs(row - own_row) == ring else 2 * ring
            for column in range(own_column - ring, own_column + ring + 1, step):
                cell = row * cells.columns + column
                if not 0 <= column < cells.columns or cells.start[cell] == cells.start[cell + 1]:
                    continue
                dx, dy = (column + 0.5) * cells.size - x, (row + 0.5) * cells.size - y
                beyond = dx * dx + dy * dy > (reach + radius) ** 2
                if beyond or _is_hidden(horizon, dx, dy, radius):
                    continue
                for face in cells.items[cells.start[cell] : cells.start[cell + 1]]:
                    if not horizon.in_view[index(face)]:
                        horizon.in_view[index(face)] = 1
                        _add_face(faces[index(face)], receptor, horizon)


@inlined
def split_by_visibility(
    horizon: Horizon, receptor: Record, segment: Record, cuts: Floats
) -> tuple[int, bool]:
    """Cut the part cuts[0]..cuts[1] of a segment into pieces that are in turn in sight and hidden.

    Piece i runs from cuts[i] to cuts[i + 1]. Returns their number, and whether the first is seen.
    """
    inverse_distance, middles, edges = horizon.inverse_distance, horizon.middles, horizon.edges
    x, y = segment.x0 - receptor.x, segment.y0 - receptor.y
    dx, dy = segment.x1 - segment.x0, segment.y1 - segment.y0
    area = x * dy - y * dx
    t0, t1 = (cuts[1], cuts[0]) if area < 0 else (cuts[0], cuts[1])
    cuts[0], cuts[1] = t0, t1
    x0, y0, x1, y1 = x + t0 * dx, y + t0 * dy, x + t1 * dx, y + t1 * dy
    if abs(area) < 1e-6 and x0 * x1 + y0 * y1 < 1e-6:
        return 1, True
    low, high = _sweep(horizon, x0, y0, x1, y1)
    first, last = index(low), index(high)
    if high - low < 1:
        nearest = min(x0 * x0 + y0 * y0, x1 * x1 + y1 * y1)
        return 1, min(inverse_distance[first], inverse_distance[last]) ** 2 * nearest < _OWN_WALL**2

    a, b = np.float32(_OWN_WALL * dy / area), np.float32(-_OWN_WALL * dx / area)
    at_first = abs(a * middles[0, first] + b * middles[1, first])
    starts_seen = seen = inverse_distance[first] <= at_first
    pieces = 1
    for k in range(first + index(1), last + index(1)):
        if seen != (inverse_distance[k] <= abs(a * middles[0, k] + b * middles[1, k])):
            t = (x * edges[1, k] - y * edges[0, k]) / (dy * edges[0, k] - dx * edges[1, k])
            cuts[pieces] = min(max(t, min(t0, t1)), max(t0, t1))
            pieces, seen = pieces + 1, not seen
    cuts[pieces] = t1
    return pieces, starts_seen
