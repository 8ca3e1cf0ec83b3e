import itertools

import numpy as np
import pytest
from scenes import layer, road, tone
from shapely import LineString, Point, box

import noisemap

QUIET = {"progress": False, "workers": 1}


def random_scene(seed, half=60):
    """A road, a house and three receivers, whose limit a wall can meet."""
    random = np.random.default_rng(seed)
    points = [Point(random.uniform(-25, 25), random.uniform(14, 35)) for _ in range(3)]
    west = random.uniform(-40, 20)
    scene = {
        "roads": road((-half - 15, 0), (half + 15, 0), speed=80),
        "buildings": layer(box(west, 40, west + 20, 50), height=9),
        "receivers": layer(*points, height=random.uniform(1.5, 5, 3)),
        "propagation": {"ground": random.uniform(0, 1)},
        "grid": {"enabled": False},
    }
    loudest = noisemap.run(**scene, **QUIET).receivers["Lday"].max()
    line = LineString([(-half, random.uniform(4, 7)), (half, random.uniform(4, 7))])
    return scene | {"limits": {"day": loudest - random.uniform(3, 7)}}, layer(line)


def excess(scene, barriers):
    """At the receivers, and then on the façades, by a plain run."""
    result = noisemap.run(**scene, barriers=barriers if len(barriers) else None, **QUIET)
    tables = [table for table in (result.receivers, result.facades) if len(table)]
    return np.concatenate([table["exceedance"] for table in tables])


