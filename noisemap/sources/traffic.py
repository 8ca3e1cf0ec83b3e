"""Flows and speeds by period and vehicle category, from whichever columns a layer has."""

from collections.abc import Sequence

import numpy as np

from noisemap.acoustics.periods import Periods
from noisemap.arrays import Flags, Floats, Ints
from noisemap.layers.layer import Layer
from noisemap.layers.names.roads import CATEGORIES
from noisemap.layers.unknown_counts import clear_unknown_counts
from noisemap.layers.usual_names import unused_numbers
from noisemap.messages import Message, listed, sentences, tr
from noisemap.sources.daily_flows import overrule_daily, settle_times
from noisemap.sources.daily_split import daily_shares
from noisemap.sources.periodic import (
    by_period,
    called_by_period,
    column_for,
    has_any,
    listed_by_period,
    origins,
    overrule_by_period,
    refuse_gaps,
    use_by_period,
)
from noisemap.study.emission import MEASURED_SPLIT
from noisemap.study.settings import Study

LIGHT, MEDIUM, HEAVY, EXTRA_HEAVY = 0, 1, 2, 5
LORRIES = [MEDIUM, HEAVY, EXTRA_HEAVY]
FASTEST = 250.0  # [km/h]
_IMPLAUSIBLE_SPEED = 160.0
_IMPLAUSIBLE_FLOW = 12_000.0  # more than six full lanes carry in an hour
_ROUNDING = 1.0  # the parts of a flow may exceed it by this much [1/h]

_BY_CATEGORY = (*CATEGORIES, *(f"aadt_{category}" for category in CATEGORIES))
_WITH_LIGHT = ("flow", "light", "aadt", "aadt_light")
FLOW_NAMES = (*_WITH_LIGHT, *(name for name in _BY_CATEGORY if name not in _WITH_LIGHT))


def read_flows(layer: Layer, periods: Periods, split: Sequence[float] = MEASURED_SPLIT) -> Floats:
    """Vehicles an hour by (feature, period, category)."""
    if not any(has_any(layer, name) for name in FLOW_NAMES):
        layer.refuse_missing(
            tr("the traffic flow"),
            tr(
                "Add {names} in vehicles an hour, or 'aadt' in vehicles a day. NoiseModelling's "
                "names (LV_D, HGV_D, …) work too.",
                names=listed(f"flow_{p.name}" for p in periods),
            ),
        )
        return np.zeros((len(layer), len(periods), len(CATEGORIES)))
    clear_unknown_counts(layer)  # those that a traffic table has brought
    shares = daily_shares(periods, split)
    settle_times(layer, periods, min(shares / [p.hours for p in periods]))
    counts = np.stack(
        [_flow(layer, name, f"aadt_{name}", periods, shares) for name in CATEGORIES], axis=-1
    )
    is_rest, by_share = np.isnan(counts[..., LIGHT]), np.isnan(counts[..., HEAVY])
    total = _flow(layer, "flow", "aadt", periods, shares, is_rest)
    share = by_period(
        layer, "heavy_share", periods, "share", 0, 1,
        needed=by_share.any(axis=1), used=False, remedy=tr("Write 12 % as 0.12."),
    )  # fmt: skip
    if layer.refused:  # enough to check the speeds by
        counts[..., LIGHT] = np.fmax(counts[..., LIGHT], total)
        return np.nan_to_num(counts)

    leading = next(name for name in FLOW_NAMES if has_any(layer, name))
    unknown: Flags = np.isnan(total) & np.isnan(counts[..., LIGHT])
    if leading not in _WITH_LIGHT:
        unknown = np.isnan(counts).all(axis=-1)
    remedy = tr("Give the flow, or 0 where there is no traffic.")
    refuse_gaps(layer, unknown, leading, periods, remedy)

    others = np.nansum(counts, axis=-1)
    heavy = share * np.where(np.isnan(total), others / np.maximum(1 - share, 1e-9), total)
    counts[..., HEAVY] = np.where(by_share, heavy, counts[..., HEAVY])
    _warn_of_incomplete_flows(
        layer, leading in _WITH_LIGHT, bool(np.isnan(counts[..., HEAVY]).all())
    )
    _report_absent_categories(layer, counts, ~unknown & ((total > 0) | (others > 0)))
    rest = total - np.nansum(counts[..., MEDIUM:], axis=-1)
    for i, period in enumerate(periods):
        column = layer.called(column_for(layer, leading, period.name))
        layer.report(
            "error",
            rest[:, i] < -_ROUNDING,
            tr("{column} is less than the heavy and other vehicles among them", column=column),
            tr("It is the flow of all vehicles together. Correct one of the columns."),
            code="flow-less-than-categories",
        )
    mismatch = abs(rest - counts[..., LIGHT]) > _ROUNDING + 0.01 * total
    counts[..., LIGHT] = np.where(
        np.isnan(counts[..., LIGHT]), np.maximum(rest, 0), counts[..., LIGHT]
    )
    flows = np.nan_to_num(counts)
    use_by_period(layer, "flow", periods, is_rest | (by_share & (share > 0)))
    use_by_period(layer, "heavy_share", periods, by_share & flows.any(axis=-1))
    _compare_totals(layer, periods, flows, mismatch)
    _compare_shares(layer, periods, flows, share, ~by_share)
    layer.report(
        "warning",
        (flows.sum(axis=-1) > _IMPLAUSIBLE_FLOW).any(axis=1),
        tr(
            "{column} and the other flow columns give up to {flow:,.0f} vehicles an hour",
            column=layer.called(column_for(layer, leading, "day")),
            flow=flows.sum(axis=-1).max(),
        ),
        tr("Is that daily traffic? If so, name the column 'aadt'."),
        code="flow-implausible",
    )
    return flows


