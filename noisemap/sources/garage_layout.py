"""Where the parts of a garage exit lie: its ramp or opening, and its level drive."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.arrays import Flags, Floats, Ints, Shapes, expand, line_segments
from noisemap.propagation.site import Site

_SNAP = 0.05  # a ramp that ends this near to a vertex ends there [m]
_PROBE = 1.0  # the way behind an exit is searched for buildings this finely [m]


class GarageSegments(NamedTuple):
    """Of several exits, each one's from the garage outwards. A point has no length."""

    start: Floats
    end: Floats
    row: Ints  # in the layer

    def take(self, which: Flags | Ints) -> "GarageSegments":
        return GarageSegments(self.start[which], self.end[which], self.row[which])

    @property
    def lengths(self) -> Floats:
        return np.hypot(*(self.end - self.start)[:, :2].T)

    @property
    def headings(self) -> Floats:
        """In degrees clockwise from grid north."""
        return np.degrees(np.arctan2(*(self.end - self.start)[:, :2].T))


def joined_segments(*parts: GarageSegments) -> GarageSegments:
    return GarageSegments(*map(np.concatenate, zip(*parts, strict=True)))


def ramp_feet(tops: Floats, azimuth: Floats, length: Floats | float) -> Floats:
    """Where ramps or drives start that end at `tops` (x, y, …), heading for `azimuth`."""
    feet, angle = tops.copy(), np.radians(azimuth)
    feet[:, 0] -= length * np.sin(angle)
    feet[:, 1] -= length * np.cos(angle)
    return feet


def free_way_back(points: Shapes, azimuth: Floats, length: Floats, site: Site | None) -> Floats:
    """How much of `length` behind each point lies in the open; 0 if it is on a façade [m]."""
    free = length.copy()
    if site is not None and len(points):
        point, step = expand(np.ceil(length / _PROBE).astype(int))
        back = np.minimum((step + 1) * _PROBE, length[point])
        probes = ramp_feet(shapely.get_coordinates(points)[point], azimuth[point], back)
        blocked = ~np.isnan(site.roofs.value_at(probes))
        np.minimum.at(free, point[blocked], step[blocked] * _PROBE)
    return free


def laid_back(points: Shapes, rows: Ints, azimuth: Floats, length: Floats) -> GarageSegments:
    """The ways that lead to some points. Those whose `length` is 0 remain points."""
    tops = np.nan_to_num(shapely.get_coordinates(points, include_z=True))
    return GarageSegments(ramp_feet(tops, np.nan_to_num(azimuth), length), tops, rows)


def split_lines(lines: Shapes, rows: Ints, at: Floats) -> tuple[GarageSegments, GarageSegments]:
    """The parts of lines before and after a distance `at` along each [m]."""
    start, end, line = line_segments(lines)
    whole = GarageSegments(np.nan_to_num(start), np.nan_to_num(end), rows[line])
    length = whole.lengths
    passed = np.cumsum(length) - length
    left = at[line] - (passed - passed[np.searchsorted(line, line)])
    share = np.select([left >= length - _SNAP, left <= _SNAP], [1.0, 0.0], left / length)
    share[left <= 0] = 0
    cut = whole.start + share[:, None] * (whole.end - whole.start)
    cut[share == 1] = whole.end[share == 1]
    return whole._replace(end=cut).take(share > 0), whole._replace(start=cut).take(share < 1)


def first_points(segments: GarageSegments) -> GarageSegments:
    """Where each exit's segments begin."""
    first = segments.take(np.unique(segments.row, return_index=True)[1])
    return first._replace(end=first.start)


def last_segments(segments: GarageSegments) -> GarageSegments:
    backwards = segments.take(np.arange(len(segments.row))[::-1])
    return backwards.take(np.unique(backwards.row, return_index=True)[1])
