"""The outlines of the decks that emitters run on."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.arrays import Floats, Ints, Records, Shapes, line_segments, records, subdivide
from noisemap.engine.sources import ABSORPTION_STEPS
from noisemap.propagation.barriers import Barriers
from noisemap.propagation.crossings import EDGE, LANDING, RIB, RIM
from noisemap.propagation.decks import DECK_STEP, ROAD_HEIGHT
from noisemap.propagation.site import Site

_ONE_DECK = 1.0  # decks that overlap, and are nearer one another's level than this, are one [m]
_LEAST_HEADROOM = 3.5  # a deck that is less far under another has no rim there [m]
_SHORTEST_PARAPET = 0.01  # shorter rims are what is left of the joints [m]
_LEVEL = 0.1  # [m]
_OVERLAP = 1e-4  # the parts of an outline overlap by this much, so that no ray slips out [m]
_LANDING_GAP, _LANDING_MARGIN = 2e-3, 0.1  # from its rim, and from the lower deck's [m]


class _Pieces(NamedTuple):
    """Straight pieces of deck. Points in plan are complex numbers."""

    axes: Shapes  # with the surface's altitude
    middle: np.ndarray
    heading: np.ndarray
    half: Floats  # of the width
    parapets: Floats
    absorption: Floats  # of the parapets, by (piece, side, band)

    def slabs(self, inset: float = 0.0) -> Shapes:
        """With round ends, which close the joints in a curve."""
        return shapely.buffer(self.axes, self.half - inset, quad_segs=2)

    def altitude(self, piece: Ints, points: Shapes) -> Floats:
        along = shapely.line_locate_point(self.axes[piece], points)
        return shapely.get_z(shapely.line_interpolate_point(self.axes[piece], along))

    def meetings(self, lines: Shapes, slabs: Shapes) -> tuple[Ints, Ints, Floats]:
        """Each piece whose line meets another's slab, that other, and how far it is above it."""
        own, other = shapely.STRtree(slabs).query(lines, "intersects")
        own, other = own[own != other], other[own != other]
        nearest = shapely.get_point(shapely.shortest_line(self.axes[own], self.axes[other]), 0)
        return own, other, self.altitude(own, nearest) - self.altitude(other, nearest)

    def sides(self, lines: Shapes, piece: Ints) -> tuple[np.ndarray, Ints]:
        """The (2, n) ends of parts of pieces' outlines, inside on the left, and their lines."""
        back, ahead, line = line_segments(lines)
        ends = np.stack([back, ahead])[..., :2] @ (1, 1j)
        clockwise = ((self.middle[piece[line]] - ends[0]) / (ends[1] - ends[0])).imag < 0
        return np.where(clockwise, ends[::-1], ends), line

    def edges(self, ends: np.ndarray, piece: Ints, kind: int) -> Records:
        """At the altitude of the pieces beside their ends."""
        (x0, x1), (y0, y1) = ends.real, ends.imag
        z0, z1 = (self.altitude(piece, shapely.points(end.real, end.imag)) for end in ends)
        return records(
            EDGE, len(piece), x0=x0, y0=y0, z0=z0, x1=x1, y1=y1, z1=z1, kind=kind, obstacle=-1
        )


def with_decks(site: Site, emitters: Records) -> Site:
    """Add the decks' rims and parapets, the landings from them, and ribs across sloping ones."""
    emitters = emitters[(emitters["deck_width"] > 0) & (emitters["length"] > 0)]
    if len(emitters) == 0:
        return site
    start, end = (
        np.column_stack([emitters["x" + i], emitters["y" + i], emitters["z" + i] - ROAD_HEIGHT])
        for i in "01"
    )
    start, end, row = subdivide(start, end, np.where(start[:, 2] == end[:, 2], np.inf, DECK_STEP))
    step = (end - start)[:, :2] @ (1, 1j)
    pieces = _Pieces(
        shapely.linestrings(np.stack([start, end], axis=1)),
        start[:, :2] @ (1, 1j) + step / 2,
        step / abs(step),
        emitters["deck_width"][row].astype(float) / 2,
        emitters["parapets"][row],
        emitters["parapet_absorption"][row] / ABSORPTION_STEPS,
    )
    outlines = _outside(pieces, shapely.boundary(pieces.slabs()), pieces.slabs(_OVERLAP), _ONE_DECK)
    ribs = _ribs(pieces, start[:, 2] != end[:, 2])
    rims, absorption = _rims(pieces, outlines)
    edges = np.concatenate([rims, _landings(pieces, outlines), ribs])
    return site.with_decks(edges, *_parapets(rims, absorption))


