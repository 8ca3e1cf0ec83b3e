"""Small scenes for tests, drawn in metres around a point in UTM zone 33."""

import os
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import LineString, Point, box

import noisemap
from noisemap.findings import Findings
from noisemap.tools._common.preparation import prepare

ROOT = Path(__file__).parents[1]
CRS = 32633
ORIGIN = np.array([500_000.0, 5_500_000.0])
A_WEIGHTING = np.array([-26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1])
BANDS = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
STILL_AIR = {"favourable": 0, "reflections": 0}


def require(available, reason):
    """Skip where something is absent, except in CI, which must have all that it can install."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def shared(name):
    """Reference data that the project may not pass on. Without any, a test skips even in CI."""
    folder = ROOT.parent / "shared" / "reference"
    if not folder.is_dir():
        pytest.skip("the reference data is not beside the checkout")
    if not (folder / name).exists():
        pytest.fail(f"the reference data beside the checkout lacks '{name}'")
    return folder / name


def layer(*shapes, **columns):
    """A GeoDataFrame; a column given as one value holds for every shape."""
    placed = gpd.GeoSeries(list(shapes), crs=CRS).translate(*ORIGIN)
    return gpd.GeoDataFrame(columns, index=range(len(shapes)), geometry=placed)


def road(*points, **columns):
    traffic = {"flow_day": 1000, "flow_evening": 400, "flow_night": 100, "speed": 50}
    return layer(LineString(points or [(-200, 0), (200, 0)]), **(traffic | columns))


def tone(shape, hz=63, lw=100, **columns):
    """A source with power in one band only."""
    return layer(shape, **{f"lw_{band}": lw if band == hz else -99 for band in BANDS}, **columns)


def street():
    """A road with a few houses on either side."""
    houses = [box(x, y, x + 18, y + 12) for x in range(-90, 90, 30) for y in (-30, 15, 55)]
    heights = [6 + 3 * (i % 4) for i in range(len(houses))]
    return {"roads": road(heavy_share=0.1), "buildings": layer(*houses, height=heights)}


STREET_POINTS = [(3, 8), (-22, 40), (24, 35), (70, 80), (-5, -50), (130, 20)]


def run_at(points, height=4.0, **keywords):
    receivers = layer(*map(Point, points), height=height)
    keywords = {"receivers": receivers, "grid": {"enabled": False}} | keywords
    return noisemap.run(progress=False, **keywords)


def levels_at(points, indicator="Lday", **keywords):
    return run_at(points, **keywords).receivers[indicator].to_numpy()


def model_of(**keywords):
    return prepare(None, keywords, Findings())[0]


def emitters_of(role, frame, **keywords):
    return model_of(**{role: frame}, **keywords).sources[role].emitters


def decibels(energy):
    return 10 * np.log10(energy)


def energy_sum(*levels):
    return decibels(sum(10 ** (np.asarray(level) / 10) for level in levels))


def a_level(power):
    """dB(A) of unweighted band energies on the last axis."""
    return decibels((power * 10 ** (A_WEIGHTING / 10)).sum(axis=-1))


def refusal(**keywords):
    with pytest.raises(noisemap.InputError) as error:
        model_of(**keywords)
    return str(error.value)


def said(model_or_result):
    findings = getattr(model_or_result, "findings", None)
    return "\n".join([f.message for f in findings] if findings else model_or_result.assumptions)


def spot_heights(altitude, half=400, step=50):
    """A terrain layer of 3D points from a function of x and y."""
    x, y = np.mgrid[-half : half + 1 : step, -half : half + 1 : step].reshape(2, -1)
    return layer(*shapely.points(x, y, altitude(x, y) + 0.0 * x))


def write_raster(path, altitude, half=400, cell=10, **profile):
    """A terrain raster from a function of x and y."""
    import rasterio

    x, y = np.meshgrid(*[np.arange(-half + cell / 2, half, cell)] * 2)
    z = (altitude(x, -y) + 0.0 * x).astype("float32")
    transform = rasterio.Affine(cell, 0, ORIGIN[0] - half, 0, -cell, ORIGIN[1] + half)
    profile = {"crs": CRS, "transform": transform, "dtype": "float32"} | profile
    with rasterio.open(path, "w", "GTiff", *z.shape[::-1], 1, **profile) as raster:
        raster.write(z, 1)
    return path
