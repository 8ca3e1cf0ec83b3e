import json

import numpy as np
import pytest
from scenes import layer, model_of, road, said
from shapely import box
from worked import fans, run

from noisemap.mapping import levels
from noisemap.mapping.exposure import people_at, people_over

FOUR = [box(x, 20, x + 10, 40) for x in (0, 20, 40, 60)]
ESTIMATE = 0.8 * 200 * 3 / 40


def model(shapes=FOUR, exposure=None, **columns):
    buildings = layer(*shapes, **({"height": 9} | columns))
    return model_of(roads=road(), buildings=buildings, exposure=exposure or {})


@pytest.mark.parametrize(
    "words",
    [
        ["dwelling", "school", "hospital", "other"],
        ["住宅", "幼儿园", "医院", "商业"],
        ["Apartments", "学校", "Nursing home", "shed"],
    ],
)
def test_only_dwellings_have_residents(words):
    stock = model(use=words).stock
    assert stock.use.tolist() == ["dwelling", "school", "hospital", "other"]
    assert stock.people == pytest.approx([ESTIMATE, 0, 0, 0])
    assert stock.use_stated.all()


@pytest.mark.parametrize("words", [[1110, 1121, 1230, 1274], ["R2", "R2", "B1", None]])
def test_a_foreign_column_neither_stops_a_study_nor_empties_its_houses(words):
    found = model(use=words)
    assert found.stock.people == pytest.approx([ESTIMATE] * 4)
    assert not found.stock.use_stated.any()
    assert found.findings.has("building-use-unknown")


def test_people_outside_dwellings_are_reported_and_can_be_kept():
    columns = {"use": ["school", "retail", "house", None], "people": [200, 5, 3, 7]}
    found = model(**columns)
    assert found.stock.people.tolist() == [0, 0, 3, 7]
    assert found.stock.judged.all()
    assert "these 205 people are not counted" in said(found)
    assert model(**columns, exposure={"by_use": False}).stock.people.tolist() == [200, 5, 3, 7]


def test_a_name_gives_a_use_only_to_a_building_with_no_people():
    names = ["第一幼儿园", "Park School", "St Mary's Hospital", "School Road depot"]
    stock = model(name=names, people=[0, 12, 0, 0]).stock
    assert stock.use.tolist() == ["school", "dwelling", "hospital", "other"]
    assert stock.use_unknown.tolist() == [False, False, False, True]


def test_a_population_is_shared_by_volume_among_the_dwellings():
    columns = {"height": [9, 18, 9, 9], "floors": 3, "use": ["住宅", "住宅", "学校", "商业"]}
    assert model(**columns, exposure={"population": 90}).stock.people == pytest.approx(
        [30, 60, 0, 0]
    )
    by_area = model(**columns, exposure={"population": 90, "share_by": "floor_area"})
    assert by_area.stock.people == pytest.approx([45, 45, 0, 0])


def test_dwellings_and_people_give_each_other_and_the_rule_follows_the_building():
    columns = {"dwellings": [10, None, None, 1], "people": [None, 50, 4, None]}
    columns |= {"use": [None, None, "house", None], "assign": [None, "length", None, None]}
    stock = model(**columns).stock
    assert stock.people.tolist() == [25, 50, 4, 2.5]
    assert stock.dwellings.tolist() == [10, 20, 1, 1]
    assert stock.assign.tolist() == ["louder_half", "length", "loudest", "loudest"]


@pytest.mark.parametrize("seed", range(5))
def test_the_people_over_a_limit_are_those_of_the_exposure_table(seed):
    found = model(assign=["louder_half", "length", "loudest", None], people=[10, 20, 30, 40])
    stock, facades = found.stock, found.facades
    level = np.random.default_rng(seed).normal(50 + 2 * seed, 3, len(facades))
    expected = np.bincount(facades.building, people_at(stock, facades, level) * (level > 55))
    assert people_over(stock, facades, level > 55) == pytest.approx(expected)


# Each front is 10 m from a fan of 90 dB: 62.0 dB by day and by night.
AROUND = [
    box(-2, 10.1, 2, 14),
    box(10.1, -2, 14, 2),
    box(-2, -14, 2, -10.1),
    box(-14, -2, -10.1, 2),
]
USED = {
    "sources": fans((0, 0, 90)),
    "buildings": layer(*AROUND, height=9, use=["dwelling", "school", "hospital", "other"]),
}


@pytest.mark.parametrize(
    ("day", "over", "excess"),
    [(65, [True, False, True, False], [12, -3, 12]), (60, [True, True, True, False], [12, 2, 12])],
)
def test_schools_are_judged_by_day_and_hospitals_at_all_hours(day, over, excess, tmp_path):
    result = run(**USED, limits={"day": day, "night": 50})
    assert result.buildings["over_limit"].tolist() == over
    np.testing.assert_allclose(result.buildings["exceedance"], [*excess, np.nan], atol=0.05)
    np.testing.assert_allclose(result.buildings["level_night"], 62, atol=0.05)
    result.save(tmp_path)
    totals = json.loads((tmp_path / "run.json").read_text("utf-8"))["totals"]
    assert (totals["schools_over_limit"], totals["hospitals_over_limit"]) == (over[1], 1)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert f"over the limit by day: {over[1]:d} of 1." in report


def test_schools_hospitals_and_dwellings_are_counted_by_band():
    rows = run(**USED).exposure.query("indicator == 'Lnight'").set_index("band")
    assert rows.loc["60 to 65", ["schools", "hospitals", "buildings"]].tolist() == [1, 1, 4]
    assert rows["dwellings"].sum() == pytest.approx(1)


@pytest.mark.parametrize(("area", "cells"), [("all", 5640), ("open_ground", 5640 - 200)])
def test_the_ground_under_a_building_has_the_quietest_level_beside_it(area, cells, monkeypatch):
    monkeypatch.setattr(levels, "_BLOCK_CELLS", 32)
    scene = {"sources": fans((0, 0, 90)), "area": layer(box(-64, -30, 30, 30))}
    scene["buildings"] = layer(box(-10, 10, 10, 20), box(-4, 13, 4, 17), height=[9, 30])
    result = run(**scene, grid={"cell": 1}, exposure={"area": area})
    areas = result.exposure.query("indicator == 'Lday'")["area_m2"].to_numpy()
    assert np.nansum(areas) == cells
    level = np.asarray(result.levels["Lday"])
    breaks = np.arange(35, 85, 5)
    expected = np.bincount(np.digitize(level[~np.isnan(level)], breaks), minlength=11)
    expected[np.digitize(np.nanmin(level[9:21, 53:75]), breaks)] += cells - 5440
    assert areas[:-1].tolist() == expected.tolist()
