"""Design a barrier, in QGIS and with the real command."""

import geopandas as gpd
import pytest
from scenes import layer, road
from shapely import LineString, Point

import noisemap


@pytest.mark.slow
def test_a_barrier_is_designed_as_in_python(qgis, tmp_path):
    layers = {
        "roads": road((-80, 0), (80, 0), speed=80),
        "receivers": layer(Point(0, 20), height=2.0),
        "alignment": layer(LineString([(-80, 5), (80, 5)])),
    }
    for name, frame in layers.items():
        frame.to_file(tmp_path / f"{name}.gpkg")
        qgis.add(tmp_path / f"{name}.gpkg", name)
    settings = {"max_height": 4, "height_step": 1, "panel_length": 32}
    result = qgis.run(
        "barrier", LIMIT_DAY=62, OUTPUT=tmp_path / "out", **{name.upper(): name for name in layers},
        **{key.upper(): value for key, value in settings.items()},
    )  # fmt: skip
    assert result.done, result.errors

    expected = noisemap.barrier(**layers, barrier=settings, limits={"day": 62}, progress=False)
    written = gpd.read_file(tmp_path / "out" / "barriers.gpkg", layer="barriers")
    assert written["height"].tolist() == expected.barriers["height"].tolist()
    ticked = {name for group, name, ticked in qgis.legend() if ticked and "Design" in group}
    assert ticked == {"barriers (result)", "receptors"}
