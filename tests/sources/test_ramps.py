import numpy as np
import pytest
from scenes import a_level, emitters_of, layer, levels_at, refusal, road
from shapely import LineString, MultiLineString

LINE = [(0, 0), (120, 0), (120, 180)]


def ramp(shape=None, **columns):
    return layer(shape or LineString(LINE), flow=500, heavy_share=0.1, **columns)


def test_a_ramp_at_one_speed_is_a_road():
    points = [(50, 20), (200, 100)]
    as_road = levels_at(points, roads=ramp(speed=60))
    assert levels_at(points, ramps=ramp(speed_in=60, speed_out=60)) == pytest.approx(as_road)
    assert levels_at(points, ramps=ramp(speed=60)) == pytest.approx(as_road)


def test_each_metre_has_the_power_of_a_road_at_the_speed_of_constant_acceleration():
    emitters = emitters_of("ramps", ramp(speed_in=30, speed_out=100))
    along = (emitters.start + emitters.end)[:, :2].sum(axis=1) / 2 - emitters.start[0, :2].sum()
    speeds = np.sqrt(30**2 + (100**2 - 30**2) * along / 300)
    roads = layer(*[LineString(LINE[:2])] * len(speeds), flow=500, heavy_share=0.1, speed=speeds)
    assert a_level(emitters.power) == pytest.approx(
        a_level(emitters_of("roads", roads).power), abs=0.01
    )
    assert np.ptp(a_level(emitters.power)) > 5


def test_the_fast_end_is_the_loud_one_whichever_way_the_line_is_drawn():
    ends = [(0, 10), (130, 180)]
    forward = levels_at(ends, ramps=ramp(speed_in=100, speed_out=30))
    against = ramp(LineString(LINE[::-1]), speed_in=100, speed_out=30, direction="backward")
    assert forward[0] > forward[1] + 4
    assert levels_at(ends, ramps=against) == pytest.approx(forward, abs=0.01)


def test_parts_are_put_in_order():
    parts = ramp(MultiLineString([LINE[1:], LINE[:2]]), speed_in=100, speed_out=30)
    whole = ramp(speed_in=100, speed_out=30)
    assert emitters_of("ramps", parts).power == pytest.approx(emitters_of("ramps", whole).power)


def test_lorries_may_have_their_own_speeds():
    own = ramp(speed_in=110, speed_out=110, heavy_speed_in=80, heavy_speed_out=80)
    expected = emitters_of("roads", ramp(speed=110, speed_heavy=80)).power
    assert emitters_of("ramps", own).power == pytest.approx(expected)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (ramp(speed_in=50), "'speed_out' is missing"),
        (ramp(speed_in=50, speed_out=0), "'speed_out' is 0"),
        (ramp(), "'speed_in' and 'speed_out'"),
        (ramp(MultiLineString([LINE[:2], [(0, 9), (9, 9)]]), speed_in=9, speed_out=20), "in parts"),
        (road(speed_in=-1, speed_out=20), "'speed_in' is -1"),
    ],
)
def test_bad_ramps_are_refused(frame, words):
    assert words in refusal(ramps=frame)
