"""Z, and terrain rasters."""

import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from scenes import (
    CRS,
    ORIGIN,
    layer,
    levels_at,
    model_of,
    refusal,
    road,
    run_at,
    said,
    spot_heights,
    write_raster,
)
from shapely import LineString, Point, box, force_3d

POINTS = [(0, 30), (60, -90)]


def slope(x, y):
    return 900 + y / 10


def lifted(z):
    return road((-200, 0, z), (200, 0, z), width=0)


def test_on_a_source_z_is_a_height_unless_the_study_says_altitude():
    terrain = spot_heights(slope)
    by_column = levels_at(POINTS, roads=road(height=8, width=0), terrain=terrain)
    assert abs(by_column - levels_at(POINTS, roads=road(), terrain=terrain)).max() > 0.1
    assert levels_at(POINTS, roads=lifted(8), terrain=terrain) == pytest.approx(by_column)
    assert levels_at(
        POINTS, roads=lifted(908), terrain=terrain, z={"roads": "altitude"}
    ) == pytest.approx(by_column, abs=0.001)


def test_z_can_be_ignored():
    assert levels_at(POINTS, roads=lifted(900), z={"roads": "ignore"}) == pytest.approx(
        levels_at(POINTS, roads=road())
    )


def test_a_receivers_altitude_becomes_its_height():
    result = run_at(
        [],
        roads=road(),
        terrain=spot_heights(slope),
        receivers=layer(Point(0, 30, 910)),
        z={"receivers": "altitude"},
    )
    assert result.receivers["height"].tolist() == pytest.approx([7])


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"roads": lifted(900)}, "900 m in the air"),
        ({"roads": lifted(900), "terrain": spot_heights(slope)}, '[z] roads = "altitude"'),
        ({"roads": lifted(-6)}, "6.0 m under the ground"),
        (
            {"roads": lifted(880), "terrain": spot_heights(slope), "z": {"roads": "altitude"}},
            "20.0 m under",
        ),
        ({"roads": lifted(25), "terrain": spot_heights(lambda x, y: 25)}, "follows the terrain"),
        (
            {"buildings": layer(force_3d(box(0, 9, 9, 19), 12)), "terrain": spot_heights(slope)},
            "at or under the ground",
        ),
        ({"buildings": layer(force_3d(box(0, 9, 9, 19), 912))}, "912 m in the air"),
        (
            {"barriers": layer(LineString([(0, 9, 4), (9, 9, 4)])), "terrain": spot_heights(slope)},
            "under the ground",
        ),
        ({"terrain": layer(Point(0, 0), Point(9, 0), Point(0, 9))}, "no altitude"),
    ],
)
def test_z_that_contradicts_the_rule_is_refused(keywords, words):
    assert words in refusal(**{"roads": road()} | keywords)


def test_a_road_may_not_run_through_a_hill_between_its_vertices():
    hill = spot_heights(lambda x, y: 10 + 20 * (abs(x) < 60))
    assert "under the ground" in refusal(roads=lifted(10), terrain=hill, z={"roads": "altitude"})


@pytest.mark.parametrize("crs", [4326, 3857, 3035])
def test_a_raster_in_another_crs(crs, tmp_path):
    to_raster = Transformer.from_crs(CRS, crs, always_xy=True)
    bounds = to_raster.transform_bounds(*(ORIGIN - 900), *(ORIGIN + 900))
    transform = rasterio.transform.from_bounds(*bounds, 90, 70)
    row, column = np.indices((70, 90)) + 0.5
    x, y = to_raster.transform(*(transform @ (column, row)), direction="INVERSE")
    with rasterio.open(
        tmp_path / "dem.tif", "w", "GTiff", 90, 70, 1, crs, transform, "float32"
    ) as raster:
        raster.write(slope(0, y - ORIGIN[1]) + (x - ORIGIN[0]) / 20, 1)
    terrain = model_of(roads=road(), terrain=tmp_path / "dem.tif").problem.site.terrain
    xy = np.random.default_rng(0).uniform(-400, 400, (50, 2))
    assert terrain.altitude(xy + ORIGIN) == pytest.approx(slope(*xy.T) + xy[:, 0] / 20, abs=0.1)


def test_holes_are_filled_and_reported(tmp_path):
    holed = write_raster(
        tmp_path / "dem.tif",
        lambda x, y: np.where(np.hypot(x, y - 30) < 25, -9999, 900),
        nodata=-9999,
    )
    result = run_at(POINTS, roads=road(), terrain=holed)
    assert result.receivers["Lday"].to_numpy() == pytest.approx(
        levels_at(POINTS, roads=road()), abs=0.01
    )
    assert "have no data" in said(result)


def test_a_marker_that_is_not_declared_as_nodata_is_refused(tmp_path):
    assert "-9999" in refusal(
        roads=road(),
        terrain=write_raster(tmp_path / "dem.tif", lambda x, y: np.where(x > 0, -9999, 900)),
    )


@pytest.mark.slow
def test_terrain_that_is_too_small_goes_on_level_with_a_warning(tmp_path):
    for terrain in (
        write_raster(tmp_path / "dem.tif", lambda x, y: 900, half=50),
        spot_heights(lambda x, y: 900, half=50),
    ):
        result = run_at(POINTS, roads=road(), terrain=terrain)
        assert result.receivers["Lday"].to_numpy() == pytest.approx(
            levels_at(POINTS, roads=road()), abs=0.01
        )
        assert "covers only 25%" in said(result)


def test_terrain_of_another_place_is_refused(tmp_path):
    elsewhere = write_raster(tmp_path / "dem.tif", slope, crs=32650)
    assert "does not overlap" in refusal(roads=road(), terrain=elsewhere)
