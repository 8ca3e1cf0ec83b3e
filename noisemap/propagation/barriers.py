"""Put thin barriers in a form that does not depend on how they were drawn."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.arrays import Flags, Floats, Ints, Records, records, subdivide
from noisemap.propagation.crossings import BARRIER, EDGE
from noisemap.propagation.polygons import connected_groups
from noisemap.propagation.terrain import FLAT, Terrain

_TOUCHING = 1e-4  # [m]
_DRAPING_STEP = 5.0  # a top that follows the terrain is straight over at most this length [m]


class Barriers(NamedTuple):
    """Straight pieces of barrier."""

    start: Floats  # (n, 3): x, y and the top's height or altitude
    end: Floats
    draped: Flags  # whether the top is a height above the ground
    absorption: Floats  # (n, bands)

    def take(self, rows: Ints) -> "Barriers":
        return Barriers(self.start[rows], self.end[rows], self.draped[rows], self.absorption[rows])


def barrier_edges(barriers: Barriers, terrain: Terrain) -> tuple[Records, Floats, Floats]:
    """The barriers' edges, with the absorption and the width of the flat surface each is in."""
    barriers = _join_straight_runs(barriers)
    width = np.hypot(*(barriers.end - barriers.start)[:, :2].T)
    longest = np.where(barriers.draped & (terrain.kind != FLAT), _DRAPING_STEP, np.inf)
    start, end, run = subdivide(barriers.start, barriers.end, longest)
    for xyz in (start, end):
        xyz[:, 2] += barriers.draped[run] * terrain.altitude(xyz)
    start, end, piece = _uncovered(start, end)
    (x0, y0, z0), (x1, y1, z1) = start.T, end.T
    edges = records(EDGE, len(piece), x0=x0, y0=y0, z0=z0, x1=x1, y1=y1, z1=z1, kind=BARRIER)
    return edges, barriers.absorption[run[piece]], width[run[piece]]


def _collinear_pairs(start: Floats, end: Floats) -> tuple[Ints, Ints, Floats]:
    """Pairs of segments that touch and lie in one line, and the second's ends along the first."""
    lines = shapely.linestrings(np.stack([start[:, :2], end[:, :2]], axis=1))
    first, second = shapely.STRtree(lines).query(lines, "dwithin", distance=_TOUCHING)
    direction = (end - start)[first, :2]
    length = np.hypot(*direction.T)[:, None]
    offset = np.stack([start[second], end[second]], axis=1)[..., :2] - start[first, None, :2]
    along = (offset @ direction[..., None])[..., 0] / length**2
    across = (offset @ (direction[:, ::-1] * (-1, 1))[..., None])[..., 0] / length
    keep = (first != second) & (abs(across) < _TOUCHING).all(axis=1)
    return first[keep], second[keep], along[keep]


def _top_above(start: Floats, end: Floats, first: Ints, second: Ints, along: Floats) -> Floats:
    """How far the second segment's top is above the first's, at the second's two ends."""
    top = start[first, 2:] + (end - start)[first, 2:] * along
    return np.column_stack([start[second, 2], end[second, 2]]) - top


def _join_straight_runs(barriers: Barriers) -> Barriers:
    start, end, draped, absorption = barriers
    first, second, along = _collinear_pairs(start, end)
    alike = (
        (abs(_top_above(start, end, first, second, along)) < _TOUCHING).all(axis=1)
        & (draped[first] == draped[second])
        & (absorption[first] == absorption[second]).all(axis=1)
    )
    run = connected_groups(len(start), first[alike], second[alike])
    _, leader = np.unique(run, return_index=True)
    points, owner = np.vstack([start, end]), np.tile(run, 2)
    position = ((points - start[leader][owner]) * (end - start)[leader][owner])[:, :2].sum(axis=1)
    order = np.lexsort((position, owner))
    limits = np.searchsorted(owner[order], np.arange(len(leader) + 1))
    return barriers.take(leader)._replace(
        start=points[order[limits[:-1]]], end=points[order[limits[1:] - 1]]
    )


def _uncovered(start: Floats, end: Floats) -> tuple[Floats, Floats, Ints]:
    """Where segments lie on one another keep only the higher, or both would reflect."""
    first, second, along = _collinear_pairs(start, end)
    rise = _top_above(start, end, first, second, along)
    low, high = np.clip(np.sort(along, axis=1), 0, 1).T
    middle = ((low + high) / 2 - along[:, 0]) / (along[:, 1] - along[:, 0])
    above = rise[:, 0] + (rise[:, 1] - rise[:, 0]) * middle
    length = np.hypot(*(end - start)[:, :2].T)
    covers = np.where(abs(above) < _TOUCHING, second < first, above > 0)
    covers &= (high - low) * length[first] > _TOUCHING

    spans = [(i, 0.0, 1.0) for i in np.setdiff1d(np.arange(len(start)), first[covers])]
    for i in np.unique(first[covers]):
        reached = 0.0
        mine = covers & (first == i)
        for begin, finish in [*sorted(zip(low[mine], high[mine], strict=True)), (1.0, 1.0)]:
            if (begin - reached) * length[i] > _TOUCHING:
                spans.append((i, reached, begin))
            reached = max(reached, finish)
    table = np.array(spans).reshape(-1, 3)
    segment, t0, t1 = table[:, 0].astype(int), table[:, 1:2], table[:, 2:]
    start, end = start[segment], end[segment]
    # Written so that an end that was not cut keeps its coordinates exactly.
    return start + (end - start) * t0, end - (end - start) * (1 - t1), segment
