"""A uniform grid that lists the segments in each of its cells."""

from typing import NamedTuple

import numpy as np

from noisemap.arrays import Flags, Floats, Ints, Records, expand, subdivide

# A segment is also listed in cells that it misses by this much, so rounding cannot lose it.
_PADDING = 1e-4


class Cells(NamedTuple):
    x0: float  # south-west corner, a multiple of `size` so that all tiles of a map agree
    y0: float
    size: float
    columns: int
    rows: int
    start: Ints  # cell c = row * columns + column holds items[start[c]:start[c + 1]]
    items: Ints


def ends(segments: Records) -> tuple[Floats, Floats]:
    """The (x, y) starts and ends of records that have x0, y0, x1 and y1."""
    return (
        np.column_stack([segments["x0"], segments["y0"]]),
        np.column_stack([segments["x1"], segments["y1"]]),
    )


def touching(segments: Records, bounds: Floats) -> Flags:
    """Which segments' boxes meet (west, south, east, north)."""
    meets = np.ones(len(segments), bool)
    for axis, low, high in (("x", bounds[0], bounds[2]), ("y", bounds[1], bounds[3])):
        first, second = segments[axis + "0"], segments[axis + "1"]
        meets &= (np.maximum(first, second) >= low) & (np.minimum(first, second) <= high)
    return meets


def index_segments(segments: Records, size: float) -> Cells:
    """List each segment in the cells of `size` metres that it touches."""
    if len(segments) == 0:
        return Cells(0.0, 0.0, size, 0, 0, np.zeros(1, np.int32), np.zeros(0, np.int32))
    start, end, segment = subdivide(*ends(segments), size / 2)
    low = np.floor((np.minimum(start, end) - _PADDING) / size).astype(np.int64)
    high = np.floor((np.maximum(start, end) + _PADDING) / size).astype(np.int64)
    origin = low.min(axis=0)
    columns, rows = (int(n) for n in high.max(axis=0) - origin + 1)
    low, high = low - origin, high - origin
    # A piece is at most half a cell long, so the corners of its box name all of its cells.
    cell = np.concatenate([y[:, 1] * columns + x[:, 0] for x in (low, high) for y in (low, high)])
    frame = Cells(origin[0] * size, origin[1] * size, size, columns, rows, cell, cell)
    return with_items(frame, cell, np.tile(segment, 4))


def with_items(frame: Cells, cell: Ints, item: Ints) -> Cells:
    """The grid of `frame`, holding each `item` once in its `cell`."""
    span = int(item.max(initial=0)) + 1
    pairs = np.sort(cell.astype(np.int64) * span + item)
    cell, item = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], span)
    start = np.searchsorted(cell, np.arange(frame.columns * frame.rows + 1))
    return frame._replace(start=start.astype(np.int32), items=item.astype(np.int32))


def crop(cells: Cells, bounds: Floats) -> tuple[Cells, Ints]:
    """The cells that meet (west, south, east, north), and the items that they now number from 0."""
    corners = np.floor((np.reshape(bounds, (2, 2)) - (cells.x0, cells.y0)) / cells.size)
    low, high = np.clip(corners, 0, (cells.columns - 1, cells.rows - 1)).astype(int)
    rows, columns = np.arange(low[1], high[1] + 1), np.arange(low[0], high[0] + 1)
    kept = (rows[:, None] * cells.columns + columns).ravel()
    cell, rank = expand(cells.start[kept + 1] - cells.start[kept])
    items, renumbered = np.unique(cells.items[cells.start[kept][cell] + rank], return_inverse=True)
    x0, y0 = cells.x0 + low[0] * cells.size, cells.y0 + low[1] * cells.size
    frame = cells._replace(x0=x0, y0=y0, columns=len(columns), rows=len(rows))
    return with_items(frame, cell, renumbered), items
