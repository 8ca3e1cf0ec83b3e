"""The state of the road, for which CNOSSOS-EU corrects: surface, slope, junctions and weather."""

from dataclasses import replace

import numpy as np

from noisemap.arrays import Flags, Floats, Ints, subdivide
from noisemap.layers.layer import Layer
from noisemap.messages import listed, tr
from noisemap.propagation.terrain import FLAT
from noisemap.sources.cnossos_road import (
    JUNCTIONS,
    SPEED_RANGE,
    Conditions,
    stream_power,
    surface_codes,
    surface_speed_limits,
)
from noisemap.sources.gradients import SMOOTHING_LENGTH, terrain_gradient
from noisemap.sources.junctions import JUNCTION_WORDS, junction_distances, may_be_near
from noisemap.sources.periodic import Context, by_period, has_any
from noisemap.sources.road_classes import read_classes
from noisemap.sources.roadway import LOWEST_DECK, Roadway, Segments
from noisemap.sources.traffic import warn_of_speed_range

_LONGEST_STEP = 20.0  # of constant power, where the conditions change along a line [m]
_GRADIENT_STEP = 1.0  # [%]
_COLUMNS = ("surface", "gradient", "junction", "studded_share", "temperature")


class CnossosRoad:
    """The CNOSSOS-EU emission of a layer's lines, with its corrections for their conditions."""

    def __init__(
        self, layer: Layer, context: Context, roadway: Roadway, forward_share: Floats
    ) -> None:
        self._layer, self._edition = layer, context.study.emission.edition
        self._forward_share, self._roadway = forward_share, roadway
        self._terrain, self._points = context.terrain, context.junctions
        self._from_terrain = context.study.emission.terrain_gradient and self._terrain.kind != FLAT
        self._surface = _surfaces(layer)
        self._junction, self._junction_distance = _junctions(layer)
        self._studded = _studded(layer)
        self.gradient = layer.numbers("gradient", "%", -40, 40)
        temperature = by_period(
            layer, "temperature", context.periods, "°C", -40, 50, complete=False
        )
        self._temperature = np.nan_to_num(temperature, nan=context.study.emission_temperature)
        has_own_slope = roadway.has_own_slope
        otherwise = tr("The line is taken to be level.")
        if self._from_terrain:
            otherwise = tr(
                "Where the line is on the ground, it is taken from the terrain, over {length:g} m.",
                length=SMOOTHING_LENGTH,
            )
        for rows, then in (
            (has_own_slope, tr("It is taken from Z, or from the end heights.")),
            (~has_own_slope, otherwise),
        ):
            absent = rows & np.isnan(self.gradient)
            layer.report(
                "assumption",
                absent,
                tr("there is no '{column}'", column="gradient"),
                then,
                code="gradient-assumed",
            )

    def cut(self, segments: Segments) -> Segments:
        """Cut the segments along which the gradient or the nearness of a junction changes."""
        varies = self._follows_terrain(segments)
        if self._points:
            varies |= may_be_near(self._points, segments)
        if not varies.any():
            return segments
        start, end, whole = subdivide(*segments[:2], np.where(varies, _LONGEST_STEP, np.inf))
        first = segments.along[0, whole]
        along = [first + np.hypot(*(xyz - segments.start[whole])[:, :2].T) for xyz in (start, end)]
        pieces = Segments(start, end, segments.row[whole], np.array(along))
        # Pieces that are alike are joined again, as every segment costs time at every receptor.
        near = np.isfinite(self._junctions_from_points(pieces)[1])
        step = np.round(self._terrain_gradient(pieces) / _GRADIENT_STEP)
        differs = (np.diff(whole) > 0) | (np.diff(step) != 0) | near[1:] | near[:-1]
        head, tail = np.append(True, differs), np.append(differs, True)
        along_kept = np.stack([pieces.along[0, head], pieces.along[1, tail]])
        return Segments(start[head], end[tail], pieces.row[head], along_kept)

    def _is_raised(self, segments: Segments) -> Flags:
        return (
            self._roadway.heights((segments.start + segments.end) / 2, segments.row) >= LOWEST_DECK
        )

    def _follows_terrain(self, segments: Segments) -> Flags:
        draped = (self._roadway.draped & np.isnan(self.gradient))[segments.row]
        return draped & self._from_terrain & ~self._is_raised(segments)

    def _terrain_gradient(self, segments: Segments) -> Floats:
        gradient, rows = np.zeros(len(segments.row)), self._follows_terrain(segments)
        if rows.any():
            lines, along = self._layer.shapes[segments.row[rows]], segments.along.mean(axis=0)[rows]
            gradient[rows] = terrain_gradient(self._terrain, lines, along)
        return gradient

    def _junctions_from_points(self, segments: Segments) -> tuple[Ints, Floats]:
        """The distance is infinite on the features that name a junction of their own."""
        row = segments.row
        if self._points is None:
            return np.zeros(len(row), int), np.full(len(row), np.inf)
        motorway = np.array([name == "motorway" for name in read_classes(self._layer)])[row]
        passes_by = self._is_raised(segments) | self._roadway.in_tunnel(segments)
        passes_by |= motorway & (self._layer.role == "roads")
        kind, distance = junction_distances(self._points, segments, passes_by)
        return kind, np.where(np.isnan(self._junction[row]), distance, np.inf)

    def power(self, segments: Segments, flow: Floats, speed: Floats) -> Floats:
        start, end, row, _ = segments
        self._check_speeds(row, np.where(flow > 0, speed, np.nan))
        slope = 100 * (end - start)[:, 2] / np.hypot(*(end - start)[:, :2].T)
        slope += self._terrain_gradient(segments)
        junction, distance = self._junctions_from_points(segments)
        is_own = ~np.isnan(self._junction[row])
        junction[is_own] = self._junction[row][is_own]
        distance[is_own] = self._junction_distance[row][is_own]
        gradient = np.where(np.isnan(self.gradient[row]), slope, self.gradient[row])[:, None]
        conditions = Conditions(
            self._surface[row, None],
            self._temperature[row],
            gradient,
            junction[:, None],
            distance[:, None],
            self._studded[row, None],
        )
        power = stream_power(flow, speed, conditions, self._edition)
        self._layer.mark_used("direction", row[gradient[:, 0] != 0])
        if gradient.any():
            back = stream_power(flow, speed, replace(conditions, gradient=-gradient), self._edition)
            power = back + (power - back) * self._forward_share[row, None, None]
        return power

    def _check_speeds(self, row: Ints, speed: Floats) -> None:
        warn_of_speed_range(self._layer, "CNOSSOS-EU", SPEED_RANGE, row, speed)
        low, high = surface_speed_limits(self._edition)[self._surface[row]].T[..., None, None]
        self._layer.report(
            "warning",
            row[((speed < low) | (speed > high)).any(axis=(1, 2))],
            tr("the speed is outside the range for which the surface's correction was measured"),
            tr("The correction is applied all the same."),
            code="speed-outside-surface-range",
        )


