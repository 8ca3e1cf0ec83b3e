"""Flows and speeds by period and vehicle category, from whichever columns a layer has."""

import numpy as np

from noisemap.acoustics.periods import SCHEMES, Periods
from noisemap.arrays import Flags, Floats, Ints
from noisemap.layers.layer import Layer
from noisemap.layers.names.roads import CATEGORIES
from noisemap.sources.periodic import by_period, column_for, has_any, refuse_gaps
from noisemap.study.settings import Study

LIGHT, MEDIUM, HEAVY, EXTRA_HEAVY = 0, 1, 2, 5
LORRIES = [MEDIUM, HEAVY, EXTRA_HEAVY]
FASTEST = 250.0  # [km/h]
_DOUBTFUL_SPEED = 160.0
_DOUBTFUL_FLOW = 12_000.0  # more than six full lanes carry in an hour
_ROUNDING = 1.0  # the parts of a flow may exceed it by this much [1/h]

# Of a day's traffic, in the hours of the "eu" scheme. After the WG-AEN Good Practice Guide's
# default for local roads, as used by NoiseModelling and GeoClimate.
_DAILY_SHARES = (0.7, 0.2, 0.1)


def daily_shares(periods: Periods) -> Floats:
    """The share of a day's traffic that is assumed to pass in each period."""
    parts = list(zip(SCHEMES["eu"], _DAILY_SHARES, strict=True))
    return np.array(
        [sum(share * part.hours_within(p) / part.hours for part, share in parts) for p in periods]
    )


def read_flows(layer: Layer, periods: Periods) -> Floats:
    """Vehicles an hour by (feature, period, category)."""
    if not any(has_any(layer, name) for name in (*CATEGORIES, "flow", "aadt")):
        layer.refuse_missing(
            "the traffic flow",
            f"Add {', '.join(f'flow_{p.name}' for p in periods)} in vehicles an hour, or 'aadt' "
            "in vehicles a day. NoiseModelling's names (LV_D, HGV_D, …) work too.",
        )
        return np.zeros((len(layer), len(periods), len(CATEGORIES)))
    counts = np.stack([by_period(layer, name, periods, "/h") for name in CATEGORIES], axis=-1)
    total = _total(layer, periods, np.isnan(counts[..., LIGHT]))
    share = by_period(
        layer, "heavy_share", periods, "share", 0, 1,
        needed=np.isnan(counts[..., HEAVY]).any(axis=1), remedy="Write 12 % as 0.12.",
    )  # fmt: skip
    if layer.refused:  # enough to check the speeds by
        counts[..., LIGHT] = np.fmax(counts[..., LIGHT], total)
        return np.nan_to_num(counts)

    leading = next(name for name in ("flow", "light", "aadt", *CATEGORIES) if has_any(layer, name))
    unknown: Flags = np.isnan(total) & np.isnan(counts[..., LIGHT])
    if leading in CATEGORIES[MEDIUM:]:  # a layer with no light vehicles at all
        unknown = np.isnan(counts).all(axis=-1)
    refuse_gaps(layer, unknown, leading, periods, "Give the flow, or 0 where there is no traffic.")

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
            f"{column} is less than the heavy and other vehicles among them",
            "It is the flow of all vehicles together. Correct one of the columns.",
        )
    layer.report(
        "warning",
        (abs(rest - counts[..., LIGHT]) > _ROUNDING + 0.01 * total).any(axis=1),
        "the flows by category do not add up to the total flow",
        "The categories are used.",
    )
    counts[..., LIGHT] = np.where(
        np.isnan(counts[..., LIGHT]), np.maximum(rest, 0), counts[..., LIGHT]
    )
    flows = np.nan_to_num(counts)
    layer.report(
        "warning",
        (flows.sum(axis=-1) > _DOUBTFUL_FLOW).any(axis=1),
        f"{layer.called(column_for(layer, leading, 'day'))} and its fellows give up to "
        f"{flows.sum(axis=-1).max():,.0f} vehicles an hour",
        "Is that daily traffic? If so, name the column 'aadt'.",
    )
    return flows


