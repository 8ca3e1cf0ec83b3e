"""The names, the floors and the 3D view of map.html, held against the run's tables."""

import io
import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from browser import HOSTILE, centre_on, click_at, opened
from PIL import Image, ImageColor
from shapely import LineString, Point, box

import noisemap
from noisemap.export import colours, view3d, webmap

TOWERS = Path(__file__).parents[1] / "faults" / "verdicts" / "facade-popup-wrong-tower"
SCALE, NO_LEVEL = colours.LEVEL_SCALES["european"], "#666666"
CORNER = np.array([-90, -40])  # of the 3D scene: 60 m beyond the buildings


def frame(*shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes))


def run(**keywords):
    """A block behind a barrier, a tower on its podium, and a house that no sound reaches."""
    shapes = box(-30, 20, 0, 32), box(10, 20, 40, 50), box(20, 30, 30, 40), box(0, 300, 10, 310)
    settings = {
        "roads": frame(LineString([(-80, 0), (80, 0)]), flow=[2000], speed=[60]),
        "buildings": frame(*shapes, height=[18, 3, 12, 6], name=[HOSTILE, "Podium", "Tower", ""]),
        "barriers": frame(LineString([(-60, 6), (5, 6)]), height=[4]),
        "crs": "local",
        "grid": {"enabled": False},
        "facades": {"every_floor": True},
        "limits": {"preset": "gb3096", "zone": "2"},
        "propagation": {"max_distance": 150, "accuracy": "draft"},
        "output": {"documents": False},
    }
    return noisemap.run(**settings | keywords, progress=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("block")
    run().save(folder)
    return folder


def front(folder):
    """The façade points above one another in the middle of the block's road side."""
    facades = pd.read_csv(folder / "facades.csv")
    return facades[(facades["x"].round(1) == -17.5) & (facades["azimuth"] == 180)]


def figure(label, text):
    return float(re.search(rf"^{label}\s+([\d.]+)", text, re.MULTILINE)[1])


def colour_at(page, x, y):
    return Image.open(io.BytesIO(page.screenshot())).convert("RGB").getpixel((x, y))


def colour_of(level):
    return ImageColor.getrgb(SCALE.colours[int(SCALE.classes(level))])


@pytest.mark.slow
def test_floors_on_the_map(folder):
    points, floors = front(folder), pd.read_csv(folder / "floors.csv")
    block = floors[floors["name"] == HOSTILE]
    with opened(folder / "map.html") as page:
        # The traffic is the same by night, when the limit is 10 dB lower.
        assert page.locator(".legend b").inner_text().startswith("Lnight")
        popup = click_at(page, 19.9, -17.5, 3)
        assert popup.startswith(HOSTILE)
        assert figure("Floor", popup) == points["floor"][points["Lnight"].idxmax()] > 1

        page.locator(".floor select").select_option("1")
        popup = click_at(page, 19.9, -17.5, 3)
        assert figure("Floor", popup) == 1
        assert figure("Lnight", popup) == pytest.approx(points["Lnight"].iloc[0], abs=0.06)
        click_at(page, 26, -15, 3)
        lines = [line.split("\t") for line in page.locator(".lines tr").all_inner_texts()[1:]]
        assert [int(line[0]) for line in lines] == [1, 2, 3, 4, 5, 6]
        assert [float(line[2]) for line in lines] == pytest.approx([*block["Lnight"]], abs=0.06)
        assert [line[-1].split()[0] for line in lines] == [*block["verdict"]]
        assert page.locator(".lines .shown td").first.inner_text() == "1"
        assert click_at(page, 35, 25, 3).startswith("Tower")

        page.wait_for_timeout(300)  # the map has moved to make room for the popup
        assert colour_at(page, *centre_on(page, 305, 5, 3)) == ImageColor.getrgb(NO_LEVEL)
        assert page.locator(".keys span").first.inner_text() == "no level"

        page.get_by_text("3D view").click()
        assert "needs WebGL 2" in page.locator(".refusal").inner_text()
        assert page.get_by_label("Map", exact=True).is_checked()
        assert click_at(page, 305, 5, 3).startswith("Building index 3")


def seen_from_the_road(page, x, y, z):
    """Look at a place from the south, over the barrier, and return its pixel."""
    x, y = (np.array([x, y]) - CORNER).tolist()
    return page.evaluate(
        """async ([x, y, z]) => {
            const view = await view3d;
            view.lookAt([x, y, z], [x, y - 25, z + 12]);
            const pixel = view.pixelOf(x, y, z);
            return [Math.round(pixel.x), Math.round(pixel.y)];
        }""",
        [x, y, z],
    )


@pytest.mark.slow
def test_the_3d_view_offline(folder):
    points = front(folder).iloc[[0, -1]]
    assert len({*SCALE.classes(points["Lnight"])}) == 2  # the barrier screens the ground floor
    with opened(folder / "map.html", 1100, 600, webgl=True) as page:
        page.get_by_text("3D view").click()
        for point in points.itertuples():
            pixel = seen_from_the_road(page, point.x, 20, point.height)
            assert colour_at(page, *pixel) == colour_of(point.Lnight)
            page.mouse.click(*pixel)
            told = page.locator(".details").inner_text()
            assert told.startswith(HOSTILE)
            assert figure("Floor", told) == point.floor
            assert figure("Lnight", told) == pytest.approx(point.Lnight, abs=0.06)
        page.get_by_text("Ldn", exact=True).first.click()
        assert colour_at(page, *pixel) == colour_of(point.Ldn) != colour_of(point.Lnight)
        page.locator(".floor select").select_option("1")
        assert colour_at(page, *pixel) == ImageColor.getrgb(colours.LAYER_COLOURS["buildings"])

        assert colour_at(page, *seen_from_the_road(page, 2.5, 300, 1.5)) == (102, 102, 102)
        red, green, blue = colour_at(page, *seen_from_the_road(page, -40, 6, 3.5))
        assert red == 0 < blue < green  # the barrier, in the shade
        page.mouse.click(*seen_from_the_road(page, -15, 26, 18))
        assert page.locator(".details .lines tr").count() == 1 + 6
        assert page.requests == []


@pytest.mark.slow
def test_a_facade_is_called_by_its_tower(tmp_path):
    noisemap.run(TOWERS / "study.toml", output={"documents": False}, progress=False).save(tmp_path)
    facades = pd.read_csv(tmp_path / "facades.csv")
    with opened(tmp_path / "map.html") as page:
        for point in facades.drop_duplicates("name").itertuples():
            heading, *lines = click_at(page, point.y, point.x, 3).splitlines()
            assert heading == point.name
            assert any(line.startswith("Floor") for line in lines)
    assert {"Tower 1", "Tower 2"} <= {*facades["name"]}


@pytest.mark.slow
def test_the_map_of_a_change_names_buildings_and_opens_on_a_limit(folder, tmp_path):
    run(barriers=None).save(tmp_path / "after")
    noisemap.compare(folder, tmp_path / "after").save(tmp_path / "change")
    with opened(tmp_path / "change" / "map.html") as page:
        assert page.locator(".legend b").inner_text().startswith("Lnight")
        assert click_at(page, 26, -15, 3).startswith(f"{HOSTILE}, loudest façade")
        assert click_at(page, 35, 25, 3).startswith("Tower, loudest façade")


@pytest.mark.slow
def test_a_page_says_what_it_leaves_out(tmp_path, monkeypatch):
    monkeypatch.setattr(webmap, "MOST_FACADE_POINTS", 140)
    monkeypatch.setattr(view3d, "MOST_PIECES", 0)
    run(output={"language": "zh"}).explore().save(tmp_path / "map.html")
    with opened(tmp_path / "map.html", webgl=True) as page:
        assert page.evaluate("shown.layers.at(-1).features.length") <= 140
        page.get_by_text("三维视图", exact=True).click()
        notes = page.locator(".panel").inner_text()
    assert all(words in notes for words in ("共 4 栋", "facades.csv", "未在三维视图中显示"))


def test_buildings_outside_the_area_are_drawn_but_not_judged():
    result = run(area=frame(box(-40, 10, 5, 60)), facades={"enabled": True})
    layers = webmap._Layers(result._assessment, webmap.Translator("en"), "Lnight")
    outside, assessed, _ = layers.obstacles()
    assert (outside.headings, assessed.headings) == (["Podium", "Tower"], [HOSTILE])


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({}, "Lden"),
        ({"day": 55}, "Lday"),
        ({"day": 40, "night": 60}, "Lday"),
        ({"day": 60, "night": 50}, "Lnight"),
    ],
)
def test_the_map_opens_on_the_limit_that_is_most_exceeded(limits, expected):
    result = run(limits=limits, buildings=None, facades={}, receivers=frame(Point(0, -20)))
    assert webmap._opening_view(result._assessment) == expected
