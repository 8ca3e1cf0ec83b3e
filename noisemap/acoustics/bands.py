"""The eight octave bands, and conversion between decibels and energy."""

import numpy as np
from numpy.typing import ArrayLike

from noisemap.arrays import Floats

BANDS_HZ = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
BAND_COUNT = len(BANDS_HZ)
A_WEIGHTING_DB = np.array([-26.2, -16.1, -8.6, -3.2, 0.0, 1.2, 1.0, -1.1])
SOUND_SPEED = 340.0  # m/s; both standards fix it, whatever the temperature
WAVELENGTHS = SOUND_SPEED / np.array(BANDS_HZ, dtype=float)


def to_energy(decibels: ArrayLike) -> Floats:
    """Energy relative to the decibels' reference."""
    return 10.0 ** (np.asarray(decibels, dtype=float) / 10)


def to_decibels(energy: ArrayLike) -> Floats:
    """Decibels of an energy. Where there is no energy the level is missing, which is NaN."""
    energy = np.asarray(energy, dtype=float)
    return 10 * np.log10(np.where(energy > 0, energy, np.nan))


def a_weighted(spectrum: Floats) -> Floats:
    """A-weight energies whose last axis is the bands."""
    return spectrum * to_energy(A_WEIGHTING_DB)
