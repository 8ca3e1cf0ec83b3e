"""A block round a courtyard, with a loud street along its south side.

No drive could leave the courtyard, so these searches plan none; test_drives.py has those.
"""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scenes import ORIGIN, decibels, energy_sum, layer, road, said
from shapely import LineString, Point, box

import noisemap

BLOCK = box(-30, 12, 30, 62).difference(box(-18, 24, 18, 50))
SCENE = {
    "roads": road(),
    "buildings": layer(BLOCK, box(42, 14, 56, 40), height=[12, 6], people=[120, 10]),
    "propagation": {"max_distance": 150},
}
LIMITS = {"day": 55, "evening": 55, "night": 45, "peak_margin_night": 15}
STREET, YARD, SIDE = Point(0, 6), Point(0, 37), Point(36, 50)
PERIODS = ["Lday", "Levening", "Lnight"]
RAMP = {"ramp": "open", "grating": "rattling", "length": 10}


def search(candidates, scene=SCENE, **siting):
    siting = {"spaces": 150, "drives": False} | siting
    return noisemap.site(candidates=candidates, siting=siting, progress=False, **scene)


def windows_of(scene, garages=None):
    facades = {"every_floor": True}
    keywords = {"grid": {"enabled": False}, "facades": facades, "garages": garages}
    return noisemap.run(progress=False, **keywords, **scene).facades


def placed(row, **columns):
    columns = {"spaces": 150, "azimuth": row.azimuth} | columns
    return gpd.GeoDataFrame(columns, index=[0], geometry=[row.geometry], crs=SCENE["roads"].crs)


def plain_scores(scene, garages, today):
    """From two plain runs and a simulation, as a user would work them out."""
    quiet = {name: part for name, part in scene.items() if name != "roads"}
    alone, before = windows_of(quiet, garages), today[PERIODS].to_numpy()
    after = energy_sum(before, alone[PERIODS].fillna(-99).to_numpy())
    peaks = noisemap.garage(
        garages=garages, grid={"enabled": False}, facades={"every_floor": True},
        simulation={"hours": 1}, progress=False, **quiet,
    ).facades["Lmax_night"]  # fmt: skip
    scores = {name: alone[name].max() for name in (*PERIODS, "Lden")}
    return scores | {"increase": (after - before).max(), "Lmax_night": peaks.max()}, after


@pytest.fixture(scope="module")
def today():
    return windows_of(SCENE)


@pytest.mark.slow
@pytest.mark.parametrize("garage", [{}, RAMP], ids=["level drive", "open ramp"])
def test_scores_are_those_of_a_plain_run(garage, today):
    places = layer(box(-10, 28, 10, 46), box(32, 44, 60, 70), LineString([(-30, 8), (30, 8)]))
    found = search(places, spacing=9, directions=4, quietest=0, **garage).candidates
    chosen = [0, len(found) - 1, *np.random.default_rng(1).integers(len(found), size=2)]
    for row in found.iloc[chosen].itertuples():
        expected, _ = plain_scores(SCENE, placed(row, **garage), today)
        assert {n: getattr(row, n) for n in expected} == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize("x", [0, 0.7, 1.4])
def test_a_ramp_along_a_wall_is_not_summed_point_by_point(x):
    scene = {"buildings": layer(box(-12, 0, -7, 5), height=3)}
    row = next(
        search(layer(Point(x, -0.3), azimuth=90), scene, ramp="open").candidates.itertuples()
    )
    run = windows_of(scene, placed(row, ramp="open"))
    assert row.Lnight == pytest.approx(run["Lnight"].max(), abs=0.1)


def test_people_are_counted_at_the_windows_that_a_run_puts_over_the_limit():
    # One house, whose windows stand for equal lengths, and so for a person each.
    scene = {"roads": road(), "buildings": layer(box(-10, 60, 10, 70), height=9, people=36)}
    scene |= {"propagation": {"max_distance": 200}, "limits": {"night": 45}}
    scene["exposure"] = {"assign": "length"}
    found = search(layer(Point(0, 76), azimuth=180), scene, ramp="enclosed")
    row = next(found.candidates.itertuples())
    garage = placed(row, ramp="enclosed")
    before, after = (windows_of(scene, each)["Lnight"] > 45 for each in (None, garage))
    assert len(before) == 36
    assert 0 < before.sum() < after.sum() < 36
    assert (row.people_over, row.people_by_exit) == (after.sum(), after.sum() - before.sum())


