import numpy as np
import pytest
from osm_scenes import imported, way
from scenes import ORIGIN, model_of, write_raster


def street(*xs, **tags):
    return way([(x, 0) for x in xs], **{"highway": "primary"} | tags)


def across(x, **tags):
    return way([(x, -300), (x, 300)], **tags)


def section(town, xs, **keywords):
    """The altitude of the road along y = 0, as the engine gets it."""
    layers = {role: town[role] for role in ("roads", "ramps") if role in town}
    emitters = model_of(**layers, **keywords).problem.emitters
    own = emitters[
        np.maximum(abs(emitters["y0"] - ORIGIN[1]), abs(emitters["y1"] - ORIGIN[1])) < 0.1
    ]
    x, z = (np.r_[own[f"{axis}0"], own[f"{axis}1"]] for axis in "xz")
    return np.interp(ORIGIN[0] + np.array(xs), np.sort(x), z[np.argsort(x)]) - 0.05


OVERPASS = [
    street(-300, -20),
    street(-20, 20, bridge="yes", layer=1),
    street(20, 50),
    street(50, 300),
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("below", "lift"),
    [
        ({"highway": "motorway"}, 5),
        ({"railway": "rail"}, 5),
        ({"highway": "footway"}, 0),
        ({"waterway": "river"}, 0),
        ({"railway": "subway", "tunnel": "yes", "layer": -1}, 0),
        ({"railway": "rail", "cutting": "yes"}, 0),
    ],
)
def test_a_bridge_is_lifted_over_traffic_and_has_approaches(below, lift, tmp_path):
    town = imported(tmp_path, *OVERPASS, across(0, **below))
    xs = np.arange(-150, 151, 10)
    expected = (lift - 0.06 * (abs(xs) - 20).clip(0)).clip(0)
    assert section(town, xs) == pytest.approx(expected, abs=0.2)
    assert town["roads"][town["roads"]["highway"] == "primary"].length.sum() == pytest.approx(
        600, abs=0.1
    )


def test_a_viaduct_keeps_its_height_between_crossings_and_past_a_ramp(tmp_path):
    town = imported(
        tmp_path,
        street(-600, -300),
        street(-300, 0, 100, bridge="yes", layer=1),
        street(100, 300, bridge="yes", layer=1),
        street(300, 600),
        way([(0, 0), (120, 40)], highway="primary_link", bridge="yes", layer=1),
        way([(120, 40), (200, 80)], highway="primary_link"),
        *(across(x, highway="residential") for x in (-280, 280)),
    )
    assert section(town, [-250, 0, 100, 250]) == pytest.approx(5, abs=0.1)


def test_a_bridge_over_a_lifted_bridge_is_higher(tmp_path):
    town = imported(
        tmp_path,
        street(-300, -20),
        street(-20, 20, bridge="yes", layer=2),
        street(20, 300),
        across(0, highway="trunk", bridge="yes", layer=1),
        way([(-300, 30), (300, 30)], railway="rail"),
    )
    assert section(town, [0, 100, 250]) == pytest.approx([10, 5.2, 0], abs=0.2)


def test_a_bridge_clears_the_approach_of_another(tmp_path):
    town = imported(
        tmp_path,
        street(-300, -20),
        street(-20, 20, bridge="yes", layer=2),
        street(20, 300),
        way([(0, -300), (0, 20)], highway="trunk"),
        way([(0, 20), (0, 40)], highway="trunk", bridge="yes", layer=1),
        way([(-300, 30), (300, 30)], railway="rail"),
    )
    assert section(town, [0]) == pytest.approx(5 + 5 - 0.06 * 20, abs=0.3)


def test_a_drive_that_ends_under_a_bridge_does_not_lift_it(tmp_path):
    town = imported(tmp_path, *OVERPASS, way([(0, -100), (0, 3)], highway="service"))
    assert section(town, [0]) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(("depth", "lift"), [(40, 0), (2, 3)])
def test_a_chain_of_ways_is_straight_over_a_valley_with_a_road(depth, lift, tmp_path):
    town = imported(
        tmp_path,
        street(-300, -40),
        street(-40, -10, bridge="yes"),
        street(-10, 15, bridge="yes", highway="primary_link"),
        street(15, 40, bridge="yes"),
        street(40, 300),
        across(0, highway="residential"),
    )
    terrain = tmp_path / "valley.tif"
    write_raster(terrain, lambda x, y: 100 + 0.02 * x - depth * (abs(x) < 25))
    xs = np.array([-40, -10, 0, 15, 40, 200])
    expected = 100 + 0.02 * xs + lift * (xs < 200)
    assert section(town, xs, terrain=terrain) == pytest.approx(expected, abs=0.1)
