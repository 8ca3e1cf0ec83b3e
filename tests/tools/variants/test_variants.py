"""The comparison of variants, and its agreement with plain runs."""

import json

import numpy as np
import pandas as pd
import pytest
from scenes import layer, road, street
from shapely import LineString, Point, box

import noisemap

WALL = layer(LineString([(-80, 6), (80, 6)]), height=4)
BARRIER = {"name": "Barrier", "layer": "barriers", "add": WALL, "price_per_m2": 500}
HALF = {"name": "Half", "layer": "roads", "scale": {"flow": 0.5}}


def block():
    """Eight floors beside a road, all of them far over the limit."""
    return {
        "roads": road(heavy_share=0.1),
        "buildings": layer(box(-15, 20, 15, 32), floors=8, people=80, name="Block A"),
        "limits": {"day": 45, "night": 35},
        "grid": {"enabled": False},
        "facades": {"enabled": True, "spacing": 15},
    }


@pytest.fixture(scope="module")
def result():
    louder = {"name": "Double", "layer": "roads", "scale": {"flow": 2}, "cost": 5}
    return noisemap.variants(variants=[BARRIER, HALF, louder], progress=False, **block())


def test_half_the_traffic_gains_three_decibels_for_everybody(result):
    half, double = (result.summary.set_index("variant").loc[name] for name in ("Half", "Double"))
    assert list(half[["people_gain_1", "people_gain_3", "people_gain_5"]]) == [80, 80, 0]
    assert list(double[["people_lose_1", "people_lose_3", "people_lose_5"]]) == [80, 80, 0]
    assert half["people_lose_1"] == double["people_gain_1"] == 0
    assert half["person_decibels"] == pytest.approx(80 * 3.01, abs=0.5)
    assert half["excess_removed"] == pytest.approx(80 * 3.01, abs=0.5)
    assert np.isnan(double["cost_per_person_decibel"])


def test_a_barrier_is_credited_with_the_floors_that_it_screens(result, tmp_path):
    base, barrier = result.summary.iloc[0], result.summary.iloc[1]
    floors = result.floors[result.floors["variant"] == "Barrier"]
    assert list(floors["floor"]) == list(range(1, 9))
    assert list(floors["people"]) == pytest.approx([10] * 8)
    assert floors["Lden_diff"].iloc[0] < -7
    assert floors["Lden_diff"].iloc[-1] > -1
    assert barrier["people_over_limit"] == base["people_over_limit"] == 80
    assert 10 <= barrier["people_gain_5"] < 80
    assert barrier["cost"] == 160 * 4 * 500
    assert barrier["cost_per_person_decibel"] == pytest.approx(
        barrier["cost"] / floors["person_decibels"].sum(), rel=1e-3
    )
    result.save(tmp_path)
    assert "dB, at one window of Block A, floor " in (tmp_path / "report.html").read_text("utf-8")


def test_compare_gives_the_same_measures(result, tmp_path):
    study = block() | {"variants": [BARRIER], "output": {"documents": False}, "progress": False}
    study["facades"]["every_floor"] = True
    for name in ("", "Barrier"):
        noisemap.run(variant=name, **study).save(tmp_path / f"run{name}")
    comparison = noisemap.compare(tmp_path / "run", tmp_path / "runBarrier")
    floors = result.floors[result.floors["variant"] == "Barrier"]
    assert list(comparison.floors["Lden_diff"]) == pytest.approx(list(floors["Lden_diff"]), abs=0.3)
    gains = comparison.gains.set_index("indicator").loc["Lden"]
    assert gains["people_gain_5"] == pytest.approx(result.summary["people_gain_5"][1], abs=4)
    comparison.save(tmp_path / "change")
    assert len(pd.read_csv(tmp_path / "change" / "floors_diff.csv")) == 8

    assert "at one window of Block A, floor " in (tmp_path / "change" / "report.html").read_text(
        "utf-8"
    )


def town():
    """Two streets with houses, 600 m apart, and receivers among the houses of both."""
    rng = np.random.default_rng(3)
    houses = [
        box(x, y + offset, x + 18, y + offset + 12)
        for offset in (0, 600)
        for x in range(-180, 180, 30)
        for y in (-70, -30, 15, 55)
    ]
    xy = np.column_stack([rng.uniform(-150, 150, 60), rng.choice([-45, -10, 11, 40, 80], 60)])
    xy[30:, 1] += 600
    lines = (LineString([(-200, y), (200, y)]) for y in (0, 600))
    return {
        "roads": layer(*lines, name=["near", "far"], aadt=[3000, 20_000], speed=50),
        "buildings": layer(*houses, height=rng.uniform(6, 20, len(houses)), id=range(len(houses))),
        "receivers": layer(*map(Point, xy), height=2),
        "grid": {"enabled": False},
        "facades": {"enabled": False},
        "progress": False,
    }


MEASURES = [
    {"name": "Wall", "layer": "barriers", "add": layer(LineString([(-40, 6), (20, 6)]), height=3)},
    {"name": "Slow", "layer": "roads", "within": layer(box(-70, -9, 10, 9)), "set": {"speed": 30}},
    {"name": "Gap", "layer": "buildings", "where": {"id": [22, 26]}, "remove": True},
    {"name": "Closed", "layer": "roads", "where": {"name": "near"}, "remove": True},
    {"name": "All", "combine": ["Wall", "Slow", "Gap"]},
    {"name": "Night", "layer": "roads", "scale": {"flow_night": 0.3}},
]


