"""Daily traffic beside hourly flows: which columns are for a day, and whether they agree."""

import re

import numpy as np

from noisemap.acoustics.periods import Periods
from noisemap.arrays import Flags, Floats
from noisemap.layers.layer import Layer
from noisemap.layers.names.roads import CATEGORIES
from noisemap.messages import Message, listed, tr

# Parts of a day's traffic may leave some vehicles out. As hourly flows they would give 1/24 of it.
_PARTS = (0.75, 1.05)
_ROUNDING = 0.02
_AGREEMENT = 0.05  # of two figures for one day's traffic; 0.2 dB
_MOST = 0.9  # of the features


def settle_times(layer: Layer, periods: Periods, quietest_hour: float) -> None:
    """Read flows for the day, or for a whole period, if only then they add up to 'aadt'.

    `quietest_hour` is the least share of a day's traffic that is assumed to pass in an hour.
    """
    daily = layer.given("aadt", "/d")
    if not (daily > 0).any():
        return
    timeless = [name for name in ("flow", *CATEGORIES) if _is_open(layer, name)]
    parts = [name for name in timeless if name != "flow"]
    total = _sum(layer, ["flow"] if "flow" in timeless else parts)
    if {"flow", "light"} & {*timeless}:
        if _mostly(total / np.where(daily > 0, daily, np.nan), total, *_PARTS):
            _read_as_daily(layer, timeless, tr("they add up to it"))
    elif parts and not any(n.startswith(("flow", "light")) for n in layer.columns):
        if (total > daily * quietest_hour + 1).any() and not (total > daily).any():
            _read_as_daily(layer, parts, tr("they are too many for an hour"))
        else:
            layer.report(
                "warning",
                (total > 0) & (daily > 0),
                tr(
                    "{daily} is for a day, but {columns} is read as vehicles an hour",
                    daily=layer.called("aadt"),
                    columns=_called(layer, parts),
                ),
                tr(
                    'If it is for a day too, write aadt_{name} = "{column}" under '
                    '[columns.{layer}]. If not, confirm it with {name} = "{column}".',
                    name=parts[0],
                    column=layer.columns[parts[0]],
                    layer=layer.role,
                ),
                code="flow-time-assumed",
            )
    _settle_period_totals(layer, periods, daily)


def _is_open(layer: Layer, name: str) -> bool:
    """Whether the layer has the column, and nothing says that it is for an hour."""
    if name not in layer.columns or name in layer.mapped or f"aadt_{name}" in layer.columns:
        return False
    return not re.search(r"(?i)/ ?(h|小?时)|hour|vph", layer.columns[name])


def _sum(layer: Layer, names: list[str]) -> Floats:
    values = np.array([layer.given(name, "/h") for name in names]).reshape(-1, len(layer))
    return np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))


def _mostly(ratio: Floats, total: Floats, low: float, high: float) -> bool:
    """A column has one unit, so a few features with a chance agreement do not decide it."""
    fits = ((ratio >= low) & (ratio <= high)).sum()
    return bool(fits and fits >= _MOST * (ratio > 0).sum() and fits >= (total > 0).sum() / 2)


def _called(layer: Layer, names: list[str]) -> Message:
    return listed((layer.called(name) for name in names), 18)


def _read_as_daily(layer: Layer, names: list[str], reason: Message) -> None:
    message = tr(
        "{columns}: read as vehicles a day, like {daily}, because {reason}.",
        columns=_called(layer, names),
        daily=layer.called("aadt"),
        reason=reason,
    )
    layer.note("assumption", message, code="flows-read-as-daily")
    for name in names:
        column = layer.columns.pop(name)
        if name == "flow":  # a second daily total
            layer.unused.append(column)
            layer.lookalikes[column] = "aadt"
        else:
            layer.columns[f"aadt_{name}"] = column


def _settle_period_totals(layer: Layer, periods: Periods, daily: Floats) -> None:
    hours = {
        f"{stem}_{period.name}": period.hours
        for stem in ("flow", *CATEGORIES)
        for period in periods
        if _is_open(layer, f"{stem}_{period.name}")
    }
    total = _sum(layer, [name for name in hours if name.startswith("flow")] or [*hours])
    if _mostly(total / np.where(daily > 0, daily, np.nan), total, 1 - _ROUNDING, 1 + _ROUNDING):
        layer.heading_factors |= {layer.columns[name]: 1 / own for name, own in hours.items()}
        message = tr(
            "{columns}: read as vehicles in the whole period, because they add up to {daily}.",
            columns=_called(layer, [*hours]),
            daily=layer.called("aadt"),
        )
        layer.note("assumption", message, code="flows-read-as-period-totals")


def overrule_daily(
    layer: Layer, name: str, lost: Flags, hourly: Floats, periods: Periods, winner: Message
) -> None:
    """Warn where a daily column has `lost` to hourly flows that add up to something else."""
    if name not in layer.columns:
        return
    daily, added = layer.given(name, "/d"), hourly @ [period.hours for period in periods]
    rows = lost & (abs(added - daily) > _AGREEMENT * daily + 12)  # whole vehicles in each hour
    if rows.any():
        sums = listed(dict.fromkeys(f"{value:.0f}" for value in added[rows]), 3)
        layer.overrule(name, rows, winner, tr("They add up to {flows} vehicles a day.", flows=sums))
