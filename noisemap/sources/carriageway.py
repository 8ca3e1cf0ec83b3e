"""What roads and ramps share: the choice of model, and the power of traffic on segments."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from noisemap.arrays import Floats, Ints
from noisemap.emitters import Emitters, new_emitters
from noisemap.layers.layer import Layer
from noisemap.layers.names.roads import CATEGORIES
from noisemap.messages import tr
from noisemap.sources.conditions import CnossosRoad, report_unused_conditions
from noisemap.sources.fitted import FittedRoad
from noisemap.sources.modelled import ModelledLayer
from noisemap.sources.pass_by import CHINA_HIGHWAY, FIVE_CLASSES, Classes, pass_by_power
from noisemap.sources.periodic import Context
from noisemap.sources.roadway import Roadway, Segments
from noisemap.sources.traffic import HEAVY, read_flows, traffic_growth, warn_of_speed_range

# From segments, and their flows and speeds by (segment, period, category), to their power.
Model = Callable[[Segments, Floats, Floats], Floats]

# The share of the traffic that runs in the direction in which the line is drawn.
_DIRECTIONS = {"forward": 1.0, "backward": 0.0, "both": 0.5, "1": 1.0, "2": 0.0, "3": 0.5}
_PASS_BY = {"five_classes": FIVE_CLASSES, "china_highway": CHINA_HIGHWAY}


def read_traffic(layer: Layer, context: Context) -> Floats:
    """Vehicles an hour in the study's year, by (feature, period, category)."""
    flow = read_flows(layer, context.periods, context.study.emission.daily_split)
    if context.origin:
        flow = context.origin.with_counts(flow)
    return flow * traffic_growth(layer, context.study)


def read_forward_share(layer: Layer, used: bool = True) -> Floats:
    """NaN where there is no direction."""
    return np.array(
        layer.choices("direction", _DIRECTIONS, list(_DIRECTIONS)[:3], used=used), float
    )


class Carriageway:
    """A layer of lines that carry traffic. `usual_direction` holds where none is given."""

    def __init__(self, layer: Layer, context: Context, usual_direction: str) -> None:
        self.roadway = Roadway(layer, context.terrain)
        given = read_forward_share(layer, used=layer.role == "ramps")  # or else, on a slope
        self.forward_share = np.nan_to_num(given, nan=_DIRECTIONS[usual_direction])

        name = context.study.emission.model_for(layer.role)
        self._model: Model
        self._cut: Callable[[Segments], Segments] = lambda segments: segments
        self.needs_speed = True
        if name == "cnossos":
            road = CnossosRoad(layer, context, self.roadway, self.forward_share)
            undirected = np.isnan(given) & (abs(road.gradient) > 0)
            layer.report(
                "assumption",
                undirected,
                tr("there is a gradient but no 'direction'"),
                tr("Taken as '{direction}'.", direction=usual_direction),
                code="direction-assumed",
            )
            self._model, self._cut = road.power, road.cut
        elif name in _PASS_BY:
            report_unused_conditions(layer, context, f'"{name}"', self.roadway.has_own_slope)
            self._model = partial(_pass_by, layer, name, _PASS_BY[name])
        else:
            fitted = FittedRoad(layer, context, name)
            report_unused_conditions(layer, context, fitted.label, self.roadway.has_own_slope)
            self._model, self.needs_speed = fitted.power, fitted.needs_speed

    def segments(self, longest: Floats | float = np.inf) -> Segments:
        """Along each of them the road, and so the power of a given traffic, is the same."""
        return self._cut(self.roadway.segments(longest))

    def emitters(self, segments: Segments, flow: Floats, speed: Floats) -> Emitters:
        """With traffic by (segment, period, category)."""
        start, end, row, _ = segments
        in_tunnel = self.roadway.in_tunnel(segments)
        power = self._model(segments, flow * ~in_tunnel[:, None, None], speed)
        draped, deck = self.roadway.draped[row], self.roadway.decks(segments, in_tunnel)
        absorption = self.roadway.parapets(segments)[1]
        return new_emitters(
            start, end, power, row,
            draped=draped, source_g=0.0, deck=deck, parapet_absorption=absorption,
        )  # fmt: skip


@dataclass(frozen=True)
class ModelledTraffic(ModelledLayer):
    """Roads or ramps. The traffic is by the layer's own periods, and includes its growth."""

    carriageway: Carriageway
    flow: Floats  # by (feature, period, category) [1/h]
    speed: Floats  # by (emitter, period, category) [km/h]; NaN where the model needed none

    @property
    def flow_source(self) -> np.ndarray:
        """One of FLOW_SOURCES for each feature."""
        origin = self.context.origin
        return origin.source if origin else np.full(len(self.layer), "given", object)


def _pass_by(
    layer: Layer, name: str, classes: Classes, segments: Segments, flow: Floats, speed: Floats
) -> Floats:
    message = tr(
        '"{model}" gives the A-weighted level of a vehicle, taken to be at 7.5 m over hard ground. '
        "Each has the spectrum of its CNOSSOS-EU category at the same speed.",
        model=name,
    )
    layer.note("assumption", message, code="pass-by-spectrum-assumed")
    warn_of_class_speeds(
        layer, f'"{name}"', classes, segments.row, np.where(flow > 0, speed, np.nan)
    )
    for i, kind in enumerate(classes):
        if classes.count(kind) > 1 and i > HEAVY and kind.name != CATEGORIES[i]:
            layer.report(
                "assumption",
                segments.row[flow[..., i].any(axis=1)],
                tr("\"{model}\" has no class for '{category}'", model=name, category=CATEGORIES[i]),
                tr("Taken as {vehicle_class}.", vehicle_class=kind.name),
                code="vehicle-class-substituted",
            )
    return pass_by_power(classes, flow, speed)


def warn_of_class_speeds(
    layer: Layer, model: str, classes: Classes, row: Ints, speed: Floats
) -> None:
    """Warn where a speed is outside the range of its vehicle class.

    `row` gives the feature for each entry on the first axis of `speed`, whose last is the category.
    """
    for limits in dict.fromkeys(kind.speeds for kind in classes):
        kinds = [i for i, kind in enumerate(classes) if kind.speeds == limits]
        named = model
        if len(kinds) < len(classes):
            own = classes[kinds[0]].name
            named = tr("{model} for {vehicle_class} vehicles", model=model, vehicle_class=own)
        warn_of_speed_range(layer, named, limits, row, speed[..., kinds])