@pytest.fixture(scope="module")
def in_town():
    receivers = noisemap.variants(variants=MEASURES, **town()).receivers
    return dict(list(receivers.groupby("variant")))


@pytest.mark.parametrize("name", ["Wall", "Slow", "Gap", "All"])
def test_far_from_a_change_the_difference_is_exactly_zero(in_town, name):
    change = in_town[name]["Lden_diff"].to_numpy()
    assert abs(change[:30]).max() > 1
    assert list(change[30:]) == [0] * 30


def test_a_change_at_night_leaves_the_day_exactly_as_it_was(in_town):
    assert not in_town["Night"]["Lday_diff"].any()
    assert list(in_town["Night"]["Lnight_diff"]) == pytest.approx(
        [10 * np.log10(0.3)] * 60, abs=0.3
    )


def test_a_quieter_source_makes_no_place_louder(in_town):
    assert in_town["Slow"]["Lden_diff"].max() <= 0


@pytest.mark.parametrize("name", [variant["name"] for variant in MEASURES])
def test_each_variant_agrees_with_a_plain_run(in_town, name):
    plain = noisemap.run(variants=MEASURES, variant=name, **town()).receivers["Lden"].to_numpy()
    error = abs(in_town[name]["Lden_after"].to_numpy() - plain)
    assert error.mean() < 0.1
    assert np.percentile(error, 95) < 0.3
    assert error.max() < 1.5


@pytest.mark.parametrize("cell", [4, 10])
def test_the_map_follows_buildings_that_come_and_go(cell):
    steps = [
        {"layer": "buildings", "within": layer(box(-1, 14, 19, 28)), "remove": True},
        {"layer": "buildings", "add": layer(box(-30, 32, -10, 50), height=9)},
    ]
    study = street() | {"area": layer(box(-40, 0, 40, 60)), "grid": {"cell": cell}}
    study |= {"variants": [{"name": "V", "changes": steps}], "facades": {"enabled": False}}
    before, after = (
        noisemap.run(variant=v, progress=False, **study).levels["Lden"] for v in ("", "V")
    )
    change = noisemap.variants(progress=False, **study).differences["V"]["Lden"]
    assert (np.isnan(change) == np.isnan(after - before)).all()
    assert np.nanmean(abs(change - (after - before))) < 0.1


def test_the_command_reads_files_beside_the_study(tmp_path, command):
    scene = block()
    for name, frame in (("roads", scene["roads"]), ("houses", scene["buildings"]), ("wall", WALL)):
        frame.to_crs(4326 if name == "wall" else frame.crs).to_file(tmp_path / f"{name}.gpkg")
    text = """
        [layers]
        roads = "roads.gpkg"
        buildings = "houses.gpkg"
        [grid]
        cell = 100
        [facades]
        spacing = 30
        [output]
        documents = false
        """
    study, out = tmp_path / "study.toml", tmp_path / "out"
    study.write_text(text, "utf-8")
    refused = command("variants", study, "--out", out)
    assert refused.status == 2
    assert "no variants" in refused.err
    assert not out.exists()

    study.write_text(
        text + '[[variants]]\nname = "声屏障 4 m"\nlayer = "barriers"\nadd = "wall.gpkg"', "utf-8"
    )
    done = command("variants", study, "--out", out)
    assert done.status == 0
    assert "people gain at least 5 dB" in done.out
    record = json.loads((out / "variants.json").read_text("utf-8"))
    assert {"1-声屏障-4-m_Lden_diff.tif", "variants.csv", "map.html"} <= {*record["outputs"]}
    assert "声屏障 4 m" in command("run", study, "--out", tmp_path / "base").out


def test_a_step_that_everybody_passes_is_not_said_twice(result, tmp_path):
    result.save(tmp_path)
    assert "Half: 80 people gain at least 3 dB." in (tmp_path / "report.html").read_text("utf-8")


def test_a_road_end_that_matters_only_behind_the_wall_is_reported():
    """Seen from 15 m, 4 % of an endless road lies beyond 250 m. A wall takes 10 dB off the rest."""
    wall = layer(LineString([(-110, 5), (110, 5)]), height=5)
    result = noisemap.variants(
        roads=road((-250, 0), (250, 0), flow_day=3000, speed=100),
        receivers=layer(Point(0, 15), height=1.5),
        area=layer(box(-50, -50, 50, 50)),
        grid={"cell": 100, "enabled": False},
        variants=[BARRIER | {"add": wall}],
        progress=False,
    )
    (warning,) = [text for text in result.warnings if "rim of the data" in text]
    assert warning.startswith("Variant 'Barrier'")


def test_a_cut_does_not_repeat_the_findings_of_the_base():
    scene = block() | {"roads": pd.concat([road(), road((0, 10), (0, 50))], ignore_index=True)}
    cut = HALF | {"within": layer(box(50, -10, 100, 10))}
    found = noisemap.check(variants=[cut], **scene)
    assert found["message"].str.contains("inside buildings").sum() == 1
    assert not found["message"].str.contains("Variant .* 'surface'").any()
