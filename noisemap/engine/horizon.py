"""What a receptor can see in plan.

The horizon only decides where paths are worth spending; it never removes any. Directions are
numbered by a pseudo-angle, which needs no trigonometry.
"""

import math

import numpy as np

from noisemap.arrays import Floats, Ints, Record, Records
from noisemap.propagation.compiling import inlined, kernel

DIRECTIONS = 2048


def _unit_vectors(offset: float) -> tuple[Floats, Floats]:
    """The direction at `offset` within each step of the pseudo-angle, for two full turns."""
    turn = (np.arange(2 * DIRECTIONS + 1) + offset) * 4 / DIRECTIONS
    x, y = abs(turn % 4 - 2) - 1, abs((turn + 3) % 4 - 2) - 1
    return (x / np.hypot(x, y)).astype(np.float32), (y / np.hypot(x, y)).astype(np.float32)


_MIDDLE_X, _MIDDLE_Y = _unit_vectors(0.5)
_EDGE_X, _EDGE_Y = _unit_vectors(0.0)


def new_horizon() -> Floats:
    """One over the distance of the nearest wall, by direction. Two turns, so none wraps round."""
    return np.zeros(2 * DIRECTIONS, np.float32)


@inlined
def _pseudo_angle(x: float, y: float) -> float:
    rise = y / (abs(x) + abs(y))
    return (2 - rise if x < 0 else (rise if y >= 0 else 4 + rise)) * (DIRECTIONS / 4)


@inlined
def _sweep(x0: float, y0: float, x1: float, y1: float) -> tuple[float, float]:
    """The pseudo-angles of two points, the second anticlockwise of the first."""
    low, high = _pseudo_angle(x0, y0), _pseudo_angle(x1, y1)
    return low, high + (DIRECTIONS if high < low - 1 else 0)


@kernel
def scan(faces: Records, nearby: Ints, receptor: Record, horizon: Floats) -> None:
    """Fill the horizon from the faces that are turned to the receptor and rise above it."""
    horizon[:] = 0
    for index in nearby:
        face = faces[index]
        x0, y0 = face.x0 - receptor.x, face.y0 - receptor.y
        x1, y1 = face.x1 - receptor.x, face.y1 - receptor.y
        area = x1 * y0 - y1 * x0
        if area <= 1e-6 or min(face.z0, face.z1) < receptor.z:
            continue
        low, high = _sweep(x1, y1, x0, y0)
        # At an outline, only directions that are wholly covered: then no gap can be missed.
        first = int(low + 0.5) if x1 * face.after[1] < y1 * face.after[0] else int(low) + 1
        stop = int(high + 0.5) if x0 * face.before[1] < y0 * face.before[0] else int(high)
        a, b = np.float32((y0 - y1) / area), np.float32((x1 - x0) / area)
        for k in range(np.uint64(first), np.uint64(stop)):  # unsigned, or it is not vectorised
            horizon[k] = max(horizon[k], a * _MIDDLE_X[k] + b * _MIDDLE_Y[k])
    for k in range(DIRECTIONS):
        horizon[k] = horizon[k + DIRECTIONS] = max(horizon[k], horizon[k + DIRECTIONS])


@kernel
def cut_by_sight(
    horizon: Floats, receptor: Record, segment: Record, t0: float, t1: float, cuts: Floats
) -> tuple[int, bool]:
    """Cut the part t0..t1 of a segment into pieces that are in turn in sight and hidden.

    Piece i runs from cuts[i] to cuts[i + 1]. Returns their number, and whether the first is seen.
    """
    x, y = segment.x0 - receptor.x, segment.y0 - receptor.y
    dx, dy = segment.x1 - segment.x0, segment.y1 - segment.y0
    area = x * dy - y * dx
    if area < 0:
        t0, t1 = t1, t0
    cuts[0], cuts[1] = t0, t1
    x0, y0, x1, y1 = x + t0 * dx, y + t0 * dy, x + t1 * dx, y + t1 * dy
    nearest = math.sqrt(min(x0 * x0 + y0 * y0, x1 * x1 + y1 * y1))
    if nearest < 1e-6 or (abs(area) < 1e-6 and x0 * x1 + y0 * y1 < 0):
        return 1, True
    low, high = _sweep(x0, y0, x1, y1)
    first, last = int(low), int(high)
    if last - first < 2:
        return 1, min(horizon[first], horizon[last]) * nearest < 1.02

    a, b = np.float32(1.02 * dy / area), np.float32(-1.02 * dx / area)  # a wall sees itself
    hidden = 0
    for k in range(np.uint64(first), np.uint64(last + 1)):
        hidden += horizon[k] > abs(a * _MIDDLE_X[k] + b * _MIDDLE_Y[k])
    if hidden == 0 or hidden == last + 1 - first:
        return 1, hidden == 0

    starts_seen = seen = horizon[first] <= abs(a * _MIDDLE_X[first] + b * _MIDDLE_Y[first])
    pieces = 1
    for k in range(first + 1, last + 1):
        if seen != (horizon[k] <= abs(a * _MIDDLE_X[k] + b * _MIDDLE_Y[k])):
            t = (x * _EDGE_Y[k] - y * _EDGE_X[k]) / (dy * _EDGE_X[k] - dx * _EDGE_Y[k])
            cuts[pieces] = min(max(t, min(t0, t1)), max(t0, t1))
            pieces, seen = pieces + 1, not seen
    cuts[pieces] = t1
    return pieces, starts_seen
