"""Where a road runs: on the ground, on a deck, or in a tunnel."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.acoustics.bands import BAND_COUNT
from noisemap.arrays import Flags, Floats, Ints, line_segments, subdivide
from noisemap.layers.layer import Layer
from noisemap.layers.stations import parse_stretches
from noisemap.layers.vertical import HIGHEST_ROAD, has_z, source_vertical
from noisemap.messages import listed, tr
from noisemap.propagation.decks import DECK_STEP, ROAD_HEIGHT
from noisemap.propagation.terrain import FLAT, Terrain
from noisemap.sources.spans import APPROACH, NO_BRIDGE, OVERPASS, SPAN, Spans, measure_spans
from noisemap.text import key

LOWEST_DECK = 2.0  # a line nearer the ground than this lies on it, or on a low bank [m]
USUAL_WIDTH = {"roads": 10.0, "ramps": 8.0}  # [m]
_WIDEST_DECK, _HIGHEST_PARAPET = 60.0, 10.0
_YES = {"yes", "y", "true", "t", "1", "是", "有", "隧道", "tunnel", "building_passage", "covered"}
_NO = {"no", "n", "false", "f", "0", "否"}
_BRIDGES = {"span": SPAN, "overpass": OVERPASS, "approach": APPROACH}
_ANY_BRIDGE = {"yes", "y", "true", "t", "1", "是", "有", "bridge", "viaduct", "桥", "桥梁"}


class Segments(NamedTuple):
    start: Floats  # (n, 3), with z as in `Emitters`
    end: Floats
    row: Ints  # ascending
    along: Floats  # (2, n): from the first point of the feature to the start and the end [m]


class Parapet(NamedTuple):
    """A barrier that stands on a deck."""

    row: int
    side: int  # 0 is left
    stretches: Floats  # (n, 2): from and to, along the line [m]
    height: float
    absorption: Floats


class Structures(NamedTuple):
    """What a layer's bridges take from other layers. `settle_bridges` finds it."""

    spans: Spans
    parapets: list[Parapet]


