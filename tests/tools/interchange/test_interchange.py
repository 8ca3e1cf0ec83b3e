import json
import re

import numpy as np
import pandas as pd
import pytest
from scenes import ROOT, decibels, layer, levels_at
from shapely import LineString, Point

import noisemap

POINTS = [(-150, -40), (60, -120)]
CROSSING = LineString([(-600, 0), (600, 0)]), LineString([(0, -600), (0, 600)])


def arc(centre, radius, first, last):
    angle = np.radians(np.linspace(first, last, 28))
    return list(np.add(centre, radius * np.column_stack([np.cos(angle), np.sin(angle)])))


def loop(radius=50):
    """From eastbound to northbound."""
    return LineString([(-200, 0), *arc((radius, -radius), radius, 90, -180), (0, 200)])


def design(radius=50, **more):
    outer = LineString(arc((-200, -200), 200, 90, 0))
    ramps = layer(loop(radius), outer, name=["loop", "outer"], flow=300, heavy_share=0.1)
    return {"roads": layer(*CROSSING, flow=900, speed=80), "ramps": ramps} | more


def interchange(*designs, **keywords):
    return noisemap.interchange(*designs, progress=False, **keywords)


def groups(result):
    lines = result.index[result.index["kind"] == "line"]
    return dict(zip(lines["name"], lines["group"], strict=True))


def test_a_loop_to_the_right_serves_a_left_turn_unless_a_column_says_otherwise():
    scene = design()
    assert list(groups(interchange(scene)).items())[:2] == [("loop", "left"), ("outer", "right")]
    scene["ramps"]["movement"] = ["right", "main"]
    told = groups(interchange(scene))
    assert (told["loop"], told["outer"]) == ("right", "main")


def test_the_parts_of_a_ramp_serve_the_turn_of_the_whole():
    xy = list(loop().coords)
    parts = layer(*(LineString(xy[i : i + 8]) for i in (0, 7, 14)), LineString(xy[21:]), flow=300)
    result = interchange(design() | {"ramps": parts})
    assert list(groups(result).values()) == ["left"] * 4 + ["main"] * 2


def test_a_main_line_counts_once_however_it_is_cut_and_other_roads_not_at_all():
    cut = [LineString([(a, 0), (b, 0)]) for a, b in ((-600, -20), (30, -20), (30, 600))]
    lane = LineString([(300, 100), (500, 100)])
    pieces = design(roads=layer(*cut, CROSSING[1], lane, flow=900, speed=80))
    table = interchange(design(), pieces).comparison.set_index("name")
    assert table.loc["main lines", "B - A"] == pytest.approx(0, abs=1e-9)
    one = 900 * 10 ** ((8.93 * np.log(80) + 35.35) / 10)
    assert table.loc["main lines", "A"] == pytest.approx(decibels(2 * one))


def test_the_leq_is_that_of_a_run_and_its_error_that_of_steady_ramps():
    receivers = layer(*map(Point, POINTS), height=4)
    scene = design()
    scene["ramps"]["heavy_share"] = 0
    result = interchange(scene, receivers=receivers, period="night")
    true = levels_at(POINTS, "Lnight", **scene)
    assert result.receivers["leq"].to_numpy() == pytest.approx(true)
    pieces = result.profiles.assign(metres=lambda table: table["end"] - table["start"])
    pieces = pieces.assign(time=pieces["metres"] / pieces["speed_light"]).groupby("ramp")
    mean = (pieces["metres"].sum() / pieces["time"].sum()).to_numpy()
    steady = levels_at(POINTS, "Lnight", **(scene | {"ramps": scene["ramps"].assign(speed=mean)}))
    assert result.receivers["leq_error"].to_numpy() == pytest.approx(steady - true, abs=0.02)
    assert abs(steady - true).max() > 0.1


