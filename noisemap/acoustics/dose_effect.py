"""The share of people whom a level annoys or keeps from sleep."""

from typing import NamedTuple

import numpy as np

from noisemap.arrays import Floats


class Curve(NamedTuple):
    """(a + b·L + c·L²) / 100, from the level `lowest` up. Under it the parabola rises again."""

    a: float
    b: float
    c: float
    lowest: float  # [dB(A)]

    def __call__(self, level: Floats) -> Floats:
        per_cent = self.a + self.b * level + self.c * level**2
        return np.where(level >= self.lowest, per_cent, 0).clip(0, 100) / 100


class DoseEffect(NamedTuple):
    highly_annoyed: Curve  # by Lden
    highly_sleep_disturbed: Curve  # by Lnight


# Directive (EU) 2020/367, Annex III.
ROAD_TRAFFIC = DoseEffect(Curve(78.9270, -3.1162, 0.0342, 45), Curve(19.4312, -0.9336, 0.0126, 40))
