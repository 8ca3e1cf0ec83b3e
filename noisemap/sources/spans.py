"""The altitudes of bridges that are drawn as several lines, among roads and ramps alike."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array, diags_array
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import spsolve

from noisemap.arrays import Flags, Floats, Ints, Shapes, line_segments, subdivide
from noisemap.propagation.polygons import connected_groups
from noisemap.propagation.terrain import Terrain

NO_BRIDGE, APPROACH, SPAN, OVERPASS = range(4)
_BRANCH_WEIGHT = 1e-3  # a ramp that leaves a viaduct does not bend it
_JOINED = 0.1  # ends this near to each other meet [m]
_STEP = 2.0  # at which the ground under an overpass is looked at [m]


class Spans(NamedTuple):
    base: Floats  # (2, lines): the altitudes from which the heights of the two ends count
    lowering: Floats  # (lines,): how much of those heights the terrain already provides [m]


def straight_between(
    first: Ints, second: Ints, length: Floats, is_ramp: Flags, values: Floats, is_fixed: Flags
) -> Floats:
    """Values that change evenly along links from `first` to `second`, between the fixed nodes."""
    ends, count = np.r_[first, second], len(values)
    roads, ramps = (np.bincount(ends, np.tile(of, 2), count) for of in (~is_ramp, is_ramp))
    is_branching = (roads > 1) & (ramps > 0)
    weight = np.where(is_ramp, _BRANCH_WEIGHT, 1) / length
    values = np.where(is_branching, _spread(first, second, weight, values, is_fixed), values)
    return _spread(first, second, 1 / length, values, is_fixed | is_branching)


def _spread(first: Ints, second: Ints, weight: Floats, values: Floats, is_fixed: Flags) -> Floats:
    """A network with no fixed node gets the mean of its values."""
    links = coo_array((weight, (first, second)), (len(values),) * 2)
    pull = np.where(is_fixed, 1e6, 1e-11)
    solved = spsolve((laplacian(links + links.T) + diags_array(pull)).tocsc(), pull * values)
    return np.where(is_fixed, values, solved)


def measure_spans(lines: Shapes, kind: Ints, is_ramp: Flags, terrain: Terrain) -> Spans:
    """A bridge runs straight between the ends at which it meets a road on land, or nothing.

    An overpass needs less of its height where the terrain under it is lower than that straight
    line, as over a valley or a cutting. All that is joined to it comes down by the same amount.
    """
    rows = np.flatnonzero(kind != NO_BRIDGE)
    base, lowering = np.full((2, len(lines)), np.nan), np.zeros(len(lines))
    if len(rows) == 0:
        return Spans(base, lowering)
    ends = np.concatenate([shapely.get_point(lines[rows], i) for i in (0, -1)])
    joint = connected_groups(
        len(ends), *shapely.STRtree(ends).query(ends, "dwithin", distance=_JOINED)
    )
    count, (first, last), is_span = joint.max() + 1, joint.reshape(2, -1), kind[rows] >= SPAN
    ground = np.zeros(count)
    ground[joint] = terrain.altitude(shapely.get_coordinates(ends))
    is_fixed = np.bincount(joint, np.tile(is_span, 2), count) < 2
    on_land = shapely.STRtree(lines[kind < SPAN]).query(ends, "dwithin", distance=_JOINED)[0]
    is_fixed[joint[on_land]] = True
    length = np.maximum(shapely.length(lines[rows]), _JOINED)
    links = first[is_span], last[is_span], length[is_span], is_ramp[rows][is_span]
    base[:, rows] = straight_between(*links, ground, is_fixed)[joint].reshape(2, -1)

    over = kind[rows] == OVERPASS
    if over.any():
        # A crossing may be drawn as several lines, of which only one has the road under it.
        crossing = connected_groups(count, first[over], last[over])[first[over]]
        depth = np.zeros(count)
        np.maximum.at(depth, crossing, _depths(lines[rows[over]], base[:, rows[over]], terrain))
        structure = connected_groups(count, first, last)[first]
        least = np.full(count, np.inf)
        np.minimum.at(least, structure[over], depth[crossing])
        lowering[rows] = np.nan_to_num(least, posinf=0)[structure]
    return Spans(base, lowering)


def _depths(lines: Shapes, base: Floats, terrain: Terrain) -> Floats:
    """The greatest depth of the terrain under each straight span [m]."""
    start, end, line = line_segments(lines)
    points, _, segment = subdivide(np.nan_to_num(start), np.nan_to_num(end), _STEP)
    line = line[segment]
    share = shapely.line_locate_point(lines[line], shapely.points(points[:, :2]), normalized=True)
    depth = np.zeros(len(lines))
    chord = base[0, line] + (base[1, line] - base[0, line]) * share
    np.maximum.at(depth, line, chord - terrain.altitude(points))
    return depth
