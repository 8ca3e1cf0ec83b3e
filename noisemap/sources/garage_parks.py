"""Car parks, the polygons of a garages layer: the Bavarian parking noise paper, 8.2 and 8.4."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.acoustics.bands import to_decibels
from noisemap.arrays import Flags, Floats, Shapes, line_segments
from noisemap.layers.layer import Layer
from noisemap.messages import tr
from noisemap.sources.garage_figures import AISLES, PARK_KINDS, SURFACES, figure
from noisemap.sources.garage_layout import GarageSegments, joined_segments
from noisemap.sources.shapes import strips

_KINDS = {word: kind for kind, park in PARK_KINDS.items() for word in (kind, *park.words)}
_AREA_PER_SPACE = 25.0  # with its share of the aisles; our own assumption [m²]
_TROLLEYS_ON_PAVING = 5.0  # KPA of shops [dB]
# The outline is a source too, for this much of the area's width. The nearest car stands there.
_RIM = 0.25  # [m]
_CONCRETE = 0.03  # its absorption coefficient


class Parks(NamedTuple):
    """`hourly` and `peak` are by row of the layer; the rest by segment."""

    segments: GarageSegments
    share: Floats  # of its car park's movements
    is_rim: Flags
    hourly: Floats  # the power of one movement an hour [dB(A)]
    peak: Floats  # [dB(A)]


def aisle_correction(spaces: Floats) -> Floats:
    """KD = 2.5 lg(spaces − 9), for more than 10 spaces: cars that pass or search [dB]."""
    return 2.5 * np.log10(np.maximum(spaces - 9, 1))


def deck_absorption(floor: Floats, sides: Floats, open_share: Floats) -> Floats:
    """A = Σ α·area of a parking deck, from the areas of its floor and its sides [m²]."""
    return sides * open_share + _CONCRETE * (2 * floor + sides * (1 - open_share))


def deck_level(power: Floats, absorption: Floats) -> Floats:
    """LI = LW + 14 + 10 lg(0.16 / A): the level inside a parking deck [dB]."""
    return power + 14 + to_decibels(0.16 / absorption)


def read_parks(layer: Layer, is_park: Flags, surface: list[str], rated: bool) -> Parks:
    """LW = 63 + KPA + KI + KD + KStrO for one movement an hour. KI counts only if `rated`."""
    kinds = _read_kinds(layer, is_park)
    by_kind, impulses, peak = np.array([PARK_KINDS[kind][:3] for kind in kinds]).reshape(-1, 3).T
    aisles = np.array([AISLES[word] for word in surface])
    is_shop = np.array([kind == "shops" for kind in kinds], bool)
    on_blocks = np.isin(surface, ("even_paving", "paving"))
    is_smooth = np.array([SURFACES[word] <= SURFACES["concrete"] for word in surface], bool)
    by_kind = np.where(is_shop & ~is_smooth, _TROLLEYS_ON_PAVING, by_kind)
    aisles = np.where(is_shop & (is_smooth | on_blocks), 0, aisles)

    hourly = figure(layer, "lw_parking", is_park) + figure(layer, "db_kind", is_park, by_kind)
    hourly += figure(layer, "db_aisles", is_park, aisles) + rated * impulses
    hourly += aisle_correction(_spaces(layer, is_park))
    peak = figure(layer, "max_parking", is_park, peak)

    deck_height = layer.numbers("deck_height", "m", 1.5, 10, needed=is_park)
    is_deck = is_park & ~np.isnan(deck_height)
    open_share = figure(layer, "open_share", is_deck)
    layer.stop_if_refused()
    decks = layer.shapes[is_deck]
    sides, open_share = shapely.length(decks) * deck_height[is_deck], open_share[is_deck]
    inside = deck_level(hourly[is_deck], deck_absorption(shapely.area(decks), sides, open_share))
    hourly[is_deck] = inside - 4 + to_decibels(sides * open_share)
    return Parks(*_spread(layer.shapes, is_park, is_deck), hourly, peak)


def _read_kinds(layer: Layer, is_park: Flags) -> list[str]:
    if not is_park.any():
        return ["housing"] * len(layer)
    kinds = layer.choices("car_park", _KINDS, PARK_KINDS)
    layer.report(
        "assumption",
        is_park & np.array([kind is None for kind in kinds], bool),
        tr("there is no '{column}'", column="car_park"),
        tr("Taken as {value}.", value="housing"),
        code="garage-figure-assumed",
    )
    return [kind or "housing" for kind in kinds]


def _spaces(layer: Layer, is_park: Flags) -> Floats:
    return layer.assume(
        np.where(is_park, layer.numbers("spaces", "", 0, needed=is_park), 0),
        shapely.area(layer.shapes) / _AREA_PER_SPACE,
        tr("there is no '{column}'", column="spaces"),
        tr("For the traffic in the aisles, each space takes {area:g} m².", area=_AREA_PER_SPACE),
        code="car-park-spaces-assumed",
    )


def _spread(shapes: Shapes, is_park: Flags, is_deck: Flags) -> tuple[GarageSegments, Floats, Flags]:
    """Lines that fill the car parks, and their outlines. A deck radiates from its outline alone."""
    rows = np.flatnonzero(is_park)
    start, end, park = line_segments(shapely.boundary(shapes[rows]))
    rims = GarageSegments(np.nan_to_num(start), np.nan_to_num(end), rows[park])
    rows = np.flatnonzero(is_park & ~is_deck)
    start, end, park, width = strips(shapes[rows])
    fill = GarageSegments(np.nan_to_num(start), np.nan_to_num(end), rows[park])

    segments = joined_segments(rims, fill)
    area = np.concatenate([rims.lengths * _RIM, fill.lengths * width])
    share = area / np.bincount(segments.row, area, len(shapes))[segments.row]
    return segments, share, np.arange(len(area)) < len(rims.row)
