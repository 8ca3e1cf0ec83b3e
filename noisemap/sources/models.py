"""Which model turns which layer into emitters."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from noisemap.acoustics.periods import Period
from noisemap.arrays import Floats
from noisemap.emitters import Emitters
from noisemap.layers.layer import Layer
from noisemap.sources.garages import garage_emitters
from noisemap.sources.given import given_emitters
from noisemap.sources.periodic import Context
from noisemap.sources.ramps import ramp_emitters
from noisemap.sources.roads import road_emitters

MODELS: dict[str, Callable[[Layer, Context], Emitters]] = {
    "roads": road_emitters,
    "ramps": ramp_emitters,
    "garages": garage_emitters,
    "sources": given_emitters,
}
_EVENING_SHARE = 0.25  # of a day that has no evening of its own: 4 of 16 hours


def make_emitters(layer: Layer, context: Context) -> Emitters:
    """Run a layer's model. If the study has no evening, the layer's counts towards the day."""
    own, weights = own_periods(layer, context)
    emitters = MODELS[layer.role](layer, own)
    return replace(emitters, power=weights @ emitters.power)


def own_periods(layer: Layer, context: Context) -> tuple[Context, Floats]:
    """The periods to model a layer in, and their weights by (the study's period, its own)."""
    if len(context.periods) == 3 or not any(name.endswith("_evening") for name in layer.columns):
        return context, np.eye(len(context.periods))
    day, night = context.periods
    hours = day.hours * _EVENING_SHARE
    dusk = (day.end - hours) % 24
    periods = (Period("day", day.start, dusk), Period("evening", dusk, day.end), night)
    layer.note(
        "assumption",
        f"the study has no evening, so the evening columns hold for {hours:g} hours of its day.",
    )
    weights = np.array([[1 - _EVENING_SHARE, _EVENING_SHARE, 0], [0, 0, 1]])
    return replace(context, periods=periods), weights
