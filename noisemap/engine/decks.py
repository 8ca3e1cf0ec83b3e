"""The outlines of the decks that emitters run on."""

import numpy as np
import shapely

from noisemap.arrays import Floats, Ints, Records, Shapes, line_segments, records, subdivide
from noisemap.emitters import DECK_STEP, ROAD_HEIGHT
from noisemap.propagation.crossings import EDGE, RIB, RIM

_ONE_DECK = 1.5  # decks that overlap, and are nearer one another's level than this, are one [m]
_OVERLAP = 1e-4  # the parts of an outline overlap by this much, so that no ray slips out [m]


def deck_edges(emitters: Records) -> Records:
    """The rims of all decks, with the inside on the left, and ribs across those that slope."""
    emitters = emitters[(emitters["deck_width"] > 0) & (emitters["length"] > 0)]
    if len(emitters) == 0:
        return np.zeros(0, EDGE)
    start, end = (
        np.column_stack([emitters["x" + i], emitters["y" + i], emitters["z" + i] - ROAD_HEIGHT])
        for i in "01"
    )
    start, end, row = subdivide(start, end, np.where(start[:, 2] == end[:, 2], np.inf, DECK_STEP))
    half, parapets = emitters["deck_width"][row].astype(float) / 2, emitters["parapets"][row]
    axes = shapely.linestrings(np.stack([start, end], axis=1))
    heading = (end - start)[:, :2] @ (1, 1j)
    heading /= abs(heading)

    back, ahead, piece = line_segments(_outlines(axes, half))
    first, second = back[:, :2] @ (1, 1j), ahead[:, :2] @ (1, 1j)
    middle = (start + end)[:, :2] @ (1, 1j) / 2
    clockwise = ((middle[piece] - first) / (second - first)).imag < 0
    first, second = np.where(clockwise, [second, first], [first, second])
    rims = _edges(first, second, RIM)
    for name, points in (("z0", first), ("z1", second)):
        rims[name] = _altitude_beside(axes[piece], shapely.points(points.real, points.imag))
    forwards = np.cos(np.angle((second - first) / heading[piece]))
    left, right = parapets[piece].T
    rims["parapet_mm"] = np.round(1000 * (left * (forwards < -0.5) + right * (forwards > 0.5)))

    ribs = _edges(middle - 1j * heading * half, middle + 1j * heading * half, RIB)
    ribs["z0"] = ribs["z1"] = (start + end)[:, 2] / 2
    return np.concatenate([rims, ribs[start[:, 2] != end[:, 2]]])


def _edges(first: np.ndarray, second: np.ndarray, kind: int) -> Records:
    ends = {"x0": first.real, "y0": first.imag, "x1": second.real, "y1": second.imag}
    return records(EDGE, len(first), kind=kind, obstacle=-1, **ends)


def _altitude_beside(axes: Shapes, points: Shapes) -> Floats:
    along = shapely.line_locate_point(axes, points)
    return shapely.get_z(shapely.line_interpolate_point(axes, along))


def _outlines(axes: Shapes, half: Floats) -> Shapes:
    """What is left of each piece's outline, outside the other pieces of its deck.

    One union of them all would not do, as a loop may pass over itself.
    """
    slabs, cores = (shapely.buffer(axes, r, quad_segs=2) for r in (half, half - _OVERLAP))
    own, other = _one_deck(axes, *shapely.STRtree(cores).query(slabs, "intersects"))
    outlines, limits = shapely.boundary(slabs), np.searchsorted(own, np.arange(len(axes) + 1))
    rank = np.arange(len(own)) - limits[own]
    for turn in range(rank.max(initial=-1) + 1):
        pieces = own[rank == turn]
        outlines[pieces] = shapely.difference(outlines[pieces], cores[other[rank == turn]])
    return outlines


def _one_deck(axes: Shapes, own: Ints, other: Ints) -> tuple[Ints, Ints]:
    nearest = shapely.get_point(shapely.shortest_line(axes[own], axes[other]), 0)
    step = _altitude_beside(axes[own], nearest) - _altitude_beside(axes[other], nearest)
    joined = (own != other) & (abs(step) < _ONE_DECK)
    return own[joined], other[joined]
