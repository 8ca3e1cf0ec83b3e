"""What roads and ramps share: the state of the road, and the power of traffic on its segments."""

from dataclasses import replace

import numpy as np

from noisemap.arrays import Floats, Ints, line_segments
from noisemap.emitters import Emitters, new_emitters
from noisemap.layers.layer import Layer
from noisemap.layers.vertical import source_vertical
from noisemap.sources.cnossos_road import (
    JUNCTIONS,
    SOURCE_HEIGHT,
    Conditions,
    stream_power,
    surface_codes,
    surface_speed_limits,
)
from noisemap.sources.periodic import Context, by_period

# The share of the traffic that runs in the direction in which the line is drawn.
_DIRECTIONS = {"forward": 1.0, "backward": 0.0, "both": 0.5, "1": 1.0, "2": 0.0, "3": 0.5}
_JUNCTIONS = {word: i for i, name in enumerate(JUNCTIONS) for word in (name, str(i))} | {
    "lights": 1
}


class Carriageway:
    """A layer of lines that carry traffic. `usual_direction` holds where none is given."""

    def __init__(self, layer: Layer, context: Context, usual_direction: str) -> None:
        self._layer, self._edition = layer, context.study.emission.edition
        self._vertical = source_vertical(layer, context.terrain, SOURCE_HEIGHT, quietly=True)
        self._surface = _surfaces(layer)
        self._junction, self._junction_distance = _junctions(layer)
        self._studded = _studded(layer)
        self._gradient = layer.numbers("gradient", "%", -40, 40)
        temperature = by_period(
            layer, "temperature", context.periods, "°C", -40, 50, complete=False
        )
        self._temperature = np.nan_to_num(temperature, nan=context.study.emission_temperature)

        given = np.array(layer.choices("direction", _DIRECTIONS, list(_DIRECTIONS)[:3]), float)
        self.forward_share = np.nan_to_num(given, nan=_DIRECTIONS[usual_direction])
        by_z = np.isnan(self._vertical.height) & np.isnan(self._gradient)
        layer.report(
            "assumption",
            np.isnan(given) & (abs(self._gradient) > 0),
            "there is a gradient but no 'direction'",
            f"Taken as '{usual_direction}'.",
        )
        layer.report("assumption", by_z, "there is no 'gradient'", "It is taken from Z.")
        layer.report(
            "assumption",
            np.isnan(self._gradient) & ~by_z,
            "there is no 'gradient'",
            "Taken as level.",
        )

    def segments(self) -> tuple[Floats, Floats, Ints]:
        start, end, row = line_segments(self._layer.shapes)
        place = self._vertical.place
        return place(start, row, SOURCE_HEIGHT), place(end, row, SOURCE_HEIGHT), row

    def emitters(
        self, start: Floats, end: Floats, row: Ints, flow: Floats, speed: Floats
    ) -> Emitters:
        """For segments of the features `row`, with traffic by (segment, period, category)."""
        self._doubt_surfaces(row, np.where(flow > 0, speed, np.nan))
        slope = 100 * (end - start)[:, 2] / np.hypot(*(end - start)[:, :2].T)
        gradient = np.where(np.isnan(self._gradient[row]), slope, self._gradient[row])[:, None]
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
            power = back + (power - back) * self.forward_share[row, None, None]
        return new_emitters(start, end, power, row, draped=self._vertical.draped[row], paved=True)

    def _doubt_surfaces(self, row: Ints, speed: Floats) -> None:
        low, high = surface_speed_limits(self._edition)[self._surface[row]].T[..., None, None]
        self._layer.report(
            "warning",
            row[((speed < low) | (speed > high)).any(axis=(1, 2))],
            "the speed is outside the range for which the surface's correction was measured",
            "The correction is applied all the same.",
        )


def _surfaces(layer: Layer) -> Ints:
    codes = surface_codes()
    known = {code.lower(): i for i, code in enumerate(codes)} | {"def": 0, "0": 0, "reference": 0}
    surface = np.array(layer.choices("surface", known, codes), float)
    then = "Taken as the reference surface, dense or stone mastic asphalt."
    return layer.assume(surface, 0, "there is no 'surface'", then).astype(int)


def _junctions(layer: Layer) -> tuple[Ints, Floats]:
    kind = np.array(layer.choices("junction", _JUNCTIONS, JUNCTIONS), float)
    distance = layer.numbers("junction_distance", "m", needed=kind > 0)
    problem = f"there is a junction but no {layer.called('junction_distance')}"
    layer.report("error", (kind > 0) & np.isnan(distance), problem, "Give it in metres.")
    problem = f"there is a distance to a junction but no {layer.called('junction')}"
    remedy = f"Say which kind it is: {', '.join(JUNCTIONS)}."
    layer.report("error", np.isnan(kind) & (abs(distance) < 100) & (distance != 0), problem, remedy)
    return np.nan_to_num(kind).astype(int), np.nan_to_num(distance, nan=np.inf)


def _studded(layer: Layer) -> Floats:
    share = layer.numbers("studded_share", "share", 0, 1, remedy="Write 50 % as 0.5.")
    months = layer.numbers("studded_months", "", 0, 12)
    layer.report(
        "error",
        ((share > 0) & np.isnan(months)) | ((months > 0) & np.isnan(share)),
        f"{layer.called('studded_share')} or {layer.called('studded_months')} stands alone",
        "Give both.",
    )
    return np.nan_to_num(share * months / 12)
