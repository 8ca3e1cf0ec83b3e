"""Where a straight leg crosses the edges of the scene."""

import math

import numpy as np

from noisemap.arrays import Records, record_type
from noisemap.propagation.cells import Cells
from noisemap.propagation.compiling import BufferFull, inlined, kernel

WALL, BARRIER, GROUND = 0, 1, 2

# Walls and ground edges have their inside on the left. z0 and z1 are the altitudes of the top
# at either end; on a ground edge both are the inside's G less the default G.
EDGE = record_type(
    x0="f8", y0="f8", x1="f8", y1="f8", z0="f8", z1="f8", kind="i4", obstacle="i4"
)  # fmt: skip

# u runs along the path, `fraction` along the edge; `sign` is 1 going in and -1 coming out.
CROSSING = record_type(u="f8", fraction="f8", edge="i4", sign="i4")


@inlined
def top_at(edge: Records, fraction: float) -> float:
    return edge.z0 + (edge.z1 - edge.z0) * fraction


@inlined
def _span(start: float, direction: float, width: float) -> tuple[float, float]:
    """The distances between which a ray is within 0..width along one axis."""
    if direction == 0:
        return (-np.inf, np.inf) if 0 <= start < width else (np.inf, -np.inf)
    a, b = -start / direction, (width - start) / direction
    return min(a, b), max(a, b)


@inlined
def _first_cell(
    start: float, direction: float, distance: float, size: float, count: int
) -> tuple[int, int, float, float]:
    """Along one axis: the cell at `distance`, the step, the distance to its far side, the stride."""
    cell = min(max(int((start + distance * direction) / size), 0), count - 1)
    if direction == 0:
        return cell, 0, np.inf, np.inf
    step = 1 if direction > 0 else -1
    return cell, step, ((cell + max(step, 0)) * size - start) / direction, size / abs(direction)


@kernel
def add_crossings(
    edges: Records,
    cells: Cells,
    leg: tuple[float, float, float, float],
    u0: float,
    found: Records,
    count: int,
) -> int:
    """Append the crossings of the leg (x, y to x, y), in order, and return the new count."""
    x, y, x1, y1 = leg
    length = math.sqrt((x1 - x) ** 2 + (y1 - y) ** 2)
    if cells.columns == 0 or length == 0:
        return count
    dx, dy = (x1 - x) / length, (y1 - y) / length
    west, east = _span(x - cells.x0, dx, cells.columns * cells.size)
    south, north = _span(y - cells.y0, dy, cells.rows * cells.size)
    enter, stop = max(0.0, west, south), min(length, east, north)
    if enter >= stop:
        return count
    column, step_x, next_x, stride_x = _first_cell(
        x - cells.x0, dx, enter, cells.size, cells.columns
    )
    row, step_y, next_y, stride_y = _first_cell(y - cells.y0, dy, enter, cells.size, cells.rows)

    while enter < stop and 0 <= column < cells.columns and 0 <= row < cells.rows:
        leave = max(enter, min(next_x, next_y, stop))
        cell = row * cells.columns + column
        for slot in range(cells.start[cell], cells.start[cell + 1]):
            edge = edges[cells.items[slot]]
            # Each vertex is on exactly one side, so a ray through it crosses a ring consistently.
            side0 = dx * (edge.y0 - y) - dy * (edge.x0 - x)
            side1 = dx * (edge.y1 - y) - dy * (edge.x1 - x)
            if (side0 > 0) == (side1 > 0):
                continue
            fraction = side0 / (side0 - side1)
            along0 = dx * (edge.x0 - x) + dy * (edge.y0 - y)
            along1 = dx * (edge.x1 - x) + dy * (edge.y1 - y)
            along = along0 + (along1 - along0) * fraction
            # An edge is listed in several cells; only the one that holds the crossing counts it.
            if enter <= along < leave:
                sign = 1 if side0 > 0 else -1
                _insert(found, count, u0 + along, fraction, cells.items[slot], sign)
                count += 1
        enter = leave
        if next_x < next_y:
            column += step_x
            next_x += stride_x
        else:
            row += step_y
            next_y += stride_y
    return count


@inlined
def _insert(found: Records, count: int, u: float, fraction: float, edge: int, sign: int) -> None:
    if count == len(found):
        raise BufferFull
    at = count
    while at > 0 and found[at - 1].u > u:
        found[at] = found[at - 1]
        at -= 1
    crossing = found[at]
    crossing.u, crossing.fraction, crossing.edge, crossing.sign = u, fraction, edge, sign
