"""The published figures of garage exits, each with its origin. A column can replace any of them."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.periods import Period, Periods
from noisemap.arrays import Flags, Floats
from noisemap.layers.layer import Layer
from noisemap.messages import listed

HANGZHOU = "the Hangzhou random point-source study"
_BAVARIAN = "the Bavarian parking noise study; not confirmed"
_SWISS = "Swiss practice, VSS 40 578"
_OWN = "our own assumption"


class Figure(NamedTuple):
    value: float
    unit: str
    origin: str
    low: float
    high: float


def _power(value: float, origin: str) -> Figure:
    return Figure(value, "dB", origin, 20, 130)


FIGURES = {
    "lw_car": _power(90, HANGZHOU),
    "lw_van": _power(94, HANGZHOU),
    "van_share": Figure(0.1, "share", _OWN, 0, 1),
    "length": Figure(20, "m", _OWN, 1, 200),
    "gradient": Figure(15, "%", _OWN, -40, 40),
    "opening": Figure(12, "m²", _OWN, 1, 200),
    "lw_ramp": _power(47.5, f"RLS-90, as rounded in {_BAVARIAN}"),
    "lw_opening": _power(50, _BAVARIAN),
    "lw_grating": _power(72, _BAVARIAN),
    "lw_door": _power(69, _BAVARIAN),
    "max_ramp": _power(94, _BAVARIAN),
    "max_opening": _power(88, _BAVARIAN),
    "max_grating": _power(101, _BAVARIAN),
    "max_door": _power(97, _BAVARIAN),
    "db_surface": Figure(0, "dB", "RLS-90", -10, 10),
    "db_walls": Figure(2, "dB", _SWISS, 0, 10),
    "db_lining": Figure(2, "dB", _BAVARIAN, 0, 20),
}
ENCLOSED_GRATING = 63 - 72  # the Bavarian study's grating in an enclosed ramp, against an open one
SURFACES = {"asphalt": 0.0, "concrete": 1.0, "even_paving": 2.0, "paving": 3.0}  # RLS-90 [dB]


def figure(layer: Layer, name: str, used: Flags | bool, usual: Floats | None = None) -> Floats:
    """A column, with the published value where it is empty. Says so where that is `used`.

    `usual` replaces the published value where that depends on other columns.
    """
    value, unit, origin, low, high = FIGURES[name]
    remedy = "Write 10 % as 0.1." if unit == "share" else ""
    values = layer.numbers(name, unit, low, high, needed=used, remedy=remedy)
    filled = np.where(np.isnan(values), value if usual is None else usual, values)
    taken = np.isnan(values) & used
    shown = listed(f"{v:g} {unit}".removesuffix(" share") for v in np.unique(filled[taken]))
    layer.report("assumption", taken, f"there is no '{name}'", f"Taken as {shown} ({origin}).")
    return filled


def gradient_correction(gradient: Floats) -> Floats:
    """What a gradient [%] adds, up and down alike [dB]. RLS-90."""
    return np.maximum(0.6 * abs(gradient) - 3, 0)


class TurnoverPreset(NamedTuple):
    """Movements per space and hour."""

    day: float
    night: float
    origin: str
    hours: Period | None = None  # of its day, where the figures are tied to the clock

    def turnover(self, periods: Periods) -> Floats:
        by_day = [
            p.hours_within(self.hours) / p.hours if self.hours else p.name != "night"
            for p in periods
        ]
        return self.night + (self.day - self.night) * np.array(by_day, float)


_SIX_TO_TEN = Period("day", 6, 22)
USUAL_PRESET = "hangzhou"
# The Hangzhou study gives ranges, of which these are the middles.
PRESETS = {
    "hangzhou": TurnoverPreset(0.35, 0.10, HANGZHOU),
    "hangzhou_peak": TurnoverPreset(0.65, 0.65, HANGZHOU),
    "hangzhou_normal": TurnoverPreset(0.35, 0.35, HANGZHOU),
    "hangzhou_off_peak": TurnoverPreset(0.10, 0.10, HANGZHOU),
    "swiss": TurnoverPreset(0.156, 0.052, _SWISS, Period("day", 7, 19)),
    "bavarian": TurnoverPreset(0.15, 0.02, _BAVARIAN, _SIX_TO_TEN),
    "bavarian_loudest_hour": TurnoverPreset(0.15, 0.09, _BAVARIAN),
    "bavarian_city": TurnoverPreset(0.50, 0.01, _BAVARIAN, _SIX_TO_TEN),
}
