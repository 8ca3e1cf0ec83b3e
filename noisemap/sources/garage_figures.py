"""The published figures of garage exits, each with its origin. A column can replace any of them."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.periods import Period, Periods
from noisemap.arrays import Flags, Floats
from noisemap.layers.layer import Layer
from noisemap.messages import NO_TEXT, Message, listed, tr

HANGZHOU = tr("the Hangzhou random point-source paper")
_BAVARIAN = tr("the Bavarian parking noise paper; not confirmed")
_RLS_90_ROUNDED = tr("RLS-90, as rounded in {paper}", paper=_BAVARIAN)
_RLS_90 = tr("RLS-90")
_SWISS = tr("Swiss practice, VSS 40 578")
_OWN = tr("our own assumption")


def assumption_code(origin: Message) -> str:
    """The code of the finding which says that a figure from this origin is used."""
    is_unconfirmed = origin in (_BAVARIAN, _RLS_90_ROUNDED)
    return "garage-figure-unconfirmed" if is_unconfirmed else "garage-figure-assumed"


class Figure(NamedTuple):
    value: float
    unit: str
    origin: Message
    low: float
    high: float


def _power(value: float, origin: Message) -> Figure:
    return Figure(value, "dB", origin, 20, 130)


FIGURES = {
    "lw_car": _power(90, HANGZHOU),
    "lw_van": _power(94, HANGZHOU),
    "van_share": Figure(0.1, "share", _OWN, 0, 1),
    "length": Figure(20, "m", _OWN, 1, 200),
    "gradient": Figure(15, "%", _OWN, -40, 40),
    "opening": Figure(12, "m²", _OWN, 1, 200),
    "lw_ramp": _power(47.5, _RLS_90_ROUNDED),
    "lw_opening": _power(50, _BAVARIAN),
    "lw_grating": _power(72, _BAVARIAN),
    "lw_door": _power(69, _BAVARIAN),
    "max_ramp": _power(94, _BAVARIAN),
    "max_opening": _power(88, _BAVARIAN),
    "max_grating": _power(101, _BAVARIAN),
    "max_door": _power(97, _BAVARIAN),
    "db_surface": Figure(0, "dB", _RLS_90, -10, 10),
    "db_walls": Figure(2, "dB", _SWISS, 0, 10),
    "db_lining": Figure(2, "dB", _BAVARIAN, 0, 20),
}
# A grating in an enclosed ramp, relative to one in an open ramp [dB]. From the Bavarian paper.
ENCLOSED_GRATING = 63 - 72
SURFACES = {"asphalt": 0.0, "concrete": 1.0, "even_paving": 2.0, "paving": 3.0}  # RLS-90 [dB]


def figure(layer: Layer, name: str, used: Flags | bool, usual: Floats | None = None) -> Floats:
    """Read a column, and fill its empty cells with the published value.

    The assumption is reported only for the garages in which the figure is `used`.
    `usual` replaces the published value where that depends on other columns.
    """
    value, unit, origin, low, high = FIGURES[name]
    remedy = tr("Write 10 % as 0.1.") if unit == "share" else NO_TEXT
    values = layer.numbers(name, unit, low, high, needed=used, remedy=remedy)
    filled = np.where(np.isnan(values), value if usual is None else usual, values)
    taken = np.isnan(values) & used
    shown = listed(f"{v:g} {unit}".removesuffix(" share") for v in np.unique(filled[taken]))
    layer.report(
        "assumption",
        taken,
        tr("there is no '{column}'", column=name),
        tr("Taken as {value} ({origin}).", value=shown, origin=origin),
        code=assumption_code(origin),
    )
    return filled


def gradient_correction(gradient: Floats) -> Floats:
    """RLS-90's correction [dB] for a gradient [%]. It is the same uphill and downhill."""
    return np.maximum(0.6 * abs(gradient) - 3, 0)


class TurnoverPreset(NamedTuple):
    """Movements per space and hour."""

    day: float
    night: float
    origin: Message
    hours: Period | None = None  # of its day, where the figures are tied to the clock

    def turnover(self, periods: Periods) -> Floats:
        by_day = [
            p.hours_within(self.hours) / p.hours if self.hours else p.name != "night"
            for p in periods
        ]
        return self.night + (self.day - self.night) * np.array(by_day, float)


_SIX_TO_TEN = Period("day", 6, 22)
USUAL_PRESET = "hangzhou"
# The Hangzhou paper gives ranges. These figures are their midpoints.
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