def _outside(pieces: _Pieces, lines: Shapes, slabs: Shapes, highest: float) -> Shapes:
    """What is left of each piece's line outside the slabs of the other pieces that hide it.

    They do so if it is at most `highest` above them, or too little below to pass underneath. One
    union of all slabs would not do, as a loop may pass over itself.
    """
    own, other, above = pieces.meetings(lines, slabs)
    hidden = (above > -_LEAST_HEADROOM) & (above < highest)
    own, other, lines = own[hidden], other[hidden], lines.copy()
    rank = np.arange(len(own)) - np.searchsorted(own, own)
    for turn in range(rank.max(initial=-1) + 1):
        now = rank == turn
        lines[own[now]] = shapely.difference(lines[own[now]], slabs[other[now]])
    return lines


def _rims(pieces: _Pieces, outlines: Shapes) -> tuple[Records, Floats]:
    """The rims, and the absorption of the parapet on each."""
    ends, piece = pieces.sides(outlines, np.arange(len(outlines)))
    rims = pieces.edges(ends, piece, RIM)
    forwards = np.cos(np.angle((ends[1] - ends[0]) / pieces.heading[piece]))
    left, right = pieces.parapets[piece].T
    rims["parapet_mm"] = np.round(1000 * (left * (forwards < -0.5) + right * (forwards > 0.5)))
    return rims, pieces.absorption[piece, (forwards > 0).astype(int)]


def _parapets(rims: Records, absorption: Floats) -> tuple[Barriers, Floats]:
    """The tops of the parapets, which reflect as barriers do, and their heights."""
    height = rims["parapet_mm"] / 1000
    start, end = (
        np.column_stack([rims["x" + i], rims["y" + i], rims["z" + i] + height]) for i in "01"
    )
    rows = np.flatnonzero((height > 0) & (np.hypot(*(end - start)[:, :2].T) > _SHORTEST_PARAPET))
    return Barriers(start, end, np.zeros(len(rims), bool), absorption).take(rows), height[rows]


def _landings(pieces: _Pieces, outlines: Shapes) -> Records:
    slabs = pieces.slabs(_LANDING_MARGIN)
    own, other, above = pieces.meetings(outlines, slabs)
    over = above >= _ONE_DECK
    own, other, above = own[over], other[over], above[over]
    ends, pair = pieces.sides(shapely.intersection(outlines[own], slabs[other]), own)
    outwards = -1j * np.exp(1j * np.angle(ends[1] - ends[0]))
    gap = _LANDING_GAP * (1 + above[pair] / 10)  # so that the highest of several comes first
    return pieces.edges(ends + gap * outwards, other[pair], LANDING)


def _ribs(pieces: _Pieces, sloping: np.ndarray) -> Records:
    across = pieces.middle[:, None] + (1j * pieces.heading * pieces.half)[:, None] * (-1, 1)
    lines = shapely.linestrings(across.real, across.imag)
    lines[~sloping] = None
    strips = shapely.buffer(pieces.axes, pieces.half, cap_style="flat")
    back, ahead, piece = line_segments(_outside(pieces, lines, strips, -_LEVEL))
    return pieces.edges(np.stack([back, ahead])[..., :2] @ (1, 1j), piece, RIB)
