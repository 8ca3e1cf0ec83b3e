"""Kerbside levels from the flow alone, and a city's trend.

Ning Guorong and Xu Shenglong, "昆明市交通噪声的数学模型" (a model of Kunming's traffic noise).
"""

import numpy as np
from numpy.typing import ArrayLike

from noisemap.arrays import Floats
from noisemap.messages import tr
from noisemap.regression.model import (
    Feature,
    FittedModel,
    Reference,
    Stage,
    Target,
    Term,
)

PRESET = "kunming-1984"
CAVEAT = tr(
    "The constants of {preset} describe Kunming's vehicles and streets in 1981–84. They give an "
    "Leq of 81.6 dB at 1,000 vehicles an hour, and the paper's own later survey lay about 11 dB "
    "under its forecast.",
    preset=PRESET,
)
# L = A (lg(W + 1) + BRACKET): A and its ± for each index [dB(A)], eq. 1.
SLOPES = {
    "L10": (11.875, 1.502),
    "L50": (10.409, 1.476),
    "L90": (9.359, 1.531),
    "Leq": (11.141, 1.454),
    "TNI": (14.466, 2.872),
}
BRACKET = 4.32
FLEET_CONSTANT = 0.2734  # B, eq. 3
BASE_YEAR, BASE_FLEET, GROWTH = 1982, 33196, 0.1  # eq. 5
STREET_SCALE, STREET_SPREAD, STREET_FLOW = 7.735, 0.2, 267.5  # C, its ± as a share, W₀; eq. 4


def preset_model() -> FittedModel:
    """The published constants, as if they had been fitted here."""
    slopes = [slope for slope, _ in SLOPES.values()]
    return FittedModel(
        kind="kunming",
        warning=CAVEAT,
        features=[Feature(name="flow", meaning="flow")],
        targets=[Target(name=name) for name in SLOPES],
        reference=Reference(distance=0),  # at the kerb
        terms=[Term(weights={"flow": 1}, offset=1)],
        members=[[Stage(weights=[slopes], biases=[slope * BRACKET for slope in slopes])]],
    )


def grown(amount: ArrayLike, growth: float, years: ArrayLike) -> Floats:
    """A fleet or a flow after some years of compound growth. `growth` is the share a year."""
    return np.asarray(amount, float) * (1 + growth) ** np.asarray(years, float)


def mean_flow(fleet: ArrayLike, constant: float = FLEET_CONSTANT) -> Floats:
    """The geometric mean of the flows on a city's main streets [1/h], from its fleet. Eq. 3."""
    return 10 ** ((constant * np.log10(fleet)) ** 4)


def streets_with_flow(flow: ArrayLike, typical: float = STREET_FLOW) -> Floats:
    """How many of the streets surveyed have about this flow [1/h]. Eq. 4."""
    x = np.asarray(flow, float) / typical
    y = x / (1 + x**2)
    return STREET_SCALE * (5 * y + 2 * np.sqrt(y)) / (1 + x**2)  # y / x, also where x is 0


def fleet_constant(fleet: float, flow: float) -> float:
    """The B with which a city's fleet gives its own mean flow."""
    return float(np.log10(flow) ** 0.25 / np.log10(fleet))


def mean_flow_trend(fleet: float, constant: float, growth: float, years: ArrayLike) -> Floats:
    """The mean flow after some years. As in eq. 6, lg W keeps the slope of its first year."""
    start = np.log10(mean_flow(fleet, constant))
    rise = 4 * start * np.log10(1 + growth) / np.log10(fleet)
    return 10 ** (start + rise * np.asarray(years, float))
