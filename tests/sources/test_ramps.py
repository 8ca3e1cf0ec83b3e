import numpy as np
import pandas as pd
import pytest
from scenes import a_level, emitters_of, layer, levels_at, model_of, refusal, road, said
from shapely import LineString, MultiLineString

LINE = [(0, 0), (120, 0), (300, 0)]


def ramp(shape=None, **columns):
    return layer(shape or LineString(LINE), **({"flow": 500, "heavy_share": 0.1} | columns))


def assert_power_follows(frame, speed, heavy_speed=None, **keywords):
    """Each piece has the power of a road at the speed that a function gives for its place."""
    emitters = emitters_of("ramps", frame, **keywords)
    along = (emitters.start + emitters.end)[:, 0] / 2 - emitters.start[0, 0]
    speeds = {"speed": speed(along), "speed_heavy": (heavy_speed or speed)(along)}
    roads = layer(*[LineString(LINE[:2])] * len(along), flow=500, heavy_share=0.1, **speeds)
    expected = emitters_of("roads", roads, emission=keywords.get("emission")).power
    assert len(along) == 60
    assert a_level(emitters.power) == pytest.approx(a_level(expected), abs=0.01)


def between(stations, speeds):
    return lambda along: np.sqrt(np.interp(along, stations, np.square(speeds)))


def parabola_then_steady(along):
    return np.where(along < 100, 0.004 * along**2 - 0.8 * along + 80, 40)


@pytest.mark.parametrize("model", ["cnossos", "five_classes", "china_highway"])
@pytest.mark.parametrize(
    "speeds",
    [
        {"speed": 60},
        {"speed_in": 60, "speed_out": 60},
        {"speed_profile": "0: 60; 300: 60"},
        {"speed_profile": "0-300: 60"},
    ],
)
def test_a_ramp_at_one_speed_is_a_road(model, speeds):
    settings = {"points": [(50, 20), (200, 100)], "emission": {"roads": model}}
    as_road = levels_at(roads=ramp(speed=60), **settings)
    assert levels_at(ramps=ramp(**speeds), **settings) == pytest.approx(as_road)


def test_a_steady_speed_holds_in_a_bend_too():
    bent = LineString([(0, 0), (120, 0), (120, 180)])
    as_road = emitters_of("roads", ramp(bent, speed=60)).power
    assert emitters_of("ramps", ramp(bent, speed=60)).power == pytest.approx(as_road)
    equal_ends = ramp(bent, speed_in=60, speed_out=60)
    assert emitters_of("ramps", equal_ends).power == pytest.approx(as_road)
    assert "a curve is too tight" in said(model_of(ramps=equal_ends.assign(superelevation=0.04)))


@pytest.mark.parametrize("model", ["cnossos", "five_classes", "china_highway"])
def test_between_end_speeds_the_acceleration_is_constant(model):
    frame = ramp(speed_in=30, speed_out=100)
    assert_power_follows(frame, between([0, 300], [30, 100]), emission={"roads": model})


@pytest.mark.parametrize(
    "text",
    [
        "0: 80; 100: 40; 300: 70",
        "0:80,100:40,300:70",
        "K0+300：70；K0+000：80；K0+100：40；",
        "0: 80\n100: 40\n299.5: 69.94",
    ],
)
def test_speeds_at_stations(text):
    assert_power_follows(ramp(speed_profile=text), between([0, 100, 300], [80, 40, 70]))


@pytest.mark.parametrize(
    "text", ["0-100: 0.004, -0.8, 80; 100-300: 40", "0~100:4e-3 -.8 80,100~300:40"]
)
def test_pieces_of_parabola(text):
    assert_power_follows(ramp(speed_profile=text), parabola_then_steady)


def test_a_category_may_have_its_own_profile():
    frame = ramp(speed_in=30, speed_out=100, speed_profile_heavy="0: 30; 300: 60")
    assert_power_follows(frame, between([0, 300], [30, 100]), between([0, 300], [30, 60]))


