"""Terrain in every form, and altitudes that are not the ground's."""

import gzip
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from scenes import CRS, ORIGIN, layer, model_of, refusal, road, spot_heights, write_raster
from shapely import Point, box

PLACES = np.random.default_rng(0).uniform(-380, 380, (200, 2))


def slope(x, y):
    return 500 + x / 20 + y / 10


def read(terrain, **keywords):
    return model_of(**{"roads": road(), "terrain": terrain, "grid": {"cell": 200}} | keywords)


def warned(model):
    return {f.code for f in model.findings if f.kind == "warning" and f.layer != "roads"}


def assert_is_the_slope(model, tolerance=0.001):
    found = model.problem.site.terrain.altitude(PLACES + ORIGIN)
    assert found == pytest.approx(slope(*PLACES.T), abs=tolerance)
    assert not warned(model)
    assert not model.findings.has("terrain-nodata-filled")


def write_xyz(path, x, y, delimiter=" ", header=""):
    xyz = np.column_stack([x + ORIGIN[0], y + ORIGIN[1], slope(x, y)])
    np.savetxt(path, xyz, "%.4f", delimiter, header=header, comments="")
    return path


@pytest.mark.parametrize(
    ("name", "driver"),
    [("a.gpkg", "GPKG"), ("a.nc", "netCDF"), ("a.sdat", "SAGA"), ("a.flt", "EHdr"),
     ("a.xyz", "XYZ"), ("a.txt", "AAIGrid"), ("a.asc.gz", "AAIGrid"), ("a.rst", "RST")],
)  # fmt: skip
def test_whatever_gdal_reads(name, driver, tmp_path):
    plain = tmp_path / name.removesuffix(".gz")
    rasterio.shutil.copy(write_raster(tmp_path / "dem.tif", slope, cell=20), plain, driver=driver)
    if name.endswith(".gz"):
        (tmp_path / name).write_bytes(gzip.compress(plain.read_bytes()))
        plain.unlink()
    assert_is_the_slope(read(tmp_path / name))


@pytest.mark.parametrize(
    ("name", "delimiter", "header"),
    [("a.xyz", ";", "X;Y;Z"), ("a.txt", "\t", ""), ("a.csv", ",", "")],
)
@pytest.mark.parametrize("jitter", [0, 7])
def test_lines_of_xyz_in_any_order(name, delimiter, header, jitter, tmp_path):
    random = np.random.default_rng(1)
    xy = random.permutation(np.mgrid[-400:401:50, -400:401:50].reshape(2, -1).T)
    xy = xy + random.uniform(-jitter, jitter, xy.shape)
    assert_is_the_slope(read(write_xyz(tmp_path / name, *xy.T, delimiter, header)))


def write_tiles(folder, crs=CRS):
    """Four tiles, of which one is a list of points, and a fifth far away."""
    folder.mkdir()
    for i, (dx, dy) in enumerate([(-200, -200), (200, -200), (-200, 200), (90_000, 0)]):
        transform = rasterio.Affine(10, 0, ORIGIN[0] + dx - 200, 0, -10, ORIGIN[1] + dy + 200)
        write_raster(
            folder / f"{i}.tif",
            lambda x, y, dx=dx, dy=dy: slope(x + dx, y + dy),
            200,
            transform=transform,
            crs=crs,
        )
    write_xyz(folder / "4.xyz", *np.mgrid[5:400:10, 5:400:10].reshape(2, -1))
    tiles = sorted(folder.iterdir())
    (folder / "licence.txt").write_text("Open data.")
    return tiles


@pytest.mark.parametrize("form", ["folder", "list", "pattern", "zip", "study"])
def test_tiles(form, tmp_path):
    tiles = write_tiles(tmp_path / "tiles")
    with zipfile.ZipFile(tmp_path / "tiles.zip", "w") as archive:
        for tile in tiles:
            archive.write(tile, f"dem/{tile.name}")
    if form == "study":
        from noisemap.study.loading import load_study

        (tmp_path / "a.toml").write_text('[layers]\nterrain = ["tiles/*.tif", "tiles/4.xyz"]')
        model = read(None, layers=load_study(tmp_path / "a.toml", {}).layers)
    else:
        forms = {"folder": "tiles", "pattern": "tiles/?.*", "zip": "tiles.zip"}
        model = read(tiles if form == "list" else tmp_path / forms[form])
    assert_is_the_slope(model)


