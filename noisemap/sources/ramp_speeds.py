"""Each ramp's speed profiles, from whatever its layer gives."""

from functools import cache

import numpy as np
import shapely

from noisemap.acoustics.periods import Periods
from noisemap.arrays import Flags, Floats, Shapes
from noisemap.findings import Kind
from noisemap.layers.layer import Layer
from noisemap.layers.names.roads import CATEGORIES
from noisemap.sources.derived_speeds import Derivation, driving_column
from noisemap.sources.periodic import Context
from noisemap.sources.profiles import Profiles, is_known, steady_profile
from noisemap.sources.traffic import FASTEST, LIGHT, LORRIES, doubt_speeds, read_speeds
from noisemap.sources.written_profiles import read_written_profiles

_CURVE_FIGURES = ("friction", "superelevation")


def read_profiles(layer: Layer, context: Context, flow: Floats, lines: Shapes) -> Profiles:
    """`lines` are the ramps as they are driven. Every category that has a flow gets a profile."""
    profiles: Profiles = np.full(flow.shape, None)
    profiles[:] = np.array(read_written_profiles(layer), object)[:, None]
    ends = _end_speeds(layer, flow.any(axis=(1, 2)))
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


def _end_speeds(layer: Layer, moving: Flags) -> Floats:
    """By (ramp, category, end); NaN where none is given."""
    ends = []
    remedy = "Give a speed above 0 in km/h. Where traffic stops, 10 is a fair mean."
    for name in ("speed_in", "speed_out"):
        general = layer.numbers(name, "km/h", 0, FASTEST)
        heavy = layer.numbers(f"heavy_{name}", "km/h", 0, FASTEST)
        for column, speed in ((name, general), (f"heavy_{name}", heavy)):
            problem = f"{layer.called(column)} is 0, though there is traffic,"
            layer.report("error", (speed == 0) & moving, problem, remedy)
        speeds = np.repeat(general[:, None], len(CATEGORIES), axis=1)
        speeds[:, LORRIES] = np.where(np.isnan(heavy), general, heavy)[:, None]
        doubt_speeds(layer, speeds)
        ends.append(np.where(speeds > 0, speeds, np.nan))
    return np.stack(ends, axis=-1)


def _steady_speeds(
    layer: Layer, periods: Periods, flow: Floats, ends: Floats, written: Flags
) -> Floats:
    """By (ramp, period, category); NaN wherever the speed is not steady."""
    given = read_speeds(layer, periods, np.zeros(flow.shape, bool))
    has_speed = ~np.isnan(given).all(axis=(1, 2))
    has_ends, has_profile = ~np.isnan(ends).all(axis=(1, 2)), written.any(axis=(1, 2))
    alike = ((given[..., None] == ends[:, None]).all(axis=-1) | (flow == 0)).all(axis=(1, 2))
    by_default = bool(layer.defaults.keys() & {"speed", "speed_day"}) & ~has_profile
    is_steady = np.where(has_ends, has_speed & alike, has_speed | by_default)
    # Equal ends say "steady", unless the ramp has figures for its curves.
    for_curves = np.column_stack([driving_column(layer, name) for name in _CURVE_FIGURES])
    level = (ends[..., 0] == ends[..., 1]).all(axis=1) & np.isnan(for_curves).all(axis=1)
    problem = "the speed is steady, also in curves,"
    layer.report("assumption", (is_steady | level) & ~has_profile, problem)
    layer.report(
        "assumption",
        has_speed & ~is_steady & ~has_profile,
        "there is a steady speed as well as 'speed_in' or 'speed_out'",
        "It is not used.",
    )
    layer.report(
        "assumption",
        has_profile & (has_speed | has_ends),
        "there is a speed profile as well as other speeds",
        "It is used for the vehicles that it is given for.",
    )
    wanted = is_steady[:, None, None] & ~written
    steady = np.where(wanted, read_speeds(layer, periods, wanted & (flow > 0)), np.nan)
    return np.where(level[:, None, None] & ~written, ends[:, None, :, 0], steady)


def _borrow_from_light(layer: Layer, profiles: Profiles, flow: Floats, rows: Flags) -> None:
    lacking = rows[:, None, None] & ~is_known(profiles)
    profiles[:] = np.where(lacking, profiles[..., LIGHT, None], profiles)
    problem = "some vehicle categories have no speed profile"
    outcomes: list[tuple[Kind, Flags, str]] = [
        ("assumption", is_known(profiles), "They drive as the light vehicles do."),
        ("error", ~is_known(profiles), "Give a 'speed_profile' for all, or one for each."),
    ]
    for kind, where, then in outcomes:
        affected = (lacking & where & (flow > 0)).any(axis=(1, 2))
        layer.report(kind, affected & is_known(profiles).any(axis=(1, 2)), problem, then)