def test_stations_in_the_traffic_table_with_the_flow_beside_them():
    table = pd.DataFrame(
        {"id": "A", "桩号": ["K0+000", "K0+100", "K0+300"], "speed": [80, 40, 70]}
        | {"speed_heavy": [60, None, 50], "flow": 500, "heavy_share": 0.1}
    )
    frame = layer(LineString(LINE), id="A", speed=20)
    light, heavy = between([0, 100, 300], [80, 40, 70]), between([0, 300], [60, 50])
    assert_power_follows(frame, light, heavy, traffic=table)


def test_pieces_in_the_traffic_table_by_vehicle():
    table = pd.DataFrame(
        [
            (7, "small", 0, 100, 0.004, -0.8, 80, None),
            (7, "small", 100, 300, None, None, None, 40),
            (7, "大型车", 0, 300, 0, 0.1, 30, None),
        ],
        columns=["id", "vehicle", "station", "station_end", "e", "f", "g", "speed"],
    )
    assert_power_follows(ramp(id=7), parabola_then_steady, lambda at: 30 + 0.1 * at, traffic=table)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"station": [0, None, 300]}, "a speed has no 'station'"),
        ({"speed": [80, None, 70]}, "a station has no speed"),
        ({"vehicle": "large", "flow": 50}, "a row for one 'vehicle' has a flow"),
        ({"flow": [500, 400, 500]}, "the id is repeated"),
    ],
)
def test_bad_rows_of_stations_are_refused(columns, words):
    table = pd.DataFrame({"id": 7, "station": [0, 100, 300], "speed": [80, 40, 70]} | columns)
    assert words in refusal(ramps=ramp(id=7), traffic=table)


def test_the_station_of_a_count_on_a_road_is_no_speed_profile():
    table = pd.DataFrame({"id": [1], "station": ["K12+300"], "flow": [500], "speed": [60]})
    joined = emitters_of("roads", layer(LineString(LINE), id=1, heavy_share=0.1), traffic=table)
    assert joined.power == pytest.approx(emitters_of("roads", ramp(speed=60)).power)


@pytest.mark.parametrize(
    "speeds", [{"speed_in": 100, "speed_out": 30}, {"speed_profile": "0: 100; 300: 30"}]
)
def test_the_fast_end_is_the_loud_one_whichever_way_the_line_is_drawn(speeds):
    ends = [(0, 10), (300, 10)]
    forward = levels_at(ends, ramps=ramp(**speeds))
    against = ramp(LineString(LINE[::-1]), **speeds, direction="backward")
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
        (ramp(speed_in=50, speed_out=40, superelevation=6), "Write 6 % as 0.06"),
        (ramp(speed_profile_heavy="0: 50; 300: 50"), "no speed profile"),
    ],
)
def test_bad_ramps_are_refused(frame, words):
    assert words in refusal(ramps=frame)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0: 80; 150: 0; 300: 80", "a speed of 0 km/h"),
        ("0: 80; 150: -5; 300: 80", "a speed of -5 km/h"),
        ("0-300: 0.004 -1.2 80", "a speed of -10 km/h"),  # only at its vertex
        ("0-300: 0 2 80", "a speed of 680 km/h"),
        ("0: 80; 250: 40", "does not cover its ramp of 300.0 m"),
        ("20: 80; 300: 40", "does not cover"),
        ("0: 80", "does not cover"),
        ("0-100: 50; 150-300: 50", "does not cover its ramp after 100 m"),
        ("0-200: 50; 150-300: 50", "overlap"),
        ("0: 80; 0: 70; 300: 40", "two speeds"),
        ("0: 80,5; 300: 40", "decimal points"),
        ("0: 80; 0-300: 40", "Write speeds at stations"),
        ("0: 1e999; 300: 40", "Write speeds at stations"),
        ("fast", "'fast'"),
    ],
)
def test_a_bad_profile_is_refused_by_its_id(text, words):
    frame = layer(*[LineString(LINE)] * 2, id=["A", "B"], flow=9, speed_profile=["0-300: 9", text])
    message = refusal(ramps=frame)
    assert words in message
    assert "(index 1; id B)" in message


def test_implausible_profiles_draw_warnings():
    assert "beyond its ramp" in said(model_of(ramps=ramp(speed_profile="0: 80; 400: 40")))
    assert "leaps" in said(model_of(ramps=ramp(speed_profile="0-100: 80; 100-300: 40")))
