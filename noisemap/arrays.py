"""Array type names, and the few array idioms that several packages share."""

from typing import Any, TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_] | Any  # NumPy types `any(axis=…)` as array or scalar
Shapes: TypeAlias = NDArray[Any]  # shapely geometries
Records: TypeAlias = Any  # a structured array; kernels read its fields as attributes
Record: TypeAlias = Any  # one row of a structured array


def record_type(**fields: Any) -> np.dtype[Any]:
    """An aligned structured dtype."""
    return np.dtype(list(fields.items()), align=True)


def records(dtype: np.dtype[Any], count: int, **columns: Any) -> Records:
    """A structured array of zeros with the given columns filled in."""
    rows = np.zeros(count, dtype)
    for name, values in columns.items():
        rows[name] = values
    return rows


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """For items that have `counts` parts each: every part's item, and its rank in that item."""
    item = np.repeat(np.arange(len(counts)), counts)
    return item, np.arange(len(item)) - (np.cumsum(counts) - counts)[item]


def subdivide(start: Floats, end: Floats, longest: float | Floats) -> tuple[Floats, Floats, Ints]:
    """Cut segments into equal pieces no longer in plan than `longest`.

    Returns the pieces' starts and ends, and the segment that each came from.
    """
    length = np.hypot(*(end - start)[:, :2].T)
    # The margin keeps rounding from adding a piece when the scene is moved or turned.
    counts = np.maximum(1, np.ceil(length / longest - 1e-6)).astype(np.int64)
    segment, rank = expand(counts)
    step = ((end - start) / counts[:, None])[segment]
    last = (rank + 1 == counts[segment])[:, None]
    return (
        start[segment] + rank[:, None] * step,
        np.where(last, end[segment], start[segment] + (rank[:, None] + 1) * step),
        segment,
    )


def line_segments(lines: Shapes) -> tuple[Floats, Floats, Ints]:
    """The straight segments of lines: (x, y, z) starts and ends, and each one's line.

    Z is NaN on 2D lines. Segments of no length in plan are left out.
    """
    parts, line = shapely.get_parts(lines, return_index=True)
    xyz, part = shapely.get_coordinates(parts, include_z=True, return_index=True)
    keep = (part[1:] == part[:-1]) & (np.diff(xyz[:, :2], axis=0) != 0).any(axis=1)
    return xyz[:-1][keep], xyz[1:][keep], line[part[:-1][keep]]


def polygon_parts(shapes: Shapes) -> tuple[Shapes, Ints]:
    """The polygons in any shapes, and the shape that each came from."""
    members, shape = shapely.get_parts(shapes, return_index=True)
    parts, member = shapely.get_parts(members, return_index=True)
    keep = shapely.area(parts) > 0
    return parts[keep], shape[member][keep]


def widened(bounds: Floats, margin: float) -> Floats:
    """(west, south, east, north), moved outwards."""
    return bounds + margin * np.array([-1, -1, 1, 1])


def drawing_order(xy: Floats) -> Floats:
    """A position along an axis that is so oblique that round coordinates never tie on it."""
    return xy[:, 0] + 0.3719 * xy[:, 1]
