import numpy as np
import pytest
from scenes import emitters_of, layer, model_of, refusal, said
from shapely import LineString, box

from noisemap.mapping.source_features import source_frame

LINE = LineString([(0, 0), (200, 0)])
MEASURED = {"traffic_defaults": "measured"}


def daily(roads, table="measured", **keywords):
    model = model_of(roads=roads, emission={"traffic_defaults": table}, **keywords)
    return source_frame(model)["aadt"].tolist()


def test_defaults_are_offered_and_never_taken_unasked():
    roads = layer(LINE, highway="secondary")
    assert 'emission.traffic_defaults = "measured"' in refusal(roads=roads)
    findings = model_of(roads=roads, emission=MEASURED).findings
    assert [f.kind for f in findings if f.code == "flow-assumed-by-class"] == ["warning"]


def test_urban_flows_are_the_medians_of_the_counts():
    """The figures are those that come with the data, to three digits."""
    roads = layer(
        *[LINE] * 4,
        highway=["primary", "次干路", "tertiary", "footway"],
        oneway=["F", "B", "F", "B"],
    )
    assert daily(roads) == pytest.approx([10_300, 9_500, 3_300, 0], rel=0.01)


def test_more_lanes_carry_more():
    two, unknown, four, many, most = daily(
        layer(*[LINE] * 5, highway="primary", lanes=["2", "2;3", "4", "6", "12"])
    )
    assert two < unknown < four < many == most


def test_the_buildings_around_a_road_choose_its_table():
    roads = layer(LINE, LineString([(0, 900), (200, 900)]), highway="secondary")
    houses = layer(*(box(x, y, x + 40, y + 40) for x in range(0, 200, 50) for y in (-50, 10)))
    houses["height"] = 9
    assert daily(roads, buildings=houses) == pytest.approx([9_500, 2_000], rel=0.01)
    assert daily(roads, "urban", buildings=houses) == pytest.approx([9_500] * 2, rel=0.01)


@pytest.mark.parametrize("scheme", ["eu", "cn"])
def test_defaults_fill_only_what_is_missing(scheme, tmp_path):
    (tmp_path / "own.csv").write_text(
        "道路等级,aadt,heavy_share,speed\n主干路,30000,0.05,100\n", "utf-8"
    )
    settings = {"periods": {"scheme": scheme}}
    roads = layer(LINE, LINE, highway="primary", aadt=[np.nan, 700], speed=[np.nan, 40])
    roads["direction"] = ["forward", "both"]
    own = {"traffic_defaults": str(tmp_path / "own.csv")}
    model = model_of(roads=roads, emission=own, **settings)
    same = layer(LINE, LINE, aadt=[15_000, 700], heavy_share=0.05, speed=[100, 40])
    same["speed_heavy"] = [90, 40]
    expected = emitters_of("roads", same, **settings).power
    assert model.sources["roads"].emitters.power == pytest.approx(expected)
    assert source_frame(model)["flow_source"].tolist() == ["assumed", "given"]
    assert "1 from your table" in said(model)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("highway,aadt,speed\nprimary,9000,50", "incomplete"),
        ("highway,aadt,heavy_share,speed\nprimary,9000,5,50", "Write 12 % as 0.12"),
        ("highway,aadt,heavy_share,speed\nprimary,9,0,50\nprimary,8,0,50", "repeated"),
    ],
)
def test_a_bad_table_is_refused(text, words, tmp_path):
    (tmp_path / "own.csv").write_text(text)
    own = {"traffic_defaults": str(tmp_path / "own.csv")}
    assert words in refusal(roads=layer(LINE, highway="primary"), emission=own)


def test_an_unknown_class_or_table_is_refused():
    assert "'boulevard'" in refusal(roads=layer(LINE, highway="boulevard"), emission=MEASURED)
    roads = layer(LINE, highway="primary")
    assert "wg-aen" in refusal(roads=roads, emission={"traffic_defaults": "town"})


@pytest.mark.parametrize(
    ("emission", "shares"),
    [({}, (0.72, 0.14, 0.14)), ({"daily_split": [0.7, 0.2, 0.1]}, (0.7, 0.2, 0.1))],
)
def test_the_split_of_a_day(emission, shares):
    roads = model_of(roads=layer(LINE, aadt=1000, speed=50), emission=emission).sources["roads"]
    assert roads.flow[0].sum(axis=-1) * (12, 4, 8) == pytest.approx(1000 * np.array(shares))
