import numpy as np
import pandas as pd
import pytest
from scenes import energy_sum, layer, model_of, refusal, road, said
from shapely import LineString, Point, box

import noisemap
from noisemap.mapping import scaled_energy
from noisemap.mapping.exceedance import facade_zones
from noisemap.mapping.road_distances import compliance_distance

YEARS = [2027, 2033, 2041]
GROWTH = {"base_year": 2025, "year": 2027, "growth": 0.04}
ROADS = layer(
    LineString([(-200, 0), (200, 0)]),
    LineString([(-200, 120), (200, 120)]),
    id=["a", "b"],
    name=["Ring (new)", "Ring (old)"],
    flow_day=[1000, 300],
    flow_night=[200, 40],
    heavy_share=0.1,
    speed=60,
)
RECEIVERS = layer(Point(0, 30), Point(40, 90), id=["near", "far"], height=4.2)
BLOCK = layer(box(-10, 40, 10, 52), name="1#", floors=3)
SCENE = {
    "roads": ROADS,
    "receivers": RECEIVERS,
    "limits": {"preset": "gb3096", "zone": "2"},
    "grid": {"enabled": False},
    "propagation": {"accuracy": "exact", "reflections": 0},
}
PROJECT = {"project": "Ring (new)", "years": YEARS}


def run(**keywords):
    return noisemap.run(progress=False, workers=1, **(SCENE | keywords))


def by_period(result):
    """The receivers' levels in the order of the table's rows."""
    return result.receivers[["Lday", "Lnight"]].to_numpy().ravel()


@pytest.fixture
def computed(monkeypatch):
    """Counts the sets of emitters whose paths are computed for the tables."""
    calls, compute = [], scaled_energy.compute_tiles
    monkeypatch.setattr(scaled_energy, "compute_tiles", lambda *a: calls.append(compute(*a)))
    return calls


def test_each_year_is_a_plain_run_of_that_year(computed):
    ambient = {"contributions": {"background": {"day": 50, "night": 42}}}
    table = run(impact=PROJECT, emission=GROWTH, **ambient).impact["impact"]
    assert len(computed) == 2  # the project and the other road, once for all years
    today = by_period(run(roads=ROADS[1:], **ambient))
    np.testing.assert_allclose(table["current"], today, atol=0.01)
    for year in YEARS:
        emission = GROWTH | {"year": year}
        whole = by_period(run(emission=emission, **ambient))
        expected = {
            "contribution": by_period(run(roads=ROADS[:1], emission=emission)),
            "background": by_period(run(roads=ROADS[1:], emission=emission, **ambient)),
            "predicted": whole,
            "increment": whole - today,
            "exceedance": whole - [60, 50, 60, 50],
        }
        for name, levels in expected.items():
            np.testing.assert_allclose(table[f"{name}_{year}"], levels, atol=0.01)
    rise = table["contribution_2041"] - table["contribution_2027"]
    np.testing.assert_allclose(rise, 14 * 10 * np.log10(1.04))
    np.testing.assert_allclose(table["distance"], [30, 30, 90, 90])
    np.testing.assert_allclose(table["above_source"], 4.15)


def test_a_project_that_is_a_whole_layer_needs_no_more_paths(computed):
    result = run(impact={"project": "roads", "years": YEARS}, emission=GROWTH)
    assert not computed
    np.testing.assert_allclose(result.impact["impact"]["predicted_2027"], by_period(result))
    assert "no measured background (near, far)" in said(result)
    assert result.impact["impact"]["increment_2027"].isna().all()


def test_only_traffic_grows():
    fan = layer(Point(5, 35), lwa=85, height=2)
    table = run(sources=fan, impact={"project": "sources", "years": YEARS}, emission=GROWTH)
    table = table.impact["impact"]
    np.testing.assert_allclose(table["contribution_2027"], table["contribution_2041"])


