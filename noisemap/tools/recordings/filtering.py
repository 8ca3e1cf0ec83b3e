"""Weight and low-pass a signal that arrives in blocks."""

import numpy as np
from scipy import signal

from noisemap.acoustics.weighting import HIGH_PASSES, weighting_gain
from noisemap.arrays import Floats

_LOW_PASS_ORDER = 8
_DESIGN_POINTS = 4096
_SETTLED = 1e-30


class WeightingFilter:
    """Recursive sections for the low poles, and a short convolution for the rest of the curve.

    The usual bilinear filter alone is decibels too low in the top octave.
    """

    def __init__(self, weighting: str, rate: int, low_pass: float | None) -> None:
        poles = -2 * np.pi * np.array(HIGH_PASSES[weighting])
        self._sections = signal.zpk2sos(*signal.bilinear_zpk(0 * poles, poles, 1, rate))
        hertz = np.linspace(0, rate / 2, _DESIGN_POINTS + 1)
        hertz[0] = hertz[1]  # both curves are 0 there
        reached = abs(signal.sosfreqz(self._sections, hertz, fs=rate)[1])
        response = np.fft.irfft(weighting_gain(weighting, hertz) / reached)
        half = max(24, rate // 4000)
        self._taps = np.roll(response, half)[: 2 * half + 1]
        if low_pass is not None:
            butterworth = signal.butter(_LOW_PASS_ORDER, low_pass, fs=rate, output="sos")
            self._sections = np.vstack([self._sections, butterworth])
        self._memory = round(rate / min(HIGH_PASSES[weighting]))  # samples
        self._state: Floats | None = None
        self._tail = np.zeros(0)

    def __call__(self, block: Floats) -> Floats:
        if self._state is None:  # a constant offset is no click at the start
            self._state = signal.sosfilt_zi(self._sections) * block[: self._memory].mean()
        passed, state = signal.sosfilt(self._sections, block, zi=self._state)
        state[abs(state) < _SETTLED] = 0  # or silence is computed in slow, subnormal numbers
        overlap = len(self._taps) - 1
        joined = np.concatenate([self._tail, passed])
        if not len(self._tail):  # silence before the start would lower the first frame
            joined = np.pad(passed, (overlap, 0), "reflect")
        self._state, self._tail = state, joined[-overlap:]
        return signal.oaconvolve(joined, self._taps, "valid")
