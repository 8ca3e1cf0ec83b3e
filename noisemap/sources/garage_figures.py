"""The published figures of garages, each with its origin. A column can replace any of them."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.periods import Period, Periods
from noisemap.arrays import Flags, Floats
from noisemap.layers.layer import Layer
from noisemap.messages import NO_TEXT, Message, listed, tr

HANGZHOU = tr("the Hangzhou random point-source paper")
_BAVARIAN = tr("the Bavarian parking noise paper")
_MEAN = tr("the energy mean measured for {paper}", paper=_BAVARIAN)
_RATING = tr("the rating figure of {paper}, from 5-second maxima", paper=_BAVARIAN)
_BOUND = tr("an upper bound: {figure}", figure=_RATING)
_RLS_90_ROUNDED = tr("RLS-90, as rounded in {paper}", paper=_BAVARIAN)
_RLS_90 = tr("RLS-90")
_SWISS = tr("Swiss practice, VSS 40 578")
_OWN = tr("our own assumption")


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
    "lw_grating": _power(62, _MEAN),
    "lw_door": _power(69, _BOUND),
    "max_ramp": _power(94, _BAVARIAN),
    "max_opening": _power(88, _BAVARIAN),
    "max_grating": _power(101, _BAVARIAN),
    "max_door": _power(97, _BAVARIAN),
    "db_surface": Figure(0, "dB", _RLS_90, -10, 10),
    "db_walls": Figure(2, "dB", _SWISS, 0, 10),
    "db_lining": Figure(2, "dB", _BAVARIAN, 0, 20),
    "lw_parking": _power(63, _BAVARIAN),
    "max_parking": _power(97.5, _BAVARIAN),
    "db_kind": Figure(0, "dB", _BAVARIAN, -10, 30),
    "db_aisles": Figure(0, "dB", _BAVARIAN, -10, 10),
    "open_share": Figure(0.75, "share", _OWN, 0.01, 1),
}
# The hourly power of a rattling grating [dB], where the ramp is open and where it is enclosed.
_GRATINGS = {_MEAN: (62.0, 49.0), _RATING: (72.0, 63.0)}
# What a surface adds [dB] to a ramp or a drive (RLS-90; gravel is the Bavarian paper's KStrO*) …
SURFACES = {"asphalt": 0.0, "concrete": 1.0, "even_paving": 2.0, "paving": 3.0, "stone": 3.0,
            "gravel": 4.0}  # fmt: skip
# … and to a car park (KStrO).
AISLES = {"asphalt": 0.0, "concrete": 0.5, "even_paving": 0.5, "paving": 1.0, "stone": 3.0,
          "gravel": 2.5}  # fmt: skip


class ParkKind(NamedTuple):
    addition: float  # KPA [dB]
    impulses: float  # KI [dB]
    peak: float  # the loudest event's power: its level at 7.5 m in table 35, plus 25.5 [dB(A)]
    words: tuple[str, ...]


PARK_KINDS = {
    "housing": ParkKind(0, 4, 97.5, ("park_and_ride", "staff", "visitors", "住宅", "办公")),
    "shops": ParkKind(3, 4, 99.5, ("shop", "supermarket", "商场", "超市")),
    "restaurant": ParkKind(3, 4, 97.5, ("餐厅",)),
    "motorcycles": ParkKind(3, 4, 98.5, ("摩托车",)),
    "fast_food": ParkKind(4, 4, 97.5, ("discotheque", "快餐")),
    "buses": ParkKind(10, 4, 103.5, ("diesel_buses", "公交车", "客车")),
    "gas_buses": ParkKind(7, 3, 103.5, ()),
    "lorries": ParkKind(14, 3, 104.5, ("trucks", "货车")),
}


def figure(
    layer: Layer,
    name: str,
    used: Flags | bool,
    usual: Floats | None = None,
    origin: Message | None = None,
) -> Floats:
    """Read a column, and fill its empty cells with the published value.

    The assumption is reported only for the garages in which the figure is `used`.
    `usual` replaces the published value where that depends on other columns, and `origin` then
    says where it is from.
    """
    value, unit, published_in, low, high = FIGURES[name]
    remedy = tr("Write 10 % as 0.1.") if unit == "share" else NO_TEXT
    values = layer.numbers(name, unit, low, high, needed=used, remedy=remedy)
    filled = np.where(np.isnan(values), value if usual is None else usual, values)
    taken = np.isnan(values) & used
    shown = listed(f"{v:g} {unit}".removesuffix(" share") for v in np.unique(filled[taken]))
    layer.report(
        "assumption",
        taken,
        tr("there is no '{column}'", column=name),
        tr("Taken as {value} ({origin}).", value=shown, origin=origin or published_in),
        code="garage-figure-assumed",
    )
    return filled


def grating_power(layer: Layer, used: Flags, is_enclosed: Flags, rated: bool) -> Floats:
    """The hourly power [dB]: an energy mean, or the louder figure for a rating by TA Lärm."""
    origin = _RATING if rated else _MEAN
    in_open, in_enclosed = _GRATINGS[origin]
    return figure(layer, "lw_grating", used, np.where(is_enclosed, in_enclosed, in_open), origin)


def door_power(layer: Layer, used: Flags, rated: bool) -> Floats:
    """The hourly power [dB]. No energy mean is published, so the rating figure bounds it."""
    return figure(layer, "lw_door", used, origin=_RATING if rated else None)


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
USUAL_PRESET, USUAL_PARK_PRESET = "hangzhou", "bavarian_surface"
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
    "bavarian_surface": TurnoverPreset(0.40, 0.05, _BAVARIAN, _SIX_TO_TEN),
    "bavarian_surface_loudest_hour": TurnoverPreset(0.40, 0.15, _BAVARIAN),
    "bavarian_city_surface": TurnoverPreset(1.00, 0.03, _BAVARIAN, _SIX_TO_TEN),
    "bavarian_park_and_ride": TurnoverPreset(0.30, 0.06, _BAVARIAN, _SIX_TO_TEN),
}
