import numpy as np
import pytest
from scenes import decibels, energy_sum, layer
from scipy.integrate import quad
from shapely import LineString

import noisemap
from noisemap.sources.profiles import from_pieces, from_stations
from noisemap.tools.interchange.index import QUADRATICS, quadratic_integrals

PIECES = "0-100: 0.004 -0.8 80; 100-300: 40"
LEVELS = {
    "light": (8.93, 35.35),
    "medium": (12.89, 26.52),
    "heavy": (9.33, 42.03),
    "extra_heavy": (6.54, 60.09),
    "motorcycle": (7.09, 49.41),
}


def u(speed, category="light"):
    slope, constant = LEVELS[category]
    return 10 ** ((slope * np.log(speed) + constant) / 10)


def parabola(along):
    return 0.004 * along**2 - 0.8 * along + 80


def straight(y=0):
    return LineString([(0, y), (300, y)])


def index(ramps, **keywords):
    return noisemap.interchange(ramps=ramps, progress=False, **keywords).index.set_index("name")


def ramp(**columns):
    return layer(straight(), name="A", movement="left", **columns)


@pytest.mark.parametrize("kind", QUADRATICS)
def test_the_closed_form_is_the_numerical_integral(kind):
    for profile in (
        from_pieces([0, 100, 300, 420], [(0.004, -0.8, 80), (0, 0, 40), (0.001, -0.4, 70)]),
        from_stations([0, 150, 200, 420], [100, 10, 10, 75]),
    ):
        expected = [
            quad(lambda at, p=profile: np.polyval(QUADRATICS[kind], p.speed(at)), a, b)[0]
            for a, b in zip(profile.limits, profile.limits[1:], strict=False)
        ]
        assert quadratic_integrals(profile, *QUADRATICS[kind]) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("category", LEVELS)
def test_steady_and_changing_stretches_are_apart(category):
    row = index(ramp(**{category: 200}, speed_profile=PIECES)).loc["A"]
    changing = decibels(200 * quad(lambda at: u(parabola(at), category), 0, 100)[0])
    steady = decibels(200 * u(40, category) * 200)
    assert [row.index_changing, row.index_steady] == pytest.approx([changing, steady], abs=1e-6)
    assert row.design_index == pytest.approx(energy_sum(changing, steady), abs=1e-6)


def test_the_published_sums_of_the_heda_interchange():
    main = np.array([121.25, 119.37])
    ramps = np.array([113.97, 118.81, 118.27, 120.23, 115.88, 112.01, 107.01, 106.51])
    table = index(
        layer(
            *(straight(40 * i) for i in range(8)),
            name=list("AFGBCDEH"),
            movement=["left"] * 4 + ["右转"] * 4,
            light=10 ** (ramps / 10) / (300 * u(40)),
            speed=40,
        ),
        roads=layer(straight(-50), straight(-90), light=10 ** (main / 10) / u(100), speed=100),
    )["design_index"]
    assert table[list("AFGBCDEH")].to_numpy() == pytest.approx(ramps)
    sums = table[["main lines", "left-turn ramps", "right-turn ramps", "whole interchange"]]
    assert sums.to_numpy() == pytest.approx([123.42, 124.37, 118.07, 127.46], abs=0.005)


def test_the_printed_quadratic_is_used_on_request():
    row = index(ramp(medium=100, speed=40), quadratic=True).loc["A"]
    assert row.design_index == pytest.approx(decibels(100 * 300 * (100746 * 1600 - 2.4e8 + 8e7)))


@pytest.mark.parametrize("speeds", ["0-300: 30", "0: 60; 300: 15", "0-300: 0.001 -0.3 60"])
def test_the_printed_quadratic_refuses_where_it_is_negative(speeds):
    with pytest.raises(noisemap.InputError, match=r"negative for medium .* 20\.2 to 39\.4.*name A"):
        index(ramp(light=100, medium=10, speed_profile=speeds), quadratic=True)
    assert index(ramp(light=100, medium=0, speed_profile=speeds), quadratic=True).size
    assert index(ramp(light=100, medium=10, speed_profile=speeds)).size


def test_what_one_mean_speed_gets_wrong():
    emission = {"ramps": "five_classes"}
    row = index(ramp(light=100, speed_profile="0-150: 90; 150-300: 30"), emission=emission).loc["A"]
    mean = 45  # 300 m in the time of 150 m at each speed
    assert row.index_error == pytest.approx(decibels(2 * u(mean) / (u(90) + u(30))))
    power = {speed: u(speed) / speed for speed in (90, 30, mean)}
    assert row.lw_error == pytest.approx(
        decibels(2 * power[mean] / (power[90] + power[30])), abs=0.05
    )
    assert row.lw_local_error == pytest.approx(decibels(power[90] / power[mean]))


def test_a_stretch_in_a_tunnel_adds_nothing_whichever_way_the_line_is_drawn():
    for columns in ({"tunnel": "0-100"}, {"tunnel": "200-300", "direction": "backward"}):
        row = index(ramp(light=200, speed_profile=PIECES, **columns)).loc["A"]
        assert row.design_index == pytest.approx(decibels(200 * u(40) * 200))


def test_the_index_is_of_the_period_asked_for():
    ramps = ramp(flow_day=400, flow_evening=200, flow_night=40, speed=50)
    for settings, flow in (({"period": "night"}, 40), ({"periods": {"scheme": "cn"}}, 350)):
        level = index(ramps, **settings).loc["A", "design_index"]
        assert level == pytest.approx(decibels(flow * u(50) * 300))
