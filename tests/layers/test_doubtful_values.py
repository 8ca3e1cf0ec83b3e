"""Values that are foreign, or that mean something else than they seem to, draw a warning."""

import pytest
from readings import LINE, read_road, reading
from scenes import layer, model_of, refusal, road
from shapely import LineString, Point, box

HOUSE, WALL = box(0, 20, 20, 40), LineString([(0, 10), (50, 10)])
DRIVE = LineString([(0, 0), (30, 0)])


def warned(**layers):
    model = model_of(**{"roads": road()} | layers)
    return {finding.code for finding in model.findings if finding.kind == "warning"}


@pytest.mark.parametrize(
    ("role", "shape", "own", "foreign"),
    [
        ("buildings", HOUSE, {"height": 9}, {"assign": "Team B"}),
        ("barriers", WALL, {"height": 3}, {"stands_on": "concrete"}),
        ("roads", LINE, {"flow": 90, "speed": 50}, {"aadt_heavy": "see report"}),
        ("garages", DRIVE, {"flow": 20, "ramp": "open"}, {"ramp_length": "long"}),
        ("garages", DRIVE, {"flow": 20, "ramp": "open"}, {"ramp_length": -1}),
        ("garages", HOUSE, {"flow": 20}, {"car_park": "P3", "deck_height": 0}),
    ],
)
def test_a_foreign_value_in_a_new_column_counts_as_empty(role, shape, own, foreign):
    rows, clean = layer(shape, **own, **foreign), layer(shape, **own)
    assert warned(**{role: rows}) - warned(**{role: clean}) == {"value-foreign"}
    if role in ("roads", "garages"):
        assert reading(role, rows)[0] == pytest.approx(reading(role, clean)[0])


def test_a_column_that_the_study_names_is_not_foreign():
    rows = layer(HOUSE, height=9, rule="Team B")
    assert "rule" in refusal(
        roads=road(), buildings=rows, columns={"buildings": {"assign": "rule"}}
    )


def test_a_period_column_with_other_words_and_no_repeats():
    rows = layer(LINE, WALL, flow=90, speed=50)
    power, warnings = reading("roads", rows.assign(period=["N", "1950s"]))
    assert power == pytest.approx(reading("roads", rows)[0])
    assert [*warnings] == ["value-foreign"]


@pytest.mark.parametrize(
    ("columns", "warnings"),
    [
        ({"Kfz_Tag": 7200, "Kfz_Abend": 1400, "Kfz_Nacht": 1400}, ["flow-time-assumed"]),
        ({"Kfz_Tag": 720, "Kfz_Abend": 140, "Kfz_Nacht": 140}, ["flow-time-assumed"]),
        ({"Kfz_Tag": 600, "Kfz_Abend": 350, "Kfz_Nacht": 175}, []),
        ({"Kfz_Tag (veh/h)": 3000, "Kfz_Abend (veh/h)": 900, "Kfz_Nacht (veh/h)": 300}, []),
    ],
)
def test_totals_of_a_period(columns, warnings):
    assert [*read_road(columns | {"speed": 50})[1]] == warnings


def test_a_row_of_nines_is_no_count():
    power, warnings = read_road({"aadt": 99999, "speed": 50}, defaults={"roads": {"aadt": 500}})
    assert power == pytest.approx(read_road({"aadt": 500, "speed": 50})[0])
    assert [*warnings] == ["value-placeholder"]
    assert "value-placeholder" in warned(buildings=layer(HOUSE, height=9, people=9999))


def test_a_few_houses_with_altitudes_as_heights():
    houses = layer(box(0, 20, 20, 32), box(40, 20, 60, 32), height=[114, 117])
    assert "buildings-too-high" in warned(buildings=houses)


def test_the_speed_of_a_station():
    station = layer(Point(50, 1), aadt=5000, speed=70)
    assert "station-speed-unused" in warned(roads=layer(LINE, flow=90, speed=50), counts=station)


@pytest.mark.parametrize(
    ("columns", "disagrees"),
    [
        ({"length": 80}, True),
        ({"length": 30}, False),
        ({"spaces": 5000}, True),
        ({"spaces": 200}, False),
        ({"spaces": 200, "turnover": 0.2}, True),
        ({"spaces": 200, "turnover": 0.1}, False),
    ],
)
def test_a_garage_whose_columns_disagree(columns, disagrees):
    warnings = reading("garages", layer(DRIVE, flow=20, ramp="open", **columns))[1]
    assert ("value-overruled" in warnings) == disagrees
