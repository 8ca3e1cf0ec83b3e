"""Garage exits: the long-term mean of cars and vans that pass one at a time, as a Poisson process.

The powers and the shares of the spaces are those of the Hangzhou random point-source study.
"""

import numpy as np
import shapely

from noisemap.acoustics.bands import to_energy
from noisemap.acoustics.periods import Periods
from noisemap.arrays import Flags, Floats
from noisemap.emitters import DIRECTIVITY_ANGLES, Emitters
from noisemap.layers.geometry import POINT, refuse_multipoints
from noisemap.layers.layer import Layer
from noisemap.layers.vertical import source_vertical
from noisemap.sources.cnossos_road import car_spectrum
from noisemap.sources.periodic import Context, by_period, has_any, refuse_gaps
from noisemap.sources.shapes import Aim, extent, read_aim, spread_power

CAR_POWER, VAN_POWER = 90.0, 94.0  # A-weighted [dB re 1 pW]
SPEED = 30 / 3.6  # at which those powers hold [m/s]

# Movements per space and hour: the middles of the study's normal and off-peak ranges.
_TURNOVER = {"day": 0.35, "evening": 0.35, "night": 0.10}
_VAN_SHARE, _HEIGHT, _DRIVE_LENGTH = 0.1, 0.5, 20.0
_DOUBTFUL_FLOW = 2000.0
# 8 dB quieter at 90° and behind, as an enclosed ramp's opening is said to be. Not confirmed.
_OPENING = -8 * np.sin(np.radians(np.minimum(DIRECTIVITY_ANGLES, 90))) ** 2


def mean_power(movements: Floats, duration: Floats, van_share: Floats) -> Floats:
    """Mean A-weighted power [pW] of `movements` an hour that each last `duration` seconds."""
    vehicle = (1 - van_share) * to_energy(CAR_POWER) + van_share * to_energy(VAN_POWER)
    return movements * duration / 3600 * vehicle


def garage_emitters(layer: Layer, context: Context) -> Emitters:
    refuse_multipoints(layer)
    is_point = shapely.get_dimensions(layer.shapes) == POINT
    movements = _movements(layer, context.periods)
    van_share = layer.numbers("van_share", "share", 0, 1, remedy="Write 10 % as 0.1.")
    van_share = layer.assume(
        van_share, _VAN_SHARE, "there is no 'van_share'", f"Taken as {_VAN_SHARE}."
    )
    duration = _durations(layer, is_point)
    vertical = source_vertical(layer, context.terrain, _HEIGHT)
    aim = _aim(layer, is_point)
    layer.stop_if_refused()
    layer.note("assumption", "vehicles have the spectrum of a CNOSSOS-EU car at 30 km/h.")
    power = mean_power(movements, duration[:, None], van_share[:, None]) / extent(layer)[:, None]
    return spread_power(layer, vertical, power[..., None] * car_spectrum(), aim, paved=True)


def _movements(layer: Layer, periods: Periods) -> Floats:
    remedy = (
        f"Give {', '.join(f'flow_{p.name}' for p in periods)} in movements an hour, or 'spaces'."
    )
    if not (has_any(layer, "flow") or layer.has("spaces")):
        layer.refuse_missing("the movements", remedy)
        layer.stop_if_refused()
    flow = by_period(layer, "flow", periods, "/h", complete=not layer.has("spaces"))
    spaces = layer.numbers("spaces", "", 0, needed=np.isnan(flow).any(axis=1))
    by_spaces = np.isnan(flow) & ~np.isnan(spaces)[:, None]
    turnover = by_period(
        layer, "turnover", periods, "share", 0, 10, needed=by_spaces.any(axis=1), complete=False
    )
    usual = [_TURNOVER[period.name] for period in periods]
    layer.report(
        "assumption",
        (by_spaces & np.isnan(turnover)).any(axis=1),
        f"the movements come from {layer.called('spaces')}",
        f"Per space and hour: {', '.join(f'{_TURNOVER[p.name]} {p.name}' for p in periods)}.",
    )
    flow = np.where(
        by_spaces, spaces[:, None] * np.where(np.isnan(turnover), usual, turnover), flow
    )
    layer.stop_if_refused()
    refuse_gaps(
        layer, np.isnan(flow), "flow" if has_any(layer, "flow") else "spaces", periods, remedy
    )
    layer.report(
        "warning",
        (flow > _DOUBTFUL_FLOW).any(axis=1),
        f"there are over {_DOUBTFUL_FLOW:,.0f} movements an hour",
        "Is that a daily figure?",
    )
    return flow


def _durations(layer: Layer, is_point: Flags) -> Floats:
    duration = layer.numbers("duration", "s", 0.1, 600)
    layer.report(
        "assumption",
        np.isnan(duration) & is_point,
        "there is no 'duration' of a movement",
        f"Taken as {_DRIVE_LENGTH / SPEED:.1f} s: a drive of {_DRIVE_LENGTH:g} m at 30 km/h.",
    )
    driven = np.where(is_point, _DRIVE_LENGTH, extent(layer)) / SPEED
    return np.where(np.isnan(duration), driven, duration)


def _aim(layer: Layer, is_point: Flags) -> Aim:
    azimuth, directivity = read_aim(layer)
    usual = np.isnan(directivity[:, 0])
    layer.report(
        "assumption",
        usual & is_point & ~np.isnan(azimuth),
        "the exit radiates towards its azimuth",
        "It is 8 dB quieter to the sides and behind (a figure that is not confirmed).",
    )
    layer.report(
        "assumption",
        is_point & np.isnan(azimuth),
        "there is no 'azimuth'",
        "The exit radiates evenly.",
    )
    directivity[usual] = _OPENING
    return Aim(np.where(usual & ~is_point, np.nan, azimuth), directivity)
