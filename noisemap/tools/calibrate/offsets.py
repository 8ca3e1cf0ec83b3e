"""The offset on each group's power that best explains some measured levels."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from noisemap.acoustics.bands import to_decibels, to_energy
from noisemap.arrays import Flags, Floats, Ints
from noisemap.mapping.corrections import LARGEST

PRIOR = 5.0  # how far off a group's power is thought to be before measuring [dB]
_SCATTER, _LEAST_SCATTER = 1.5, 0.2  # of measurements, until they show their own [dB]
_ENOUGH = 4  # degrees of freedom for them to show it
_LEAST_SHARE = 0.02  # a group that has less of the energy everywhere is not corrected
_ROUNDS = 4


class Observations(NamedTuple):
    energy: Floats  # computed, by (observation, group)
    fixed: Floats  # the background's
    measured: Floats  # [dB]
    place: Ints  # numbered from 0

    def take(self, rows: Flags) -> "Observations":
        return Observations(
            self.energy[rows], self.fixed[rows], self.measured[rows], self.place[rows]
        )

    def levels(self, offsets: Floats) -> Floats:
        return to_decibels(self.energy @ to_energy(offsets) + self.fixed)

    def shares(self, offsets: Floats) -> Floats:
        """Each group's share of the energy, which is also the slope of the level by its offset."""
        return self.energy * to_energy(offsets - self.levels(offsets)[:, None])


class Offsets(NamedTuple):
    values: Floats  # [dB]
    uncertainties: Floats  # one standard deviation; NaN for a group that contributes too little


def fit_offsets(observed: Observations) -> Offsets:
    """Least squares in dB with a ridge, which is as strong as the measurements scatter."""
    offsets = np.zeros(observed.energy.shape[1])
    contributing = observed.shares(offsets).max(axis=0) >= _LEAST_SHARE
    uncertainties = np.full(len(offsets), np.nan)
    if not contributing.any():
        return Offsets(offsets, uncertainties)
    rest = observed.fixed + observed.energy[:, ~contributing].sum(axis=1)
    observed = observed._replace(energy=observed.energy[:, contributing], fixed=rest)
    # The periods of one place err alike, so together they count as one measurement.
    weights = np.bincount(observed.place)[observed.place] ** -0.5
    ridge = np.eye(contributing.sum()) / PRIOR

    def misfit(values: Floats, scatter: float) -> Floats:
        errors = weights * (observed.levels(values) - observed.measured)
        return np.concatenate([errors / scatter, ridge @ values])

    def slopes(values: Floats, scatter: float) -> Floats:
        return np.vstack([weights[:, None] * observed.shares(values) / scatter, ridge])

    values, scatter = offsets[contributing], _SCATTER
    for _ in range(_ROUNDS):
        found = least_squares(misfit, values, slopes, (-LARGEST, LARGEST), args=(scatter,))
        values, variances = found.x, np.diag(np.linalg.inv(found.jac.T @ found.jac))
        freedom = np.sum(weights**2) - np.sum(1 - variances / PRIOR**2)
        squares = np.sum((found.fun[: len(weights)] * scatter) ** 2)
        lacking = max(_ENOUGH - freedom, 0)
        scatter = np.sqrt((squares + lacking * _SCATTER**2) / (freedom + lacking))
        scatter = max(scatter, _LEAST_SCATTER)
    offsets[contributing], uncertainties[contributing] = values, np.sqrt(variances)
    return Offsets(offsets, uncertainties)


def left_out_levels(observed: Observations) -> Floats:
    """Each level as it is computed with the offsets that the other places give."""
    levels = np.empty(len(observed.measured))
    for here in (observed.place == place for place in np.unique(observed.place)):
        levels[here] = observed.take(here).levels(fit_offsets(observed.take(~here)).values)
    return levels