def test_a_year_with_its_own_traffic_is_computed_again(tmp_path):
    traffic = pd.DataFrame({"id": ["a", "b"], "flow_day": [2500, 300], "flow_night": [200, 40]})
    traffic = traffic.assign(speed=[80, 60], heavy_share=0.2)
    traffic.to_csv(path := tmp_path / "far.csv", index=False)
    impact = {"project": "a", "years": [2027], "traffic": {2041: str(path)}}
    result = run(impact=impact, emission=GROWTH)
    table = result.impact["impact"]
    np.testing.assert_allclose(table["predicted_2041"], by_period(run(traffic=traffic)), atol=0.01)
    np.testing.assert_allclose(table["predicted_2027"], by_period(result), atol=0.01)
    [flow] = result.impact["impact_sources"]["aadt_2041"]
    assert flow == pytest.approx(16 * 2500 + 8 * 200)


def test_a_model_that_is_not_linear_in_the_flow_is_not_scaled_by_the_flow():
    emission = GROWTH | {"roads": "kunming-1984"}
    roads = ROADS.drop(columns=["speed", "heavy_share"])
    table = run(roads=roads, impact=PROJECT, emission=emission).impact["impact"]
    plain = run(roads=roads, emission=emission | {"year": 2041})
    np.testing.assert_allclose(table["predicted_2041"], by_period(plain), atol=0.01)


@pytest.mark.parametrize("existing", [False, True])
def test_measured_levels_replace_the_computed_ones_target_by_target(existing):
    receivers = RECEIVERS.assign(昼间背景值=[52, None], current_day=[None, 61])
    measured = [{"target": "near", "background": {"night": 44}, "current": {"night": 58}}]
    impact = {"project": "a", "years": 2027, "existing": existing, "measured": measured}
    table = run(receivers=receivers, impact=impact).impact["impact"]
    own, other = (by_period(run(roads=ROADS[i : i + 1])) for i in (0, 1))
    background = [52, 44, other[2] if existing else 61, other[3]]
    today = energy_sum(background, own) if existing else background
    current = np.array([today[0], 58, 61, today[3]])
    np.testing.assert_allclose(table["background_2027"], background, atol=0.01)
    np.testing.assert_allclose(table["current"], current, atol=0.01)
    increment = energy_sum(background, own) - current
    np.testing.assert_allclose(table["increment_2027"], increment, atol=0.01)
    assert list(table["background_from"] == "measured") == [True, True, not existing, False]


def test_floors_have_their_own_rows_and_backgrounds():
    measured = [
        {"target": "1#", "floors": 3, "background": {"day": 55}},
        {"target": "1#", "background": {"day": 51}},
    ]
    result = run(
        roads=ROADS[:1],
        buildings=BLOCK.assign(background_day=40, background_night=41),
        facades={"every_floor": True, "spacing": 20},
        impact={"project": "roads", "years": 2027, "targets": "1#", "measured": measured},
    )
    table = result.impact["impact"]
    assert list(table["floor"]) == [1, 1, 2, 2, 3, 3]
    np.testing.assert_allclose(table["background_2027"], [51, 41, 51, 41, 55, 41])
    loudest = result.floors[["Lday", "Lnight"]].to_numpy().ravel()
    np.testing.assert_allclose(table["contribution_2027"], loudest)


def test_a_window_that_another_road_takes_over_the_limit_gets_a_row_too():
    table = run(
        roads=ROADS.assign(flow_day=[30, 3000], flow_night=[2, 2]),
        buildings=BLOCK.assign(floors=1),
        facades={"every_floor": True, "spacing": 20},
        impact={"project": "a", "years": 2027, "targets": "1#"},
    ).impact["impact"]
    day = table[table["period"] == "day"]
    assert [*zip(day["window"], day["side"], day["exceedance_2027"] > 0, strict=True)] == [
        ("project", 180, False),
        ("worst", 0, True),
    ]


