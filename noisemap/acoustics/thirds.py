"""The third-octave bands that make up the eight octave bands."""

import numpy as np

from noisemap.acoustics.weighting import weighting_gain

THIRDS_HZ = (
    50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630,
    800, 1000, 1250, 1600, 2000, 2500, 3150, 4000, 5000, 6300, 8000, 10000,
)  # fmt: skip
# As IEC 61672-1 tabulates it: at the exact frequencies, and rounded to 0.1 dB.
THIRDS_A_WEIGHTING_DB = np.round(
    20 * np.log10(weighting_gain("A", 10 ** (np.arange(17, 41) / 10))), 1
)
