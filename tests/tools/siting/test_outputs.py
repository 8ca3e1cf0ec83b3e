import json
import re
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from browser import HOSTILE, centre_on, click_at, opened
from scenes import CRS, ORIGIN, ROOT, layer, road
from shapely import Point, box

import noisemap
from noisemap.study.garages import SimulationSettings, Siting
from noisemap.study.loading import load_study

LAYERS = {
    "roads": road(),
    "buildings": layer(box(-20, 30, 20, 42), box(-10, 90, 10, 100), height=6, name=HOSTILE),
    "plots": layer(box(-20, 50, 20, 80), Point(60, 8), name=[HOSTILE, "=1+1"]),
}
STUDY = """
[layers]
roads = "roads.gpkg"
buildings = "buildings.gpkg"
[propagation]
max_distance = 150
[siting]
candidates = "plots.gpkg"
spaces = 120
spacing = 10
ramp = "enclosed"
lining = true
[defaults.garages]
lw_opening = 53
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("选址")
    for name, frame in LAYERS.items():
        frame.to_file(folder / f"{name}.gpkg")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


@pytest.fixture(scope="module")
def folder(study):
    noisemap.site(study, progress=False).save(study.parent / "out")
    return study.parent / "out"


@pytest.mark.slow
def test_the_table_and_its_layer(folder):
    table = pd.read_csv(folder / "candidates.csv", encoding="utf-8-sig")
    assert list(table)[:4] == ["rank", "x", "y", "azimuth"]
    assert list(table["rank"]) == list(range(1, 13 * 8 + 1))
    assert set(table["feature"]) == {HOSTILE, "'=1+1"}
    points = gpd.read_file(folder / "candidates.gpkg", layer="candidates")
    assert points.crs == CRS
    assert points.get_coordinates().to_numpy() == pytest.approx(table[["x", "y"]], abs=1e-6)


def test_the_raster_orders_the_cells_of_an_area_as_their_best_directions_rank(folder):
    best = pd.read_csv(folder / "candidates.csv").drop_duplicates(["x", "y"])
    with rasterio.open(folder / "suitability.tif") as raster:
        values = [cell for [cell] in raster.sample(best[["x", "y"]].to_numpy()[1:])]
        assert raster.shape == (3, 4)
    assert values == pytest.approx(np.linspace(100, 0, 13)[1:])  # the point by the road is first
    assert (folder / "suitability.qml").exists()


def test_the_winner_runs_as_it_is(folder):
    result = noisemap.run(
        garages=folder / "winner.gpkg", buildings=LAYERS["buildings"], grid={"enabled": False},
        facades={"every_floor": True}, propagation={"max_distance": 150}, progress=False,
    )  # fmt: skip
    best = json.loads((folder / "site.json").read_text("utf-8"))["best"][0]
    assert result.facades["Lnight"].max() == pytest.approx(best["Lnight"], abs=0.011)
    opening, drive = 12 * 10 ** ((53 - 2) / 10), 10**9 * 8 / 30_000  # 8 m at 30 km/h
    assert result.sources["lw_total_night"][0] == pytest.approx(
        10 * np.log10((opening + drive) * 12 * (0.9 + 0.1 * 10**0.4))
    )


@pytest.mark.slow
def test_a_click_on_a_candidate_colours_the_windows_that_it_affects(folder):
    def degrees(x, y):
        place = layer(Point(x, y)).to_crs(4326).geometry[0]
        return place.y, place.x

    coloured = """() => shown.layers.at(-2).headings.filter(
        (_, i) => shown.layers.at(-2).colourOf(i) !== "#FFFFFF").length"""
    with opened(folder / "map.html") as page:
        assert page.evaluate(coloured) == 0
        page.mouse.click(*centre_on(page, *degrees(5, 55), 19))
        assert "Increase over today" in page.locator(".legend").inner_text()
        table = pd.read_csv(folder / "candidates.csv")
        here = table[(table.x == ORIGIN[0] + 5) & (table.y == ORIGIN[1] + 55)].iloc[0]
        assert f"Candidate {here['rank']}\n" in page.locator(".panel").inner_text()
        assert page.evaluate(coloured) >= 8  # the side of the house that faces it
        page.evaluate("document.querySelector('.panel .popup').remove()")
        behind, in_front = (click_at(page, *degrees(2.5, y)) for y in (42.1, 29.9))
        assert HOSTILE in behind
        assert 1 < float(re.search(r"Increase\s+([\d.]+)", behind)[1]) <= here["increase"]
        assert "Increase" not in in_front
        assert page.requests == []


@pytest.mark.slow
def test_the_report_says_where_and_why(folder):
    with opened(folder / "report.html") as page:
        text = page.locator("body").inner_text()
        labels = page.locator("svg text").all_text_contents()
    assert text.index("Option A is recommended") < text.index("Peak of one vehicle, night")
    assert f"{ORIGIN[0] + 60:.1f}\t{ORIGIN[1] + 8:.1f}" in text
    assert {"A", "B", "C", f"{HOSTILE} (fid 1)"} <= set(labels)


@pytest.mark.slow
def test_the_chinese_report_has_no_english_but_in_the_findings(study, tmp_path):
    siting = {"exits": 2, "ramp": "open", "length": 8, "grating": "rattling", "spacing": 15}
    named = {
        "buildings": LAYERS["buildings"].assign(name=["甲楼", "乙楼"]),
        "output": {"language": "zh"},
    }
    named["candidates"] = LAYERS["plots"].assign(name="地块")
    for exits in (1, 2):
        noisemap.site(study, siting=siting | {"exits": exits}, progress=False, **named).save(
            tmp_path
        )
        page = (tmp_path / "report.html").read_text("utf-8")
        body = re.split("<body>|<h2>假设", page)[1]
        text = re.sub(r"(?s)<h2>警告.*?</ul>|<[^>]*>", " ", body)
        assert re.findall(r"\b[a-z]{3,}", text) == []
    assert (tmp_path / "combinations.csv").exists()


@pytest.mark.slow
def test_the_command_replaces_its_own_files_and_no_others(command, study, folder, tmp_path):
    out = shutil.copytree(folder, tmp_path / "out")
    shutil.copy(study.parent / "plots.gpkg", out / "notes.gpkg")
    layer(Point(0, 60)).to_file(tmp_path / "one.gpkg")
    one = "--set", f"siting.candidates={tmp_path / 'one.gpkg'}"
    done = command("site", study, "--out", out, *one)
    assert "Exit A is" in done.out
    assert (out / "notes.gpkg").exists()
    assert not (out / "suitability.tif").exists()

    done = command("site", study, "--out", out, "--set", f"siting.candidates={out}/winner.gpkg")
    assert (done.status, "is an input" in done.err) == (2, True)
    assert json.loads(command("site", study, "--out", out, *one, "--json").out)["candidates"] == 8


@pytest.mark.parametrize(("page", "section"), [("siting", Siting), ("garage", SimulationSettings)])
def test_the_pages_show_every_setting_with_its_default(page, section, tmp_path):
    text = (ROOT / "docs" / f"{page}.md").read_text("utf-8")
    name = section.__name__.lower().removesuffix("settings")
    block = re.findall(rf"```toml\n(\[{name}\].*?)```", text, re.S)[-1]
    (tmp_path / "study.toml").write_text(block, "utf-8")
    assert getattr(load_study(tmp_path / "study.toml", {}), name) == section()
    assert [key for key in section.model_fields if not re.search(rf"\b{key}\b", text)] == []
