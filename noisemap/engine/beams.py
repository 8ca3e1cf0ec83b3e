"""Beams: the regions of the plan from which sound can reach a receptor by way of given faces.

The first beam is the whole disc around the receptor. A face in a beam gives a further one, whose
apex is the image of that beam's apex and whose aperture is the part of the face inside it.
"""

import math

import numpy as np

from noisemap.arrays import Ints, Record, Records, record_type
from noisemap.propagation.cells import Cells
from noisemap.propagation.compiling import inlined, kernel

# The aperture runs anticlockwise from a to b, both relative to the apex (x, y). `prior` guesses
# what share of the sound gets from the aperture to the receptor. A beam stands for `boost` beams
# like it; at 0 another stands for it, and it is there only for point sources.
BEAM = record_type(
    x="f8", y="f8", ax="f8", ay="f8", bx="f8", by="f8", prior="f8", boost="f8",
    parent="i4", face="i4", order="i4",
)  # fmt: skip


@inlined
def _keep_positive(t0: float, t1: float, at_0: float, at_1: float) -> tuple[float, float]:
    """The part of t0..t1 where a linear function, given at 0 and 1, is not negative."""
    if at_0 < 0:
        return (max(t0, at_0 / (at_0 - at_1)), t1) if at_1 >= 0 else (1.0, -np.inf)
    if at_1 < 0:
        return t0, min(t1, at_0 / (at_0 - at_1))
    return t0, t1


@inlined
def clip(beam: Record, segment: Record, reach: float) -> tuple[float, float]:
    """The shares of a segment's length between which it is in the beam; none if t0 >= t1."""
    x0, y0 = segment.x0 - beam.x, segment.y0 - beam.y
    x1, y1 = segment.x1 - beam.x, segment.y1 - beam.y
    t0, t1 = 0.0, 1.0
    if beam.order > 0:
        ax, ay, bx, by = beam.ax, beam.ay, beam.bx, beam.by
        t0, t1 = _keep_positive(t0, t1, ax * y0 - ay * x0, ax * y1 - ay * x1)
        t0, t1 = _keep_positive(t0, t1, by * x0 - bx * y0, by * x1 - bx * y1)
        if t0 >= t1:
            return t0, t1
        nx, ny = by - ay, ax - bx
        face = nx * ax + ny * ay
        t0, t1 = _keep_positive(t0, t1, nx * x0 + ny * y0 - face, nx * x1 + ny * y1 - face)
    if t0 < t1 and max(x0 * x0 + y0 * y0, x1 * x1 + y1 * y1) > reach * reach:
        dx, dy = x1 - x0, y1 - y0
        squared = dx * dx + dy * dy
        if squared == 0:
            return 1.0, 0.0
        foot = -(x0 * dx + y0 * dy) / squared
        half_chord = math.sqrt(
            max(0.0, reach * reach - (x0 * dy - y0 * dx) ** 2 / squared) / squared
        )
        t0, t1 = max(t0, foot - half_chord), min(t1, foot + half_chord)
    return t0, t1


@inlined
def _row_limits(
    west: float, east: float, nx: float, ny: float, least: float, south: float, north: float
) -> tuple[float, float]:
    """Narrow west..east to where nx·x + ny·y >= least for some y of the row."""
    needed = least - ny * (north if ny > 0 else south)
    if nx > 0:
        return max(west, needed / nx), east
    if nx < 0:
        return west, min(east, needed / nx)
    return (west, east) if needed <= 0 else (1.0, -np.inf)


@inlined
def _north_south_extent(beam: Record, reach: float) -> tuple[float, float]:
    if beam.order == 0:
        return -reach, reach
    far_a = beam.ay * reach / math.sqrt(beam.ax**2 + beam.ay**2)
    far_b = beam.by * reach / math.sqrt(beam.bx**2 + beam.by**2)
    south = -reach if beam.ax <= 0 <= beam.bx else min(beam.ay, beam.by, far_a, far_b)
    north = reach if beam.bx <= 0 <= beam.ax else max(beam.ay, beam.by, far_a, far_b)
    return max(south, -reach), min(north, reach)


@kernel
def gather(beam: Record, reach: float, cells: Cells, seen: Ints, found: Ints) -> int:
    """List in `found`, once each, the items of the cells that the beam touches, and count them.

    `seen` has a zero for every item, and is left so.
    """
    x0, y0, per_metre = cells.x0 - beam.x, cells.y0 - beam.y, 1 / cells.size
    lowest, highest = _north_south_extent(beam, reach)
    first_row = max(0, math.floor((lowest - y0) * per_metre))
    count = 0
    for row in range(first_row, min(cells.rows, math.floor((highest - y0) * per_metre) + 1)):
        south = y0 + row * cells.size
        north = south + cells.size
        east = math.sqrt(max(0.0, reach * reach - max(south, -north, 0.0) ** 2))
        west = -east
        if beam.order > 0:
            nx, ny = beam.by - beam.ay, beam.ax - beam.bx
            west, east = _row_limits(west, east, -beam.ay, beam.ax, 0.0, south, north)
            west, east = _row_limits(west, east, beam.by, -beam.bx, 0.0, south, north)
            west, east = _row_limits(west, east, nx, ny, nx * beam.ax + ny * beam.ay, south, north)
            if west > east:
                continue
        first = max(0, math.floor((west - x0) * per_metre))
        stop = min(cells.columns, math.floor((east - x0) * per_metre) + 1)
        if first < stop:
            base = row * cells.columns
            for slot in range(cells.start[base + first], cells.start[base + stop]):
                item = cells.items[slot]
                found[count] = item
                count += 1 - seen[item]
                seen[item] = 1
    for i in range(count):
        seen[found[i]] = 0
    return count


@inlined
def list_faces(beams: Records, index: int, faces: Ints) -> int:
    """Write a beam's faces into `faces`, from the source on, and return their number."""
    order = beams[index].order
    for turn in range(order):
        faces[turn] = beams[index].face
        index = beams[index].parent
    return order
