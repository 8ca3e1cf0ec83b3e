"""The frequency weightings: A, C and Z of IEC 61672-1, and B of IEC 60651."""

import numpy as np
from numpy.typing import ArrayLike

from noisemap.arrays import Floats

# The poles [Hz] of first-order high-pass sections. Z is flat, but for a recorder's offset.
HIGH_PASSES = {
    "A": (20.598997, 20.598997, 107.65265, 737.86223),
    "B": (20.598997, 20.598997, 158.48932),
    "C": (20.598997, 20.598997),
    "Z": (1.0,),
}
_LOW_PASS = 12194.217  # a double pole of A, B and C


def weighting_gain(weighting: str, hertz: ArrayLike) -> Floats:
    """The factor on the sound pressure, which is 1 at 1 kHz."""

    def gain(f: Floats) -> Floats:
        passed = np.prod([f / np.hypot(f, pole) for pole in HIGH_PASSES[weighting]], axis=0)
        return passed if weighting == "Z" else passed / (1 + (f / _LOW_PASS) ** 2)

    return gain(np.asarray(hertz, float)) / gain(np.array(1000.0))
