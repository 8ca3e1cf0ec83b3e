import numpy as np
import pytest
from scenes import layer, model_of, refusal, road, said, street
from shapely import box
from worked import fans, run

import noisemap
from noisemap.acoustics.dose_effect import ROAD_TRAFFIC

# Their fronts are 10, 30 and 100 m from a fan of 90 dB: 62.0, 52.5 and 42.0 dB, and Lden 6.4 more.
# The fourth is out of range.
HOUSES = [
    box(-2, 10.1, 2, 14),
    box(30.1, -2, 34, 2),
    box(-2, -104, 2, -100.1),
    box(-304, 0, -300, 4),
]
SCENE = {"sources": fans((0, 0, 90)), "buildings": layer(*HOUSES, height=9, people=[10, 20, 40, 5])}


def column(result, indicator, name):
    rows = result.exposure.query("indicator == @indicator").set_index("band")[name]
    return rows[rows > 0].to_dict()


def test_the_published_relations():
    assert 100 * ROAD_TRAFFIC.highly_annoyed(np.array([44, 55, 65])) == pytest.approx(
        [0, 10.99, 20.87], abs=0.005
    )
    shares = 100 * ROAD_TRAFFIC.highly_sleep_disturbed(np.array([39, 50, 55]))
    assert shares == pytest.approx([0, 4.25, 6.20], abs=0.005)


def test_the_tables_of_a_worked_scene():
    result = run(**SCENE, exposure={"assign": "loudest"})
    np.testing.assert_allclose(result.buildings["Lnight_max"], [62, 52.46, 42, np.nan], atol=0.03)
    night = {"40 to 45": 40, "50 to 55": 20, "60 to 65": 10, "no level": 5}
    assert column(result, "Lnight", "people") == night
    assert column(result, "Lnight", "buildings") == dict.fromkeys(night, 1)
    assert column(result, "Lden", "highly_annoyed") == pytest.approx(
        {"45 to 50": 40 * 0.08071, "55 to 60": 20 * 0.12819, "65 to 70": 10 * 0.24407}, abs=1e-3
    )
    assert column(result, "Lnight", "highly_sleep_disturbed") == pytest.approx(
        {"40 to 45": 40 * 0.02512, "50 to 55": 20 * 0.05146, "60 to 65": 10 * 0.10300}, abs=1e-3
    )
    assert not result.exposure["people_estimated"].any()


@pytest.mark.parametrize(
    ("rule", "shares"),
    [
        ("loudest", [10, 0, 0, 0]),
        ("louder_half", [5, 5, 0, 0]),
        ("length", [2.53, 2.47, 2.47, 2.53]),
    ],
)
def test_people_go_to_the_receptors_by_the_rule(rule, shares):
    first = run(**SCENE, exposure={"assign": rule}).facades.query("building == '0'")
    people = first.sort_values("Lden", ascending=False)["people"]
    assert people.tolist() == pytest.approx(shares, abs=0.01)


def test_the_area_of_a_band_is_that_of_its_ring():
    result = run(60, sources=fans((0, 0, 90)), grid={"cell": 1})
    inner, outer = (10 ** ((90 - 8 - level) / 20) for level in (55, 50))
    ring = np.pi * (outer**2 - inner**2)
    assert column(result, "Lday", "area_m2")["50 to 55"] == pytest.approx(ring, rel=0.01)
    assert result.exposure["people"].isna().all()


@pytest.mark.parametrize("rule", ["loudest", "louder_half", "length"])
def test_the_bands_add_up(rule):
    scene = street()
    enclosed = layer(box(-88, 17, -86, 19), height=3)
    scene["buildings"].loc[99] = enclosed.iloc[0]
    scene["buildings"] = scene["buildings"].set_crs(enclosed.crs).assign(people=7.5)
    result = run(40, **scene, facades={"every_floor": True}, exposure={"assign": rule})
    sums = result.exposure.groupby("indicator")[["people", "buildings"]].sum()
    np.testing.assert_allclose(sums, [[19 * 7.5, 19]] * 4)
    assert "1 of 19 buildings have people but no open façade" in said(result)


def people(buildings, **keywords):
    model = model_of(roads=road(), buildings=buildings, **keywords)
    return model.stock.people.tolist(), said(model)


def test_people_are_estimated_from_floor_space_and_reported_so():
    houses = layer(box(0, 20, 10, 40), box(20, 20, 30, 30), height=[15, 6], people=[None, 3])
    counts, notes = people(houses)
    assert counts == pytest.approx([0.8 * 200 * 5 / 40, 3])
    assert "the people are estimated in 1 of 2" in notes
    assert people(houses, exposure={"population": 50})[0] == pytest.approx([47, 3])
    assert people(houses, defaults={"buildings": {"people": 0}})[0] == [0, 3]
    assert "adds up to 3" in refusal(roads=road(), buildings=houses, exposure={"population": 1})
    assert run(roads=road(), buildings=houses).exposure["people_estimated"].all()


def test_a_building_drawn_twice_houses_its_people_once():
    assert sum(people(layer(*[box(0, 20, 10, 40)] * 2, height=15))[0]) == pytest.approx(20)


def test_the_area_says_which_buildings_count():
    area = layer(box(-400, -50, 20, 50))
    result = noisemap.run(
        **SCENE, area=area, propagation={"max_distance": 20}, grid={"cell": 50}, progress=False
    )
    assert result.buildings["people"].tolist() == [10, 5]


def test_ldn_stands_in_for_lden_and_is_reported():
    result = run(**SCENE, exposure={"assign": "loudest"}, periods={"scheme": "cn"})
    assert column(result, "Ldn", "highly_annoyed")["65 to 70"] == pytest.approx(2.4407, abs=1e-3)
    assert "Ldn is used in its place" in said(result)
