"""The eleven indices of a level that changes with time.

After Yan Liang, Chen Ke-An and Ruedi Stoop, Acta Physica Sinica 63 (2014) 054302, Table 1.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from noisemap.acoustics.bands import to_decibels, to_energy
from noisemap.arrays import Floats

FAMILIES = {
    "level": ("Leq", "Lmean", "Lmax", "Lmin", "L10", "L50", "L90"),
    "fluctuation": ("Lstd", "Lmax_Lmin", "L10_L90"),
    "combined": ("NPL",),
}
INDICES = tuple(name for family in FAMILIES.values() for name in family)


def history_indices(levels: ArrayLike) -> dict[str, Floats]:
    """The `INDICES` [dB] of short-time levels of equal duration, whose last axis is time.

    NaN or -inf is a silent frame. It counts as time without energy, so Leq and Lmax exist if any
    frame sounds. An index that depends on the level of a silent frame is NaN.
    """
    levels = np.asarray(levels, dtype=float)
    ordered = np.sort(np.where(np.isnan(levels), -np.inf, levels), axis=-1)
    leq = to_decibels(to_energy(ordered).mean(axis=-1))
    ordered[np.isneginf(ordered)] = np.nan
    highest, lowest, deviation = ordered[..., -1], ordered[..., 0], ordered.std(axis=-1)
    l10, l50, l90 = (_exceeded(ordered, share) for share in (0.1, 0.5, 0.9))
    return _with_differences(leq, ordered.mean(axis=-1), highest, lowest, l10, l50, l90, deviation)


def weighted_indices(levels: Floats, durations: Floats) -> dict[str, Floats]:
    """The `INDICES` [dB] of one history of levels, each of which counts for its own duration.

    They are those of the same history cut into frames as long as its shortest level.
    """
    order = np.argsort(levels)
    ordered, frames = levels[order], durations[order] / durations.min()
    ends = np.cumsum(frames)
    positions = np.array([0.9, 0.5, 0.1]) * (ends[-1] - 1)
    # Each level holds from its first frame to its last, and changes evenly to the next level.
    edges = np.column_stack([ends - frames, ends - 1]).ravel()
    l10, l50, l90 = np.interp(positions, np.maximum.accumulate(edges), np.repeat(ordered, 2))
    leq = to_decibels(np.average(to_energy(ordered), weights=frames))
    mean = np.average(ordered, weights=frames)
    deviation = np.sqrt(np.average((ordered - mean) ** 2, weights=frames))
    return _with_differences(leq, mean, ordered[-1], ordered[0], l10, l50, l90, deviation)


def _with_differences(*statistics: Any) -> dict[str, Floats]:
    """All the `INDICES`, from the first eight."""
    leq, _, highest, lowest, l10, _, l90, deviation = statistics
    values = (*statistics, highest - lowest, l10 - l90, pollution_level(leq, deviation))
    # Copies, since a view would keep the whole history in memory.
    return {name: np.array(value) for name, value in zip(INDICES, values, strict=True)}


def pollution_level(leq: Floats, deviation: Floats) -> Floats:
    """Robinson's noise pollution level, NPL [dB], from Leq and the levels' standard deviation."""
    return leq + 2.56 * deviation


def _exceeded(ordered: Floats, share: float) -> Floats:
    """The level that is exceeded for a share of the time, from levels in rising order."""
    position = (1 - share) * (ordered.shape[-1] - 1)
    below, above = ordered[..., int(position)], ordered[..., int(np.ceil(position))]
    return below + (above - below) * (position % 1)
