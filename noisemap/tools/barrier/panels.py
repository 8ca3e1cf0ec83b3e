"""Cut the alignment into panels, each with the heights that it may have."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.ops import substring

from noisemap.arrays import Flags, Floats, Ints, Shapes, expand
from noisemap.errors import InputError
from noisemap.layers.layer import Layer
from noisemap.messages import tr
from noisemap.sources.structures import read_stands_on
from noisemap.study.barrier import HIGHEST_WALL, LOWEST_WALL, BarrierSettings

MOST_PANELS, MOST_HEIGHTS = 1000, 60
_TOUCHING = 0.1  # panels whose ends are this close are neighbours [m]
_ABREAST = 300.0  # lines further apart than this are taken not to affect each other [m]

# A design has an index into `Panels.heights` for each panel.
Design = Ints


@dataclass(frozen=True)
class Panels:
    """Apart from `heights` and `max_step`, every field has one row for each panel."""

    heights: Floats  # that a panel may have, from 0 upwards [m]
    max_step: float
    shapes: Shapes
    line: Ints  # from 0; each part of a feature is a line
    names: np.ndarray  # of the line
    start: Floats  # along the line [m]
    length: Floats
    tallest: Design
    price: Floats  # of a square metre; 1 if there are no prices
    stands_on: np.ndarray  # "ground", "deck", or None while that is not settled

    def __len__(self) -> int:
        return len(self.shapes)

    def area(self, design: Design) -> float:
        return float(self.length @ self.heights[design])

    def cost(self, design: Design) -> float:
        return float((self.length * self.price) @ self.heights[design])

    def even(self, level: int) -> Design:
        """One height everywhere, but for where a line's own limit keeps it lower."""
        return self.lowered(np.minimum(level, self.tallest))

    @cached_property
    def neighbours(self) -> Ints:
        """(2, pair): the panels that meet end to end, each pair in both orders."""
        ends = np.concatenate([shapely.get_point(self.shapes, end) for end in (0, -1)])
        pairs = shapely.STRtree(ends).query(ends, "dwithin", distance=_TOUCHING) % len(self)
        return np.unique(pairs[:, pairs[0] != pairs[1]], axis=1)

    @cached_property
    def least_beside(self) -> Ints:
        """By level: the lowest that a neighbour may have. The lowest wall may always end."""
        least = np.searchsorted(self.heights, self.heights - self.max_step - 1e-6)
        least[1] *= self.max_step == 0
        return least

    def lowered(self, design: Design) -> Design:
        """The highest design under this one whose steps are allowed."""
        most = np.searchsorted(self.least_beside, np.arange(len(self.heights)), "right") - 1
        panel, neighbour = self.neighbours
        while True:
            lower = design.copy()
            np.minimum.at(lower, neighbour, most[design[panel]])
            if (lower == design).all():
                return design
            design = lower

    def lengthened(self, design: Design) -> Design:
        """Every panel as high as its higher neighbour."""
        longer = design.copy()
        np.maximum.at(longer, self.neighbours[1], design[self.neighbours[0]])
        return longer

    @cached_property
    def rows(self) -> list[Flags]:
        """Sets of whole lines, of which none stands behind or opposite another.

        A path meets only one panel of a row, so the effects of a row's panels add up.
        """
        first, last = (shapely.get_coordinates(shapely.get_point(self.shapes, i)) for i in (0, -1))
        middle = shapely.line_interpolate_point(self.shapes, 0.5, normalized=True)
        across = (last - first)[:, ::-1] * (-1, 1) * (_ABREAST / self.length[:, None])
        ends = shapely.get_coordinates(middle)[:, None] + np.stack([across, -across], axis=1)
        pairs = shapely.STRtree(self.shapes).query(shapely.linestrings(ends), "intersects")
        own, other = self.line[pairs]
        row = np.full(self.line.max() + 1, -1)
        for line in range(len(row)):
            taken = {*row[other[own == line]], *row[own[other == line]]}
            row[line] = min(set(range(len(row))) - taken)
        return [row[self.line] == number for number in range(row.max() + 1)]


def read_panels(layer: Layer, settings: BarrierSettings) -> Panels:
    """A line's own `max_height` and `price` come before those of the study."""
    limit = layer.numbers("max_height", "m", LOWEST_WALL, HIGHEST_WALL)
    limit = np.where(np.isnan(limit), settings.max_height or np.nan, limit)
    price = layer.numbers("price", "", 1e-6, 1e9)
    usual = settings.price or (1.0 if np.isnan(price).all() else np.nan)
    price = np.where(np.isnan(price), usual, price)
    for name, values in (("max_height", limit), ("price", price)):
        layer.report(
            "error",
            np.isnan(values),
            tr("there is no '{column}'", column=name),
            tr("Fill it in, or set {key} under [barrier].", key=name),
            code="barrier-setting-missing",
        )
    layer.report(
        "error",
        limit < (settings.min_height or 0),
        tr("'max_height' is less than barrier.min_height"),
        tr("Raise the one or lower the other."),
        code="barrier-heights-disagree",
    )
    stands_on = read_stands_on(layer)
    names = [name or id_ for name, id_ in zip(layer.texts("name"), layer.texts("id"), strict=True)]
    layer.stop_if_refused()

    lines, feature = shapely.get_parts(shapely.force_2d(layer.shapes), return_index=True)
    lines, feature = lines[shapely.length(lines) > 0], feature[shapely.length(lines) > 0]
    # The margin keeps a change of CRS from adding a panel.
    counts = np.maximum(1, np.ceil(shapely.length(lines) / settings.panel_length - 0.02))
    heights = _heights(settings, limit)
    _refuse_if_too_many(int(counts.sum()), len(heights) - 1)
    line, rank = expand(counts.astype(int))
    length = (shapely.length(lines) / counts)[line]
    spans = zip(lines[line], rank * length, (rank + 1) * length, strict=True)
    return Panels(
        heights,
        np.inf if settings.max_step is None else settings.max_step,
        np.array([substring(*span) for span in spans], object),
        line,
        np.array(names, object)[feature[line]],
        rank * length,
        length,
        np.searchsorted(heights, limit.round(3))[feature[line]],
        price[feature[line]],
        stands_on[feature[line]],
    )


def _heights(settings: BarrierSettings, limits: Floats) -> Floats:
    lowest = settings.min_height or settings.height_step
    steps = np.arange(lowest, limits.max(), settings.height_step)
    return np.unique(np.concatenate([[0], steps, limits]).round(3))


def _refuse_if_too_many(panels: int, heights: int) -> None:
    if panels > MOST_PANELS or heights > MOST_HEIGHTS:
        message = tr(
            "The alignment has {panels:,} panels with {heights} heights. The limits are "
            "{most_panels:,} and {most_heights}.\n"
            "Raise barrier.panel_length or barrier.height_step, or design one stretch at a time.",
            panels=panels,
            heights=heights,
            most_panels=MOST_PANELS,
            most_heights=MOST_HEIGHTS,
        )
        raise InputError(message, code="too-many-panels")
