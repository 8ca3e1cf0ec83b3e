"""Which model turns which layer into emitters."""

from collections.abc import Callable
from dataclasses import replace

from noisemap.emitters import Emitters
from noisemap.layers.layer import Layer
from noisemap.sources.garages import garage_emitters
from noisemap.sources.given import given_emitters
from noisemap.sources.periodic import Context, own_periods
from noisemap.sources.ramps import ramp_emitters
from noisemap.sources.roads import road_emitters

MODELS: dict[str, Callable[[Layer, Context], Emitters]] = {
    "roads": road_emitters,
    "ramps": ramp_emitters,
    "garages": garage_emitters,
    "sources": given_emitters,
}


def make_emitters(layer: Layer, context: Context) -> Emitters:
    """Run a layer's model. If the study has no evening, the layer's counts towards the day."""
    own, weights = own_periods(layer, context)
    emitters = MODELS[layer.role](layer, own)
    return replace(emitters, power=weights @ emitters.power)
