"""Which model turns which layer into emitters."""

from collections.abc import Callable
from dataclasses import replace

from noisemap.layers.layer import Layer
from noisemap.sources.garages import model_garages
from noisemap.sources.given import given_emitters
from noisemap.sources.modelled import ModelledLayer
from noisemap.sources.periodic import Context, own_periods
from noisemap.sources.ramps import model_ramps
from noisemap.sources.roads import model_roads

# Each works in the periods of the context that it is given.
MODELS: dict[str, Callable[[Layer, Context], ModelledLayer]] = {
    "roads": model_roads,
    "ramps": model_ramps,
    "garages": model_garages,
    "sources": lambda layer, context: ModelledLayer(layer, context, given_emitters(layer, context)),
}


def model_layer(layer: Layer, context: Context) -> ModelledLayer:
    """Run a layer's model. If the study has no evening, the layer's counts towards the day."""
    own, weights = own_periods(layer, context)
    made = MODELS[layer.role](layer, own)
    return replace(made, emitters=replace(made.emitters, power=weights @ made.emitters.power))
