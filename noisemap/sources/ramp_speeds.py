"""Each ramp's speed profiles, from whatever its layer gives."""

from functools import cache

import numpy as np
import shapely

from noisemap.acoustics.periods import Periods
from noisemap.arrays import Flags, Floats, Shapes
from noisemap.layers.layer import Layer
from noisemap.layers.names.roads import CATEGORIES
from noisemap.messages import listed, tr
from noisemap.sources.derived_speeds import Derivation, driving_column
from noisemap.sources.periodic import Context
from noisemap.sources.profiles import Profiles, is_known, steady_profile
from noisemap.sources.traffic import (
    EXTRA_HEAVY,
    FASTEST,
    HEAVY,
    LIGHT,
    LORRIES,
    read_speeds,
    report_stopped_traffic,
    warn_of_high_speeds,
)
from noisemap.sources.written_profiles import read_written_profiles

_CURVE_FIGURES = ("friction", "superelevation")
_END_SPEEDS = ("speed_in", "speed_out", "heavy_speed_in", "heavy_speed_out")


def read_profiles(layer: Layer, context: Context, flow: Floats, lines: Shapes) -> Profiles:
    """Give a speed profile to every vehicle category that has a flow.

    `lines` are the ramps, each drawn in the direction in which it is driven.
    """
    profiles: Profiles = np.full(flow.shape, None)
    profiles[:] = np.array(read_written_profiles(layer), object)[:, None]
    _mark_profiles_used(layer, flow.any(axis=1))
    ends = _end_speeds(layer, flow.any(axis=(1, 2)), (flow > 0) & ~is_known(profiles))
    _compare_with_profiles(layer, profiles, flow)
    steady = _steady_speeds(layer, context.periods, flow, ends, is_known(profiles))
    layer.stop_if_refused()

    length = shapely.length(layer.shapes)
    level = cache(steady_profile)
    for place in zip(*np.nonzero(steady > 0), strict=True):
        profiles[place] = level(length[place[0]], steady[place])
    _borrow_from_light(layer, profiles, flow, np.isnan(ends).all(axis=(1, 2)))
    open_ended: Flags = ~is_known(profiles).any(axis=(1, 2)) | ~np.isnan(ends).all(axis=(1, 2))
    wanted = open_ended[:, None, None] & ~is_known(profiles)
    if wanted.any():
        Derivation(layer, context, lines, ends, profiles, flow > 0).fill(wanted)
    layer.stop_if_refused()
    return profiles


def _mark_profiles_used(layer: Layer, moving: Flags) -> None:
    """`moving` is by (ramp, category). Other vehicles may drive as the light or heavy ones do."""
    used = moving.copy()
    used[:, LIGHT] = True
    used[:, HEAVY] |= moving[:, EXTRA_HEAVY]
    for i, category in enumerate(CATEGORIES):
        layer.mark_used(f"speed_profile_{category}", used[:, i])


def _compare_with_profiles(layer: Layer, profiles: Profiles, flow: Floats) -> None:
    """Warn of speeds that lose to written profiles, and that no vehicle has anywhere on them."""
    written = is_known(profiles)
    rows = written.any(axis=(1, 2)) & (written | (flow == 0)).all(axis=(1, 2))
    if not rows.any():
        return
    low, high = np.full((2, len(layer)), np.nan)
    for row in np.flatnonzero(rows):
        speeds = [profile.speed_ranges() for profile in set(profiles[row][written[row]])]
        low[row], high[row] = min(map(np.min, speeds)), max(map(np.max, speeds))
    winner = listed(layer.called(n) for n in (*layer.columns, *layer.defaults) if "profile" in n)
    for name in layer.columns:
        if "speed" in name and "profile" not in name:
            speed = layer.given(name, "km/h")
            layer.overrule(name, (speed < low - 1) | (speed > high + 1), winner)


