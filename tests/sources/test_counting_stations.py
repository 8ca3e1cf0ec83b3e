from itertools import pairwise

import numpy as np
import pytest
from scenes import emitters_of, layer, model_of, refusal
from shapely import LineString, Point

from noisemap.mapping.source_features import source_frame


def street(*xs, y=0):
    return [LineString([(a, y), (b, y)]) for a, b in pairwise(xs)]


def settled(roads, counts, **keywords):
    keywords = {"defaults": {"roads": {"aadt": 500, "speed": 50}}} | keywords
    model = model_of(roads=roads, counts=counts, **keywords)
    return source_frame(model), {finding.code: finding for finding in model.findings}


def test_a_count_is_carried_along_its_street_for_a_kilometre_and_not_into_others():
    side = LineString([(400, 0), (400, 300)])
    roads = layer(*street(0, 400, 800, 1200, 1600), side, name=["A"] * 4 + ["B"])
    found, said = settled(roads, layer(Point(200, 8), aadt=9000, id="s1"))
    assert found["aadt"].tolist() == pytest.approx([9000, 9000, 9000, 500, 500])
    assert found["flow_source"].tolist() == ["counted", "carried", "carried", "assumed", "assumed"]
    assert found["station"].tolist() == ["s1", "s1", "s1", "", ""]
    assert "heavy-share-assumed" not in [f.code for f in said.values() if f.layer == "counts"]


def test_a_street_without_a_name_is_followed_only_straight_on():
    roads = layer(*street(0, 100, 200), LineString([(200, 0), (200, 100)]))
    found, _ = settled(roads, layer(Point(50, 0), aadt=9000))
    assert found["aadt"].tolist() == pytest.approx([9000, 9000, 500])


def test_a_named_street_is_followed_across_a_square_but_not_across_a_higher_class():
    main = LineString([(300, -99), (300, 0), (300, 99)])
    roads = layer(
        *street(0, 100), *street(130, 300, 400), main,
        name=["A", "A", "A", "B"], highway=["tertiary"] * 3 + ["primary"],
    )  # fmt: skip
    found, _ = settled(roads, layer(Point(50, 0), aadt=900))
    assert found["flow_source"].tolist() == ["counted", "carried", "assumed", "assumed"]


def test_a_count_stops_at_a_road_whose_own_flow_differs_and_at_a_closed_one():
    roads = layer(*street(-100, 0, 100, 200, 300), aadt=[0, 4000, 4000, 7000], speed=50)
    roads["flow_source"] = ["assumed", None, None, None]
    found, said = settled(roads, layer(Point(50, 0), aadt=5000), defaults={})
    assert found["aadt"].tolist() == pytest.approx([0, 5000, 5000, 7000])
    assert found["flow_source"].tolist() == ["assumed", "counted", "carried", "given"]
    assert len(said["station-replaces-flow"].features) == 2


DUAL = [*street(0, 300, 600, y=-8), *street(600, 300, 0, y=8)]


@pytest.mark.parametrize(
    ("stations", "expected", "code"),
    [
        (layer(Point(100, -6), aadt=40_000), [20, 20, 20, 20], "station-count-halved"),
        (layer(Point(100, 0), aadt=40_000, directions="both"), [20, 20, 20, 20], "flow-carried"),
        (layer(Point(100, -6), aadt=15_000, directions="one"), [15] * 4, "station-count-doubled"),
        (layer(Point(90, -8), Point(99, 8), aadt=[9e3, 6e3]), [9, 9, 6, 6], "flow-carried"),
    ],
)
def test_a_dual_carriageway_carries_the_count_once(stations, expected, code):
    found, said = settled(layer(*DUAL, name="A", direction="forward"), stations)
    assert (found["aadt"] / 1000).tolist() == pytest.approx(expected)
    assert code in said


def test_one_way_streets_of_different_names_are_not_one_road():
    roads = layer(*DUAL, name=["A", "A", "B", "B"], direction="forward")
    found, _ = settled(roads, layer(Point(100, -6), aadt=8000))
    assert found["aadt"].tolist() == pytest.approx([8000, 8000, 500, 500])


@pytest.mark.parametrize(("x", "directions", "count"), [(-100, "both", 8000), (200, "one", 4000)])
def test_the_flow_is_kept_where_a_road_divides(x, directions, count):
    out, back = ([(0, 0), (40, side), (300, side)] for side in (-8, 8))
    roads = layer(
        *street(-200, 0), LineString(out), LineString(back[::-1]),
        name="A", direction=["both", "forward", "forward"],
    )  # fmt: skip
    found, _ = settled(roads, layer(Point(x, -8), aadt=count, directions=directions))
    assert found["aadt"].tolist() == pytest.approx([8000, 4000, 4000])


def test_two_directions_of_a_two_way_street_are_added():
    stations = layer(Point(50, 2), Point(55, -2), aadt=[3000, 5000], directions="one")
    found, _ = settled(layer(*street(0, 100, 200)), stations)
    assert found["aadt"].tolist() == pytest.approx([8000, 8000])


