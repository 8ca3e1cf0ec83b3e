"""Rows for each period are joined, and rows for each year or hour are never added up unasked."""

import re
import tomllib

import pandas as pd
import pytest
from readings import LINE, read_road, read_source, reading
from scenes import layer, model_of, refusal, road
from shapely import LineString, Point, box

FAN = Point(0, 0)
REDRAWN = LineString([(0, 0.4), (50, 0.6), (100, 0.4)])


@pytest.mark.parametrize(
    "telling",
    [
        {"id": 7, "PERIOD": ["D", "E", "N"]},
        {"id": [1, 2, 3], "Zeitraum": ["Tag", "Abend", "Nacht"]},
        {"when": ["jour", "soir", "nuit"]},
        {"时段": ["昼间", "晚间", "夜间"]},
    ],
)
def test_a_row_for_each_period(telling):
    rows = layer(LINE, LINE, LINE, flow=[90, 50, 10], **{"speed (mph)": [30, 30, 40]}, **telling)
    wide = {"flow_day": 90, "flow_evening": 50, "flow_night": 10, "speed": "30 mph"}
    power, warnings = reading("roads", rows)
    assert power == pytest.approx(read_road(wide | {"speed_night": "40 mph"})[0])
    assert warnings == {}


def test_two_fans_with_a_row_for_each_period_in_which_they_run():
    rows = layer(FAN, FAN, FAN, id=["a", "a", "b"], period=["day", "night", "day"], lw=[90, 80, 90])
    settings = {"periods": {"scheme": "cn"}}
    power, warnings = reading("sources", rows, **settings)
    assert power == pytest.approx(read_source({"lw": 90}, **settings)[0] * [[2], [0.1]])
    assert [*warnings] == ["period-row-missing"]


def test_a_period_of_construction_is_a_foreign_column():
    assert read_road({"flow": 90, "speed": 50, "period": "1950-1960"})[1] == {}


@pytest.mark.parametrize(
    ("shapes", "telling"),
    [
        ((LINE, LINE), {"id": 7, "year": [2019, 2024]}),
        ((LINE, LINE), {"id": [1, 2], "Zähljahr": [2019, 2024]}),
        ((LINE, LINE), {"t": ["07:00", "08:00"]}),
        ((LINE, LINE), {"id": 7, "period": ["am peak", "pm peak"]}),
        ((LINE, LINE), {"surveyed": pd.to_datetime(["2019-05-01", "2024-05-01"])}),
        ((LINE, LINE), {"id": [1, 2], "name": ["Ring 2019", "Ring 2024"]}),
        ((REDRAWN, LINE), {"id": 7, "year": [2019, 2024]}),
    ],
)
def test_repeats_are_refused_with_a_filter_that_works(shapes, telling):
    rows = layer(*shapes, flow=[50, 90], speed=50, **telling)
    offered = re.search(r"\[rows\.roads\] (.*)", refusal(roads=rows))[1]
    power, warnings = reading("roads", rows, rows={"roads": tomllib.loads(offered)})
    assert power == pytest.approx(read_road({"flow": 90, "speed": 50})[0])
    assert warnings == {}


@pytest.mark.parametrize(
    ("role", "shape", "columns"),
    [
        ("sources", FAN, {"lw": 90}),
        ("garages", FAN, {"flow": 20}),
        ("ramps", LINE, {"flow": 90, "speed": 40}),
    ],
)
def test_any_source_is_added_up_only_on_request(role, shape, columns):
    rows = layer(shape, shape, id=1, **columns)
    assert f'[repeats] {role} = "add"' in refusal(**{role: rows})
    power, warnings = reading(role, rows, repeats={role: "add"})
    assert power == pytest.approx(2 * reading(role, rows[:1])[0])
    assert warnings == {}


@pytest.mark.parametrize(
    ("role", "rows"),
    [
        ("sources", layer(FAN, FAN, id=[1, 2], lw=90)),
        ("sources", layer(FAN, FAN, name=["supply", "exhaust"], year=[2001, 2015], lw=90)),
        ("roads", layer(LINE, LINE, id=1, direction=[1, 2], flow=90, speed=50)),
        ("roads", layer(LINE, LINE, id=1, Richtung=["Nord", "Süd"], flow=90, speed=50)),
        ("roads", layer(LINE, LINE.reverse(), id=1, flow=90, speed=50)),
        (
            "roads",
            layer(
                LINE, LineString([(100, 0), (200, 0)]), id=1, year=[2019, 2024], flow=9, speed=50
            ),
        ),
    ],
)
def test_what_was_plainly_meant_is_added_up(role, rows):
    power, warnings = reading(role, rows)
    assert power == pytest.approx(2 * reading(role, rows[:1])[0])
    assert warnings == {}


def test_slices_that_have_no_name_for_a_time_draw_a_warning():
    other = Point(9, 9)
    rows = layer(FAN, FAN, other, other, id=[1, 2, 3, 4], k=[1, 2, 1, 2], lw=90)
    assert "[rows.sources] k" in reading("sources", rows)[1]["rows-may-be-repeats"]


def test_people_are_not_counted_for_each_year():
    house = box(0, 20, 20, 40)
    rows = layer(house, house, id=1, year=[2019, 2024], people=[10, 12], height=9)
    assert "[rows.buildings] year" in refusal(roads=road(), buildings=rows)
    model = model_of(roads=road(), buildings=rows, rows={"buildings": {"year": 2024}})
    assert model.stock.people.tolist() == [12]


def test_a_traffic_table_takes_a_filter_too():
    table = pd.DataFrame({"id": 1, "year": [2019, 2024], "flow": [50, 90]})
    assert "[rows.traffic] year" in refusal(roads=layer(LINE, id=1, speed=50), traffic=table)
    power, _ = read_road({"id": 1, "speed": 50}, traffic=table, rows={"traffic": {"year": 2024}})
    assert power == pytest.approx(read_road({"flow": 90, "speed": 50})[0])


@pytest.mark.parametrize(
    ("wanted", "words"), [({"year": 2042}, "has: 2024"), ({"jahr": 2024}, "no column 'jahr'")]
)
def test_a_filter_that_keeps_nothing_is_refused(wanted, words):
    assert words in refusal(roads=road(year=2024), rows={"roads": wanted})


@pytest.mark.parametrize(
    "columns",
    [
        {"light": [90, 0], "heavy": [0, 10]},
        {"light": [90, 0], "heavy": [None, 10], "kind": ["cars", "lorries"]},
        {"flow": [90, 10], "heavy_share": [0, 1]},
    ],
)
def test_a_row_of_cars_and_a_row_of_lorries_are_added_up(columns):
    power, warnings = reading("roads", layer(LINE, LINE, id=1, speed=50, **columns))
    assert power == pytest.approx(read_road({"light": 90, "heavy": 10, "speed": 50})[0])
    assert warnings == {}


def test_two_machines_of_different_years_are_added_up():
    power, warnings = reading("sources", layer(FAN, FAN, id=[1, 2], year=[2001, 2015], lw=90))
    assert power == pytest.approx(2 * read_source({"lw": 90})[0])
    assert [*warnings] == ["rows-may-be-repeats"]
    assert "[rows.sources] year" in refusal(sources=layer(FAN, FAN, id=1, year=[2001, 2015], lw=90))
