"""No unsafe pass: whatever a search says of an option, a plain run agrees."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scenes import ROOT, layer
from shapely import LineString, Point, box

import noisemap
from noisemap.tools.siting import search

FAULTS = ROOT / "tests" / "faults" / "verdicts"
SETTINGS = {
    "limits": {"preset": "gb3096", "zone": "2"},
    "facades": {"every_floor": True},
    "grid": {"enabled": False},
    "progress": False,
}


def random_estate(seed):
    random = np.random.default_rng(seed)
    corners = np.array([(-45, 25), (10, 25), (-45, 70), (10, 70)]) + random.uniform(0, 12, (4, 2))
    buildings = layer(
        *(box(x, y, x + 20, y + 10) for x, y in corners),
        name=list("NESW"),
        floors=random.integers(1, 4, 4),
        use=random.permutation(["dwelling", "dwelling", "school", "hospital"]),
    )
    buildings["people"] = np.where(buildings["use"] == "dwelling", 60, 0)
    traffic = {"flow_day": 300, "flow_night": random.integers(20, 90), "speed": 40}
    street = layer(LineString([(-150, 0), (150, 0)]), **traffic)
    scene = {"buildings": buildings, "roads": street, "propagation": {"max_distance": 200}}
    places = random.uniform((-75, 8), (75, 65), (10, 2))
    candidates = layer(*map(Point, places), azimuth=random.choice([90, 180, 270], 10))
    siting = {
        "spaces": int(random.integers(20, 200)),
        "ramp": ["open", "enclosed", "none"][seed % 3],
        "length": 12,
        "grating": str(random.choice(["rattling", "quiet"])),
        "exits": 1 + seed % 2,
    }
    return scene | SETTINGS, {"candidates": candidates, "siting": siting}


@pytest.mark.parametrize(
    "seed", [0, 1, 2, *(pytest.param(n, marks=pytest.mark.slow) for n in range(3, 9))]
)
def test_a_run_of_each_option_agrees(seed, tmp_path):
    scene, asked = random_estate(seed)
    found = noisemap.site(**scene, **asked)
    found.save(tmp_path)
    exits = gpd.read_file(tmp_path / "candidates.gpkg", layer="options")
    for option in found.options.itertuples():
        garages = exits[exits["option"] == option.option].drop(columns="option")
        run = noisemap.run(**scene, garages=garages)
        buildings = run.buildings.set_index("name")
        assert option.people_over == pytest.approx(buildings["people_over_limit"].sum(), abs=0.5)
        windows = run.facades.assign(name=buildings.index[run.facades["building"].astype(int)])
        rules = found.rules[found.rules["option"] == option.option]
        for rule in rules.itertuples():
            own = windows[(windows["name"] == rule.building) & (windows["floor"] == rule.floor)]
            levels = own["Lmax_night" if rule.rule == "peak" else f"level_{rule.period}"]
            assert abs(levels - rule.after).min() < 0.2
        [peak] = rules[rules["rule"] == "peak"].itertuples()
        excess = buildings["exceedance_peak_night"].max()
        assert peak.exit - peak.limit == pytest.approx(excess, abs=0.02)
        assert option.meets_limit == rules["kept"].all()
        if option.meets_limit:
            assert "garages" not in set(windows["cause"])


@pytest.mark.slow
def test_estimates_give_the_scores_of_every_path(monkeypatch):
    scene, asked = random_estate(6)
    asked["candidates"] = layer(box(-70, 5, 70, 65))
    asked["siting"] |= {"spacing": 15, "directions": 4}
    tables = []
    for most in (np.inf, 0):
        monkeypatch.setattr(search, "MOST_COMPUTED_PAIRS", most)
        found = noisemap.site(**scene, **asked).candidates
        tables.append(found.set_index(["x", "y", "azimuth"]).sort_index())
    levels = ["Lday", "Lnight", "Lmax_night", "increase", "excess"]
    assert abs(tables[0][levels] - tables[1][levels]).max(axis=None) < 0.2
    assert tables[0]["meets_limit"].nunique() == 2
    verdicts = ["meets_limit", "measures_needed"]
    pd.testing.assert_frame_equal(tables[0][verdicts], tables[1][verdicts])


def test_a_kindergarten_is_judged_by_day():
    found = noisemap.site(FAULTS / "site-ignores-kindergarten" / "study.toml", progress=False)
    near = found.candidates.set_index("feature").loc["by the kindergarten"]
    assert (near["building"], near["meets_limit"]) == ("Kindergarten", False)
    assert found.options["feature"][0] == "midway"
    assert set(found.rules.query("building == 'Kindergarten'")["period"]) == {"day"}


@pytest.mark.parametrize(("use", "meets"), [(None, False), ("school", False), ("other", True)])
def test_a_building_without_people_is_named_unless_its_use_has_no_limits(use, meets):
    buildings = layer(
        box(3, -5, 13, 5), box(60, -5, 70, 5),
        height=3, name=["Annex", "Flats"], people=[0, 9], use=[use, "dwelling"],
    )  # fmt: skip
    found = noisemap.site(
        buildings=buildings, candidates=layer(Point(0, 0), azimuth=180),
        siting={"spaces": 300, "ramp": "open", "measures": []}, **SETTINGS,
    )  # fmt: skip
    assert (
        found.options["meets_limit"][0] == meets == ("meets the limit" in " ".join(found.verdict))
    )
    assert ("Annex" in found.verdict[1] and "Exit A" not in found.verdict[1]) != meets


def test_a_listed_receiver_is_judged():
    found = noisemap.site(
        buildings=layer(box(60, -5, 70, 5), height=3), receivers=layer(Point(4, 0), id="ward"),
        candidates=layer(Point(0, 0), azimuth=180), siting={"spaces": 100}, **SETTINGS,
    )  # fmt: skip
    assert not found.options["meets_limit"][0]
    assert "breaks a rule at receiver ward" in found.verdict[1]


def test_site_and_run_give_one_figure_of_people():
    study = FAULTS / "people-over-limit-twice" / "study.toml"
    people = noisemap.run(study, progress=False).buildings["people_over_limit"].sum()
    verdict = " ".join(noisemap.site(study, progress=False).verdict)
    assert f"{people:.0f} are over a limit without the exit" in verdict
    assert "because of the roads: Flats" in verdict


def test_the_best_layouts_differ_by_the_separation():
    found = noisemap.site(FAULTS / "best-three-are-one-layout" / "study.toml", progress=False)
    x = found.candidates.set_index("rank")["x"]
    layouts = [np.sort(x[[row.exit_1, row.exit_2]]) for row in found.options.itertuples()]
    assert len(layouts) == 3
    assert all(abs(layouts[a] - layouts[b]).max() >= 30 for a, b in [(0, 1), (0, 2), (1, 2)])


def test_the_best_place_for_an_enclosed_ramp_is_not_that_for_an_open_one():
    # Open, 18 m is better than 16 m. Enclosed, facing away is better than facing the house.
    found = noisemap.site(
        buildings=layer(box(-2, 0, 2, 4), height=3),
        candidates=layer(Point(0, -18), Point(0, 20), name=["far", "near"], azimuth=[0, 0]),
        siting={"spaces": 400, "ramp": "open", "length": 2, "gradient": 25},
        limits={"night": 38},
        progress=False,
    )
    assert found.candidates["feature"][0] == "far"
    assert list(found.options.loc[0, ["feature", "measures"]]) == ["near", "enclosing"]
    assert found.winner["ramp"][0] == "enclosed"


def test_the_verdict_gives_a_named_landmark_the_side_of_a_window_and_the_year():
    buildings = layer(
        box(8, -5, 13, 5), box(-10, 20, 10, 30),
        height=3, name=[None, "Flats"], use=["other", "dwelling"],
    )  # fmt: skip
    found = noisemap.site(
        buildings=buildings, candidates=layer(Point(0, 0), azimuth=180), siting={"spaces": 20},
        roads=layer(LineString([(-50, -30), (50, -30)]), flow=20, speed=30),
        emission={"base_year": 2025, "year": 2041, "growth": 0.03}, **SETTINGS,
    )  # fmt: skip
    verdict = " ".join(found.verdict)
    assert "Exit A is 20 m south of Flats" in verdict
    assert "Exit alone, night: kept. At Flats, floor 1, south side," in verdict
    assert "the traffic in 2041" in verdict
