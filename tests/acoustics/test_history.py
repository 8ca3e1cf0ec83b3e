import numpy as np
import pytest

from noisemap.acoustics.history import INDICES, history_indices


def test_a_ramp_of_levels_has_its_closed_forms():
    found = history_indices(np.random.default_rng(0).permutation(np.arange(101.0)))
    leq = 10 * np.log10((10**10.1 - 1) / (10**0.1 - 1) / 101)  # a geometric series
    deviation = np.sqrt((101**2 - 1) / 12)
    expected = [leq, 50, 100, 0, 90, 50, 10, deviation, 100, 80, leq + 2.56 * deviation]
    assert [found[name] for name in INDICES] == pytest.approx(expected)


def test_leading_axes_are_separate_histories():
    levels = np.random.default_rng(1).normal(60, 5, (2, 3, 50))
    found = history_indices(levels)
    assert found["L10"] == pytest.approx(np.percentile(levels, 90, axis=-1))
    for name, value in history_indices(levels[1, 2]).items():
        assert found[name][1, 2] == pytest.approx(value)


@pytest.mark.parametrize("silence", [np.nan, -np.inf])
def test_silent_frames_are_time_without_energy(silence):
    found = history_indices([[70] * 25 + [silence] * 75, [silence] * 100])
    assert found["Leq"][0] == pytest.approx(70 + 10 * np.log10(0.25))
    assert [name for name in INDICES if not np.isnan(found[name][0])] == ["Leq", "Lmax", "L10"]
    assert all(np.isnan(value[1]) for value in found.values())