class Roadway:
    def __init__(self, layer: Layer, terrain: Terrain) -> None:
        self._layer, self._terrain = layer, terrain
        self.tunnels = read_tunnels(layer)
        kinds = bridge_kinds(layer)
        structures: Structures = layer.structures or Structures(
            measure_spans(layer.shapes, kinds, np.zeros(len(layer), bool), terrain), []
        )
        self._spans, self._walls = structures
        given = _end_heights(layer)
        self._by_ends: Flags = ~np.isnan(given).any(axis=0)
        buried = np.isin(np.arange(len(layer)), list(self.tunnels))
        self._vertical = source_vertical(
            layer, terrain, ROAD_HEIGHT, quietly=True, placed=self._by_ends, buried=buried
        )
        heights = np.where(self._by_ends, given, self._vertical.height)
        self._end_heights = np.minimum(heights, (heights - self._spans.lowering).clip(0))
        self._by_ends = self._by_ends | ((kinds != NO_BRIDGE) & (terrain.kind != FLAT))
        self.draped = self._vertical.draped & (~self._by_ends | (kinds == APPROACH))
        follows_ground = self.draped & (self._end_heights[0] == self._end_heights[1])
        self.has_own_slope = (self._by_ends & ~follows_ground) | np.isnan(self._vertical.height)
        self._portals = {r: s for r, s in self.tunnels.items() if np.isfinite(s).all()}
        measured = self._by_ends | np.isin(np.arange(len(layer)), list(self._portals))
        layer.report(
            "error",
            join_parts(layer, measured),
            tr("the line is in parts that do not follow one another"),
            tr("End heights and stretches of tunnel need one line from start to end."),
            code="line-in-parts",
        )
        self._parapets = _parapets(layer)

    def segments(self, longest: Floats | float = np.inf) -> Segments:
        """Cut the lines where a tunnel or deck may begin, and into lengths of at most `longest`."""
        layer = self._layer
        start, end, row = line_segments(layer.shapes)
        start, end = (self._vertical.place(xyz, row, ROAD_HEIGHT) for xyz in (start, end))
        segments = self._cut_at_limits(_measured(start, end, row))
        if self._by_ends.any():
            self._run_between_ends(segments)
        start, end, row, _ = segments
        low, high = np.sort([start[:, 2], end[:, 2]], axis=0)
        uneven = ((low < LOWEST_DECK) & (high >= LOWEST_DECK)) | ~self.draped[row]
        step = np.broadcast_to(longest, len(layer))[row]
        step = np.where(uneven, np.minimum(step, DECK_STEP), step)
        start, end, segment = subdivide(start, end, step)
        return _measured(start, end, row[segment])

    def _cut_at_limits(self, segments: Segments) -> Segments:
        """Cut them where a tunnel or a parapet begins or ends."""
        limits = {row: list(stretches.flat) for row, stretches in self._portals.items()}
        for wall in self._walls:
            limits.setdefault(wall.row, []).extend(wall.stretches.flat)
        if not limits:
            return segments
        start, end, row, (first, last) = segments
        segment, share = [np.arange(len(row))], [np.zeros(len(row))]
        for feature, stations in limits.items():
            for limit in np.unique(np.round(stations, 6)):
                inside = np.minimum(limit - first, last - limit) > 1e-3
                hit = np.flatnonzero((row == feature) & inside)
                segment.append(hit)
                share.append((limit - first[hit]) / (last - first)[hit])
        order = np.lexsort((np.concatenate(share), np.concatenate(segment)))
        of, at = np.concatenate(segment)[order], np.concatenate(share)[order]
        starts = start[of] + at[:, None] * (end - start)[of]
        goes_on = np.append(of[1:] == of[:-1], False)[:, None]
        return _measured(starts, np.where(goes_on, np.roll(starts, -1, axis=0), end[of]), row[of])

    def _run_between_ends(self, segments: Segments) -> None:
        """Give lines with end heights one gradient. Only an approach follows the terrain."""
        chosen = self._by_ends[segments.row]
        row = segments.row[chosen]
        lines = self._layer.shapes[row]
        ends = (shapely.line_interpolate_point(lines, i, normalized=True) for i in (0, 1))
        ground = np.array([self._terrain.altitude(shapely.get_coordinates(end)) for end in ends])
        base, height = self._spans.base[:, row], self._end_heights[:, row]
        base = np.where(np.isnan(base), ground, base) * ~self.draped[row]
        first, last = base + np.where(height < 0, height, np.maximum(height, ROAD_HEIGHT))
        share = segments.along[:, chosen] / shapely.length(lines)
        segments.start[chosen, 2], segments.end[chosen, 2] = first + (last - first) * share

    def in_tunnel(self, segments: Segments) -> Flags:
        middle, inside = segments.along.mean(axis=0), np.zeros(len(segments.row), bool)
        for row, stretches in self.tunnels.items():
            here = slice(*np.searchsorted(segments.row, (row, row + 1)))
            inside[here] = is_within(middle[here], stretches)
        return inside

    def heights(self, xyz: Floats, row: Ints) -> Floats:
        """How far points on the features `row` are above the ground [m]."""
        height = xyz[:, 2].copy()
        height[~self.draped[row]] -= self._terrain.altitude(xyz[~self.draped[row]])
        return height

    def parapets(self, segments: Segments) -> tuple[Floats, Floats]:
        """Their heights by (segment, side), and their absorption by (segment, side, band).

        Both are NaN where they are not given. Of a column and a barrier, the higher counts.
        """
        row, middle = segments.row, segments.along.mean(axis=0)
        height = self._parapets[row]
        remedy = tr("It is the share of energy absorbed.")
        walled = (self._parapets > 0).any(axis=1)
        given = self._layer.numbers(
            "parapet_absorption", "share", 0, 1, needed=walled, remedy=remedy
        )
        absorption = np.tile(given[row, None, None], (1, 2, BAND_COUNT))
        for wall in self._walls:
            here = np.arange(*np.searchsorted(row, (wall.row, wall.row + 1)))
            here = here[is_within(middle[here], wall.stretches)]
            here = here[~(height[here, wall.side] > wall.height)]
            height[here, wall.side], absorption[here, wall.side] = wall.height, wall.absorption
        return height, absorption

    def decks(self, segments: Segments, in_tunnel: Flags) -> Floats:
        """The deck under each segment, as in `Emitters`."""
        layer, row = self._layer, segments.row
        height = self.heights((segments.start + segments.end) / 2, row)
        layer.report(
            "warning",
            row[(height < -LOWEST_DECK) & ~in_tunnel],
            tr(
                "the line runs over {depth:g} m under the ground, outside any 'tunnel',",
                depth=LOWEST_DECK,
            ),
            tr(
                "There it is treated as if it lay on the ground. A cutting belongs in the terrain "
                "layer."
            ),
            code="road-below-ground",
        )
        given = self.parapets(segments)[0]
        parapets = np.nan_to_num(given)
        on_deck = ((height >= LOWEST_DECK) | parapets.any(axis=1)) & ~in_tunnel
        if not on_deck.any():
            return np.zeros((len(row), 3))
        raised, usual = np.isin(np.arange(len(layer)), row[on_deck]), USUAL_WIDTH[layer.role]
        width = np.where(raised, layer.numbers("width", "m", needed=raised), np.nan)
        odd = (width < 0) | (width > _WIDEST_DECK)
        found = listed((f"{value:g}" for value in np.unique(width[odd])), 3)
        layer.report(
            "error",
            odd,
            tr("{column} is {found}", column=layer.called("width"), found=found),
            tr("Give the deck's width, from 0 to {high:g} [m].", high=_WIDEST_DECK),
            code="deck-width-out-of-range",
        )
        layer.report(
            "assumption",
            raised & np.isnan(width),
            tr("a deck has no 'width'"),
            tr(
                "Taken as {width:g} m. The deck's edges screen receivers below it; a width of 0 "
                "means no deck.",
                width=usual,
            ),
            code="deck-width-assumed",
        )
        layer.report(
            "assumption",
            row[on_deck & np.isnan(given).all(axis=1) & (width != 0)[row]],
            tr("a deck has no 'parapet'"),
            tr("Taken as an open railing."),
            code="parapet-assumed",
        )
        layer.report(
            "error",
            (width == 0) & (self._parapets > 0).any(axis=1),
            tr("there is a parapet, but {column} is 0", column=layer.called("width")),
            tr("Give the width between the parapets, in metres."),
            code="parapet-without-deck",
        )
        layer.stop_if_refused()
        return np.column_stack([np.nan_to_num(width, nan=usual)[row], parapets]) * on_deck[:, None]


