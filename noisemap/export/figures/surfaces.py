"""Interpolate a raster between its cells, but never through a wall, and trace its contours."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import contourpy
import numpy as np
import rasterio.features
import shapely
from rasterio.transform import Affine
from scipy import ndimage

from noisemap.arrays import Flags, Floats, Shapes, line_segments, subdivide

_POINTS_ACROSS = 720  # a raster with fewer cells is refined, up to this many points
_FINEST = 8  # points along a cell
_PAIRS_AT_ONCE = 4000
_CORNERS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])  # of a square, as (column, row)


class Lattice:
    """Points that divide a raster's cells, and the weights of the four cell centres around each.

    A centre has no weight at a point if a wall stands between the two. `walls` are lines or
    polygons. A *square* is the space between four centres; squares also surround the raster.
    """

    def __init__(self, shape: tuple[int, int], transform: Affine, walls: Shapes) -> None:
        self._shape, self._transform = shape, transform
        self._steps = steps = int(np.clip(_POINTS_ACROSS // max(shape), 1, _FINEST))
        self._walls = np.where(shapely.get_dimensions(walls) == 2, shapely.boundary(walls), walls)
        if steps > 1:
            transform = transform @ Affine.translation(-0.5, -0.5) @ Affine.scale(1 / steps)
            shape = (shape[0] + 1) * steps, (shape[1] + 1) * steps
        self.shape, self.transform = shape, transform
        self.x = transform.c + transform.a * (np.arange(shape[1]) + 0.5)
        self.y = transform.f + transform.e * (np.arange(shape[0]) + 0.5)

    def surface(self, cells: Floats) -> "Surface":
        """NaN at the points from which no centre with a value can be seen."""
        if self._steps == 1:
            return Surface(self, cells)
        rows, columns = self._shape
        padded = np.pad(cells.astype("f4"), 1, constant_values=np.nan)
        around = np.stack([padded[r : r + rows + 1, c : c + columns + 1] for c, r in _CORNERS], -1)
        sums = self._weights @ np.stack([np.nan_to_num(around), np.isfinite(around)], -1)
        with np.errstate(invalid="ignore"):
            values = (sums[..., 0] / sums[..., 1]).reshape(rows + 1, columns + 1, self._steps, -1)
        return Surface(self, values.swapaxes(1, 2).reshape(self.shape))

    @cached_property
    def _weights(self) -> Floats:
        """By (row of squares, column of squares, point, corner)."""
        along = (np.arange(self._steps) + 0.5) / self._steps
        points = np.stack(np.meshgrid(along, along), -1).reshape(-1, 2)
        bilinear = (1 - abs(points[:, None] - _CORNERS)).prod(axis=-1).astype("f4")
        weights = np.tile(bilinear, (self._shape[0] + 1, self._shape[1] + 1, 1, 1))
        square, start, end = self._walls_by_square()
        point, corner = (points @ (1, 1j))[:, None], _CORNERS @ (1, 1j)
        for at in range(0, len(square), _PAIRS_AT_ONCE):
            part = slice(at, at + _PAIRS_AT_ONCE)
            a, b = start[part, None, None], end[part, None, None]
            hidden = (_side(a, b, point) * _side(a, b, corner) <= 0) & (
                _side(point, corner, a) * _side(point, corner, b) <= 1e-12
            )
            pair, *which = np.nonzero(hidden)
            column, row = square[part][pair].T
            weights[row, column, *which] = 0
        return weights

    def _walls_by_square(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each square with each short piece of wall in it, whose ends are complex and relative."""
        inverse, last = ~self._transform, np.array(self._shape[::-1])
        start: Floats
        end: Floats
        start, end = (
            np.column_stack([*(inverse @ xyz[:, :2].T), np.zeros(len(xyz))]) + 0.5
            for xyz in line_segments(self._walls)[:2]
        )
        near = (np.maximum(start, end)[:, :2] >= 0) & (np.minimum(start, end)[:, :2] <= last + 1)
        start, end, _ = subdivide(start[near.all(axis=1)], end[near.all(axis=1)], 0.99)
        start, end = start[:, None, :2], end[:, None, :2]
        square = np.floor(np.minimum(start, end) - 1e-9).astype(int) + _CORNERS
        met = ((square <= np.maximum(start, end)) & (square >= 0) & (square <= last)).all(axis=-1)
        return square[met], (start - square)[met] @ (1, 1j), (end - square)[met] @ (1, 1j)

    @cached_property
    def walled(self) -> Flags:
        """For each point, whether a wall passes between it and the next ones right and below."""
        if len(self._walls) == 0:
            return np.zeros(self.shape, bool)
        # One shape is burnt much faster than many.
        lines = shapely.multilinestrings(shapely.get_parts(self._walls))
        place = self.transform @ Affine.translation(0.5, 0.5)
        burnt = rasterio.features.rasterize([lines], self.shape, transform=place, all_touched=True)
        return burnt > 0


def _side(start: np.ndarray, end: np.ndarray, place: np.ndarray) -> Floats:
    """Positive on one side of a line, and negative on the other."""
    return ((end - start).conjugate() * (place - start)).imag


@dataclass(frozen=True)
class Surface:
    lattice: Lattice
    values: Floats  # at its points

    def extended(self) -> Floats:
        """The values, and one more point into each gap, so that colours reach up to the walls."""
        highest = ndimage.maximum_filter(np.nan_to_num(self.values, nan=-np.inf), 3)
        return np.where(np.isnan(self.values) & (highest > -np.inf), highest, self.values)

    def contours(self, level: float, area: shapely.Geometry | None = None) -> Shapes:
        """Lines of one level. They end at walls, where the level jumps, and at the area's edge."""
        lattice = self.lattice
        if min(lattice.shape) < 2 or not self._range[0] < level <= self._range[1]:
            return np.zeros(0, object)
        # A value on a break belongs to the class above it.
        traced: Any = self._tracer.lines(level - 1e-5)
        [xy], [offsets] = traced
        if xy is None:
            return np.zeros(0, object)
        middle = (xy[1:] + xy[:-1]) / 2
        column, row = (np.array(~lattice.transform @ middle.T) - 0.5).astype(int)
        kept = ~lattice.walled[row, column]
        if area is not None:
            within = shapely.intersects_xy(area, xy)
            kept &= within[1:] & within[:-1]
        kept[offsets[1:-1] - 1] = False
        before, after = np.append(False, kept), np.append(kept, False)
        line = np.cumsum(after & ~before) - 1
        if not kept.any():
            return np.zeros(0, object)
        lines = shapely.linestrings(xy[before | after], indices=line[before | after])
        step = abs(lattice.transform.a)
        return shapely.simplify(
            lines[shapely.length(lines) > step], step / 20, preserve_topology=False
        )

    @cached_property
    def _range(self) -> tuple[float, float]:
        return np.fmin.reduce(self.values, axis=None), np.fmax.reduce(self.values, axis=None)

    @cached_property
    def _tracer(self) -> contourpy.ContourGenerator:
        return contourpy.contour_generator(
            self.lattice.x, self.lattice.y, self.values, line_type="ChunkCombinedOffset"
        )
