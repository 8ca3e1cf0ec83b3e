import numpy as np
import pytest
from scenes import decibels
from scipy import stats

from noisemap import InputError
from noisemap.mapping.timeline import Arrivals, Route, arrivals, states, timeline
from noisemap.tools.garage.statistics import Simulation

# Cars and vans pass three points, for 1, 2 and 3 seconds.
ROUTE = Route(
    np.array([0.75, 0.25]),
    np.tile(np.arange(3), (2, 1)),
    np.array([[1.0] * 3, [2.5] * 3]),
    np.tile([1.0, 2, 3], (2, 1)),
    backwards=0.5,
)
TRANSFER = np.array([[1e6, 1e5, 1e4]])
MEAN_EXPOSURE = (0.75 + 0.25 * 2.5) * 1.23e6


def simulated(rate, hours, background=1e3, threshold=62, seed=0):
    simulation = Simulation([ROUTE], np.array([rate]), hours, [seed], 3)
    found = simulation.statistics(TRANSFER, np.array([background]), threshold)
    return {name: values[0] for name, values in found.items()}


@pytest.mark.parametrize("seed", range(3))
def test_gaps_are_exponential_and_counts_are_poisson(seed):
    time, kind, backwards = arrivals(ROUTE, 6, 3000, np.random.default_rng(seed))
    assert stats.kstest(np.diff(time), stats.expon(scale=600).cdf).pvalue > 0.01
    counts = np.bincount((time // 3600).astype(int), minlength=3000)
    expected = np.diff([0, *stats.poisson(6).cdf(range(1, 12)), 1]) * 3000
    assert stats.chisquare(np.bincount(counts.clip(1, 12))[1:], expected).pvalue > 0.01
    assert stats.binomtest(kind.sum(), len(kind), 0.25).pvalue > 0.01
    assert stats.binomtest(backwards.sum(), len(kind), 0.5).pvalue > 0.01


def test_a_vehicle_takes_its_steps_in_order_or_in_reverse():
    line = timeline([ROUTE], [Arrivals(np.array([1.0, 10]), np.array([0, 1]), np.arange(2) > 0)])
    heard = line.at(np.arange(17) + 0.5, 3) @ np.array([1, 2, 3])
    assert list(heard) == [0, 1, 2, 2, 3, 3, 3, 0, 0, 0, 7.5, 7.5, 7.5, 5, 5, 2.5, 0]


def test_the_states_hold_the_whole_history():
    line = timeline([ROUTE], [arrivals(ROUTE, 600, 2, np.random.default_rng(1))])
    powers, lasting = states(line, 7200, 3, most=10**6)
    frames = line.at(np.arange(0, 7200, 0.01), 3) @ TRANSFER[0]
    energy = powers @ TRANSFER[0]
    for level in (0, 2e4, 2e5, 2e6):
        assert lasting[energy > level].sum() == pytest.approx((frames > level).mean(), abs=1e-3)
    few, lasting = states(line, 7200, 3, most=10)
    assert (few.shape[0], lasting.sum()) == (10, pytest.approx(1))


@pytest.mark.parametrize("hours", [10, 100, 10_000])
def test_the_mean_converges_to_the_closed_form(hours):
    found, closed = simulated(40, hours), 40 / 3600 * MEAN_EXPOSURE
    assert found["Leq_alone"] == pytest.approx(decibels(closed))
    three_sigma = 3 * 4.34 * 1.11 / np.sqrt(40 * hours)
    assert found["Leq"] == pytest.approx(decibels(closed + 1e3), abs=three_sigma)


def test_the_spread_between_hours_is_that_of_the_counts():
    cars = ROUTE._replace(shares=np.array([1.0, 0]))
    found = Simulation([cars], np.array([20.0]), 5000, [0], 3).statistics(TRANSFER, np.zeros(1), 0)
    counts = stats.poisson(20).ppf([0.05, 0.95])
    assert [*found["Leq_p5"], *found["Leq_p95"]] == pytest.approx(decibels(counts * 1.23e6 / 3600))
    assert found["Lmax"] == pytest.approx(60)  # there is no van
    assert np.isnan(found["L50"])  # nor any sound for most of the time


def test_percentiles_and_events_follow_from_the_time_that_vehicles_take():
    # At 90 an hour, something sounds for 1 − exp(−0.15) = 14 % of the time, and for 9 % it is
    # more than a car at the farthest point.
    found = simulated(90, 400)
    assert found["L10"] == pytest.approx(decibels(1e4 + 1e3))
    assert found["L50"] == found["L90"] == pytest.approx(30)
    assert found["Lmax"] == pytest.approx(decibels(2.5e6 + 1e3))
    assert found["events"] == pytest.approx(90 * 0.25, rel=0.03)  # the vans
    assert simulated(90, 400, threshold=55)["events"] == pytest.approx(90, rel=0.03)


def test_a_seed_repeats_and_another_differs():
    assert simulated(9, 5, seed=3) == simulated(9, 5, seed=3) != simulated(9, 5, seed=4)


def test_without_traffic_there_is_the_background():
    found = simulated(0, 5)
    assert found["Leq"] == found["Lmax"] == found["L10"] == pytest.approx(30)
    assert found["events"] == 0


def test_too_many_vehicles_are_refused():
    with pytest.raises(InputError, match="fewer hours"):
        simulated(1e6, 100)