def is_within(along: Floats, stretches: Floats) -> Flags:
    return ((along[:, None] > stretches[:, 0]) & (along[:, None] < stretches[:, 1])).any(axis=1)


def join_parts(layer: Layer, wanted: Flags) -> Flags:
    """Make one line of each of the `wanted` features. Returns those that stay in parts."""
    rows = wanted & (shapely.get_type_id(layer.shapes) != shapely.GeometryType.LINESTRING)
    layer.shapes[rows] = shapely.line_merge(layer.shapes[rows], directed=True)
    return wanted & (shapely.get_num_geometries(layer.shapes) > 1)


def _measured(start: Floats, end: Floats, row: Ints) -> Segments:
    length = np.hypot(*(end - start)[:, :2].T)
    whole = np.bincount(row, length)
    reached = np.cumsum(length) - (np.cumsum(whole) - whole)[row]
    return Segments(start, end, row, np.stack([reached - length, reached]))


def read_tunnels(layer: Layer) -> dict[int, Floats]:
    """The (from, to) of each feature's stretches in a tunnel, along the line as it is drawn."""
    tunnels, unread = {}, {}
    for row, text in enumerate(layer.filled_texts("tunnel")):
        if key(text) in _YES:
            tunnels[row] = np.array([[-np.inf, np.inf]])
        elif text and key(text) not in _NO:
            try:
                tunnels[row] = np.array(parse_stretches(text))
            except ValueError:
                unread[row] = f"'{text[:30]}'"
    column, length = layer.called("tunnel"), shapely.length(layer.shapes)
    remedy = tr("Write yes, no, or stretches in metres from the line's first point, as '120-300'.")
    problem = tr(
        "{column} is {found}", column=column, found=listed(sorted(set(unread.values())), 3)
    )
    layer.report("error", np.array(list(unread), int), problem, remedy, code="tunnel-unreadable")
    beyond = np.array([row for row, s in tunnels.items() if s[:, 0].max() >= length[row]], int)
    problem = tr("{column} starts beyond the line's end", column=column)
    layer.report("error", beyond, problem, remedy, code="tunnel-beyond-line")
    layer.report(
        "assumption",
        np.array(list(tunnels), int),
        tr("the line is in a tunnel"),
        tr("It is silent there, and the portals radiate nothing."),
        code="tunnel-silent",
    )
    return tunnels


