"""Which lines continue a street, and which are the two carriageways of one."""

import heapq
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from noisemap.arrays import Flags, Floats, Ints, Shapes
from noisemap.sources.road_classes import MAIN_CLASSES

WIDEST_ROAD = 60.0  # between two carriageways [m]
_NARROWEST_MEDIAN = 3.0  # between their lines [m]
_TOUCHING = 1.0  # [m]
_LONGEST_GAP = 50.0  # in a named street, as at a roundabout or a square [m]
_STRAIGHT, _ONWARD, _NOT_BACK = np.cos(np.radians([30, 60, 100]))
_HEADING_LENGTH = 10.0  # [m]


class Link(NamedTuple):
    end: int  # of the next line: 2 × its row, and 1 more for its last point
    gap: float  # [m]


class StreetNetwork:
    """`names` and `classes` may be empty. `travel` is as `read_travel` gives it."""

    def __init__(self, lines: Shapes, names: list[str], classes: list[str], travel: Floats) -> None:
        self.lines, self.travel = shapely.force_2d(lines), travel
        self.names, self.classes = np.array(names, object), np.array(classes, object)
        self.tree, self.length = shapely.STRtree(self.lines), shapely.length(self.lines)
        self.one_way: Flags = abs(travel) == 1
        ranks = {name: -i for i, name in enumerate(MAIN_CLASSES[::-1], 1)}
        self._rank = np.array([ranks.get(name, 0) for name in classes])
        ends = np.repeat(np.arange(len(lines)), 2)
        along = self.length[ends] * np.tile([0, 1], len(lines))
        self._xy = self._place(ends, along)
        self._outwards = self._heading(ends, along) * np.tile([-1, 1], len(lines))[:, None]
        self._links = self._find_links()

    def same_street(self, a: Ints | int, b: Ints | int) -> Flags:
        return (self.names[a] == self.names[b]) & (self.classes[a] == self.classes[b])

    def other_carriageway(self, row: int, along: float) -> tuple[int, float] | None:
        """The line beside this place that carries the street's other direction, and where on it."""
        if self.travel[row] == 0 or (np.isnan(self.travel[row]) and not self.names[row]):
            return None
        here = shapely.line_interpolate_point(self.lines[row], along)
        near = self.tree.query(here, "dwithin", WIDEST_ROAD)
        near = near[(near != row) & self.same_street(near, row) & (self.travel[near] != 0)]
        at = shapely.line_locate_point(self.lines[near], here)
        heading = self._heading(np.array([row]), np.array([along]))[0]
        offset = self._place(near, at) - shapely.get_coordinates(here)
        aside = abs(offset @ [-heading[1], heading[0]])
        parallel = self._heading(near, at) @ heading
        opposed = -parallel * self.travel[near] * self.travel[row]
        fits = np.where(np.isnan(opposed), abs(parallel), opposed) > _STRAIGHT
        fits &= (aside > _NARROWEST_MEDIAN) & (aside > abs(offset @ heading))
        if not self.names[row]:  # two nameless one-way streets are seldom one road
            fits &= (self._rank[row] < 0) | (aside < WIDEST_ROAD / 2)
        if not fits.any():
            return None
        best = np.flatnonzero(fits)[aside[fits].argmin()]
        return int(near[best]), float(at[best])

    def follow(
        self, row: int, along: float, farthest: float, open_lines: Flags
    ) -> dict[int, tuple[float, float]]:
        """The open lines of the same street whose middle is within `farthest` of a place.

        Each has its distance, and its flow as a multiple of the flow at the place.
        """
        found = {row: (0.0, 1.0)}
        queue = sorted([(along, 2 * row, 1.0), (self.length[row] - along, 2 * row + 1, 1.0)])
        while queue:
            distance, end, factor = heapq.heappop(queue)
            for entry, gap in self._links[end]:
                line = entry // 2
                middle = distance + gap + self.length[line] / 2
                if line in found or middle > farthest or not open_lines[line]:
                    continue
                if change := self._flow_change(end // 2, line):
                    found[line] = middle, factor * change
                    onward = middle + self.length[line] / 2
                    heapq.heappush(queue, (onward, entry ^ 1, factor * change))
        return found

    def _flow_change(self, a: int, b: int) -> float:
        """The factor on the flow from one line to the next; 0 if the one says nothing of it."""
        if self.one_way[a] and self.one_way[b]:
            return 1.0
        divided = [self.other_carriageway(r, self.length[r] / 2) is not None for r in (a, b)]
        if any(self.one_way[r] and not half for r, half in zip((a, b), divided, strict=True)):
            return 0.0
        return 2.0 ** (divided[0] - divided[1])

    def _find_links(self) -> dict[int, list[Link]]:
        pairs = KDTree(self._xy).query_pairs(_LONGEST_GAP, output_type="ndarray")
        pairs = pairs[self.same_street(*(pairs // 2).T) & (pairs[:, 0] // 2 != pairs[:, 1] // 2)]
        a, b = pairs.T
        step = self._xy[b] - self._xy[a]
        gap, onward = np.hypot(*step.T), -(self._outwards[a] * self._outwards[b]).sum(axis=1)
        named, touching = self.names[a // 2] != "", gap <= _TOUCHING
        # Traffic that leaves one line must enter the next.
        leaving = np.repeat(self.travel, 2) * np.tile([-1, 1], len(self.lines))
        with_traffic = ~(leaving[a] * leaving[b] > 0)
        joins = touching & with_traffic & (onward > np.where(named, _NOT_BACK, _STRAIGHT))
        loose = ~np.isin(np.arange(len(self._xy)), pairs[joins])
        ahead = np.minimum(
            *((step * way).sum(axis=1) for way in (self._outwards[a], -self._outwards[b]))
        )
        joins |= named & loose[a] & loose[b] & with_traffic & (ahead > _ONWARD * gap)
        stopped = self._meets_higher_class()
        joins &= ~stopped[a] & ~stopped[b]

        links: dict[int, list[Link]] = defaultdict(list)
        for i in np.flatnonzero(joins):
            links[int(a[i])].append(Link(int(b[i]), gap[i]))
            links[int(b[i])].append(Link(int(a[i]), gap[i]))
        for end, own in links.items():
            # Where a street forks, its traffic divides in unknown shares.
            rows = [link.end // 2 for link in own]
            if len(own) > 1 and not (len(own) == 2 and self._divides(end // 2, *rows)):
                links[end] = []
        for end, own in list(links.items()):
            links[end] = [link for link in own if links[link.end]]
        return links

    def _divides(self, row: int, first: int, second: int) -> bool:
        """Whether two lines are the carriageways into which a third divides."""
        if self.one_way[[first, second]].all():
            return not self.one_way[row]
        return bool(np.isnan(self.travel[[row, first, second]]).all() and self.names[row])

    def _meets_higher_class(self) -> Flags:
        """For each end. Much of a street's traffic turns off there."""
        xy, line = shapely.get_coordinates(self.lines, return_index=True)
        pairs = KDTree(self._xy).sparse_distance_matrix(
            KDTree(xy), _TOUCHING, output_type="ndarray"
        )
        higher = self._rank[line[pairs["j"]]] < self._rank[pairs["i"] // 2]
        return np.isin(np.arange(len(self._xy)), pairs["i"][higher])

    def _place(self, rows: Ints, along: Floats) -> Floats:
        along = np.clip(along, 0, self.length[rows])
        return shapely.get_coordinates(shapely.line_interpolate_point(self.lines[rows], along))

    def _heading(self, rows: Ints, along: Floats) -> Floats:
        step = self._place(rows, along + _HEADING_LENGTH) - self._place(
            rows, along - _HEADING_LENGTH
        )
        return step / np.maximum(np.hypot(*step.T), 1e-9)[:, None]
