import numpy as np
import pandas as pd
import pytest
from scenes import ORIGIN, a_level, emitters_of, layer, model_of, road, said, write_raster
from shapely import LineString, Point

TRAFFIC = {"heavy_share": 0.3, "speed": 40}


def levels(emitters):
    return a_level(emitters.power[:, 0])


def with_columns(**columns):
    """The level of one road for each entry of the columns, which the published vectors test."""
    count = max(map(np.size, columns.values()))
    roads = pd.concat([road(**TRAFFIC)] * count, ignore_index=True).assign(**columns)
    return levels(emitters_of("roads", roads))


def middles(emitters):
    return (emitters.start + emitters.end)[:, :2] / 2 - ORIGIN


@pytest.mark.parametrize("length", [8, 300])
@pytest.mark.parametrize("direction", ["forward", "backward", "both"])
def test_an_even_slope_of_the_terrain_is_the_gradient(length, direction, tmp_path):
    hill = write_raster(tmp_path / "hill.tif", lambda x, y: 100 + 0.06 * x + 0.2 * y)
    made = emitters_of(
        "roads", road((0, 0), (length, 0), direction=direction, **TRAFFIC), terrain=hill
    )
    assert levels(made) == pytest.approx(with_columns(gradient=6, direction=direction), abs=0.01)


def test_the_gradient_changes_along_one_line(tmp_path):
    hill = write_raster(tmp_path / "hill.tif", lambda x, y: 100 + 0.08 * np.maximum(x, 0))
    made = emitters_of("roads", road(**TRAFFIC), terrain=hill)
    assert levels(made)[[0, -1]] == pytest.approx(with_columns(gradient=[0, 8]), abs=0.05)
    assert (np.diff(levels(made)) > 0).all()


def test_a_rough_terrain_model_is_no_slope(tmp_path):
    bumps = np.random.default_rng(1)
    rough = write_raster(tmp_path / "rough.tif", lambda x, y: 50 + bumps.normal(0, 0.5, x.shape))
    made = emitters_of("roads", road(**TRAFFIC), terrain=rough)
    assert abs(levels(made) - with_columns(gradient=0)).max() < 0.3


@pytest.mark.parametrize(
    ("columns", "emission"),
    [({"gradient": 0}, {}), ({"height": 6}, {}), ({}, {"terrain_gradient": False})],
)
def test_what_keeps_the_terrain_out_of_the_gradient(columns, emission, tmp_path):
    hill = write_raster(tmp_path / "hill.tif", lambda x, y: 100 + 0.06 * x)
    made = emitters_of("roads", road(**TRAFFIC, **columns), terrain=hill, emission=emission)
    assert levels(made) == pytest.approx(with_columns(gradient=0)[0])


@pytest.mark.parametrize("role", ["roads", "ramps"])
@pytest.mark.parametrize("kind", ["traffic_lights", "roundabout"])
def test_a_junction_fades_along_the_line(role, kind):
    line = road((-1000, 0), (1000, 0), **TRAFFIC)
    made = emitters_of(role, line, junctions=layer(Point(0, 4), junction=kind))
    expected = with_columns(junction=kind, junction_distance=abs(middles(made)[:, 0]))
    assert len(made) == 12  # ten pieces of 20 m, and the rest on either side
    assert levels(made) == pytest.approx(expected, abs=1e-6)


def test_a_junction_reaches_only_the_roads_that_lead_to_it():
    lines = {
        "to it": [(-30, 0), (30, 0)],
        "beyond": [(30, 0), (50, 0)],
        "crossing": [(0, -30), (0, 30)],
        "parallel": [(-99, 40), (99, 40)],
        "flyover": [(-50, -50), (50, 50)],
        "exempt": [(0, 0), (-30, 30)],
    }
    roads = layer(*map(LineString, lines.values()), flow=1000, **TRAFFIC)
    roads["height"], roads["junction"] = [0, 0, 0, 0, 6, 0], [None] * 5 + ["none"]
    made = emitters_of("roads", roads, junctions=layer(Point(0, 0)))
    changed = abs(levels(made) - with_columns(gradient=0)) > 0.01
    assert np.unique(made.feature[changed]).tolist() == [0, 1, 2]
    beyond = with_columns(junction="traffic_lights", junction_distance=40)
    assert levels(made)[made.feature == 1] == pytest.approx(beyond)


def test_junctions_that_have_no_effect_are_reported():
    points = layer(Point(0, 0), Point(0, 90))
    assert "no road is within 40 m" in said(model_of(roads=road(), junctions=points))
    other = model_of(roads=road(), junctions=points, emission={"roads": "five_classes"})
    assert "no correction for the layer of junctions" in said(other)
    far = emitters_of("roads", road(**TRAFFIC), junctions=layer(Point(0, 90)))
    assert levels(far) == pytest.approx(with_columns(gradient=0))