def test_tiles_in_another_crs_leave_no_seam(tmp_path):
    write_tiles(tmp_path / "tiles")
    beside = "+proj=tmerc +lon_0=15 +k=0.9996 +x_0=500003 +y_0=4 +datum=WGS84"
    model = read(tmp_path / "tiles", crs=beside, layer_crs={"terrain": CRS})
    found = model.problem.site.terrain.altitude(PLACES * 0.9 + ORIGIN + (3, 4))
    assert found == pytest.approx(slope(*PLACES.T * 0.9), abs=0.01)


def test_a_missing_or_damaged_tile(tmp_path):
    tiles = write_tiles(tmp_path / "tiles")
    assert "terrain-partial-cover" in warned(read(tiles[1:]))
    tiles[0].write_bytes(b"cut short")
    assert "0.tif: cannot be read" in refusal(roads=road(), terrain=tmp_path / "tiles")
    assert "only the terrain may be a list" in refusal(roads=tiles)


@pytest.mark.parametrize(
    ("unit", "keywords", "altitude", "warnings"),
    [
        ("metre", {}, 100, set()),
        ("dm", {}, 10, set()),
        ("Foot_US", {}, 30.48, set()),
        ("fathom", {}, 100, {"terrain-unit-assumed"}),
        ("fathom", {"layer_unit": {"terrain": "ft"}}, 30.48, set()),
    ],
)
def test_the_unit_of_the_band(unit, keywords, altitude, warnings, tmp_path):
    with rasterio.open(write_raster(tmp_path / "dem.tif", lambda x, y: 100), "r+") as raster:
        raster.units = [unit]
    model = read(tmp_path / "dem.tif", **keywords)
    assert model.problem.site.terrain.altitude(PLACES + ORIGIN) == pytest.approx(
        altitude, abs=0.001
    )
    assert warned(model) == warnings


@pytest.mark.parametrize(
    ("altitude", "warns"),
    [
        (lambda x, y: np.where(y > 100, 0, 40 + x / 50), True),
        (lambda x, y: np.where(np.hypot(x, y) > 300, 0, slope(x, y)), True),
        (lambda x, y: np.where(y > 100, 0, 4), False),  # a quay
        (lambda x, y: np.maximum(0, (100 - y) * 1.5), False),  # a fjord
        (lambda x, y: np.where(y > 100, 0, np.maximum(1, x / 3)), False),  # a cliff and a beach
        (lambda x, y: np.where(y > 100, 30, 0), False),  # the road lies under a plateau
    ],
)
def test_zeros_for_missing_data_and_the_real_sea(altitude, warns, tmp_path):
    model = read(write_raster(tmp_path / "dem.tif", altitude))
    assert warned(model) == ({"terrain-zero-filled"} if warns else set())


def test_zeros_are_found_after_resampling(tmp_path):
    clipped = write_raster(tmp_path / "dem.tif", lambda x, y: np.where(y > 100, 0, 420))
    assert read(clipped, crs=3035).problem.site.terrain.raster.z == pytest.approx(420, abs=4)


@pytest.mark.parametrize("mark", [0, -9999])
def test_spot_heights_that_are_unknown(mark):
    model = read(spot_heights(lambda x, y: np.where((x == 0) & (y == 50), mark, slope(x, y))))
    found = model.problem.site.terrain.altitude(PLACES + ORIGIN)
    assert found == pytest.approx(slope(*PLACES.T))
    assert model.findings.has("terrain-zero-filled", "terrain-altitude-unknown")


@pytest.mark.parametrize(
    ("altitude", "warns"),
    [
        (lambda x, y: slope(x, y) + 9 * ((abs(x) < 20) & (abs(y - 50) < 10)), True),
        (lambda x, y: 500 + y, False),
        (lambda x, y: 900 - np.hypot(x, y - 50), False),  # the house is on a summit
        (lambda x, y: 500 + 9 * (y > 38), False),  # and on a terrace
    ],
)
@pytest.mark.parametrize("cell", [2, 5])
def test_a_surface_model_and_steep_ground(altitude, warns, cell, tmp_path):
    model = read(
        write_raster(tmp_path / "dem.tif", altitude, half=210, cell=cell),
        buildings=layer(box(-20, 40, 20, 60), height=9),
        receivers=layer(Point(0, 9)),
    )
    assert ("terrain-is-surface-model" in warned(model)) == warns
