"""How a day's traffic is divided among the periods."""

from collections.abc import Sequence

import numpy as np

from noisemap.acoustics.periods import SCHEMES, Periods
from noisemap.arrays import Floats

STANDARD_PERIODS = SCHEMES["eu"]  # those of the daily split and of the tables of default traffic


def period_weights(periods: Periods, origin: Periods = STANDARD_PERIODS) -> Floats:
    """From hourly values in `origin` to those in `periods`: `values @ weights`."""
    return np.array([[part.hours_within(p) / p.hours for p in periods] for part in origin])


def hourly_shares(split: Sequence[float]) -> Floats:
    """The share of a day's traffic that passes in one hour of each standard period."""
    return np.array(split) / [part.hours for part in STANDARD_PERIODS]


def daily_shares(periods: Periods, split: Sequence[float]) -> Floats:
    """The share of a day's traffic that passes in each period."""
    return hourly_shares(split) @ period_weights(periods) * [p.hours for p in periods]


def daily_flow(hourly: Floats, periods: Periods) -> Floats:
    """Vehicles a day, from vehicles an hour whose last axis is the periods."""
    return hourly @ [period.hours for period in periods]
