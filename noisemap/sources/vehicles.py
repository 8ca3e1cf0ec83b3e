"""The single vehicles that make up the traffic of roads and ramps."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.bands import a_weighted
from noisemap.arrays import Floats
from noisemap.emitters import Emitters
from noisemap.layers.layer import Layer
from noisemap.sources.cnossos_road import (
    CATEGORY_CODES,
    Conditions,
    vehicle_power,
    vehicles_per_metre,
)
from noisemap.sources.periodic import Context, own_periods
from noisemap.sources.ramps import Ramps
from noisemap.sources.roads import road_traffic

_USUAL_SPEED = 50.0


class Mix(NamedTuple):
    flow: Floats  # by (feature, period, category) [1/h]
    density: Floats  # by (emitter, period, category) [1/m]
    share: Floats  # of the emitter's A-weighted power


def vehicle_mix(layer: Layer, emitters: Emitters, context: Context) -> Mix:
    """For a layer's own emitters. Whatever made them, the shares are those of CNOSSOS-EU."""
    context, weights = own_periods(layer, context)
    if layer.role == "ramps":
        ramps = Ramps(layer, context)
        flow, speed = ramps.flow, ramps.speeds()
    else:
        flow, speed = road_traffic(layer, context, needs_speed=False)
        unknown = (flow > 0) & ~(speed > 0)  # a fitted model may do without
        then = f"The simulated vehicles drive at {_USUAL_SPEED:g} km/h."
        layer.report("assumption", unknown.any(axis=(1, 2)), "there is no speed", then)
        speed = np.where(unknown, _USUAL_SPEED, speed)[emitters.feature]
    density = vehicles_per_metre(flow[emitters.feature], speed)
    power = np.zeros_like(density)
    for i, category in enumerate(CATEGORY_CODES):
        moving = density[..., i] > 0
        one = vehicle_power(
            category, speed[moving, i], Conditions(), context.study.emission.edition
        )
        power[moving, i] = density[moving, i] * a_weighted(one).sum(axis=-1)
    power = weights @ power
    total = power.sum(axis=-1, keepdims=True)
    return Mix(weights @ flow, weights @ density, power / np.where(total > 0, total, 1))
