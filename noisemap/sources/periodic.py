"""Columns that may differ between the periods."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from noisemap.acoustics.bands import to_decibels, to_energy
from noisemap.acoustics.periods import PENALTY_DB, PERIOD_NAMES, Period, Periods
from noisemap.arrays import Flags, Floats
from noisemap.layers.layer import Layer
from noisemap.messages import NO_TEXT, Message, listed, sentences, tr
from noisemap.propagation.site import Site
from noisemap.propagation.terrain import Terrain
from noisemap.sources.flow_origin import FlowOrigin
from noisemap.sources.junctions import Junctions
from noisemap.study.settings import Study
from noisemap.study.validation import alternatives

_EVENING_SHARE = 0.25  # of a day that has no evening of its own: 4 of 16 hours


@dataclass(frozen=True)
class Context:
    """What a source model needs besides its layer."""

    study: Study
    periods: Periods
    terrain: Terrain
    roads: Layer | None = None  # which ramps take their speeds from
    junctions: Junctions | None = None
    origin: FlowOrigin | None = None  # of the flows of the layer that is being modelled
    site: Site | None = None  # whose buildings end a garage's drive

    @property
    def weights(self) -> Floats:
        """What each of `periods` counts for, by (the study's period, period)."""
        if len(self.periods) == len(self.study.periods.periods):
            return np.eye(len(self.periods))
        return np.array([[1 - _EVENING_SHARE, _EVENING_SHARE, 0], [0, 0, 1]])


def own_periods(layer: Layer, context: Context) -> tuple[Context, Floats]:
    """The periods to model a layer in, and their weights by (the study's period, its own)."""
    periods = context.study.periods.periods
    has_evening = any(name.endswith("_evening") for name in (*layer.columns, *layer.defaults))
    if len(periods) == 3 or not has_evening:
        return replace(context, periods=periods), np.eye(len(periods))
    day, night = periods
    hours = day.hours * _EVENING_SHARE
    dusk = (day.end - hours) % 24
    periods = (Period("day", day.start, dusk), Period("evening", dusk, day.end), night)
    message = tr(
        "the study has no evening, so the evening columns hold for {hours:g} hours of its day.",
        hours=hours,
    )
    layer.note("assumption", message, code="evening-counted-as-day")
    own = replace(context, periods=periods)
    return own, own.weights


def matching_periods(wanted: Periods, among: Periods) -> list[int]:
    """Where each period is among others. An evening that they do not have is part of their day."""
    names = [period.name for period in among]
    return [names.index(period.name) if period.name in names else 0 for period in wanted]


def listed_by_period(figures: Iterable[str], periods: Periods) -> Message:
    """A figure for each period, as in "90 % day, 10 % night"."""
    return listed(
        tr("{figure} {period}", figure=figure, period=PERIOD_NAMES[period.name])
        for figure, period in zip(figures, periods, strict=True)
    )


def has_any(layer: Layer, name: str) -> bool:
    return layer.has(name) or any(layer.has(f"{name}_{period}") for period in PENALTY_DB)


def column_for(layer: Layer, name: str, period: str) -> str:
    """The name under which a period's value is looked for first."""
    return f"{name}_{period}" if layer.has(f"{name}_{period}") or not layer.has(name) else name


def by_period(
    layer: Layer,
    name: str,
    periods: Periods,
    unit: str,
    low: float = 0.0,
    high: float = np.inf,
    *,
    needed: Flags | bool = True,
    used: Flags | bool | None = None,
    remedy: Message = NO_TEXT,
    complete: bool = True,
) -> Floats:
    """(feature, period) values of `name`_day and so on, else of `name`; NaN where there are none.

    With `complete`, a column for one period needs those of the others too. `needed` and `used`
    are as in `Layer.numbers`.
    """
    names = [f"{name}_{period.name}" for period in periods]
    absent = [n for n in names if not layer.has(n)]
    if complete and absent and has_any(layer, name) and not layer.has(name):
        present = next(layer.called(f"{name}_{p}") for p in PENALTY_DB if layer.has(f"{name}_{p}"))
        what = tr("{absent} beside {present}", absent=alternatives(absent), present=present)
        hint = tr('With no evening, set [periods] scheme = "cn", and give no column for it.')
        add = tr("Add {absent}.", absent=listed(absent))
        only_evening = absent == [f"{name}_evening"]
        layer.refuse_missing(
            what, sentences(add, hint if only_evening else ""), code="period-column-missing"
        )
    values = np.column_stack(
        [layer.numbers(n, unit, low, high, needed=needed, used=used, remedy=remedy) for n in names]
    )
    unfilled = np.isnan(values).any(axis=1)
    general = layer.numbers(
        name, unit, low, high, needed=unfilled & needed,
        used=None if used is None else unfilled & used, remedy=remedy,
    )  # fmt: skip
    if name in layer.columns and not unfilled.all():
        # It agrees if it is the value of one period, or the mean of the day.
        hours = np.array([period.hours for period in periods]) / 24
        mean = to_decibels(to_energy(values) @ hours) if unit == "dB" else values @ hours
        tolerance = 0.25 if unit in ("dB", "°C") else 0.02 * general[:, None]
        agrees = abs(np.column_stack([values, mean]) - general[:, None]) <= tolerance
        layer.overrule(name, ~unfilled & ~agrees.any(axis=1), listed(map(layer.called, names)))
    if unit in ("/h", "dB"):
        layer.report(
            "assumption",
            unfilled & ~np.isnan(general),
            tr("{column} names no period", column=layer.called(name)),
            tr("It holds day and night."),
            code="value-for-all-periods",
        )
    return np.where(np.isnan(values), general[:, None], values)


def origins(layer: Layer, name: str, periods: Periods) -> dict[str, Flags]:
    """The (feature, period) values that `by_period` takes from each column, by our name for it."""
    own = {
        f"{name}_{period.name}": np.arange(len(periods)) == i for i, period in enumerate(periods)
    }
    cells = {
        column: (layer.filled(column) | (column in layer.defaults))[:, None] & flags
        for column, flags in own.items()
    }
    cells[name] = ~np.any(list(cells.values()), axis=0)
    return {column: flags for column, flags in cells.items() if layer.has(column)}


def called_by_period(layer: Layer, names: str | Iterable[str], periods: Periods) -> Message:
    """The user's names for all the columns that give one quantity, or several."""
    stems = [names] if isinstance(names, str) else names
    return listed(layer.called(own) for stem in stems for own in origins(layer, stem, periods))


def use_by_period(layer: Layer, name: str, periods: Periods, used: Flags) -> None:
    """Record which (feature, period) values go into the model."""
    for column, cells in origins(layer, name, periods).items():
        layer.mark_used(column, (cells & used).any(axis=1))


def overrule_by_period(
    layer: Layer, name: str, periods: Periods, lost: Flags, kept: Flags, winner: Message
) -> None:
    """Warn of the cells whose value is `lost` in some period, and `kept` in none."""
    for column, cells in origins(layer, name, periods).items():
        layer.overrule(column, (cells & lost).any(axis=1) & ~(cells & kept).any(axis=1), winner)


def refuse_gaps(layer: Layer, gaps: Flags, name: str, periods: Periods, remedy: Message) -> None:
    """Refuse the (feature, period) values that are missing, by the column they are missing from."""
    for i, period in enumerate(periods):
        column = layer.called(column_for(layer, name, period.name))
        problem = tr("{column} is empty", column=column)
        layer.report("error", gaps[:, i], problem, remedy, code="value-missing")
