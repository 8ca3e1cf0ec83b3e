"""The shortest ways to a road over free land, by a visibility graph of the land's corners."""

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from noisemap.arrays import Flags, Floats, Ints, Shapes, line_segments, subdivide

_PIECE = 5.0  # a way may end at the nearest point of each piece of road this long [m]
_LONGEST_LEG = 200.0  # between two corners [m]
_TOUCH = 0.02  # a way may run along the edge of the land, within rounding [m]
_BLOCK = 1_000_000  # pairs of a start and a target
_MOST_TRIED_BY_CORNER = 85  # a corner that sees none of its nearest pieces goes by other corners


class ShortestWays:
    """A target is a piece of road or a corner. It is a segment, whose ends coincide at a corner."""

    def __init__(self, land: shapely.Geometry, roads: Shapes) -> None:
        parts = shapely.get_parts(land)
        self._parts = parts[shapely.area(parts) > 0]
        self._tree = shapely.STRtree(shapely.buffer(self._parts, _TOUCH / 2, join_style="mitre"))
        self._edge = land.buffer(_TOUCH, join_style="mitre").boundary
        shapely.prepare(self._edge)

        lines = shapely.get_parts(shapely.intersection(shapely.union_all(roads), land))
        start, end, _ = subdivide(*line_segments(lines[shapely.length(lines) > 0])[:2], _PIECE)
        self._start, self._end = start[:, :2], end[:, :2]
        self._part = self._part_at((self._start + self._end) / 2)
        self._rest = np.zeros(len(start))  # from each target to a road [m]
        self._onward: list[Floats] = [np.zeros((0, 2))] * len(start)
        if len(start):
            self._add_corners()

    def is_on_land(self, xy: Floats) -> Flags:
        return self._part_at(xy) >= 0

    def is_clear(self, start: Floats, end: Floats) -> Flags:
        """Whether straight legs that start on the land stay on it."""
        return ~shapely.intersects(self._edge, shapely.linestrings(np.stack([start, end], axis=1)))

    def from_points(self, xy: Floats) -> list[Floats | None]:
        """Each way's vertices after its start; None if there is no way."""
        target, reached = self._best_targets(xy, len(self._rest))
        return [
            None if number < 0 else np.vstack([point, self._onward[number]])
            for number, point in zip(target, reached, strict=True)
        ]

    def _part_at(self, xy: Floats) -> Ints:
        part = np.full(len(xy), -1)
        point, found = self._tree.query(shapely.points(xy), "intersects")
        part[point] = found
        return part

    def _best_targets(self, xy: Floats, most_tried: int) -> tuple[Ints, Floats]:
        """The visible target that gives the shortest way, or -1, and the point where it is met."""
        target, reached, part = np.full(len(xy), -1), xy.copy(), self._part_at(xy)
        for each in np.intersect1d(part[part >= 0], self._part):
            rows, own = np.flatnonzero(part == each), np.flatnonzero(self._part == each)
            start, step = self._start[own], self._end[own] - self._start[own]
            squared = np.maximum((step**2).sum(axis=1), 1e-12)
            for block in np.array_split(rows, len(rows) * len(own) // _BLOCK + 1):
                dx, dy = (xy[block, axis, None] - start[:, axis] for axis in (0, 1))
                along = ((dx * step[:, 0] + dy * step[:, 1]) / squared).clip(0, 1)
                leg = np.hypot(dx - along * step[:, 0], dy - along * step[:, 1])
                order = np.argsort(leg + self._rest[own], axis=1)[:, :most_tried]
                left, first = np.arange(len(block)), 0
                while len(left) and first < order.shape[1]:  # nearly always, an early one is seen
                    tried = order[left, first : 4 * first + 1]
                    ends = start[tried] + along[left[:, None], tried, None] * step[tried]
                    starts = np.repeat(xy[block[left]], tried.shape[1], axis=0)
                    seen = self.is_clear(starts, ends.reshape(-1, 2)).reshape(tried.shape)
                    found = np.flatnonzero(seen.any(axis=1))
                    best = found, seen[found].argmax(axis=1)
                    target[block[left[found]]] = own[tried[best]]
                    reached[block[left[found]]] = ends[best]
                    left, first = np.delete(left, found), 4 * first + 1
        return target, reached

    def _add_corners(self) -> None:
        xy, before, after = _inward_corners(self._parts[np.unique(self._part[self._part >= 0])])
        if len(xy) == 0:
            return
        a, b = KDTree(xy).query_pairs(_LONGEST_LEG, output_type="ndarray").T
        leg = xy[b] - xy[a]
        # A shortest way only grazes a corner: both its sides lie to one side of the leg.
        grazing = np.ones(len(a), bool)
        for end in (a, b):
            grazing &= _cross(leg, before[end]) * _cross(leg, after[end]) >= -1e-6
        a, b = a[grazing], b[grazing]
        clear = self.is_clear(xy[a], xy[b])
        a, b = a[clear], b[clear]

        target, reached = self._best_targets(xy, _MOST_TRIED_BY_CORNER)
        direct, road = np.flatnonzero(target >= 0), len(xy)
        lengths = np.hypot(*np.vstack([xy[b] - xy[a], (reached - xy)[direct]]).T) + 1e-9
        ends = np.append(a, direct), np.append(b, np.full(len(direct), road))
        graph = coo_array((lengths, ends), shape=(road + 1, road + 1)).tocsr()
        rest, following = dijkstra(graph, directed=False, indices=road, return_predecessors=True)
        onward: dict[int, Floats] = {}
        for corner in np.argsort(rest)[1 : np.isfinite(rest).sum()]:
            then = following[corner]
            onward[corner] = (
                reached[[corner]] if then == road else np.vstack([xy[then], onward[then]])
            )
        kept = np.array(list(onward), int)
        self._start, self._end = (np.vstack([old, xy[kept]]) for old in (self._start, self._end))
        self._part = np.append(self._part, self._part_at(xy[kept]))
        self._rest = np.append(self._rest, rest[kept])
        self._onward += onward.values()


def _inward_corners(polygons: Shapes) -> tuple[Floats, Floats, Floats]:
    """The corners that point into the polygons, and the vectors along each one's two sides."""
    found = [np.zeros((0, 6))]
    for ring in shapely.get_rings(shapely.orient_polygons(polygons)):
        xy = shapely.get_coordinates(ring)[:-1]
        before, after = (np.roll(xy, shift, axis=0) - xy for shift in (1, -1))
        found.append(np.hstack([xy, before, after])[_cross(before, after) > 1e-9])
    xy, before, after = np.hsplit(np.vstack(found), 3)
    return xy, before, after


def _cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
