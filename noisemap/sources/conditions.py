"""The state of the road, for which CNOSSOS-EU corrects: surface, slope, junctions and weather."""

from dataclasses import replace

import numpy as np

from noisemap.arrays import Flags, Floats, Ints
from noisemap.layers.layer import Layer
from noisemap.messages import listed, tr
from noisemap.sources.cnossos_road import (
    JUNCTIONS,
    SPEED_RANGE,
    Conditions,
    stream_power,
    surface_codes,
    surface_speed_limits,
)
from noisemap.sources.periodic import Context, by_period, has_any
from noisemap.sources.roadway import Segments
from noisemap.sources.traffic import warn_of_speed_range

_JUNCTIONS = {word: i for i, name in enumerate(JUNCTIONS) for word in (name, str(i))}
_JUNCTIONS["lights"] = JUNCTIONS.index("traffic_lights")
_COLUMNS = ("surface", "gradient", "junction", "studded_share", "temperature")


class CnossosRoad:
    """The CNOSSOS-EU emission of a layer's lines, with its corrections for their conditions.

    `has_own_slope` marks the features whose heights give their gradient where no column does.
    """

    def __init__(
        self, layer: Layer, context: Context, has_own_slope: Flags, forward_share: Floats
    ) -> None:
        self._layer, self._edition = layer, context.study.emission.edition
        self._forward_share = forward_share
        self._surface = _surfaces(layer)
        self._junction, self._junction_distance = _junctions(layer)
        self._studded = _studded(layer)
        self.gradient = layer.numbers("gradient", "%", -40, 40)
        temperature = by_period(
            layer, "temperature", context.periods, "°C", -40, 50, complete=False
        )
        self._temperature = np.nan_to_num(temperature, nan=context.study.emission_temperature)
        for rows, then in (
            (has_own_slope, tr("It is taken from Z, or from the end heights.")),
            (~has_own_slope, tr("The line is taken to be level.")),
        ):
            absent = rows & np.isnan(self.gradient)
            layer.report(
                "assumption",
                absent,
                tr("there is no '{column}'", column="gradient"),
                then,
                code="gradient-assumed",
            )

    def power(self, segments: Segments, flow: Floats, speed: Floats) -> Floats:
        start, end, row, _ = segments
        self._check_speeds(row, np.where(flow > 0, speed, np.nan))
        slope = 100 * (end - start)[:, 2] / np.hypot(*(end - start)[:, :2].T)
        gradient = np.where(np.isnan(self.gradient[row]), slope, self.gradient[row])[:, None]
        conditions = Conditions(
            self._surface[row, None],
            self._temperature[row],
            gradient,
            self._junction[row, None],
            self._junction_distance[row, None],
            self._studded[row, None],
        )
        power = stream_power(flow, speed, conditions, self._edition)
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


def report_unused_conditions(layer: Layer, model: str, has_own_slope: Flags) -> None:
    """Warn that a model without corrections ignores the conditions which the layer gives."""
    unused = [f"'{name}'" for name in _COLUMNS if has_any(layer, name)]
    if has_own_slope.any():
        unused.append(tr("the slope between the heights"))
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


def _junctions(layer: Layer) -> tuple[Ints, Floats]:
    kind = np.array(layer.choices("junction", _JUNCTIONS, JUNCTIONS), float)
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
    return np.nan_to_num(kind).astype(int), np.nan_to_num(distance, nan=np.inf)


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
