"""The curvature of a drawn line, and the speeds that it allows."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import correlate1d

from noisemap.arrays import Floats
from noisemap.sources.profiles import SpeedProfile, from_stations

_STEP = 2.0  # [m]
_CHORD = 8.0  # a heading is taken over this length [m]
_WINDOWS = 4 * np.sqrt(2) ** np.arange(8)  # their standard deviations, 4 to 45 m
_LEAST_BULGE = 2.5  # a bend that leaves its tangent by less may be a drawing error [m]
_STEADY = 0.2  # a smaller acceleration in a curve is put down to an uneven drawing [m/s²]
_KMH = 3.6


class Driving(NamedTuple):
    grip: float  # side friction plus superelevation
    braking: float  # [m/s²]
    acceleration: float


class Course(NamedTuple):
    along: Floats  # [m], evenly spaced from 0 to the length
    curvature: Floats  # [1/m], positive to the left


def headings(line: shapely.LineString, along: Floats) -> Floats:
    """The line's direction at each distance, anticlockwise from east [rad].

    The angles have no jumps of 2π, provided that the distances are close together.
    """
    ends = np.clip(along + _CHORD * np.array([[-0.5], [0.5]]), 0, line.length)
    xy = shapely.get_coordinates(shapely.line_interpolate_point(line, ends.ravel()))
    back, ahead = (xy @ (1, 1j)).reshape(2, -1)
    return np.unwrap(np.angle(ahead - back))


def stations_along(line: shapely.LineString) -> Floats:
    return np.linspace(0, line.length, int(line.length / _STEP) + 2)


def course_of(line: shapely.LineString) -> Course:
    """The curvature is the slope of the heading, fitted over a window around each point.

    The window is the shortest in which the line bends clearly. So a tight curve keeps its radius,
    while the corners of a coarse polygon and small errors of digitising are smoothed away.
    """
    along = stations_along(line)
    heading, least = headings(line, along), _least_windows(line, along)
    curvature, settled = np.zeros_like(along), np.zeros(len(along), bool)
    for window in _WINDOWS:
        slope, variance = _slopes(heading, along[1], window)
        curvature = np.where(settled, curvature, slope)
        settled |= (abs(slope) * variance / 2 >= _LEAST_BULGE) & (window >= least)
    return Course(along, curvature)


def _least_windows(line: shapely.LineString, along: Floats) -> Floats:
    """A corner between two long sides stands for a curve of about their length."""
    sides = abs(np.diff(shapely.get_coordinates(line.simplify(0.01)) @ (1, 1j)))
    if len(sides) < 2:
        return np.zeros_like(along)
    return 0.4 * np.interp(along, np.cumsum(sides)[:-1], np.minimum(sides[:-1], sides[1:]))


def _slopes(values: Floats, step: float, window: float) -> tuple[Floats, Floats]:
    """Straight lines fitted with Gaussian weights: their slopes, and their windows' variances."""
    reach = min(int(3 * window / step) + 1, len(values))
    offset = step * np.arange(-reach, reach + 1)
    weight = np.exp(-0.5 * (offset / window) ** 2)
    total, s, ss, v, sv = (
        correlate1d(series, weight * offset**power, mode="constant")
        for series, powers in ((np.ones_like(values), (0, 1, 2)), (values, (0, 1)))
        for power in powers
    )
    variance = ss / total - (s / total) ** 2
    return (sv / total - s * v / total**2) / variance, variance


def _curve_limit(course: Course, driving: Driving) -> Floats:
    """v² = 127 R (friction + superelevation), with v in km/h."""
    return 127 * driving.grip / np.maximum(abs(course.curvature), 1e-9)


def _rates(along: Floats, driving: Driving) -> tuple[Floats, Floats]:
    """By how much v² can fall, and rise, from the entry to each station."""
    return 2 * _KMH**2 * driving.braking * along, 2 * _KMH**2 * driving.acceleration * along


def _reachable(squares: Floats, along: Floats, driving: Driving) -> Floats:
    """The highest v² under `squares` that needs no harder braking or acceleration than allowed."""
    fall, rise = _rates(along, driving)
    squares = np.minimum.accumulate(squares - rise) + rise
    return np.minimum.accumulate((squares + fall)[::-1])[::-1] - fall


def _keeping_ends(
    squares: Floats, entry: float, leaving: float, along: Floats, driving: Driving
) -> Floats:
    """Raise v² just enough to have these speeds at the ends. A speed of 0 leaves its end free."""
    fall, rise = _rates(along, driving)
    return np.maximum(squares, np.maximum(entry**2 - fall, leaving**2 - rise[::-1]))


def _profile(along: Floats, squares: Floats, changing: Floats | bool = False) -> SpeedProfile:
    acceleration = np.diff(squares) / np.diff(along) / (2 * _KMH**2)
    steady = (abs(acceleration) < _STEADY) & ~np.asarray(changing, bool)
    return replace(from_stations(along, np.sqrt(squares)), steady=steady)


def even_change(course: Course, entry: float, leaving: float, driving: Driving) -> SpeedProfile:
    """Constant acceleration between two given speeds, and slower where a curve asks for it."""
    along = course.along
    even = entry**2 + (leaving**2 - entry**2) * along / along[-1]
    allowed = _reachable(_curve_limit(course, driving), along, driving)
    allowed = _keeping_ends(allowed, entry, leaving, along, driving)
    free = allowed >= even - 1e-6
    if free.all():
        return from_stations(along[[0, -1]], [entry, leaving])
    return _profile(along, np.minimum(even, allowed), free[1:] & free[:-1] & (entry != leaving))


def fastest_passage(
    course: Course, top: float, most: Floats, kept: Floats, driving: Driving
) -> SpeedProfile:
    """The fastest profile that the curves allow, with no speed above `top`.

    At the entry and the exit it is no faster than `most`, and no slower than `kept`.
    """
    squares = np.minimum(_curve_limit(course, driving), top**2)
    squares[[0, -1]] = np.minimum(squares[[0, -1]], most**2)
    squares = _reachable(squares, course.along, driving)
    squares = _keeping_ends(squares, kept[0], kept[1], course.along, driving)
    squares[[0, -1]] = np.where(kept > 0, kept**2, squares[[0, -1]])
    return _profile(course.along, squares)