def test_each_station_is_left_out_in_turn():
    roads = layer(*street(0, 200, 400), *street(0, 200, y=300), name=["A", "A", "B"])
    stations = layer(Point(100, 0), Point(300, 0), Point(100, 300), aadt=[4000, 8000, 5000])
    found, said = settled(roads, stations)
    double = 10 * np.log10(2)
    assert found["left_out_error"].tolist() == pytest.approx([double, -double, -10])
    for code, figures in (("carried", (2, 0, double)), ("uncarried", (1, -10, 10))):
        values = said[f"counts-left-out-{code}"].values
        assert (values["stations"], values["bias"], values["rmse"]) == pytest.approx(figures)


@pytest.mark.parametrize("scheme", ["eu", "cn"])
@pytest.mark.parametrize(
    ("count", "same"),
    [
        ({"aadt": 9000}, {"aadt": 9000, "heavy_share": 0.3}),
        ({"aadt": 9000, "heavy_share": 0.02}, {"aadt": 9000, "heavy_share": 0.02}),
        ({"aadt_light": 900, "aadt_heavy": 40}, {"aadt_light": 900, "aadt_heavy": 40}),
        ({"light": 300, "medium": 40}, {"light": 300, "medium": 40}),
    ],
)
def test_a_counted_road_sounds_as_if_the_count_were_its_own(count, same, scheme):
    line, settings = street(0, 100), {"periods": {"scheme": scheme}}
    roads = layer(*line, aadt=100, heavy_share=0.3, speed=50)
    counted = emitters_of("roads", roads, counts=layer(Point(50, 5), **count), **settings)
    own = emitters_of("roads", layer(*line, speed=50, **same), **settings)
    assert counted.power == pytest.approx(own.power)


def test_a_name_or_an_id_chooses_between_two_streets():
    lines = [*street(-100, 100), LineString([(0, -100), (0, 100)])]
    roads = layer(*lines, name=["A", "B"], id=[1, 2])
    for choice in ({"name": "B"}, {"road_id": 2}):
        found, _ = settled(roads, layer(Point(9, 1), aadt=9000, **choice))
        assert found["flow_source"].tolist() == ["assumed", "counted"]
    assert "station-street-ambiguous" in settled(roads, layer(Point(2, 1), aadt=9000))[1]


def test_stations_that_cannot_be_used_are_reported():
    roads = layer(*street(0, 100), *street(0, 100, y=200), speed=50)
    assert "station-off-road" in settled(roads, layer(Point(9, 0), Point(9, 90), aadt=900))[1]
    assert "no road is within 30 m" in refusal(roads=roads, counts=layer(Point(9, 90), aadt=9))
    assert "no station reaches" in refusal(roads=roads, counts=layer(Point(9, 0), aadt=9))
    assert "belongs to no road" in refusal(
        roads=roads, counts=layer(Point(9, 0), aadt=9, road_id=7)
    )
    assert "traffic flow" in refusal(roads=roads, counts=layer(Point(9, 0), remark=9))


def station_rows(count, **columns):
    return settled(layer(*street(0, 300)), layer(*[Point(100, 3)] * count, **columns))


def test_a_station_may_have_a_row_for_each_period():
    found, _ = station_rows(3, period=["day", "evening", "night"], flow=[600, 350, 175])
    assert found["aadt"].tolist() == pytest.approx([12 * 600 + 4 * 350 + 8 * 175])


def test_a_station_with_a_row_for_each_year_is_refused_until_one_is_chosen():
    roads = layer(*street(0, 300), aadt=500, speed=50)
    counts = layer(*[Point(100, 3)] * 2, Jahr=[2019, 2023], DTV=[6000, 9000])
    said = refusal(roads=roads, counts=counts)
    assert "[rows.counts] Jahr" in said
    assert "[repeats]" not in said
    found, _ = settled(roads, counts, rows={"counts": {"Jahr": 2023}})
    assert found["aadt"].tolist() == pytest.approx([9000])


@pytest.mark.parametrize(
    ("columns", "expected", "code"),
    [
        ({"Richtung": ["Nord", "Süd"]}, 10_000, "station-directions-added"),
        ({"direction": ["E", "W"]}, 10_000, "station-directions-added"),
        ({"direction": ["both", "W"]}, 5000, "station-rows-averaged"),
        ({"lane": [1, 2]}, 5000, "station-rows-averaged"),
    ],
)
def test_rows_for_two_directions_are_added_and_others_reported(columns, expected, code):
    found, said = station_rows(2, aadt=[6000, 4000], **columns)
    assert found["aadt"].tolist() == pytest.approx([expected])
    assert {code} == said.keys() & {"station-directions-added", "station-rows-averaged"}


def test_a_count_of_zero_draws_a_warning():
    assert station_rows(1, aadt=0)[1]["station-count-zero"].kind == "warning"
