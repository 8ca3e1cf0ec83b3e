"""A mixture's indices, estimated from those of its components.

After Yan Liang, Chen Ke-An and Ruedi Stoop, Acta Physica Sinica 63 (2014) 054302, §3.
"""

import numpy as np

from noisemap.acoustics.bands import to_decibels, to_energy
from noisemap.acoustics.history import pollution_level
from noisemap.arrays import Floats

_LEAST_RANGE = 1.0  # [dB] the paper's correction grows without end as the range goes to 0


def mixture_indices(leq: Floats, mean: Floats, deviation: Floats) -> dict[str, Floats]:
    """Leq, Lmean, Lstd and NPL [dB] of independent sounds, which are on the last axis."""
    total, least = _energy_sum(leq), deviation.min(axis=-1)
    estimate = mean.max(axis=-1) + mean_correction(np.ptp(mean, axis=-1), mean.shape[-1])
    # By Jensen's inequality, no mixture's Lmean lies outside these bounds.
    bounded = np.clip(estimate, _energy_sum(mean), total)
    return {"Leq": total, "Lmean": bounded, "Lstd": least, "NPL": pollution_level(total, least)}


def mean_correction(mean_range: Floats, count: int) -> Floats:
    """What the other components add to the largest Lmean [dB], from the range of all. Eq. 3."""
    theta = (2 * count + 1) / (2 * count - 1)
    return np.log(2 * count) - theta * np.log(0.1 * np.maximum(mean_range, _LEAST_RANGE))


def _energy_sum(levels: Floats) -> Floats:
    return to_decibels(to_energy(levels).sum(axis=-1))
