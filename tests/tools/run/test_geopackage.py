import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio.features
from scenes import CRS, STREET_POINTS, layer, street
from shapely import Point

import noisemap
from noisemap.mapping import levels


@pytest.fixture(scope="module")
def result():
    scene = street()
    scene["roads"]["name"] = scene["buildings"]["name"] = "=1+1"
    return noisemap.run(
        **scene,
        garages=layer(Point(10, 8), spaces=50),
        receivers=layer(*map(Point, STREET_POINTS), height=4),
        limits={"night": 45},
        exposure={"area": "open_ground"},  # which is what the polygons of the bands cover
        propagation={"max_distance": 100},
        progress=False,
    )


@pytest.mark.slow
def test_layers_bands_and_spreadsheets(result, tmp_path, monkeypatch):
    monkeypatch.setattr(levels, "_BLOCK_CELLS", 32)
    result.save(tmp_path)
    path = tmp_path / "results.gpkg"
    layers = {n: gpd.read_file(path, layer=n) for n, shape in pyogrio.list_layers(path) if shape}
    bands = {f"bands_{name}" for name in result.levels}
    contours = {"limit_contours", *(f"contours_{name}" for name in result.levels)}
    features = {"receivers", "facades", "buildings", "sources", "point_sources"}
    assert set(layers) - {"barriers"} == features | bands | contours
    assert all(frame.crs == CRS and frame.is_valid.all() for frame in layers.values())
    assert set(pyogrio.read_dataframe(path, layer="layer_styles")["f_table_name"]) == set(layers)
    np.testing.assert_allclose(layers["facades"]["Lden"], result.facades["Lden"])
    road = layers["sources"].iloc[0]
    assert road["lw_total_day"] - road["lw_per_metre_day"] == pytest.approx(10 * np.log10(400))

    for name, values in result.levels.items():
        polygons = layers[f"bands_{name}"]
        burnt = rasterio.features.rasterize(
            zip(polygons.geometry, polygons["middle"], strict=True), values.shape, np.nan,
            transform=result.transform, dtype=float,
        )  # fmt: skip
        np.testing.assert_array_equal(burnt, np.clip(values // 5 * 5 + 2.5, 32.5, 82.5))
        areas = result.exposure.query("indicator == @name and area_m2 > 0").set_index("band")
        assert polygons.area.groupby(polygons["band"]).sum().to_dict() == areas["area_m2"].to_dict()

    assert road["name"] == "=1+1"
    for table in ("over_limit", "top_sources"):
        assert set(pd.read_csv(tmp_path / f"{table}.csv")["name"].dropna()) == {"'=1+1"}
