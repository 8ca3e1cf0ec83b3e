"""Models that give one vehicle's A-weighted level at 7.5 m from its speed."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.bands import BAND_COUNT, to_energy
from noisemap.arrays import Floats
from noisemap.messages import Message, tr
from noisemap.sources.cnossos_road import unit_spectrum, vehicles_per_metre

_LEVEL_TO_POWER = 20 * np.log10(7.5) + 8  # of a point over hard ground [dB]


class VehicleClass(NamedTuple):
    name: Message
    constant: float  # [dB]
    per_decade: float  # of the speed [dB]
    speeds: tuple[float, float]  # for which the formula is meant [km/h]

    def energy(self, speed: Floats) -> Floats:
        """10^(L/10) at a speed in km/h."""
        return to_energy(self.constant + self.per_decade * np.log10(speed))


def _natural(name: Message, per_ln: float, constant: float) -> VehicleClass:
    return VehicleClass(name, constant, per_ln * np.log(10), (10, 100))


# The paper on the Heda interchange, table 1: L = a ln v + b.
_SMALL = _natural(tr("small"), 8.93, 35.35)
_MEDIUM = _natural(tr("medium"), 12.89, 26.52)
_LARGE = _natural(tr("large"), 9.33, 42.03)
_EXTRA_LARGE = _natural(tr("extra large"), 6.54, 60.09)
_MOTORCYCLE = _natural(tr("motorcycle"), 7.09, 49.41)

# L = a + b lg v, as used in Chinese highway assessments. The speed ranges are not confirmed.
_HIGHWAY_SMALL = VehicleClass(tr("small"), 12.6, 34.73, (63, 140))
_HIGHWAY_MEDIUM = VehicleClass(tr("medium"), 8.8, 40.48, (53, 100))
_HIGHWAY_LARGE = VehicleClass(tr("large"), 22.0, 36.32, (48, 90))

# The class of each of our categories.
Classes = tuple[VehicleClass, ...]
FIVE_CLASSES = (_SMALL, _MEDIUM, _LARGE, _MOTORCYCLE, _MOTORCYCLE, _EXTRA_LARGE)
CHINA_HIGHWAY = (
    _HIGHWAY_SMALL, _HIGHWAY_MEDIUM, _HIGHWAY_LARGE, _HIGHWAY_SMALL, _HIGHWAY_SMALL, _HIGHWAY_LARGE,
)  # fmt: skip


def pass_by_power(classes: Classes, flow: Floats, speed: Floats) -> Floats:
    """Sound power per metre [pW/m] by band, for flows and speeds whose last axis is the categories.

    Each vehicle has the spectrum of its CNOSSOS-EU category at the same speed.
    """
    power = np.zeros((*flow.shape[:-1], BAND_COUNT))
    for category, kind in enumerate(classes):
        moving = flow[..., category] > 0
        v = speed[..., category][moving]
        each = kind.energy(v) * to_energy(_LEVEL_TO_POWER)
        density = vehicles_per_metre(flow[..., category][moving], v)
        power[moving] += (each * density)[:, None] * unit_spectrum(category, v)
    return power
