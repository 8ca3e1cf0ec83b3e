"""The periods of a day, and the whole-day indicator that combines them."""

from dataclasses import dataclass

import numpy as np

from noisemap.acoustics.bands import to_decibels, to_energy
from noisemap.arrays import Floats
from noisemap.messages import Message, tr

PERIOD_NAMES: dict[str, Message] = {
    "day": tr("day"),
    "evening": tr("evening"),
    "night": tr("night"),
}
PENALTY_DB = {"day": 0.0, "evening": 5.0, "night": 10.0}


@dataclass(frozen=True)
class Period:
    name: str
    start: float  # hour of the day
    end: float

    @property
    def hours(self) -> float:
        return (self.end - self.start) % 24

    def hours_within(self, other: "Period") -> float:
        """How many of this period's hours also belong to `other`."""
        offset = (other.start - self.start) % 24
        return sum(
            max(0.0, min(self.hours, begin + other.hours) - max(0.0, begin))
            for begin in (offset, offset - 24)
        )


Periods = tuple[Period, ...]

SCHEMES: dict[str, Periods] = {
    "eu": (Period("day", 7, 19), Period("evening", 19, 23), Period("night", 23, 7)),
    "cn": (Period("day", 6, 22), Period("night", 22, 6)),
}


def indicator_names(periods: Periods) -> list[str]:
    """Lday, … for each period, then Lden or Ldn."""
    whole_day = "L" + "".join(period.name[0] for period in periods)
    return [*(f"L{period.name}" for period in periods), whole_day]


def whole_day_weights(periods: Periods) -> Floats:
    """What each period's energy counts for in Lden or Ldn."""
    return np.array([p.hours / 24 * to_energy(PENALTY_DB[p.name]) for p in periods])


def indicator_levels(energy: Floats, periods: Periods) -> dict[str, Floats]:
    """Every indicator [dB(A)] from A-weighted energies whose last axis is the periods.

    Directive 2002/49/EC, Annex I. A silent period's level is NaN; it adds nothing to the whole day.
    """
    energies = [*np.moveaxis(energy, -1, 0), energy @ whole_day_weights(periods)]
    return dict(zip(indicator_names(periods), map(to_decibels, energies), strict=True))