def report_unused_conditions(
    layer: Layer, context: Context, model: str, has_own_slope: Flags
) -> None:
    """Warn that a model without corrections ignores the conditions which the layer gives."""
    unused = [f"'{name}'" for name in _COLUMNS if has_any(layer, name)]
    if has_own_slope.any():
        unused.append(tr("the slope between the heights"))
    if context.junctions:
        unused.append(tr("the layer of junctions"))
    if unused:
        message = tr(
            "{model} makes no correction for {conditions}.", model=model, conditions=listed(unused)
        )
        layer.note("warning", message, code="road-conditions-unused")


def _surfaces(layer: Layer) -> Ints:
    codes = surface_codes()
    known = {code.lower(): i for i, code in enumerate(codes)} | {"def": 0, "0": 0, "reference": 0}
    surface = np.array(layer.choices("surface", known, codes), float)
    problem = tr("there is no '{column}'", column="surface")
    then = tr("Taken as the reference surface, dense or stone mastic asphalt.")
    return layer.assume(surface, 0, problem, then, code="road-surface-assumed").astype(int)


def _junctions(layer: Layer) -> tuple[Floats, Floats]:
    """The kind is NaN where the layer gives none."""
    kind = np.array(layer.choices("junction", JUNCTION_WORDS, JUNCTIONS), float)
    distance = layer.numbers("junction_distance", "m", needed=kind > 0)
    layer.report(
        "error",
        (kind > 0) & np.isnan(distance),
        tr("there is a junction but no {column}", column=layer.called("junction_distance")),
        tr("Give it in metres."),
        code="junction-distance-missing",
    )
    layer.report(
        "error",
        np.isnan(kind) & (abs(distance) < 100) & (distance != 0),
        tr("there is a distance to a junction but no {column}", column=layer.called("junction")),
        tr("Say which kind it is: {kinds}.", kinds=listed(JUNCTIONS)),
        code="junction-kind-missing",
    )
    return kind, np.nan_to_num(distance, nan=np.inf)


def _studded(layer: Layer) -> Floats:
    share = layer.numbers("studded_share", "share", 0, 1, remedy=tr("Write 50 % as 0.5."))
    months = layer.numbers("studded_months", "", 0, 12)
    layer.report(
        "error",
        ((share > 0) & np.isnan(months)) | ((months > 0) & np.isnan(share)),
        tr(
            "only one of {first} and {second} is given",
            first=layer.called("studded_share"),
            second=layer.called("studded_months"),
        ),
        tr("Give both."),
        code="studded-tyres-incomplete",
    )
    return np.nan_to_num(share * months / 12)
