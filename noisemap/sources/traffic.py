"""Flows and speeds by period and vehicle category, from whichever columns a layer has."""

from collections.abc import Sequence

import numpy as np

from noisemap.acoustics.periods import Periods
from noisemap.arrays import Flags, Floats, Ints
from noisemap.layers.layer import Layer
from noisemap.layers.names.roads import CATEGORIES
from noisemap.messages import Message, listed, tr
from noisemap.sources.daily_split import daily_shares
from noisemap.sources.periodic import by_period, column_for, has_any, listed_by_period, refuse_gaps
from noisemap.study.emission import MEASURED_SPLIT
from noisemap.study.settings import Study

LIGHT, MEDIUM, HEAVY, EXTRA_HEAVY = 0, 1, 2, 5
LORRIES = [MEDIUM, HEAVY, EXTRA_HEAVY]
FASTEST = 250.0  # [km/h]
_IMPLAUSIBLE_SPEED = 160.0
_IMPLAUSIBLE_FLOW = 12_000.0  # more than six full lanes carry in an hour
_ROUNDING = 1.0  # the parts of a flow may exceed it by this much [1/h]


def read_flows(layer: Layer, periods: Periods, split: Sequence[float] = MEASURED_SPLIT) -> Floats:
    """Vehicles an hour by (feature, period, category)."""
    if not any(has_any(layer, name) for name in (*CATEGORIES, "flow", "aadt")):
        layer.refuse_missing(
            tr("the traffic flow"),
            tr(
                "Add {names} in vehicles an hour, or 'aadt' in vehicles a day. NoiseModelling's "
                "names (LV_D, HGV_D, …) work too.",
                names=listed(f"flow_{p.name}" for p in periods),
            ),
        )
        return np.zeros((len(layer), len(periods), len(CATEGORIES)))
    counts = np.stack([by_period(layer, name, periods, "/h") for name in CATEGORIES], axis=-1)
    total = _total(layer, periods, split, np.isnan(counts[..., LIGHT]))
    share = by_period(
        layer, "heavy_share", periods, "share", 0, 1,
        needed=np.isnan(counts[..., HEAVY]).any(axis=1), remedy=tr("Write 12 % as 0.12."),
    )  # fmt: skip
    if layer.refused:  # enough to check the speeds by
        counts[..., LIGHT] = np.fmax(counts[..., LIGHT], total)
        return np.nan_to_num(counts)

    leading = next(name for name in ("flow", "light", "aadt", *CATEGORIES) if has_any(layer, name))
    unknown: Flags = np.isnan(total) & np.isnan(counts[..., LIGHT])
    if leading in CATEGORIES[MEDIUM:]:  # a layer with no light vehicles at all
        unknown = np.isnan(counts).all(axis=-1)
    remedy = tr("Give the flow, or 0 where there is no traffic.")
    refuse_gaps(layer, unknown, leading, periods, remedy)

    others = np.nansum(counts, axis=-1)
    by_share = share * np.where(np.isnan(total), others / np.maximum(1 - share, 1e-9), total)
    counts[..., HEAVY] = np.where(np.isnan(counts[..., HEAVY]), by_share, counts[..., HEAVY])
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
    layer.report(
        "warning",
        (abs(rest - counts[..., LIGHT]) > _ROUNDING + 0.01 * total).any(axis=1),
        tr("the flows by category do not add up to the total flow"),
        tr("The flows by category are used."),
        code="flow-total-mismatch",
    )
    counts[..., LIGHT] = np.where(
        np.isnan(counts[..., LIGHT]), np.maximum(rest, 0), counts[..., LIGHT]
    )
    flows = np.nan_to_num(counts)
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


def _total(layer: Layer, periods: Periods, split: Sequence[float], wanted: Flags) -> Floats:
    """The hourly flow of all vehicles; from the daily one where it is `wanted` and not given."""
    total = by_period(layer, "flow", periods, "/h", needed=wanted.any(axis=1))
    by_day = np.isnan(total) & wanted
    daily = layer.numbers("aadt", "/d", 0, needed=by_day.any(axis=1))
    shares = daily_shares(periods, split)
    shown = listed_by_period((f"{100 * share:.3g} %" for share in shares), periods)
    layer.report(
        "assumption",
        by_day.any(axis=1) & ~np.isnan(daily),
        tr("the flow comes from the daily traffic {column}", column=layer.called("aadt")),
        tr("Its assumed split is {split}.", split=shown),
        code="daily-split-assumed",
    )
    return np.where(by_day, daily[:, None] * shares / [p.hours for p in periods], total)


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


def read_speeds(layer: Layer, periods: Periods, moving: Flags) -> Floats:
    """Speeds [km/h] by (feature, period, category). Those that are `moving` must have one."""
    names = ["speed", *(f"speed_{category}" for category in CATEGORIES)]
    if moving.any() and not any(has_any(layer, name) for name in names):
        layer.refuse_missing(tr("the speed"), tr("Add 'speed' in km/h."))
        return np.full(moving.shape, np.nan)
    own = np.stack(
        [
            by_period(
                layer, name, periods, "km/h", 0, FASTEST, complete=not has_any(layer, "speed")
            )
            for name in names[1:]
        ],
        axis=-1,
    )
    extra = own[..., EXTRA_HEAVY]
    own[..., EXTRA_HEAVY] = np.where(np.isnan(extra), own[..., HEAVY], extra)
    lacking = np.isnan(own) & moving
    general = by_period(
        layer, "speed", periods, "km/h", 0, FASTEST, needed=lacking.any(axis=(1, 2))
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