def traffic_growth(layer: Layer, study: Study) -> float:
    """The factor on a layer's flows that takes them to the study's year."""
    emission = study.emission
    if emission.growth is not None:
        layer.note(
            "assumption",
            tr(
                "the flows of {base_year} are multiplied by {factor:.3g} for {year}, at "
                "{percent:.3g} % a year. Speeds, vehicles and their mix stay as they are, even if "
                "the road cannot carry that flow.",
                base_year=emission.base_year,
                factor=emission.traffic_factor,
                year=emission.year,
                percent=100 * emission.growth,
            ),
            code="traffic-growth-applied",
        )
    return emission.traffic_factor


def _flow(
    layer: Layer,
    name: str,
    daily_name: str,
    periods: Periods,
    shares: Floats,
    wanted: Flags | None = None,
) -> Floats:
    """An hourly flow by (feature, period); from the daily one where it is `wanted` but not given.

    `shares` are the periods' shares of a day's traffic.
    """
    is_total = wanted is not None
    wanted = np.ones((len(layer), len(periods)), bool) if wanted is None else wanted
    needed = wanted.any(axis=1) & ~layer.filled(daily_name)  # a default never beats a count
    hourly = by_period(layer, name, periods, "/h", needed=needed, used=not is_total)
    if not layer.has(daily_name):
        return hourly
    by_day = np.isnan(hourly) & wanted
    daily = layer.numbers(daily_name, "/d", 0, needed=by_day.any(axis=1))
    shown = listed_by_period((f"{100 * share:.3g} %" for share in shares), periods)
    layer.report(
        "assumption",
        by_day.any(axis=1) & ~np.isnan(daily),
        tr("the flow comes from the daily traffic {column}", column=layer.called(daily_name)),
        tr("Its assumed split is {split}.", split=shown),
        code="daily-split-assumed",
    )
    if not is_total:
        winner = called_by_period(layer, name, periods)
        overrule_daily(layer, daily_name, ~by_day.any(axis=1), hourly, periods, winner)
    return np.where(by_day, daily[:, None] * shares / [p.hours for p in periods], hourly)


def _compare_totals(layer: Layer, periods: Periods, flows: Floats, mismatch: Flags) -> None:
    """Warn of totals that lost to more detailed columns. `mismatch` is by (feature, period)."""
    for column, cells in origins(layer, "flow", periods).items():
        layer.overrule(
            column,
            (cells & mismatch).any(axis=1),
            called_by_period(layer, _BY_CATEGORY, periods),
            tr("The flows by category do not add up to the total flow."),
            code="flow-total-mismatch",
        )
    parts = _BY_CATEGORY if has_any(layer, "light") or layer.has("aadt_light") else ()
    winner = called_by_period(layer, ("flow", *parts), periods)
    overrule_daily(layer, "aadt", ~layer.is_used("aadt"), flows.sum(axis=-1), periods, winner)