def test_distances_are_those_of_a_plain_run_beside_a_long_dual_carriageway():
    short, endless = (
        pd.concat([road((-x, y), (x, y), name="Ring") for y in (-6, 6)], ignore_index=True)
        for x in (50, 5000)
    )
    impact = {"project": "Ring", "years": YEARS, "roads": "Ring", "distances": [8, 20, 200]}
    limits = SCENE["limits"] | {"strips": [{"road": "Ring", "road_width": 30}]}
    tables = run(roads=short, buildings=BLOCK, impact=impact, emission=GROWTH, limits=limits).impact
    levels, found = (
        tables[name].query("year == 2041 and period == 'night'")
        for name in ("distance_levels", "compliance_distances")
    )
    assert list(found["zone"]) == ["4a", "2"]
    assert list(found["bound"]) == ["", ""]
    np.testing.assert_allclose(found["distance"] - found["from_boundary"], 15)
    plain = run(
        roads=endless,
        receivers=layer(*(Point(0, y) for y in (20, 200, *found["distance"])), height=1.2),
        emission=GROWTH | {"year": 2041},
        propagation={"accuracy": "exact", "max_distance": 5000},
    )
    assert np.isnan(levels["level"].iloc[0])  # on the road
    expected = [*levels["level"][1:], 55, 50]
    np.testing.assert_allclose(plain.receivers["Lnight"], expected, atol=0.05)


def test_the_compliance_distance_of_a_line_source():
    distances = np.geomspace(5, 1000, 12)
    levels = 70 - 10 * np.log10(distances / 7.5)
    assert compliance_distance(distances, levels, 60) == (pytest.approx(75), "")
    assert compliance_distance(distances, levels, 75) == (5, "at most")
    assert compliance_distance(distances, levels, 40) == (1000, "more than")


@pytest.mark.parametrize(
    ("impact", "others", "words"),
    [
        ({"project": "Ring"}, {}, "Use one of: Ring (new), Ring (old), a, b, roads"),
        ({"years": YEARS}, {}, "has 2033, but nothing gives its traffic"),
        ({"years": []}, {}, "needs 'project' and 'years'"),
        ({"targets": "9#"}, {}, "no protection target has that name"),
        ({"measured": [{"target": "near", "floors": 2}]}, {}, "floor 2 of 'near'"),
        ({"measured": [{"target": "near", "current": {"evening": 50}}]}, {}, "'evening'"),
        ({"traffic": {2033: "absent.csv"}}, {}, "absent.csv"),
        ({}, {"limits": {}, "periods": {"scheme": "cn"}}, "needs limits"),
        ({}, {"receivers": None, "grid": {}}, "no protection target"),
        ({}, {"receivers": RECEIVERS.assign(current_day=0)}, "'current_day' is 0"),
    ],
)
def test_bad_input_is_refused_before_the_run(impact, others, words):
    assert words in refusal(**SCENE | others, impact={"project": "a", "years": 2027} | impact)


def zones_at(points, **keywords):
    limits = SCENE["limits"] | {"strips": [{"road": "a", "road_width": 20}]}
    limits |= keywords.pop("limits", {})
    receivers = layer(*map(Point, points), height=4)
    model = model_of(**SCENE | {"limits": limits, "receivers": receivers} | keywords)
    zones = model.noise_limits.zones
    return model, [zones.names[i] for i in zones.at(model.receivers[["x", "y"]].to_numpy())]


def test_a_strip_is_as_wide_as_the_class_beside_it_asks():
    zones = layer(
        box(50, -99, 99, 99), box(-99, -99, -50, 99), box(-9, -9, 9, 9), zone=[1, 3, "4b"]
    )
    edges = {20: 45, 70: 60, -70: 25}
    points = [(x, -y + step) for x, y in edges.items() for step in (0.1, -0.1)]
    model, found = zones_at(
        [*points, (0, 5), (201, 0)], zones=zones, limits={"strip_widths": {"3类": 15}}
    )
    assert found == ["4a", "2", "4a", "1", "4a", "3", "4b", "2"]
    assert "not confirmed against GB/T 15190" in said(model)
    assert not model.findings.has("class-4-strips-not-drawn")


def test_a_strip_ends_at_the_face_of_a_building_of_three_floors():
    buildings = layer(box(0, 20, 30, 30), box(60, 20, 90, 30), floors=[3, 2])
    points = [(15, 19), (15, 35), (45, 35), (75, 35)]
    model, found = zones_at(points, buildings=buildings, facades={"enabled": True})
    assert found == ["4a", "2", "4a", "4a"]
    facades, zones = model.facades, model.noise_limits.zones
    in_strip = facade_zones(model.noise_limits, facades) == zones.names.index("4a")
    np.testing.assert_array_equal(in_strip, (facades.building == 1) | (facades.azimuth == 180))
