"""What has no single meaning is refused, by name."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scenes import layer, model_of, refusal, road, said
from shapely import LineString, Point, box

from noisemap.layers.numbers import Ambiguous, decimal_mark, parse_number

HOUSE = box(0, 20, 20, 40)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        (
            {"roads": road().set_crs(None, allow_override=True)},
            ["roads: it has no CRS", "[layer_crs]"],
        ),
        ({"roads": road().set_crs(4326, allow_override=True)}, ["EPSG:4326", "cannot be in it"]),
        ({"crs": "EPSG:3857"}, ["not true metres", "EPSG:32633"]),
        ({"crs": "EPSG:999999"}, ["no known CRS"]),
        ({"roads": road().to_crs(4326), "crs": "local"}, ["in degrees"]),
        ({"roads": "nowhere/roads.gpkg"}, ["roads.gpkg", "does not exist"]),
        ({"roads": layer(Point(0, 0), flow=1, speed=50)}, ["the shape is a point", "index 0"]),
        ({"roads": road().iloc[:0]}, ["no noise source"]),
        ({"roads": road(AADT=5, aadt=6)}, ["all mean 'aadt'"]),
        ({"roads": road().rename(columns={"flow_day": "flow_day (pcu/h)"})}, ["is in pcu/h"]),
        ({"columns": {"roads": {"speed": "v"}}}, ["no column 'v'", "flow_day"]),
        ({"columns": {"roads": {"sped": "speed"}}}, ["Did you mean 'speed'"]),
        ({"buildings": layer(HOUSE)}, ["no column gives the height", "[defaults.buildings]"]),
        ({"buildings": layer(HOUSE, HOUSE, height=[9, 0])}, ["'height' is empty or 0", "index 1"]),
        ({"buildings": layer(HOUSE, height=-3)}, ["'height' is -3"]),
        ({"buildings": layer(HOUSE, height=9, G=20_000)}, ["'G' is 20000"]),
        ({"buildings": layer(LineString([(0, 9), (9, 9)]), height=9)}, ["the shape is a line"]),
        (
            {"buildings": layer(box(90_000, 0, 90_009, 9), height=9)},
            ["does not overlap", "x 590000", "x 499800"],
        ),
        ({"ground": layer(HOUSE, g=3)}, ["'g' is 3"]),
        (
            {"receivers": pd.DataFrame({"x": [15.0], "y": [49.6]})},
            ["does not overlap", "[layer_crs]"],
        ),
        ({"receivers": pd.DataFrame({"x": [1, np.nan], "y": 2})}, ["is empty", "index 1"]),
        ({"receivers": pd.DataFrame({"east": [1]})}, ["no columns x and y"]),
        ({"traffic": pd.DataFrame({"id": [1], "speed": 9})}, ["no column gives the id"]),
        ({"roads": road(id=1), "traffic": pd.DataFrame({"id": [1, 1], "speed": 9})}, ["repeated"]),
        (
            {"roads": road(id=1), "traffic": pd.DataFrame({"id": [2], "speed": 9})},
            ["belongs to no road"],
        ),
        ({"grid": {"cell": 0.001}}, ["grid.cell is 0.001", "limit is 50,000,000"]),
        (
            {"roads": pd.concat([road(), road(), road((4e6, 0), (4e6, 9))], ignore_index=True)},
            ["index 2", "300 km", "stray"],
        ),
    ],
)
def test_refusals(keywords, words):
    message = refusal(**{"roads": road()} | keywords)
    assert all(word in message for word in words), message


def test_the_errors_of_all_layers_come_at_once():
    message = refusal(
        roads=road(flow_day=-1, speed=0, surface="tar"),
        buildings=layer(HOUSE),
        ground=layer(HOUSE, g=2),
    )
    assert all(
        words in message
        for words in ("'flow_day' is -1", "'speed' is 0", "'tar'", "the height", "'g' is 2")
    )


def test_a_coordinate_that_is_no_number():
    with np.errstate(invalid="ignore"):
        broken = road().set_geometry([shapely.linestrings([(0, 0), (np.nan, 1)])], crs=32633)
    assert "not a real position" in refusal(roads=broken)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "it is empty"),
        (b"x,y,x\n1,2,3\n", "'x' is there twice"),
        (b"x,y\n500000,5,5500000,5\n", "row 2 has more values"),
        (b'x,y,height\n500000,5500000,"1,500"\n', "a decimal or a thousand"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "receivers.csv"),
    ],
)
def test_bad_tables(content, words, tmp_path):
    (tmp_path / "receivers.csv").write_bytes(content)
    assert words in refusal(roads=road(), receivers=tmp_path / "receivers.csv")


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "zip", "xlsx", "parquet", "dxf", "tif"])
def test_a_damaged_file(suffix, tmp_path):
    (tmp_path / f"hills.{suffix}").write_bytes(b"not what its name says")
    assert f"hills.{suffix}: " in refusal(roads=road(), terrain=tmp_path / f"hills.{suffix}")


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"buildings": layer(HOUSE, height=3000)}, "up to 3,000 m"),
        ({"roads": road(heavy_shre=0.2)}, "Did you mean 'heavy_share'?"),
        ({"roads": road(speed=200)}, "over 160 km/h"),
        ({"buildings": layer(box(-9, -9, 9, 9), height=9)}, "18 m of source lie inside buildings"),
        ({"roads": road(flow_day=0, flow_evening=0, flow_night=0)}, "makes any sound"),
    ],
)
def test_warnings(keywords, words):
    model = model_of(**{"roads": road()} | keywords)
    assert any(f.kind == "warning" and words in f.message for f in model.findings), said(model)


@pytest.mark.parametrize(
    ("texts", "first"),
    [
        (["1,200", "3.5"], 1200),
        (["1,200", "3,5"], 1.2),
        (["1.200", "3,5"], 1200),
        (["1.200"], 1.2),
        (["1 200,5"], 1200.5),
        (["1.200.000"], 1.2e6),
        (["1,2E+03"], 1200),
        (["−５"], -5),
    ],
)
def test_the_decimal_mark_is_told_from_the_other_values(texts, first):
    assert parse_number(texts[0], "m", decimal_mark(texts)) == first


def test_a_lone_comma_before_three_digits_is_ambiguous():
    with pytest.raises(Ambiguous):
        parse_number("1,200", "m", decimal_mark(["1,200", "35"]))