def _compare_shares(
    layer: Layer, periods: Periods, flows: Floats, share: Floats, counted: Flags
) -> None:
    """Warn of heavy shares that lost to `counted` lorries. A share may or may not include all."""
    if not has_any(layer, "heavy_share"):
        return
    total = flows.sum(axis=-1)
    daily = np.array([period.hours for period in periods])
    agrees = np.zeros(total.shape, bool)
    for lorries in (flows[..., HEAVY], flows[..., LORRIES].sum(axis=-1)):
        mean = (lorries @ daily / np.maximum(total @ daily, 1e-9))[:, None]
        for own in (lorries / np.maximum(total, 1e-9), mean):
            agrees |= abs(own - share) <= 0.005 + 0.05 * share  # whole per cent
    winner = called_by_period(layer, ("heavy", "aadt_heavy"), periods)
    lost = counted & ~agrees & (total > 0)
    overrule_by_period(layer, "heavy_share", periods, lost, ~lost & (total > 0), winner)


def _warn_of_incomplete_flows(layer: Layer, has_light: bool, lacks_lorries: bool) -> None:
    if not has_light:
        message = sentences(
            tr("no column gives the light vehicles or the total flow, so there are no cars."),
            unused_numbers(layer),
            tr(
                "To confirm that there are none, set [defaults.{layer}] light = 0.",
                layer=layer.role,
            ),
        )
        layer.note("warning", message, code="light-vehicles-missing")
        return
    has_total = has_any(layer, "flow") or layer.has("aadt")
    has_lorries = not lacks_lorries or has_any(layer, "medium") or layer.has("aadt_medium")
    if "heavy" in layer.mapped or "heavy_share" in layer.mapped:
        return
    if not has_lorries and (others := unused_numbers(layer, of_traffic=has_total)):
        message = sentences(tr("no column gives the heavy vehicles, so there are none."), others)
        layer.note("warning", message, code="heavy-vehicles-missing")
    elif not has_total and (others := unused_numbers(layer, of_traffic=True)):
        message = sentences(tr("a category of vehicles may be missing from the flow."), others)
        layer.note("warning", message, code="vehicle-category-missing")


def _report_absent_categories(layer: Layer, counts: Floats, busy: Flags) -> None:
    for i, name in enumerate(CATEGORIES):
        absent = (np.isnan(counts[..., i]) & busy).any(axis=1)
        if i == HEAVY and (has_any(layer, name) or not has_any(layer, "medium")):
            problem = tr("there is no 'heavy_share' and no flow of heavy vehicles")
            then = tr("Taken as none; 10 % would add 2 dB or so.")
            layer.report("assumption", absent, problem, then, code="heavy-share-assumed")
        elif i != LIGHT and has_any(layer, name):
            problem = tr("the flow of '{category}' is empty", category=name)
            then = tr("Taken as {value}.", value=0)
            layer.report("assumption", absent, problem, then, code="category-flow-assumed")


