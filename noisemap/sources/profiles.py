"""A speed profile: the speed [km/h] at every distance [m] from a ramp's entry."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from noisemap.arrays import Flags, Floats, Ints

Profiles = NDArray[np.object_]  # by (ramp, period, category); None where no speed is known

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_INTEGRATION_STEP = 10.0  # [m]


@dataclass(frozen=True, eq=False)
class SpeedProfile:
    """Pieces that follow one another, on each of which v = e l² + f l + g.

    If it is `squared`, v² = f l + g instead, which is constant acceleration.
    """

    limits: Floats  # (pieces + 1)
    terms: Floats  # (pieces, 3): e, f and g
    steady: Flags
    squared: bool

    @property
    def length(self) -> float:
        return float(self.limits[-1])

    @property
    def middles(self) -> Floats:
        return (self.limits[:-1] + self.limits[1:]) / 2

    def piece_at(self, along: ArrayLike) -> Ints:
        return np.searchsorted(self.limits[1:-1], np.asarray(along, float), "right")

    def speed(self, along: ArrayLike, piece: Ints | None = None) -> Floats:
        along = np.clip(np.asarray(along, float), self.limits[0], self.limits[-1])
        e, f, g = np.moveaxis(self.terms[self.piece_at(along) if piece is None else piece], -1, 0)
        value = (e * along + f) * along + g
        return np.sqrt(np.maximum(value, 0)) if self.squared else value

    def end_speeds(self) -> Floats:
        """The speeds at the start and at the end of each piece, with shape (2, pieces)."""
        return self.speed([self.limits[:-1], self.limits[1:]], np.arange(len(self.terms)))

    def speed_ranges(self) -> tuple[Floats, Floats]:
        """The lowest and the highest speed on each piece."""
        e, f, _ = self.terms.T
        vertex = np.clip(-f / np.where(e == 0, 1, 2 * e), self.limits[:-1], self.limits[1:])
        speeds = np.vstack([self.end_speeds(), self.speed(vertex, np.arange(len(e)))])
        return speeds.min(axis=0), speeds.max(axis=0)

    def cut(self, at: ArrayLike) -> "SpeedProfile":
        """The same speeds, with pieces that end at these distances too."""
        limits = np.union1d(self.limits, np.clip(np.ravel(at), self.limits[0], self.limits[-1]))
        piece = self.piece_at((limits[:-1] + limits[1:]) / 2)
        return replace(self, limits=limits, terms=self.terms[piece], steady=self.steady[piece])

    def fitted_to(self, length: float) -> "SpeedProfile":
        """The profile from exactly 0 to `length`: cut short, or with its outer pieces extended."""
        inner = self.limits[1:-1]
        limits = np.concatenate([[0.0], inner[(inner > 0) & (inner < length)], [length]])
        piece = self.piece_at((limits[:-1] + limits[1:]) / 2)
        return replace(self, limits=limits, terms=self.terms[piece], steady=self.steady[piece])

    def integrals(self, function: Callable[[Floats], Floats]) -> Floats:
        """∫ function(v) dl over each piece, by Gauss's rule."""
        fine = self.cut(np.arange(0, self.length, _INTEGRATION_STEP))
        half = np.diff(fine.limits) / 2
        speeds = fine.speed(fine.middles + half * _NODES[:, None], np.arange(len(half)))
        parts = half * (_WEIGHTS @ function(speeds))
        return np.bincount(self.piece_at(fine.middles), parts, len(self.terms)).astype(float)

    @property
    def mean_speed(self) -> float:
        """The length over the time that it takes."""
        return float(self.length / self.integrals(np.reciprocal).sum())


def is_known(profiles: Profiles) -> Flags:
    return profiles.astype(bool)


def from_stations(along: ArrayLike, speeds: ArrayLike) -> SpeedProfile:
    """A profile with constant acceleration from each station to the next."""
    along, squares = np.asarray(along, float), np.asarray(speeds, float) ** 2
    slope = np.diff(squares) / np.diff(along)
    terms = np.column_stack([np.zeros_like(slope), slope, squares[:-1] - slope * along[:-1]])
    return SpeedProfile(along, terms, slope == 0, squared=True)


def from_pieces(limits: ArrayLike, terms: ArrayLike) -> SpeedProfile:
    terms = np.asarray(terms, float)
    return SpeedProfile(np.asarray(limits, float), terms, ~terms[:, :2].any(axis=1), squared=False)


def steady_profile(length: float, speed: float) -> SpeedProfile:
    return from_pieces([0, length], [[0, 0, speed]])