def traffic_growth(layer: Layer, study: Study) -> float:
    """The factor on a layer's flows that takes them to the study's year."""
    emission = study.emission
    if emission.growth is not None:
        layer.note(
            "assumption",
            f"the flows of {emission.base_year} are multiplied by {emission.traffic_factor:.3g} "
            f"for {emission.year}, at {100 * emission.growth:.3g} % a year. Speeds, vehicles and "
            "their mix stay as they are, whatever the road can carry.",
        )
    return emission.traffic_factor


def _total(layer: Layer, periods: Periods, wanted: Flags) -> Floats:
    """The hourly flow of all vehicles; from the daily one where it is `wanted` and not given."""
    total = by_period(layer, "flow", periods, "/h", needed=wanted.any(axis=1))
    by_day = np.isnan(total) & wanted
    daily = layer.numbers("aadt", "/d", 0, needed=by_day.any(axis=1))
    shares = daily_shares(periods)
    split = ", ".join(f"{s * 100:.3g} % {p.name}" for s, p in zip(shares, periods, strict=True))
    layer.report(
        "assumption",
        by_day.any(axis=1) & ~np.isnan(daily),
        f"the flow comes from the daily traffic {layer.called('aadt')}",
        f"Its assumed split is {split}.",
    )
    return np.where(by_day, daily[:, None] * shares / [p.hours for p in periods], total)


def _report_absent_categories(layer: Layer, counts: Floats, busy: Flags) -> None:
    for i, name in enumerate(CATEGORIES):
        absent = (np.isnan(counts[..., i]) & busy).any(axis=1)
        if i == HEAVY and (has_any(layer, name) or not has_any(layer, "medium")):
            problem = "there is no 'heavy_share' and no flow of heavy vehicles"
            layer.report("assumption", absent, problem, "Taken as none; 10 % would add 2 dB or so.")
        elif i != LIGHT and has_any(layer, name):
            layer.report("assumption", absent, f"the flow of '{name}' is empty", "Taken as 0.")


def read_speeds(layer: Layer, periods: Periods, moving: Flags) -> Floats:
    """Speeds [km/h] by (feature, period, category). Those that are `moving` must have one."""
    names = ["speed", *(f"speed_{category}" for category in CATEGORIES)]
    if moving.any() and not any(has_any(layer, name) for name in names):
        layer.refuse_missing("the speed", "Add 'speed' in km/h.")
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
        "some vehicle categories have no speed",
        "They drive as fast as the light vehicles.",
    )
    speed = np.where(
        np.isnan(own), np.where(as_light, own[..., LIGHT, None], general[..., None]), own
    )

    remedy = "Give a speed in km/h, or set their flow to 0."
    for category, name in enumerate(names[1:]):
        source = name if has_any(layer, name) else "speed" if has_any(layer, "speed") else names[1]
        gaps = np.isnan(speed[..., category]) & moving[..., category]
        refuse_gaps(layer, gaps, source, periods, remedy)
        for i, period in enumerate(periods):
            stopped = (speed[:, i, category] == 0) & moving[:, i, category]
            is_own = ~np.isnan(own[:, i, category])
            fallback = "speed" if has_any(layer, "speed") else names[1]
            for rows, origin in ((stopped & is_own, name), (stopped & ~is_own, fallback)):
                column = layer.called(column_for(layer, origin, period.name))
                layer.report("error", rows, f"{column} is 0, though there is traffic,", remedy)
    doubt_speeds(layer, np.where(moving, speed, np.nan))
    return speed


def doubt_speeds(layer: Layer, speed: Floats) -> None:
    fast = (speed > _DOUBTFUL_SPEED).reshape(len(layer), -1).any(axis=1)
    layer.report("warning", fast, f"a speed is over {_DOUBTFUL_SPEED:g} km/h", "Check its unit.")


def doubt_range(
    layer: Layer, model: str, limits: tuple[float, float], row: Ints, speed: Floats
) -> None:
    """Warn where a model is used outside its speeds. The first axis is of the features `row`."""
    low, high = limits
    outside = (speed < low - 1e-6) | (speed > high + 1e-6)
    layer.report(
        "warning",
        row[outside.any(axis=tuple(range(1, speed.ndim)))],
        f"a speed is outside {low:g} to {high:g} km/h, the range of {model},",
        "The model is used all the same.",
    )
