"""The single vehicles that make up the traffic of roads and ramps."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.bands import a_weighted
from noisemap.arrays import Floats
from noisemap.messages import tr
from noisemap.sources.carriageway import ModelledTraffic
from noisemap.sources.cnossos_road import (
    CATEGORY_CODES,
    Conditions,
    vehicle_power,
    vehicles_per_metre,
)

_USUAL_SPEED = 50.0


class Mix(NamedTuple):
    flow: Floats  # by (feature, period, category) [1/h]
    density: Floats  # by (emitter, period, category) [1/m]
    share: Floats  # of the emitter's A-weighted power


def vehicle_mix(traffic: ModelledTraffic) -> Mix:
    """By the study's periods. Whatever model made the power, the shares are those of CNOSSOS-EU."""
    emitters, context, flow = traffic.emitters, traffic.context, traffic.flow
    unknown = (flow[emitters.feature] > 0) & ~(traffic.speed > 0)  # a fitted model may do without
    then = tr("The simulated vehicles drive at {speed:g} km/h.", speed=_USUAL_SPEED)
    rows = emitters.feature[unknown.any(axis=(1, 2))]
    problem = tr("there is no speed")
    traffic.layer.report("assumption", rows, problem, then, code="simulated-speed-assumed")
    speed, weights = np.where(unknown, _USUAL_SPEED, traffic.speed), context.weights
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
