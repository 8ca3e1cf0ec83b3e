"""Findings and errors on layers have codes and values, and users' text is never translated."""

import json
import re

import pandas as pd
import pytest
from scenes import layer, model_of, road, run_at
from shapely import LineString, Point, box

import noisemap
from noisemap.messages import translate

HOUSE = box(0, 20, 20, 40)


def error_of(**keywords):
    with pytest.raises(noisemap.InputError) as error:
        model_of(**{"roads": road()} | keywords)
    return error.value


@pytest.mark.parametrize(
    ("keywords", "code"),
    [
        ({"roads": road().set_crs(None, allow_override=True)}, "crs-missing"),
        ({"roads": "nowhere/roads.gpkg"}, "file-missing"),
        ({"roads": layer(Point(0, 0), flow=1, speed=50)}, "geometry-type-wrong"),
        ({"columns": {"roads": {"sped": "speed"}}}, "column-unknown"),
        ({"buildings": layer(HOUSE)}, "column-missing"),
        ({"buildings": layer(HOUSE, height="tall")}, "not-a-number"),
        ({"buildings": layer(HOUSE, height="1,200")}, "number-ambiguous"),
        ({"buildings": layer(HOUSE, height=9, absorption=3)}, "value-out-of-range"),
        ({"buildings": layer(box(90_000, 0, 90_009, 9), height=9)}, "layers-no-overlap"),
        ({"barriers": layer(LineString([(0, 9, -4), (9, 9, -4)]))}, "z-below-ground"),
        ({"propagation": {"reflection": 1}}, "setting-unknown"),
        ({"propagation": {"max_distance": 0}}, "setting-invalid"),
        ({"propagation": {"method": "other"}}, "setting-invalid"),
        ({"emission": {"growth": 0.03}}, "setting-invalid"),
    ],
)
def test_an_error_has_a_code_and_no_english_is_left_in_its_translation(keywords, code):
    error = error_of(**keywords)
    assert error.code == code
    chinese = error.message.translated("zh")
    assert re.search(r"[\u4e00-\u9fff]", chinese)
    assert not re.search(r"\b(the|is|it|of|or|to|in|should)\b", chinese, re.IGNORECASE)


def test_a_finding_gives_its_values_under_the_users_names():
    model = model_of(
        roads=road(),
        buildings=layer(HOUSE, box(30, 20, 50, 40), tallness=[9, 900]),
        columns={"buildings": {"height": "tallness"}},
        defaults={"buildings": {"absorption": 0.2}},
    )
    found = {f.code: json.loads(json.dumps(f.as_json()))["values"] for f in model.findings}
    expected = {"file": "buildings", "highest": 900, "affected": 1, "total": 2, "ids": ["1"]}
    assert found["height-implausible"].items() >= expected.items()
    assert found["study-default-used"]["column"] == "absorption"


def test_a_column_from_the_traffic_table_is_named_with_its_table():
    traffic = pd.DataFrame({"id": [1], "north": [7.0]})
    error = error_of(
        roads=road(id=1), traffic=traffic, columns={"traffic": {"studded_share": "north"}}
    )
    assert "'north in traffic'" in str(error)
    assert "“traffic 中的 north”" in translate(error.message, "zh")


def test_a_chinese_report_keeps_the_names_of_users_columns(tmp_path):
    run_at([(0, 30)], roads=road(north=1), output={"language": "zh"}).save(tmp_path / "out")
    assert "未使用的列：north。" in (tmp_path / "out" / "report.html").read_text("utf-8")