def bridge_kinds(layer: Layer) -> Ints:
    """What the `bridge` column makes of each line. A plain yes gives way to a height or a Z."""
    if not layer.has("bridge"):
        return np.full(len(layer), NO_BRIDGE)
    words = np.array([key(text) for text in layer.filled_texts("bridge")], object)
    kinds = np.array([_BRIDGES.get(word, NO_BRIDGE) for word in words], int)
    is_plain = np.isin(words, list(_ANY_BRIDGE))
    unread = ~is_plain & ~np.isin(words, ["", *_NO, *_BRIDGES])
    found = listed(sorted({f"'{word[:30]}'" for word in words[unread]}), 3)
    layer.report(
        "warning",
        unread,
        tr("{column} is {found}", column=layer.called("bridge"), found=found),
        tr("It is not used there. Write yes, no, span, overpass or approach."),
        code="bridge-unreadable",
    )
    height, start = (layer.given(name, "m") for name in ("height", "height_start"))
    kinds[is_plain & ~(height > 0) & np.isnan(start)] = SPAN
    kinds[has_z(layer) & np.isnan(start) & np.isnan(height)] = NO_BRIDGE
    in_parts = join_parts(layer, kinds != NO_BRIDGE)
    layer.report(
        "warning",
        in_parts,
        tr("the bridge is in parts that do not follow one another"),
        tr("It follows the terrain. Make a feature of each part."),
        code="bridge-in-parts",
    )
    return np.where(in_parts, NO_BRIDGE, kinds)


def _end_heights(layer: Layer) -> Floats:
    """The heights at the start and at the end of each line [m], with shape (2, features)."""
    names = ("height_start", "height_end")
    heights = np.array([layer.numbers(name, "m", -HIGHEST_ROAD, HIGHEST_ROAD) for name in names])
    for name, own, other in zip(names, heights, heights[::-1], strict=True):
        layer.report(
            "error",
            np.isnan(own) & ~np.isnan(other),
            tr("{column} is missing", column=layer.called(name)),
            tr("Give both 'height_start' and 'height_end', in metres above the ground."),
            code="end-height-missing",
        )
    return heights


def _parapets(layer: Layer) -> Floats:
    """The heights of the left and right parapets [m], by (feature, side). A missing one is NaN."""
    remedy = tr("It is the height above the deck.")
    both, left, right = (
        layer.numbers(name, "m", 0, _HIGHEST_PARAPET, remedy=remedy)
        for name in ("parapet", "parapet_left", "parapet_right")
    )
    sides = np.column_stack([left, right])
    on_neither_side = (abs(sides - both[:, None]) > 0).all(axis=1)
    winners = listed(map(layer.called, ("parapet_left", "parapet_right")))
    layer.overrule("parapet", on_neither_side, winners)
    return np.where(np.isnan(sides), both[:, None], sides)
