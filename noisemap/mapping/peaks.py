"""The highest level that one movement through a garage exit gives."""

import numpy as np

from noisemap.acoustics.bands import to_decibels
from noisemap.arrays import Floats, Records
from noisemap.engine.transfer import Transfer
from noisemap.mapping.garage_routes import garage_drives
from noisemap.mapping.model import Model


def garage_peaks(model: Model, receptors: Records, workers: int | None = None) -> Floats:
    """Lmax [dB(A)] by (receptor, period), with no background.

    NaN indoors, out of range, and in a period in which no garage in range has movements.
    """
    peaks = np.zeros((len(receptors), len(model.study.periods.periods)))
    if "garages" in model.sources:
        drives, movements = garage_drives(model)
        power = drives.sounds.peak[:, None] * (movements[drives.points.feature] > 0)
        transfer = Transfer(model.problem, drives.points, drives.lateral, workers)
        for rows, energy in transfer.blocks(receptors):
            peaks[rows] = (energy[..., transfer.weather] * power).max(axis=1)
    return to_decibels(peaks)