def _end_speeds(layer: Layer, moving: Flags, wanted: Flags) -> Floats:
    """The speeds at the entry and the exit, by (ramp, category, end). A missing speed is NaN.

    They are `wanted` by (ramp, period, category).
    """
    ends = []
    remedy = tr("Give a speed above 0 in km/h. Where traffic stops, 10 is a fair mean.")
    for name in ("speed_in", "speed_out"):
        general = layer.numbers(name, "km/h", 0, FASTEST, used=wanted.any(axis=(1, 2)))
        heavy = layer.numbers(
            f"heavy_{name}", "km/h", 0, FASTEST, used=wanted[..., LORRIES].any(axis=(1, 2))
        )
        for column, speed in ((name, general), (f"heavy_{name}", heavy)):
            report_stopped_traffic(layer, (speed == 0) & moving, column, remedy)
        speeds = np.repeat(general[:, None], len(CATEGORIES), axis=1)
        speeds[:, LORRIES] = np.where(np.isnan(heavy), general, heavy)[:, None]
        warn_of_high_speeds(layer, speeds)
        ends.append(np.where(speeds > 0, speeds, np.nan))
    return np.stack(ends, axis=-1)


def _steady_speeds(
    layer: Layer, periods: Periods, flow: Floats, ends: Floats, written: Flags
) -> Floats:
    """The steady speeds by (ramp, period, category). A speed that is not steady is NaN."""
    nowhere = np.zeros(flow.shape, bool)
    given = read_speeds(layer, periods, nowhere, used=nowhere)
    has_speed = ~np.isnan(given).all(axis=(1, 2))
    has_ends, has_profile = ~np.isnan(ends).all(axis=(1, 2)), written.any(axis=(1, 2))
    alike = ((given[..., None] == ends[:, None]).all(axis=-1) | (flow == 0)).all(axis=(1, 2))
    by_default = bool(layer.defaults.keys() & {"speed", "speed_day"}) & ~has_profile
    is_steady = np.where(has_ends, has_speed & alike, has_speed | by_default)
    # Equal ends say "steady", unless the ramp has figures for its curves.
    for_curves = np.column_stack([driving_column(layer, name) for name in _CURVE_FIGURES])
    level = (ends[..., 0] == ends[..., 1]).all(axis=1) & np.isnan(for_curves).all(axis=1)
    problem = tr("the speed is steady, also in curves,")
    layer.report(
        "assumption", (is_steady | level) & ~has_profile, problem, code="ramp-speed-steady"
    )
    winner = listed(layer.called(name) for name in _END_SPEEDS if layer.has(name))
    for name in layer.columns:
        if name.startswith("speed") and name not in _END_SPEEDS and "profile" not in name:
            speed = layer.given(name, "km/h")[:, None, None]
            at_an_end = (abs(ends - speed) <= 1).any(axis=(1, 2))
            layer.overrule(name, has_ends & ~is_steady & ~has_profile & ~at_an_end, winner)
    layer.report(
        "assumption",
        has_speed & ~is_steady & ~has_profile,
        tr("there is a steady speed as well as 'speed_in' or 'speed_out'"),
        tr("The steady speed is not used."),
        code="steady-speed-unused",
    )
    layer.report(
        "assumption",
        has_profile & (has_speed | has_ends),
        tr("there is a speed profile as well as other speeds"),
        tr("The profile is used for the vehicles that it is given for."),
        code="speed-profile-preferred",
    )
    wanted = is_steady[:, None, None] & ~written
    moving = wanted & (flow > 0)
    steady = np.where(wanted, read_speeds(layer, periods, moving, used=moving), np.nan)
    return np.where(level[:, None, None] & ~written, ends[:, None, :, 0], steady)


def _borrow_from_light(layer: Layer, profiles: Profiles, flow: Floats, rows: Flags) -> None:
    lacking = rows[:, None, None] & ~is_known(profiles)
    profiles[:] = np.where(lacking, profiles[..., LIGHT, None], profiles)
    problem = tr("some vehicle categories have no speed profile")
    known = is_known(profiles)
    needed = lacking & (flow > 0) & known.any(axis=(1, 2), keepdims=True)
    layer.report(
        "assumption",
        (needed & known).any(axis=(1, 2)),
        problem,
        tr("They drive as the light vehicles do."),
        code="speed-profile-assumed",
    )
    layer.report(
        "error",
        (needed & ~known).any(axis=(1, 2)),
        problem,
        tr("Give a 'speed_profile' for all, or one for each."),
        code="speed-profile-missing",
    )