@pytest.mark.slow
@pytest.mark.parametrize(
    "propagation",
    [{}, {"reflections": 2}, {"method": "iso9613", "c0": [2, 1, 0]}, {"favourable": [0, 0.5, 1]}],
)
def test_windows_that_are_only_estimated_change_no_level(propagation, monkeypatch):
    monkeypatch.setattr("noisemap.tools.siting.search.MOST_COMPUTED_PAIRS", 0)
    places = layer(box(-10, 28, 10, 46), box(32, 2, 70, 70), box(-60, 30, -35, 70))
    scene = {"buildings": SCENE["buildings"], "contributions": {"background": [50, 46, 44]}}
    quick, exact = (
        search(places, scene | {"propagation": propagation | {"accuracy": accuracy}}, spacing=16)
        .candidates.set_index(["x", "y", "azimuth"])
        .sort_index()
        for accuracy in ("standard", "exact")
    )
    assert exact["people_by_exit"].nunique() > 5
    scores = [*PERIODS, "Lden", "Lmax_night", "increase", "excess", "meets_limit"]
    pd.testing.assert_frame_equal(quick[scores], exact[scores])


def test_people_who_are_over_the_limit_anyway_count_where_the_exit_drowns_the_rest():
    house = layer(box(-2, 0, 2, 4), height=3, people=4)
    scene = {"buildings": house, "contributions": {"background": 50}, "limits": {"night": 45}}
    # At night the garage has 70.6 dB, and so gives 50 dB at 4.3 m.
    scene["defaults"] = {"garages": {"ramp": "enclosed", "lw_opening": 47.4}}
    found = search(layer(Point(0, -3.5), Point(0, -5), azimuth=0), scene, clearance=0).candidates
    assert list(found["people_over"]) == [4, 4]
    assert list(found["people_by_exit"]) == [0, 2]  # the louder two windows have all four people


def test_the_exit_by_the_loud_street_beats_the_one_in_the_courtyard():
    places = layer(YARD, STREET, name=["yard", "street"])
    found = search(places, ramp="enclosed", rank_by=["increase"]).candidates
    street, yard = (found[found["feature"] == name] for name in ("street", "yard"))
    assert street["rank"].max() < yard["rank"].min()
    assert street["Lnight"].min() > yard["Lnight"].min()  # though it is nearer to the windows


def test_turning_an_opening_away_from_a_window_lowers_it():
    scene = {"buildings": layer(box(-2, 20, 2, 24), height=3)}
    found = search(layer(Point(0, 0)), scene, ramp="enclosed").candidates.set_index("azimuth")
    assert found.loc[0, "Lnight"] - found.loc[[45, 90, 180], "Lnight"].to_numpy() == pytest.approx(
        [4, 8, 8], abs=0.7
    )
    assert found.loc[0, "rank"] == 8


@pytest.mark.slow
def test_the_ranking_and_the_unbeaten_options():
    places = layer(YARD, STREET, SIDE, Point(-50, 40))
    found = search(places, rank_by=["peak"]).candidates
    assert found["Lmax_night"].is_monotonic_increasing
    counts = found[["people_by_exit", "increase", "Lden", "Lmax_night"]].to_numpy()
    beats = (counts[:, None] <= counts).all(axis=2) & (counts[:, None] < counts).any(axis=2)
    assert list(found["unbeaten"]) == list(~beats.any(axis=0))
    assert 1 < found["unbeaten"].sum() < len(found)


@pytest.mark.slow
@pytest.mark.parametrize("split", [[0.3, 0.7], [0.4, 0.3, 0.3]])
def test_several_exits_share_the_traffic(split, today):
    places = layer(YARD, SIDE, Point(-40, 8), Point(-34, 8), Point(70, 8), azimuth=180)
    found = search(places, exits=len(split), split=split, quietest=0, clearance=0)
    assert list(found.winner["spaces"]) == pytest.approx(sorted(np.multiply(split, 150))[::-1])
    expected, _ = plain_scores(SCENE, found.winner, today)
    assert dict(found.options.loc[0, list(expected)]) == pytest.approx(expected, abs=0.2)
    # Of 5 · 4 ordered pairs and 5 · 6 sets of three, those with both close places are left out.
    assert len(found.combinations) == {2: 18, 3: 21}[len(split)]


@pytest.mark.slow
def test_measures_gain_what_a_run_with_them_shows(today):
    found = search(layer(SIDE, azimuth=180), quietest=0, **RAMP)
    row, tried = next(found.candidates.itertuples()), found.measures.set_index("measures")
    built = {
        "none": {},
        "enclosing": {"ramp": "enclosed"},
        "quiet_grating": {"grating": "quiet"},
        "enclosing + lining + quiet_grating": {"ramp": "enclosed", "lining": 1, "grating": "quiet"},
    }
    for name, change in built.items():
        expected, _ = plain_scores(SCENE, placed(row, **RAMP | change), today)
        assert dict(tried.loc[name, list(expected)]) == pytest.approx(expected, abs=0.2)
        assert tried.loc[name, "gain"] == pytest.approx(row.Lden - expected["Lden"], abs=0.2)
    assert tried.loc["quiet_door", "gain"] == 0
    assert not tried.index.str.contains(r"\+ quiet_door").any()


