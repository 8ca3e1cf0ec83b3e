"""Beam tracing: the regions of the plan from which sound reaches a receptor by given faces.

This is the image source method with the receptor mirrored, so one image serves all sources.
The first beam is the whole disc around the receptor. A face in a beam gives a further one, whose
apex is the image of that beam's apex and whose aperture is the part of the face inside it.
"""

import math

import numpy as np

from noisemap.arrays import Ints, Record, Records, record_type
from noisemap.propagation.cells import Cells
from noisemap.propagation.compiling import index, inlined, kernel

# The aperture runs anticlockwise from a to b, both relative to the apex (x, y). `path_difference`
# is estimated between the aperture and the receptor. `sample_weight` is one over the probability
# with which the beam was sampled.
BEAM = record_type(
    x="f8", y="f8", ax="f8", ay="f8", bx="f8", by="f8", path_difference="f8", sample_weight="f8",
    parent="i4", face="i4", order="i4",
)  # fmt: skip


IN_SIGHT = -1.0  # in place of a path difference


@inlined
def from_apex(beam: Record, segment: Record, t: float) -> tuple[float, float]:
    """The point at the share t of a segment, relative to the beam's apex."""
    return (
        segment.x0 + t * (segment.x1 - segment.x0) - beam.x,
        segment.y0 + t * (segment.y1 - segment.y0) - beam.y,
    )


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
        return max(west, needed * (1 / nx)), east
    if nx < 0:
        return west, min(east, needed * (1 / nx))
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


@inlined
def _reaches_in(beam: Record, segment: Record) -> bool:
    """False if a segment is wholly outside a side of the beam. Unlike `clip`, has no branches."""
    x0, y0 = segment.x0 - beam.x, segment.y0 - beam.y
    x1, y1 = segment.x1 - beam.x, segment.y1 - beam.y
    ax, ay, bx, by = beam.ax, beam.ay, beam.bx, beam.by
    nx, ny = by - ay, ax - bx
    return (
        (max(ax * y0 - ay * x0, ax * y1 - ay * x1) >= 0)
        & (max(by * x0 - bx * y0, by * x1 - bx * y1) >= 0)
        & (max(nx * x0 + ny * y0, nx * x1 + ny * y1) >= nx * ax + ny * ay)
    )


@inlined
def may_meet_box(beam: Record, west: float, south: float, east: float, north: float) -> bool:
    """False if a box is wholly outside a side of the beam."""
    if beam.order == 0:
        return True
    low, high = west - beam.x, east - beam.x
    south, north = south - beam.y, north - beam.y
    nx, ny = beam.by - beam.ay, beam.ax - beam.bx
    low, high = _row_limits(low, high, -beam.ay, beam.ax, 0.0, south, north)
    low, high = _row_limits(low, high, beam.by, -beam.bx, 0.0, south, north)
    low, high = _row_limits(low, high, nx, ny, nx * beam.ax + ny * beam.ay, south, north)
    return low <= high


@kernel
def segments_in_beam(
    beam: Record, reach: float, segments: Records, cells: Cells, marks: Ints, found: Ints
) -> int:
    """List in `found`, once each, the segments that may be in the beam, and count them.

    `marks` has a zero for every item, and is left so.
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
            for item in cells.items[cells.start[base + first] : cells.start[base + stop]]:
                found[index(count)] = item
                count += 1 - marks[index(item)]
                marks[index(item)] = 1
    kept = 0
    for item in found[:count]:
        marks[index(item)] = 0
        found[index(kept)] = item
        kept += beam.order == 0 or _reaches_in(beam, segments[index(item)])
    return kept


@inlined
def list_faces(beams: Records, beam: int, faces: Ints) -> int:
    """Write a beam's faces into `faces`, from the source on, and return their number."""
    order = beams[beam].order
    for turn in range(order):
        faces[turn] = beams[beam].face
        beam = beams[beam].parent
    return order