def walls(alignment, heights):
    """Equal panels along a straight alignment."""
    ends = np.linspace(*np.array(alignment.geometry[0].coords), len(heights) + 1)
    panels = alignment.loc[[0] * len(heights)].reset_index(drop=True)
    panels = panels.set_geometry(
        [LineString(pair) for pair in itertools.pairwise(ends)], crs=alignment.crs
    )
    return panels.assign(height=heights)[np.array(heights) > 0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_no_cheaper_design_meets_the_limit(seed):
    scene, alignment = random_scene(seed)
    settings = {"max_height": 4.5, "height_step": 1.5, "panel_length": 31}
    design = noisemap.barrier(**scene, alignment=alignment, barrier=settings, **QUIET)
    assert design.unprotected.empty
    assert excess(scene, design.barriers).max() <= 0
    for heights in itertools.product([0, 1.5, 3, 4.5], repeat=4):
        if sum(heights) * 1.05 < design.panels["height"].sum():
            assert excess(scene, walls(alignment, heights)).max() > 0, heights


@pytest.mark.parametrize("seed", [3, pytest.param(4, marks=pytest.mark.slow)])
def test_a_plain_run_bears_it_out_and_no_even_wall_is_cheaper(seed):
    scene, alignment = random_scene(seed, half=100)
    scene["facades"] = {"every_floor": True, "spacing": 20}
    settings = {"max_height": 5, "height_step": 1, "panel_length": 15, "max_step": 1}
    design = noisemap.barrier(**scene, alignment=alignment, barrier=settings, **QUIET)
    reachable = excess(scene, walls(alignment, [5])) <= 0
    assert (design.receptors["outcome"] == "protected").any()
    found = excess(scene, design.barriers)
    assert found[reachable].max() <= 0
    assert found == pytest.approx(design.receptors["exceedance_after"], abs=0.01)
    assert abs(np.diff(design.panels["height"])).max() <= 1
    even = next(
        h for h in range(1, 6) if excess(scene, walls(alignment, [h]))[reachable].max() <= 0
    )
    assert design.area <= even * alignment.length[0] + 0.01


def simple(**changes):
    scene = {
        "roads": road((-80, 0), (80, 0), speed=80),
        "receivers": layer(Point(0, 20), height=2.0, id="garden"),
        "limits": {"day": 62},
        "grid": {"enabled": False},
        "output": {"documents": False},
    }
    return scene | changes


def design_of(scene, *lines, columns=None, **settings):
    lines = lines or [[(-80, 5), (80, 5)]]
    alignment = layer(*map(LineString, lines), **(columns or {}))
    settings = {"max_height": 4, "height_step": 1, "panel_length": 32} | settings
    return noisemap.barrier(**scene, alignment=alignment, barrier=settings, **QUIET)


@pytest.fixture(scope="module")
def garden():
    return design_of(simple())


@pytest.mark.slow
def test_a_window_out_of_reach_is_named_and_changes_nothing(garden):
    both = layer(Point(0, 20), Point(10, 15), height=[2.0, 25.0], id=["garden", "tower"])
    design = design_of(simple(receivers=both))
    assert design.unprotected[["id", "outcome"]].to_numpy().tolist() == [["tower", "out of reach"]]
    assert design.area == garden.area < 4 * 160
    assert any("tower" in sentence for sentence in design.verdict)


def test_no_wall_is_built_for_nobody(tmp_path):
    design = design_of(simple(receivers=layer(Point(10, 15), height=25.0), limits={"day": 55}))
    assert (design.area, len(design.barriers), len(design.unprotected)) == (0, 0, 1)
    assert "No barrier is proposed" in design.verdict[0]
    assert tmp_path / "report.html" in design.save(tmp_path)


@pytest.mark.slow
def test_reflections_to_the_far_side_are_reported():
    both = layer(Point(0, 20), Point(0, -70), height=[2.0, 1.5], id=["garden", "opposite"])
    zones = layer(box(-90, 6, 90, 90), limit_day=62)
    scene = simple(receivers=both, zones=zones, limits={"day": 80})
    design = design_of(scene)
    assert design.receptors["far_side"].tolist() == [False, True]
    # One image source, which is further away, can add 3 dB at most.
    assert -3 < design.receptors["gain"][1] < -0.5
    assert "opposite" in design.verdict[-1]
    assert "absorption of 0.8" in design.verdict[-1]
    assert design_of(scene, absorption=1).receptors["gain"][1] == pytest.approx(0, abs=0.05)


@pytest.mark.slow
def test_of_two_lines_in_series_the_cheaper_is_built(garden):
    lines = [(-80, 5), (80, 5)], [(-80, 5.5), (80, 5.5)]
    for prices, line in (([100, 900], 1), ([900, 100], 2)):
        design = design_of(simple(), *lines, columns={"price": prices})
        assert set(design.panels["line"][design.panels["height"] > 0]) == {line}
        assert design.cost == pytest.approx(100 * design.area)
        assert design.area <= 1.25 * garden.area


@pytest.mark.slow
def test_both_sides_of_a_road_are_protected_against_each_others_reflections():
    scene = simple(receivers=layer(Point(0, 20), Point(10, -22), height=2.0))
    design = design_of(scene, [(-80, 5), (80, 5)], [(-80, -5), (80, -5)])
    assert excess(scene, design.barriers).max() <= 0
    assert design.area < 2 * 4 * 160


@pytest.mark.slow
def test_a_wall_on_a_decks_edge_counts_from_the_deck():
    viaduct = road((-80, 0), (80, 0), speed=80, height=8, width=10)
    scene = simple(roads=viaduct, receivers=layer(Point(0, 25), height=11.0))
    design = design_of(scene)
    assert set(design.barriers["stands_on"]) == {"deck"}
    assert design.panels["base_altitude"].to_numpy() == pytest.approx(8, abs=0.1)
    assert design.receptors["outcome"].tolist() == ["protected"]
    assert excess(scene, design.barriers).max() <= 0


@pytest.mark.slow
def test_sound_that_comes_round_the_ends_is_held_too():
    scene = simple(roads=None, sources=tone(Point(0, 0), 250, 110, height=1))
    scene["limits"] = {"day": noisemap.run(**scene, **QUIET).receivers["Lday"][0] - 12}
    design = design_of(scene, [(-20, 5), (20, 5)], panel_length=2.5, max_height=5)
    assert excess(scene, design.barriers).max() <= 0
    assert 0 < design.area < 0.6 * 5 * 40


def test_existing_barriers_stay_in_the_layer():
    old = layer(LineString([(-80, 5), (-16, 5)]), H=3.0, name="old")
    scene = simple(barriers=old, columns={"barriers": {"height": "H"}})
    design = design_of(scene)
    kept = design.barriers[design.barriers["status"] == "existing"]
    assert kept[["name", "height"]].to_numpy().tolist() == [["old", 3.0]]
    assert design.panels["height"][:2].tolist() == [0, 0]
    assert excess(simple(), design.barriers).max() <= 0
    assert any("[columns.barriers]" in message for message in design.assumptions)


def two_houses(**changes):
    houses = layer(box(-65, 15, -55, 23), box(55, 15, 65, 23), height=3, people=[2, 20])
    facades = {"every_floor": True, "spacing": 12}
    return simple(receivers=None, buildings=houses, facades=facades) | changes


@pytest.mark.slow
def test_a_budget_goes_to_the_house_with_more_people():
    scene = two_houses(limits={"day": 65})
    whole = design_of(scene, panel_length=20, price=100)
    assert whole.curve["people_protected"].iloc[[0, -1]].tolist() == [0, 22]
    part = design_of(scene, panel_length=20, price=100, budget=0.65 * whole.cost)
    assert part.cost <= 0.65 * whole.cost
    assert part.curve[part.curve["chosen"]]["people_protected"].item() >= 20
    buildings = noisemap.run(**scene, barriers=part.barriers, **QUIET).buildings
    assert buildings["over_limit"].tolist() == [True, False]


@pytest.mark.slow
def test_a_budget_can_stand_in_for_the_limit(tmp_path):
    design = design_of(two_houses(limits=None), panel_length=20, budget=100)
    assert 50 < design.area <= 100
    assert design.panels["area"][4:].sum() > design.panels["area"][:4].sum()
    assert design.curve["person_decibels"].is_monotonic_increasing
    assert tmp_path / "curve.csv" in design.save(tmp_path)


def test_a_budget_that_protects_nobody_is_not_spent():
    design = design_of(simple(), budget=10)
    assert design.area == 0
    assert design.unprotected["outcome"].tolist() == ["not protected"]
    assert "budget is too small" in design.verdict[0]


def test_a_line_across_a_road_is_warned_of(garden):
    design = design_of(simple(), [(-80, 5), (60, 5), (70, -5)], budget=10)
    assert any("crosses a road" in message for message in design.assumptions)
    assert not any("crosses a road" in message for message in garden.assumptions)


LINE = layer(LineString([(-80, 5), (80, 5)]))


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"alignment": None}, "alignment-missing"),
        ({"alignment": LINE[:0]}, "alignment-empty"),
        ({"limits": None}, "barrier-limit-missing"),
        ({"limits": {"day": 90}}, "nothing-over-limit"),
        ({"receivers": None}, "nobody-to-protect"),
        ({"barrier": {}}, "barrier-setting-missing"),
        ({"barrier": {"max_height": 4, "min_height": 5}}, "setting-invalid"),
        ({"barrier": {"max_height": 30, "height_step": 0.1}}, "too-many-panels"),
    ],
)
def test_it_says_at_once_what_is_missing(changes, code):
    keywords = simple(alignment=LINE, barrier={"max_height": 4}) | changes
    with pytest.raises(noisemap.InputError) as raised:
        noisemap.barrier(**keywords, **QUIET)
    assert raised.value.code == code


