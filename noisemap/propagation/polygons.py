"""Turn footprints and ground polygons into areas that do not overlap, and then into edges."""

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from noisemap.arrays import Floats, Ints, Records, Shapes, line_segments, polygon_parts, records
from noisemap.propagation.crossings import EDGE

# Outer walls move this far inwards [m]. So whatever is drawn on a wall, or runs along it, is
# outside the building, and no rounding error opens a slit between buildings that touch.
WALL_INSET = 5e-4
_STRAIGHT = 1e-5  # a vertex this close to the line through its neighbours is no corner [m]


def connected_groups(count: int, first: Ints, second: Ints) -> Ints:
    """Number `count` items so that those joined by a chain of pairs share a number."""
    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def corners_only(polygons: Shapes) -> Shapes:
    """The same polygons without vertices in the middle of a side."""
    return shapely.simplify(shapely.force_2d(polygons), _STRAIGHT)


def without_overlaps(polygons: Shapes, rank: Ints) -> tuple[Shapes, Ints]:
    """Join touching polygons of one rank, and give shared ground to the higher rank.

    Returns single polygons, and for each one of the inputs that has its rank.
    """
    first, second = shapely.STRtree(polygons).query(polygons, "intersects")
    same = rank[first] == rank[second]
    joined, source = _union_by(polygons, connected_groups(len(polygons), first[same], second[same]))

    lower, higher = shapely.STRtree(joined).query(joined, "intersects")
    outranked = rank[source[lower]] < rank[source[higher]]
    covers, pair = _union_by(joined[higher[outranked]], lower[outranked])
    covered = lower[outranked][pair]
    joined[covered] = shapely.difference(joined[covered], covers)
    parts, whole = polygon_parts(joined)
    return parts, source[whole]


def _union_by(shapes: Shapes, group: Ints) -> tuple[Shapes, Ints]:
    """The union of each group, and the group's first member."""
    order = np.argsort(group, kind="stable")
    _, begin, counts = np.unique(group[order], return_index=True, return_counts=True)
    unions = shapes[order[begin]]
    for i in np.flatnonzero(counts > 1):
        unions[i] = shapely.union_all(shapes[order[begin[i] : begin[i] + counts[i]]])
    return unions, order[begin]


def roof_areas(footprints: Shapes, rank: Ints) -> tuple[Shapes, Ints]:
    """The roofs seen from above, and a footprint that each belongs to; higher ranks are on top."""
    grown = shapely.buffer(footprints, WALL_INSET, join_style="mitre")
    roofs, footprint = without_overlaps(grown, rank)
    blocks, _ = without_overlaps(grown, np.zeros(len(grown), int))
    outlines, _ = polygon_parts(shapely.buffer(blocks, -2 * WALL_INSET, join_style="mitre"))
    outline, roof = shapely.STRtree(roofs).query(outlines, "intersects")
    order = np.lexsort((outline, roof))
    outline, roof = outline[order], roof[order]
    parts, pair = polygon_parts(shapely.intersection(roofs[roof], outlines[outline]))
    return corners_only(parts), footprint[roof[pair]]


def summable(values: Floats) -> Floats:
    """Round to 2⁻²⁰, so that adding and subtracting the values along a path leaves no residue."""
    return np.round(values * 2**20) / 2**20


def ring_edges(polygons: Shapes, values: Floats, kind: int) -> tuple[Records, Ints]:
    """The polygons' edges, inside on the left and carrying `values`, and each edge's polygon."""
    rings, polygon = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
    start, end, ring = line_segments(rings)
    owner = polygon[ring]
    edges = records(EDGE, len(ring), z0=values[owner], z1=values[owner], kind=kind, obstacle=-1)
    edges["x0"], edges["y0"] = start[:, :2].T
    edges["x1"], edges["y1"] = end[:, :2].T
    return edges, owner