def test_a_tighter_loop_is_slower_and_has_a_lower_index():
    result = interchange(design(title="wide"), design(30, title="tight"))
    slowest = result.profiles.query("ramp == 'loop'").groupby("design")["speed_light"].min()
    assert slowest[["wide", "tight"]].to_numpy() == pytest.approx(
        np.sqrt(127 * 0.21 * np.array([50, 30])), rel=0.02
    )
    change = result.comparison.set_index("name")["tight - wide"]
    assert change["loop"] < -0.3
    assert change["outer"] == 0


@pytest.mark.parametrize(
    ("designs", "keywords", "words"),
    [
        ([design(), design(ramps=None)], {}, "B:\nThe study has no ramps"),
        ([design()], {"period": "noon"}, "day, evening, night"),
        ([design(), design(periods={"scheme": "cn"})], {}, "different periods"),
        ([design()] * 7, {}, "at most 6"),
        ([design(roads=layer(*CROSSING, flow=9, speed=80, movement="left"))], {}, "is a turn"),
        ([design(ramps=layer(loop(), flow=9, movement="up"))], {}, "'movement' is 'up'"),
    ],
)
def test_bad_requests_are_refused(designs, keywords, words):
    with pytest.raises(noisemap.InputError, match=words):
        interchange(*designs, **keywords)


def test_designs_with_other_settings_or_receivers_draw_warnings():
    first = design(receivers=layer(Point(POINTS[0])))
    second = design(receivers=layer(Point(POINTS[1])), propagation={"ground": 1})
    words = "\n".join(interchange(first, second).assumptions)
    assert "[propagation] is not as in A" in words
    assert "receivers are not where" in words


@pytest.mark.slow
def test_the_example_compares_two_designs(command, tmp_path):
    studies = [ROOT / "examples" / "interchange" / f"{name}.toml" for name in ("built", "tight")]
    done = command("interchange", *studies, "--out", tmp_path)
    assert done.status == 0
    assert "not a level" in done.out
    record = json.loads((tmp_path / "interchange.json").read_text("utf-8"))
    assert set(record["outputs"]) == {path.name for path in tmp_path.iterdir()}
    table = pd.read_csv(tmp_path / "comparison.csv").set_index("name")
    assert table.loc["whole interchange", "quantity"] == "design index (not a level)"
    page = (ROOT / "docs" / "interchange.md").read_text("utf-8")
    for name in ("west loop", "east loop", "whole interchange", "west", "east"):
        shown = re.search(rf"\| {name} \| (\S+) \| (\S+) \|", page).groups()
        assert list(map(float, shown)) == pytest.approx(list(table.loc[name].iloc[2:4]), abs=0.06)


@pytest.mark.slow
def test_a_design_may_have_no_traffic_on_its_ramps_and_no_receivers(tmp_path):
    idle = design(ramps=layer(loop(), flow=0))
    result = interchange(idle, design(receivers=layer(Point(POINTS[0]))))
    result.save(tmp_path)
    table = result.comparison.set_index("name")
    assert table.loc["whole interchange", "A"] == table.loc["main lines", "A"]
    assert table.loc["1", ["A", "B"]].isna().tolist() == [True, False]


@pytest.mark.slow
def test_names_stay_text_and_a_foreign_file_is_kept(tmp_path):
    ramps = layer(*[loop()] * 5, name=["=1+1", "$x^$", "匝道", "B", "B"], flow=9, speed=40)
    result = interchange(ramps=ramps, title="$\\bad$")
    assert "interchange-2.png" in [path.name for path in result.save(tmp_path / "new")]
    assert "'=1+1" in (tmp_path / "new" / "index.csv").read_text("utf-8")
    assert result.index["name"].is_unique
    (tmp_path / "index.csv").write_text("mine")
    with pytest.raises(noisemap.InputError, match="would be replaced"):
        result.save(tmp_path)


def test_a_line_may_be_named_as_its_group():
    roads = layer(*CROSSING, flow=900, speed=80, name=["main lines", "other"])
    table = interchange(design(roads=roads)).comparison.set_index("name")
    one = 900 * 10 ** ((8.93 * np.log(80) + 35.35) / 10)
    assert table.loc["main lines", "A"] == pytest.approx(decibels(2 * one))
