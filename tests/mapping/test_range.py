import json

import numpy as np
import pytest
import rasterio
from matplotlib.text import Text
from scenes import (
    ORIGIN,
    layer,
    levels_at,
    model_of,
    road,
    run_at,
    said,
    spot_heights,
    write_raster,
)
from shapely import LineString, Point, box

import noisemap

FAN = layer(Point(0, 0), lw=60, height=2)
FLOWS = {"flow_day": 3000, "flow_evening": 1200, "flow_night": 400}
MOTORWAY = FLOWS | {"speed": 110, "heavy_share": 0.15, "name": "E18"}


def mapped(**keywords):
    keywords = {"grid": {"cell": 50}, "facades": {"enabled": False}} | keywords
    return noisemap.run(progress=False, **keywords)


def record_of(result, folder):
    result.save(folder)
    return json.loads((folder / "run.json").read_text("utf-8"))


def test_a_lone_quiet_source_is_followed_for_2000_m():
    points = [(400, 0), (1990, 0), (2010, 0)]
    found = levels_at(points, sources=FAN)
    assert np.isfinite(found).tolist() == [True, True, False]
    given = levels_at(points, sources=FAN, propagation={"max_distance": 2000})
    np.testing.assert_array_equal(found, given)
    assert np.isnan(levels_at(points, sources=FAN, propagation={"max_distance": 500})[1])


def test_auto_agrees_with_2000_m_in_a_town_with_a_distant_road_at_night():
    corners = np.mgrid[-700:700:45, -700:700:60].reshape(2, -1).T
    houses = [box(x, y + 10, x + 30, y + 25) for x, y in corners]
    lines = [LineString([(-900, y), (0, y), (900, y + 1)]) for y in (-40, 800)]
    scene = {
        "buildings": layer(*houses, height=6 + 3 * (np.arange(len(houses)) % 4)),
        "roads": layer(*lines, flow_day=[3000, 0], flow_evening=0, flow_night=[20, 50], speed=50),
    }
    points = [(x, y) for x in (-95, 10, 130) for y in (-48, -35, -5, 25, 55)]
    auto, given = (
        run_at(points, **scene, propagation={"max_distance": d}).receivers[["Lday", "Lnight"]]
        for d in ("auto", 2000)
    )
    difference = abs(auto - given).to_numpy()
    assert difference.mean() < 0.2
    assert np.percentile(difference, 95) < 0.6


def test_the_default_grid_does_not_grow():
    auto, given = (model_of(sources=FAN, propagation={"max_distance": d}) for d in ("auto", 500))
    assert auto.grid.grid == given.grid.grid


def test_distant_walls_and_hills_screen_distant_receivers(tmp_path):
    place, wall = [(1500, 0)], layer(box(1470, -80, 1490, 80), height=20)
    hill = write_raster(tmp_path / "z.tif", lambda x, _: 30.0 * (abs(x - 1400) < 30), 1700, 20)
    unscreened = levels_at(place, sources=FAN)
    assert levels_at(place, sources=FAN, buildings=wall) < unscreened - 5
    assert levels_at(place, sources=FAN, terrain=hill) < unscreened - 5


def test_faulty_input_that_500_m_did_not_reach_does_not_stop_a_run(tmp_path):
    houses = layer(box(20, 20, 30, 30), box(1500, 0, 1510, 10), height=[9, -5])
    terrain = write_raster(tmp_path / "z.tif", lambda x, _: -9999.0 * (x > 1000), 1700, 20)
    model = model_of(sources=FAN, buildings=houses, terrain=terrain)
    left_out = {f.layer for f in model.findings if f.code == "far-input-left-out"}
    assert left_out == {"buildings", "terrain"}


def test_the_share_that_is_ruled_from_beyond_800_m_is_recorded(tmp_path):
    record = record_of(mapped(sources=FAN, area=layer(box(0, 0, 1000, 1000))), tmp_path)
    assert record["share_beyond_800_m"] == pytest.approx(1 - np.pi / 4 * 0.8**2, abs=0.02)
    assert "beyond 800 m" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.usefixtures("figures")
def test_the_cells_that_lack_a_road_beyond_the_data_are_marked(tmp_path, monkeypatch):
    drawn, draw = [], Text.draw
    monkeypatch.setattr(
        Text, "draw", lambda text, to: (drawn.append(text.get_text()), draw(text, to))
    )
    area = layer(box(-500, -400, 500, 400))
    cut = mapped(roads=road((-3000, 0), (500, 0), **MOTORWAY), area=area)
    whole = mapped(roads=road((-3000, 0), (3000, 0), **MOTORWAY), area=area)
    assert "rim of the data" not in said(whole)
    assert f"E18 at ({ORIGIN[0] + 500:.0f}, {ORIGIN[1]:.0f})" in said(cut)
    record, lacking = record_of(cut, tmp_path), whole.levels["Lden"] - cut.levels["Lden"]
    with rasterio.open(tmp_path / "edge_shortfall.tif") as raster:
        assert raster.read(1) == pytest.approx(lacking, abs=0.1)
    assert record["share_too_low"] == pytest.approx((lacking >= 1).mean(), abs=0.02)
    assert "1 dB too low, because major roads" in (tmp_path / "report.html").read_text("utf-8")
    assert any("Hatched" in text for text in drawn)


def test_a_receiver_that_lacks_a_road_is_named():
    scene = {"roads": road((-3000, 0), (500, 0), **MOTORWAY), "area": layer(box(0, 0, 500, 400))}
    assert "1 dB too low: 2." in said(run_at([(-500, 30), (490, 100)], **scene))


@pytest.mark.parametrize(
    "scene",
    [
        {"roads": road(**MOTORWAY)},  # drawn by itself
        {"roads": road(), "area": layer(box(-200, -200, 200, 200))},  # a street
        {"roads": road((-3000, 0), (0, 0), **MOTORWAY), "area": layer(box(-500, -500, 500, 500))},
        {
            "roads": layer(
                LineString([(-3000, 0), (200, 0)]),
                LineString([(200, -3000), (200, 3000)]),
                **MOTORWAY,
            ),
            "area": layer(box(-200, -200, 200, 200)),
        },
    ],
    ids=["alone", "minor", "dead end", "junction"],
)
def test_a_road_that_may_well_end_there_is_not_reported(scene):
    assert "rim of the data" not in said(mapped(**scene, grid={"cell": 100}))


def test_auto_triangulates_spot_heights_as_2000_m_does():
    hills = spot_heights(lambda x, y: 25 * np.sin(x / 90) * np.cos(y / 120), half=1000)
    points = [(x, y) for x in (-310, 130, 420) for y in (-270, 90, 330)]
    auto, given = (
        levels_at(points, sources=FAN, terrain=hills, propagation={"max_distance": distance})
        for distance in ("auto", 2000)
    )
    np.testing.assert_array_equal(auto, given)
