import base64
import html
import io
import json
import os
import re
import shutil
import subprocess

import geopandas as gpd
import numpy as np
import pytest
from PIL import Image, ImageColor
from pyproj import Transformer
from scenes import require
from shapely import LineString

import noisemap
from noisemap.export import colours

HOSTILE = '</script><img src=x onerror="window.hacked=1">{{7*7}} `${x}` {% raw %}'


def roads(crs):
    """At 60° north and far from the central meridian, where the grid is turned by 2.5°."""
    line = LineString([(660_000, 6_700_000), (661_500, 6_702_000)])
    return gpd.GeoDataFrame(
        {"flow": [2000], "speed": 70, "name": HOSTILE}, geometry=[line], crs=crs
    )


@pytest.fixture(scope="module")
def result():
    return noisemap.run(
        roads=roads(3067), title=HOSTILE, propagation={"max_distance": 100}, progress=False
    )


def test_each_cell_is_drawn_in_its_place_and_its_colour(result):
    overlay = next(
        c for c in result.explore()._children.values() if getattr(c, "layer_name", "") == "Lden"
    )
    image = np.array(
        Image.open(io.BytesIO(base64.b64decode(overlay.url.split(",")[1]))).convert("RGBA")
    )
    (south, west), (north, east) = overlay.bounds
    left, bottom, right, top = Transformer.from_crs(4326, 3857, always_xy=True).transform_bounds(
        west, south, east, north
    )
    row, column = np.nonzero(np.isfinite(result.levels["Lden"]))
    x, y = Transformer.from_crs(3067, 3857, always_xy=True).transform(
        *(result.transform @ (column + 0.5, row + 0.5))
    )
    drawn = image[
        ((top - y) / (top - bottom) * len(image)).astype(int),
        ((x - left) / (right - left) * image.shape[1]).astype(int),
    ]
    palette = np.array(
        [
            (0, 0, 0, 0),
            *(ImageColor.getcolor(c, "RGBA") for c in colours.LEVEL_SCALES["european"].colours[1:]),
        ]
    )
    np.testing.assert_array_equal(
        drawn, palette[np.clip(result.levels["Lden"][row, column] // 5 - 6, 0, 10).astype(int)]
    )


PROBE = """<script>
const map = Object.values(window).find((value) => value instanceof L.Map);
map.eachLayer((layer) => layer.getLayers && layer.getPopup()
  && layer.openPopup(layer.getBounds().getCenter()));
[...document.querySelectorAll(".leaflet-control-layers-base input")][2].click();
const image = document.querySelector(".leaflet-image-layer");
document.body.dataset.found = JSON.stringify({
  errors: window.errors, hacked: Boolean(window.hacked), title: document.title,
  legend: document.querySelector(".legend").textContent,
  popup: document.querySelector(".leaflet-popup-content").textContent,
  image: parseFloat(image.style.width),
  background: document.querySelectorAll(".leaflet-tile").length > 0,
});
</script>"""


def in_browser(result, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    require(browser, "Chromium is not installed")
    page = result.explore().get_root().render()
    watch = "<head><script>errors = []; onerror = (text) => errors.push(text);</script>"
    (tmp_path / "map.html").write_text(page.replace("<head>", watch, 1) + PROBE, "utf-8")
    flags = [
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    flags += [
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={tmp_path / 'profile'}",
        "--dump-dom",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    dom = subprocess.run(
        [browser, *flags, (tmp_path / "map.html").as_uri()],
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    ).stdout
    return json.loads(html.unescape(re.search(r'data-found="([^"]*)"', dom)[1]))


def test_the_page_works_with_no_network_and_keeps_text_as_text(result, tmp_path):
    found = in_browser(result, tmp_path)
    assert (found["errors"], found["hacked"], found["background"]) == ([], False, True)
    assert found["title"] == HOSTILE
    assert HOSTILE in found["popup"]
    assert all(words in found["legend"] for words in ("Lnight", "55 … 60", "dB(A)", "roads"))
    assert found["image"] > 100


def test_a_site_plan_has_no_background(tmp_path):
    plan = noisemap.run(
        roads=roads(None), crs="local", propagation={"max_distance": 50}, progress=False
    )
    found = in_browser(plan, tmp_path)
    assert (found["errors"], found["background"]) == ([], False)
    assert found["image"] > 100
