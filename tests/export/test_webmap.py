import io
import json
import re

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from browser import HOSTILE, centre_on, click_at, opened
from PIL import Image, ImageColor
from pyproj import Transformer
from shapely import LineString, Point, box

import noisemap
from noisemap.export import colours
from noisemap.export.pages import leaflet

# At 60° north and far from the central meridian, where the grid is turned by 2.5°.
ROAD = LineString([(660_000, 6_700_000), (661_500, 6_702_000)])
HOUSE = box(660_780, 6_700_950, 660_800, 6_700_970)
RECEIVER = Point(660_700, 6_701_000)


def run(layer_crs, **keywords):
    def frame(shape, **columns):
        return gpd.GeoDataFrame(
            columns | {"name": HOSTILE}, index=[0], geometry=[shape], crs=layer_crs
        )

    return noisemap.run(
        roads=frame(ROAD, flow=2000, speed=70, kind=HOSTILE),
        buildings=frame(HOUSE, height=9, people=12),
        receivers=frame(RECEIVER),
        title=HOSTILE,
        credit=HOSTILE,
        propagation={"max_distance": 100},
        limits={"day": 55, "night": 45},
        contributions={"group_by": "kind", "background": 30},
        progress=False,
        **keywords,
    )


def degrees(x, y):
    return Transformer.from_crs(3067, 4326).transform(x, y)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    run(3067).save(folder)
    return folder


@pytest.mark.slow
def test_the_map_offline(folder):
    with rasterio.open(folder / "Lnight.tif") as raster, opened(folder / "map.html") as page:
        page.get_by_text("Lnight", exact=True).click()
        assert "Lnight (Leq from 23 to 7 h) [dB(A)]" in page.locator(".legend").inner_text()
        check_clicks(page, raster)
        check_colours(page, raster)
        check_texts(page)
        assert page.requests == []
        page.locator("select").select_option(index=1)
        page.wait_for_selector("img.leaflet-tile", state="attached")
        page.locator("[type=range]").fill("40")
        assert page.locator(".colours").evaluate("layer => layer.style.opacity") == "0.4"


def check_clicks(page, raster):
    """Near a corner of the cell, where a map that is a metre out reads the neighbour."""
    for along, aside in ((0.01, 12), (0.3, -7), (0.7, 35), (0.99, -60)):
        x, y = ROAD.interpolate(along, normalized=True).coords[0]
        x, y = (x + aside) // 10 * 10 + 0.6, y // 10 * 10 + 9.4
        popup = click_at(page, *degrees(x, y))
        read = float(re.search(r"Lnight\s+([\d.]+) dB\(A\)", popup)[1])
        assert read == pytest.approx(next(raster.sample([(x, y)]))[0], abs=0.0501)


def check_colours(page, raster):
    """At the far end of the road, the pixels have the colour of the cell under them."""
    page.get_by_label("roads").uncheck()
    x, y = ROAD.interpolate(0.95, normalized=True).coords[0]
    centre_on(page, *degrees(x, y), 17)
    page.wait_for_timeout(400)  # the tiles fade in
    screen = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    scheme = colours.LEVEL_SCALES["european"].colours
    for step in range(-9, 10):
        cell = (x // 10 + step) * 10 + 5, y // 10 * 10 + 5
        pixel = page.evaluate("at => shown.map.latLngToContainerPoint(at)", list(degrees(*cell)))
        expected = scheme[int(np.clip(next(raster.sample([cell]))[0] // 5 - 6, 0, 10))]
        assert screen.getpixel((pixel["x"], pixel["y"])) == ImageColor.getrgb(expected or "white")
    page.get_by_label("roads").check()


def check_texts(page):
    assert page.title() == HOSTILE
    assert HOSTILE in page.locator(".leaflet-control-attribution").inner_text()
    assert page.locator(".leaflet-control-scale").inner_text().endswith("m")
    building = click_at(page, *degrees(*HOUSE.centroid.coords[0]))
    assert building.startswith(HOSTILE)
    assert re.search(r"People\s+12\n", building)
    assert re.search(r"Loudest side\s+(west|north)", building)
    road = click_at(page, *degrees(*ROAD.interpolate(0.2, normalized=True).coords[0]))
    assert all(words in road for words in (HOSTILE, "Sound power, night", "Lden"))
    assert f"Receiver {HOSTILE}" in click_at(page, *degrees(*RECEIVER.coords[0]))
    page.get_by_text("Main source", exact=True).first.click()
    assert HOSTILE in page.locator(".legend").inner_text()


@pytest.mark.slow
def test_a_site_plan_on_a_phone_with_too_many_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(leaflet, "_MOST_CELLS", 5000)
    result = run(None, crs="local", output={"language": "zh"})
    result.explore().save(tmp_path / "map.html")
    with opened(tmp_path / "map.html", 375, 667) as page:
        assert page.locator("select").count() == 0
        assert "每 3×3 个网格" in page.locator(".panel").inner_text()
        panel, legend = (page.locator(name).bounding_box() for name in (".panel", ".legend"))
        assert all(box["x"] >= 0 and box["x"] + box["width"] <= 375 for box in (panel, legend))
        assert panel["y"] + panel["height"] < 667 / 2 < legend["y"]
        row, column = 3 * 30 + 1, 3 * 31 + 1  # a cell that is shown
        x, y = result.transform @ (column + 0.5, row + 0.5)
        assert f"{result.levels['Lden'][row, column]:.1f} dB(A)" in click_at(page, y, x, 2)


@pytest.mark.slow
@pytest.mark.usefixtures("figures")
def test_the_report(tmp_path):
    run(3067).save(folder := tmp_path)
    with opened(folder / "report.html") as page:
        text = page.locator("body").inner_text()
        assert page.locator("h1").inner_text() == HOSTILE
        assert page.locator("td", has_text=HOSTILE).count() >= 4
        assert page.evaluate("[...document.images].map((i) => i.naturalWidth > 0)") == [True] * 6
        assert page.requests == []
    assert "1 buildings and 12 people are over the limit" in text
    assert "max_distance = 100" in text
    for finding in json.loads((folder / "run.json").read_text("utf-8"))["assumptions"]:
        assert " ".join(finding["message"].split()) in text


@pytest.mark.slow
def test_the_colours_stay_in_the_far_east_at_any_zoom(tmp_path):
    fan = gpd.GeoDataFrame({"lw": [100]}, geometry=[Point(126.6, 45.75)], crs=4326)
    result = noisemap.run(sources=fan, propagation={"max_distance": 50}, progress=False)
    result.explore().save(tmp_path / "map.html")
    with opened(tmp_path / "map.html") as page:
        x, y = centre_on(page, 45.75, 126.6, 17.25)
        page.get_by_text("Lnight", exact=True).click()
        page.wait_for_timeout(400)
        screen = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    assert screen.getpixel((x + 30, y)) != (255, 255, 255)