@pytest.mark.slow
def test_the_command_writes_a_layer_that_run_takes(tmp_path, command):
    scene = two_houses()
    scene["buildings"]["name"] = ["<b>$x^$", "=1+1"]
    for name, frame in (("roads", scene["roads"]), ("houses", scene["buildings"]), ("line", LINE)):
        frame.to_file(tmp_path / f"{name}.gpkg")
    study = tmp_path / "study.toml"
    study.write_text(
        '[layers]\nroads = "roads.gpkg"\nbuildings = "houses.gpkg"\n[grid]\nenabled = false\n'
        "[facades]\nevery_floor = true\nspacing = 12\n[limits]\nday = 65\n"
        '[output]\nlanguage = "zh"\n'
        '[barrier]\nalignment = "line.gpkg"\nmax_height = 4\nheight_step = 1\npanel_length = 40\n'
    )
    assert command("barrier", study, "--out", tmp_path / "out").status == 0
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "纵断面" in report
    assert "&lt;b&gt;$x^$" in report
    assert "'=1+1" in (tmp_path / "out" / "floors.csv").read_text("utf-8")
    result = noisemap.run(study, barriers=tmp_path / "out" / "barriers.gpkg", **QUIET)
    assert not result.buildings["over_limit"].any()
    doubts = [message for message in result.assumptions if "barriers.gpkg" in message]
    assert doubts == ["barriers.gpkg: columns that are not used: status, panel."]


def test_check_reads_the_alignment(tmp_path):
    across = layer(LineString([(0, -5), (0, 5)]))
    found = noisemap.check(**simple(alignment=across, barrier={"max_height": 4}))
    assert "alignment-crosses-road" in set(found["code"])
    assert "error" not in set(found["kind"])
    LINE.to_file(tmp_path / "line.gpkg")
    found = noisemap.check(**simple(barrier={"alignment": str(tmp_path / "line.gpkg")}))
    assert found["code"][found["kind"] == "error"].tolist() == ["barrier-setting-missing"]


def test_a_design_for_a_motorway_that_ends_with_the_wall_is_doubted():
    roads = road((-80, 0), (80, 0), flow_day=3000, speed=100)
    scene = simple(roads=roads, area=layer(box(-30, -30, 30, 30)), limits={"day": 72})
    design = design_of(scene, panel_length=80, height_step=2)
    assert design.area > 0
    assert any("rim of the data" in text for text in design.assumptions)