@pytest.mark.parametrize(
    ("night", "order", "cheapest", "words"),
    [
        (70, {}, ["none"], "with no further measure"),
        (47, {}, ["enclosing"], "condition: enclosing"),
        (
            47,
            {"measures": ["quiet_grating", "enclosing"]},
            ["quiet_grating"],
            "condition: a quiet grating",
        ),
        (20, {}, [], "No option that was tried"),
    ],
)
def test_the_cheapest_measure_that_meets_the_limit(night, order, cheapest, words):
    # 15 movements an hour, 20 m from a house: the grating gives about 49 dB, and the ramp 44.
    scene = {"buildings": layer(box(-2, 20, 2, 24), height=3), "limits": {"night": night}}
    scene["defaults"] = {"garages": {"lw_grating": 72}}
    found = search(layer(Point(0, 0), azimuth=90), scene, **RAMP, **order)
    assert list(found.measures.query("cheapest")["measures"]) == cheapest
    assert words in " ".join(found.verdict)


def test_a_peak_alone_can_break_the_limit():
    scene = {"buildings": layer(box(-2, 10, 2, 14), height=3), "limits": LIMITS}
    row = search(layer(Point(1, 0), azimuth=90), scene, spaces=5).candidates.iloc[0]
    assert row["Lmax_night"] == pytest.approx(94 - 20 - 8, abs=0.2)
    assert row["excess"] == pytest.approx(row["Lmax_night"] - 60, abs=0.011)
    assert (row["people_by_exit"], row["meets_limit"]) == (0, False)


def test_limits_that_leave_out_roads_count_the_garage_alone():
    limits = {"preset": "ta_laerm", "zone": "general_residential"}
    found = search(layer(STREET, azimuth=0), SCENE | {"limits": limits}).candidates.iloc[0]
    assert (
        0 < found["people_by_exit"] <= found["people_over"] < 30
    )  # peaks count too, but not the road


def test_a_silent_night_has_no_night_levels():
    flows = {"spaces": None, "flow_day": 40, "flow_evening": 10, "flow_night": 0}
    found = search(layer(YARD), **flows).candidates
    assert found[["Lnight", "Lmax_night"]].isna().all(axis=None)
    assert list(found["Lday"] - found["Levening"]) == pytest.approx([decibels(4)] * 8, abs=0.02)


def test_an_evening_counts_towards_a_day_that_has_none():
    flows = {"spaces": None, "flow_day": 40, "flow_evening": 8, "flow_night": 4}
    scene = {"buildings": SCENE["buildings"], "periods": {"scheme": "cn"}}
    best = search(layer(YARD, azimuth=0), scene, **flows).candidates.iloc[0]
    assert best["Lday"] - best["Lnight"] == pytest.approx(decibels(32 / 4), abs=0.02)


def test_windows_of_empty_buildings_and_in_the_opening_give_no_score():
    houses = layer(box(-2.5, 0, 2.5, 5), box(-2, -34, 2, -30), height=3, people=[0, 4])
    found = search(layer(Point(0, 0)), {"buildings": houses})
    assert (len(found.candidates), found.candidates.loc[0, "building"]) == (1, "1")
    assert "no use is stated" in " ".join(found.verdict)
    scene = {"buildings": houses.assign(people=4)}
    assert "siting.blind" in said(seen := search(layer(Point(0, 0)), scene))
    blind = search(layer(Point(0, 0)), scene, blind=3)
    assert blind.candidates.loc[0, "Lnight"] < seen.candidates.loc[0, "Lnight"] - 10


def tried(found):
    table = found.candidates
    return sorted(zip(table.x - ORIGIN[0], table.y - ORIGIN[1], table.azimuth, strict=True))


def test_a_frontage_drawn_just_inside_a_wall_gives_exits_in_it_that_face_out():
    found = search(layer(LineString([(-5, 12.4), (5, 12.4)])), ramp="enclosed", blind=3)
    assert np.array(tried(found)) == pytest.approx(
        np.array([(-2.5, 11.95, 180), (2.5, 11.95, 180)])
    )
    assert set(found.left_out["reason"]) == {"facing an obstacle"}


def test_an_open_ramp_stays_within_its_plot():
    found = search(layer(box(-70, 10, -40, 15)), **RAMP).candidates
    assert set(found["azimuth"]) == {90, 270}
    assert len(found) == 8


