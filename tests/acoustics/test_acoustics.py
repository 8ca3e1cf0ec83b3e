import numpy as np
import pytest

from noisemap.acoustics.air import air_absorption
from noisemap.acoustics.periods import SCHEMES, Period, indicator_levels


def test_air_absorption_is_that_of_the_iso_test_cases():
    published = [0.12, 0.41, 1.04, 1.93, 3.66, 9.66, 32.77, 116.88]
    assert air_absorption(10, 70) == pytest.approx(published, abs=0.006)


def test_air_absorption_is_that_of_the_table_in_iso_9613():
    assert air_absorption(15, 20) == pytest.approx(
        [0.3, 0.6, 1.2, 2.7, 8.2, 28.2, 88.8, 202], abs=0.05, rel=0.003
    )


@pytest.mark.parametrize(
    ("scheme", "name", "excess"), [("eu", "Lden", 6.395), ("cn", "Ldn", 6.021)]
)
def test_equal_periods_give_the_known_whole_day_excess(scheme, name, excess):
    periods = SCHEMES[scheme]
    levels = indicator_levels(np.full(len(periods), 1e6), periods)
    assert levels[name] == pytest.approx(60 + excess, abs=0.001)


def test_a_silent_period_has_no_level_but_the_day_has():
    levels = indicator_levels(np.array([1e6, 0, 0]), SCHEMES["eu"])
    assert np.isnan(levels["Lnight"])
    assert levels["Lden"] == pytest.approx(60 - 3.01, abs=0.001)


def test_periods_overlap_across_midnight():
    night = Period("night", 23, 7)
    assert night.hours_within(Period("night", 22, 6)) == 7
    assert night.hours_within(Period("day", 6, 22)) == 1
