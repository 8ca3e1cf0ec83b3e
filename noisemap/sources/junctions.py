"""Traffic lights and roundabouts from a layer of points, and the way to the nearest of them."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from noisemap.arrays import Flags, Floats, Ints, Shapes
from noisemap.layers.geometry import refuse_multipoints
from noisemap.layers.layer import Layer
from noisemap.messages import tr
from noisemap.sources.cnossos_road import JUNCTION_REACH, JUNCTIONS
from noisemap.sources.roadway import Segments

JUNCTION_WORDS = {word: i for i, name in enumerate(JUNCTIONS) for word in (name, str(i))}
JUNCTION_WORDS |= dict.fromkeys(("lights", "signals", "traffic_signals", "信号灯", "红绿灯"), 1)
JUNCTION_WORDS |= dict.fromkeys(("mini_roundabout", "环岛", "环形交叉口"), 2)
SNAPPING_DISTANCE = 40.0  # from the middle of a roundabout, for example [m]
_JUNCTION_SIZE = 10.0  # lines up to this much further away than the nearest meet there too [m]
_ON_THE_LINE = 0.5  # [m]


class Junctions(NamedTuple):
    points: Shapes
    kind: Ints  # index into JUNCTIONS
    nearest: Floats  # from each to the nearest road or ramp [m]


def read_junctions(layer: Layer, lines: Shapes) -> Junctions:
    refuse_multipoints(layer)
    kind = np.array(layer.choices("junction", JUNCTION_WORDS, JUNCTIONS), float)
    problem = tr("there is no '{column}'", column="junction")
    kind = layer.assume(kind, 1, problem, tr("Taken as traffic lights."), code="junction-assumed")
    (near, _), distance = shapely.STRtree(lines).query_nearest(
        layer.shapes, SNAPPING_DISTANCE, return_distance=True, all_matches=False
    )
    layer.report(
        "warning",
        ~np.isin(np.arange(len(layer)), near),
        tr("no road is within {distance:g} m", distance=SNAPPING_DISTANCE),
        tr("They are left out."),
        code="junction-off-road",
    )
    layer.stop_if_refused()
    used = kind[near] > 0
    return Junctions(layer.shapes[near[used]], kind[near[used]].astype(int), distance[used])


def may_be_near(junctions: Junctions, segments: Segments) -> Flags:
    """The segments that lie near enough to a junction in plan."""
    reach = JUNCTION_REACH + SNAPPING_DISTANCE + _JUNCTION_SIZE
    near = shapely.STRtree(junctions.points).query(_lines(segments), "dwithin", reach)[0]
    return np.isin(np.arange(len(segments.row)), near)


def junction_distances(
    junctions: Junctions, segments: Segments, passes_by: Flags
) -> tuple[Ints, Floats]:
    """The kind of the nearest junction, and the way to it along the roads from each middle [m].

    A segment that `passes_by`, such as a flyover, is stopped only by a junction that is on it and
    on nothing else. The distance is infinite beyond the reach of the correction.
    """
    lines, count = _lines(segments), len(segments.row)
    length = shapely.length(lines)
    point, segment = shapely.STRtree(lines).query(
        junctions.points, "dwithin", junctions.nearest + _JUNCTION_SIZE
    )
    off = shapely.distance(junctions.points[point], lines[segment])
    beyond_nearest = off - junctions.nearest[point]
    has_street = np.isin(point, point[~passes_by[segment]])
    meets = ~passes_by[segment] | (~has_street & (beyond_nearest < _ON_THE_LINE))
    # Of each feature, only the place that is nearest to the junction.
    order = np.flatnonzero(meets)[np.argsort(off[meets], kind="stable")]
    pairs = np.column_stack([point, segments.row[segment]])[order]
    first = order[np.unique(pairs, axis=0, return_index=True)[1]]
    point, segment = point[first], segment[first]
    at = shapely.line_locate_point(lines[segment], junctions.points[point])

    ends = np.concatenate([segments.start, segments.end])[:, :2].round(1)
    place = np.unique(ends @ (1, 1j), return_inverse=True)[1].reshape(2, count)
    node = 2 * place + passes_by  # a flyover is not joined to the street below
    origin = node.max(initial=0) + 1  # one more node, joined to every junction of one kind
    distances = np.full((len(JUNCTIONS), count), np.inf)
    for kind in np.unique(junctions.kind[point]):
        here, along = (part[junctions.kind[point] == kind] for part in (segment, at))
        links = np.column_stack([
            np.concatenate([node[0], np.full(2 * len(here), origin)]),
            np.concatenate([node[1], *node[:, here]]),
        ])  # fmt: skip
        metres = np.concatenate([length, along, length[here] - along])
        # Of links between the same nodes the shortest is kept; a sparse array would add them.
        order = np.argsort(metres, kind="stable")
        kept = order[np.unique(links[order], axis=0, return_index=True)[1]]
        graph = csr_array((metres[kept] + 1e-9, links[kept].T.astype(np.int32)), (origin + 1,) * 2)
        way = dijkstra(graph, directed=False, indices=origin, limit=JUNCTION_REACH)
        distances[kind] = way[node].min(axis=0) + length / 2
        # On a segment with a junction, the mean distance of its points.
        mean = (along**2 + (length[here] - along) ** 2) / (2 * length[here])
        np.minimum.at(distances[kind], here, mean)
    distances[distances >= JUNCTION_REACH] = np.inf
    return distances.argmin(axis=0), distances.min(axis=0)


def _lines(segments: Segments) -> Shapes:
    return shapely.linestrings(np.stack([segments.start[:, :2], segments.end[:, :2]], axis=1))
