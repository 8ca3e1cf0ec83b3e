"""Where a straight leg crosses the edges of the scene."""

import math

import numpy as np

from noisemap.arrays import Ints, Record, Records, record_type
from noisemap.propagation.cells import Cells
from noisemap.propagation.compiling import BufferFull, exactly_rounded, index, inlined, kernel

WALL, BARRIER, GROUND = 0, 1, 2  # those before GROUND stand on it
RIM, RIB = 3, 4  # round a deck, and across it
LANDING = 5  # just outside a rim that is over a lower deck, at that deck's altitude
_USUAL_CELL = 16  # few cells hold more edges than this

# Walls, rims and ground edges have their inside on the left. z0 and z1 are the altitudes of the top
# at either end; on a ground edge both are the inside's G less the default G.
EDGE = record_type(
    x0="f8", y0="f8", x1="f8", y1="f8", z0="f8", z1="f8", kind="i2", parapet_mm="i2", obstacle="i4"
)  # fmt: skip

# u runs along the path, `fraction` along the edge; `sign` is 1 going in and -1 coming out.
CROSSING = record_type(u="f8", fraction="f8", edge="i4", sign="i4")


@inlined
def top_at(edge: Record, fraction: float) -> float:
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
    """On one axis: the cell at `distance`, the step, the distance to its far side, the stride."""
    cell = min(max(int((start + distance * direction) / size), 0), count - 1)
    if direction == 0:
        return cell, 0, np.inf, np.inf
    step = 1 if direction > 0 else -1
    return cell, step, ((cell + max(step, 0)) * size - start) / direction, size / abs(direction)


@inlined
def _list_slots(
    cells: Cells, x: float, y: float, dx: float, dy: float, length: float, slots: Ints
) -> int:
    """List the places in `cells.items` of all that is in the cells under a leg, from its start."""
    west, east = _span(x - cells.x0, dx, cells.columns * cells.size)
    south, north = _span(y - cells.y0, dy, cells.rows * cells.size)
    enter, stop = max(0.0, west, south), min(length, east, north)
    if enter >= stop:
        return 0
    column, step_x, next_x, stride_x = _first_cell(
        x - cells.x0, dx, enter, cells.size, cells.columns
    )
    row, step_y, next_y, stride_y = _first_cell(y - cells.y0, dy, enter, cells.size, cells.rows)
    count = 0
    while 0 <= column < cells.columns and 0 <= row < cells.rows:
        cell = index(row * cells.columns + column)
        first, size = cells.start[cell], cells.start[cell + index(1)] - cells.start[cell]
        if count + size + _USUAL_CELL > len(slots):
            raise BufferFull
        for i in range(_USUAL_CELL):
            slots[index(count + i)] = first + i
        for i in range(_USUAL_CELL, size):
            slots[index(count + i)] = first + i
        count += size
        if min(next_x, next_y) >= stop:
            break
        sideways = next_x < next_y
        column, row = column + step_x * sideways, row + step_y * (not sideways)
        next_x, next_y = (next_x + stride_x, next_y) if sideways else (next_x, next_y + stride_y)
    return count


@exactly_rounded
def sides(edge: Record, x: float, y: float, dx: float, dy: float) -> tuple[float, float]:
    """How far left of a line each end of an edge is."""
    return dx * (edge.y0 - y) - dy * (edge.x0 - x), dx * (edge.y1 - y) - dy * (edge.x1 - x)


@kernel
def add_crossings(
    edges: Records,
    cells: Cells,
    leg: tuple[float, float, float, float],
    u0: float,
    slots: Ints,
    found: Records,
    count: int,
) -> int:
    """Append the crossings of the leg (x, y to x, y), in order, and return the new count.

    It works in passes that write first and count afterwards: with a branch for each cell and
    edge, which the processor cannot predict, it takes twice as long. `slots` lists the
    edges that it may cross: first by their place in `cells.items`, then by their number.
    """
    x, y, x1, y1 = leg
    length = math.sqrt((x1 - x) ** 2 + (y1 - y) ** 2)
    if cells.columns == 0 or length == 0:
        return count
    dx, dy = (x1 - x) / length, (y1 - y) / length
    straddling = 0
    for i in range(_list_slots(cells, x, y, dx, dy, length, slots)):
        item = cells.items[index(slots[index(i)])]
        side0, side1 = sides(edges[index(item)], x, y, dx, dy)
        slots[index(straddling)] = item
        # Each vertex is on exactly one side, so a ray through it crosses a ring consistently.
        straddling += (side0 > 0) != (side1 > 0)
    if count + straddling > len(found):
        raise BufferFull

    begin = count
    for i in range(straddling):
        edge, crossing = edges[index(slots[index(i)])], found[index(count)]
        side0, side1 = sides(edge, x, y, dx, dy)
        fraction = side0 / (side0 - side1)
        along0 = dx * (edge.x0 - x) + dy * (edge.y0 - y)
        along = along0 + (dx * (edge.x1 - edge.x0) + dy * (edge.y1 - edge.y0)) * fraction
        crossing.u, crossing.fraction = u0 + along, fraction
        crossing.edge, crossing.sign = slots[index(i)], 1 if side0 > 0 else -1
        count += (along >= 0) & (along < length)
    return _sort_once_each(found, begin, count)


@inlined
def _sort_once_each(found: Records, begin: int, end: int) -> int:
    """Order crossings that are nearly in order, and drop repeats of an edge in several cells."""
    for i in range(begin + 1, end):
        moved = found[index(i)]
        if moved.u < found[index(i - 1)].u:
            u, fraction, edge, sign = moved.u, moved.fraction, moved.edge, moved.sign
            at = i
            while at > begin and found[index(at - 1)].u > u:
                found[index(at)] = found[index(at - 1)]
                at -= 1
            moved = found[index(at)]
            moved.u, moved.fraction, moved.edge, moved.sign = u, fraction, edge, sign
    count, ties = min(begin + 1, end), begin
    for i in range(begin + 1, end):
        crossing, last = found[index(i)], found[index(count - 1)]
        repeat = crossing.edge == last.edge
        ties = ties if crossing.u == last.u else count
        for k in range(ties, count - 1):
            repeat |= crossing.edge == found[index(k)].edge
        found[index(count)] = crossing
        count += not repeat
    return count