def read_speeds(layer: Layer, periods: Periods, moving: Flags, used: Flags | None = None) -> Floats:
    """Speeds [km/h] by (feature, period, category). Those that are `moving` must have one.

    Those that are `used` go into the model: by default the moving ones, or all if none has to move.
    """
    names = ["speed", *(f"speed_{category}" for category in CATEGORIES)]
    if moving.any() and not any(has_any(layer, name) for name in names):
        layer.refuse_missing(tr("the speed"), tr("Add 'speed' in km/h."))
        return np.full(moving.shape, np.nan)
    own = np.stack(
        [
            by_period(
                layer,
                name,
                periods,
                "km/h",
                0,
                FASTEST,
                used=False,
                complete=not has_any(layer, "speed"),
            )
            for name in names[1:]
        ],
        axis=-1,
    )
    given = ~np.isnan(own)
    extra = own[..., EXTRA_HEAVY]
    own[..., EXTRA_HEAVY] = np.where(np.isnan(extra), own[..., HEAVY], extra)
    lacking = np.isnan(own) & moving
    general = by_period(
        layer, "speed", periods, "km/h", 0, FASTEST, needed=lacking.any(axis=(1, 2)), used=False
    )
    as_light = lacking & np.isnan(general)[..., None] & ~np.isnan(own[..., LIGHT, None])
    layer.report(
        "assumption",
        as_light.any(axis=(1, 2)),
        tr("some vehicle categories have no speed"),
        tr("They drive as fast as the light vehicles."),
        code="category-speed-assumed",
    )
    speed = np.where(
        np.isnan(own), np.where(as_light, own[..., LIGHT, None], general[..., None]), own
    )

    if used is None:
        used = moving if moving.any() else np.ones(moving.shape, bool)
    lent = used.copy()
    lent[..., HEAVY] |= used[..., EXTRA_HEAVY] & ~given[..., EXTRA_HEAVY]
    lent[..., LIGHT] |= as_light.any(axis=-1)
    for category, name in enumerate(names[1:]):
        use_by_period(layer, name, periods, lent[..., category])
    use_by_period(layer, "speed", periods, (used & np.isnan(own)).any(axis=-1))
    _compare_speeds(layer, periods, general, own, moving)

    remedy = tr("Give a speed in km/h, or set their flow to 0.")
    for category, name in enumerate(names[1:]):
        source = name if has_any(layer, name) else "speed" if has_any(layer, "speed") else names[1]
        gaps = np.isnan(speed[..., category]) & moving[..., category]
        refuse_gaps(layer, gaps, source, periods, remedy)
        for i, period in enumerate(periods):
            stopped = (speed[:, i, category] == 0) & moving[:, i, category]
            is_own = ~np.isnan(own[:, i, category])
            fallback = "speed" if has_any(layer, "speed") else names[1]
            for rows, origin in ((stopped & is_own, name), (stopped & ~is_own, fallback)):
                report_stopped_traffic(layer, rows, column_for(layer, origin, period.name), remedy)
    warn_of_high_speeds(layer, np.where(moving, speed, np.nan))
    return speed


def _compare_speeds(
    layer: Layer, periods: Periods, general: Floats, own: Floats, moving: Flags
) -> None:
    """Warn where 'speed' loses to the categories' `own` speeds, and disagrees with them.

    Lorries are often slower than the rest. Faster ones show that only 'speed' was lowered.
    """
    if np.isnan(own).all() or np.isnan(general).all():
        return
    first = np.take_along_axis(own, moving.argmax(axis=-1)[..., None], axis=-1)[..., 0]
    driven, needed = moving.any(axis=-1), (moving & np.isnan(own)).any(axis=-1)
    lost = driven & ~needed & (abs(first - general) > 1)
    names = [f"speed_{c}" for i, c in enumerate(CATEGORIES) if moving[..., i].any()]
    winner = called_by_period(layer, names, periods)
    overrule_by_period(layer, "speed", periods, lost, driven & ~lost, winner)
    for i in LORRIES:
        name = f"speed_{CATEGORIES[i]}"
        faster = moving[..., i] & np.isnan(own[..., LIGHT]) & (own[..., i] > general + 1)
        for column, cells in origins(layer, "speed", periods).items():
            layer.overrule(
                column,
                (cells & faster & needed).any(axis=1) & has_any(layer, name),
                called_by_period(layer, name, periods),
                tr("Those vehicles are faster than the cars."),
            )


def report_stopped_traffic(layer: Layer, rows: Flags, name: str, remedy: Message) -> None:
    """Refuse the features that have traffic, but a speed of 0 in the column `name`."""
    problem = tr("{column} is 0, though there is traffic,", column=layer.called(name))
    layer.report("error", rows, problem, remedy, code="speed-zero")


def warn_of_high_speeds(layer: Layer, speed: Floats) -> None:
    fast = (speed > _IMPLAUSIBLE_SPEED).reshape(len(layer), -1).any(axis=1)
    problem = tr("a speed is over {speed:g} km/h", speed=_IMPLAUSIBLE_SPEED)
    layer.report("warning", fast, problem, tr("Check its unit."), code="speed-implausible")


def warn_of_speed_range(
    layer: Layer, model: str, limits: tuple[float, float], row: Ints, speed: Floats
) -> None:
    """Warn where a model is used outside its range of speeds.

    `row` gives the feature for each entry on the first axis of `speed`.
    """
    low, high = limits
    outside = (speed < low - 1e-6) | (speed > high + 1e-6)
    layer.report(
        "warning",
        row[outside.any(axis=tuple(range(1, speed.ndim)))],
        tr(
            "a speed is outside {low:g} to {high:g} km/h, the range of {model},",
            low=low,
            high=high,
            model=model,
        ),
        tr("The model is used all the same."),
        code="speed-outside-model-range",
    )