def test_the_impossible_is_left_out_with_its_reason():
    roads = pd.concat([road(), road((80, -50), (80, 50))], ignore_index=True)  # they only cross
    places = {
        "": Point(-50, 8),
        "in a building": Point(0, 18),
        "too far from a road": Point(-50, 40),
        "too near a junction": Point(70, 5),
        "facing an obstacle": Point(49, 43),
        "with no room for the ramp": Point(0, 6),
    }
    found = search(
        layer(*places.values(), name=list(places), azimuth=180), SCENE | {"roads": roads},
        road_distance=35, junction_distance=20, **RAMP,
    )  # fmt: skip
    assert tried(found) == [(-50, 8, 180)]
    assert list(found.left_out["reason"]) == list(found.left_out["feature"]) == list(places)[1:]


@pytest.mark.parametrize(
    ("candidates", "changes", "siting", "words"),
    [
        (layer(box(-28, 14, -20, 60)), {}, {}, "none of the 18 candidates is feasible"),
        (layer(Point(-140, 60)), {}, {}, "no building within 100 m"),
        (layer(Point(0, 900)), {}, {}, "no building within 100 m"),
        (layer(YARD), {"buildings": None}, {}, "no buildings layer"),
        (layer(YARD), {"buildings": layer(BLOCK, height=9, people=0)}, {}, "has people"),
        (layer(YARD), {}, {"spaces": 0}, "no traffic"),
        (layer(YARD), {}, {"spaces": None, "flow_day": 5}, "traffic is not given"),
        (layer(YARD), {}, {"ramp": "steep"}, "open, enclosed"),
        (layer(YARD), {}, {"exits": 2}, "15 m apart"),
        (layer(YARD), {}, {"exits": 2, "split": [0.5, 0.4]}, "add up to 1"),
        (layer(YARD), {"roads": None}, {"road_distance": 9}, "no roads layer"),
        (layer(box(-300, -140, 300, 140)), {}, {"spacing": 1}, "The limit is 50,000"),
        (layer(YARD, azimuth=999), {}, {}, "'azimuth' is 999"),
        (layer(YARD), {"zones": layer(box(90, 9, 99, 19), limit_night=40)}, {}, "none has a limit"),
        (layer(YARD)[:0], {}, {}, "empty"),
        (None, {}, {}, "no candidates"),
    ],
)
def test_what_cannot_be_searched_is_refused(candidates, changes, siting, words):
    with pytest.raises(noisemap.InputError) as error:
        search(candidates, SCENE | changes, **siting)
    assert words in str(error.value)


def test_check_checks_a_search():
    scene = {"buildings": layer(box(0, 0, 10, 10), height=9), "siting": {"spaces": 50}}
    assert "error" not in set(noisemap.check(**scene, candidates=layer(Point(5, 20)))["kind"])
    found = noisemap.check(**scene, candidates=layer(Point(5, 5)))
    assert "none of the 1 candidates is feasible" in found["message"].iloc[0]


def test_a_candidate_is_scored_at_its_own_neighbours_however_short_the_reach():
    houses = layer(box(-2, 18, 2, 22), box(128, 22, 132, 26), height=3)
    places = layer(Point(0, 0), Point(130, 0), azimuth=0)
    found = search(places, {"buildings": houses}, reach=20, ramp="enclosed")
    assert list(found.candidates["building"]) == ["1", "0"]
    assert np.diff(found.candidates["Lnight"]) == pytest.approx(2 * decibels(22 / 18), abs=0.1)


@pytest.mark.slow
def test_the_new_exit_is_calibrated_as_a_run_would(tmp_path):
    stored = {"format": "noisemap calibration", "format_version": 1}
    (tmp_path / "c.json").write_text(
        json.dumps(stored | {"corrections": {"roads": 0, "garages": 4}})
    )
    plain, calibrated = (
        search(layer(YARD, azimuth=0), SCENE | more).candidates.loc[0, ["Lden", "Lmax_night"]]
        for more in ({}, {"calibration": str(tmp_path / "c.json")})
    )
    assert list(calibrated - plain) == pytest.approx([4, 4], abs=0.02)


def test_the_verdict_says_what_it_rests_on():
    # By the street the exit adds least, but its peaks pass the limit. The far house has no zone.
    houses = layer(box(-2, 12, 2, 16), box(-2, 130, 2, 134), height=3)
    scene = SCENE | {"buildings": houses, "limits": {"peak_margin_night": 0}}
    scene["zones"] = layer(box(-50, 0, 50, 50), limit_night=65)
    places = layer(Point(0, 6), Point(0, 120), azimuth=0)
    assert list(search(places, scene, spaces=20).candidates["meets_limit"]) == [True, False]
    found = search(places, scene, spaces=20, rank_by=["people", "increase"])
    assert list(found.candidates["meets_limit"]) == [False, True]
    for words in ("It keeps every rule", "no ramp is described", "Read the warnings"):
        assert words in " ".join(found.verdict)
    assert "4 of 8 windows lie in no zone" in said(found)
