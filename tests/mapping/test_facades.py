import numpy as np
import pytest
import shapely
from scenes import ORIGIN, layer, levels_at, model_of, refusal, road, said, spot_heights
from shapely import Point, Polygon, affinity, box

import noisemap
from noisemap.mapping import facades as placing

ONLY_FACADES = {"grid": {"enabled": False}, "facades": {"enabled": True}, "progress": False}


def placed(*shapes, facades=None, terrain=None, **columns):
    buildings = layer(*shapes, **({"height": 12} | columns))
    return model_of(roads=road(), buildings=buildings, facades=facades, terrain=terrain)


def places(facades):
    return {tuple(xy) for xy in (facades.xy - ORIGIN).round(2)}


def test_walls_are_divided_evenly():
    facades = placed(box(0, 20, 12, 24)).facades
    south, north = ({(x, y) for x in (2, 6, 10)} for y in (19.9, 24.1))
    assert places(facades) == south | north | {(-0.1, 22), (12.1, 22)}
    assert sorted(facades.azimuth) == [0, 0, 0, 90, 180, 180, 180, 270]
    np.testing.assert_allclose([facades.height, facades.length], 4)


def test_short_sides_are_taken_together():
    tower = Point(0, 40).buffer(7, quad_segs=16)
    facades = placed(tower).facades
    assert len(facades) == np.ceil(tower.length / 5)
    assert facades.length.sum() == pytest.approx(tower.length)
    np.testing.assert_allclose(shapely.distance(tower, shapely.points(facades.xy - ORIGIN)), 0.1)


def test_placing_does_not_depend_on_how_the_outline_is_drawn():
    corners = [(0, 20), (14, 20), (14, 22), (12, 22), (12, 24), (10, 24), (10, 26), (0, 26)]
    turned = Polygon((corners[3:] + corners[:3])[::-1]).segmentize(1.7)
    assert places(placed(Polygon(corners)).facades) == places(placed(turned).facades)


def test_courtyards_and_tiny_buildings_have_receptors():
    model = placed(box(0, 20, 30, 50) - box(10, 30, 20, 40), box(50, 20, 51, 21))
    assert np.bincount(model.facades.building).tolist() == [24 + 8, 1]
    assert (12.5, 30.1) in places(model.facades)


@pytest.mark.parametrize("gap", [-1, 0, 0.3])
def test_shared_walls_have_none(gap):
    facades = placed(box(0, 20, 10, 30), box(10 + gap, 20, 20, 30)).facades
    sideways = facades.xy[facades.azimuth % 180 == 90, 0] - ORIGIN[0]
    assert set(sideways.round(2)) == {-0.1, 20.1}


def test_every_floor_and_the_wall_above_a_lower_neighbour():
    facades = placed(
        box(0, 20, 5, 25), box(5, 20, 10, 25), height=[12, 6], facades={"every_floor": True}
    ).facades
    tower = facades.take(facades.building == 0)
    assert tower.height[tower.azimuth == 180].tolist() == [1.5, 4.5, 7.5, 10.5]
    assert tower.floor[tower.azimuth == 90].tolist() == [3, 4]
    assert 270 not in facades.azimuth[facades.building == 1]


def test_floors_in_a_hillside_are_left_out():
    hill = spot_heights(lambda x, y: 0.2 * y + 100)
    facades = placed(box(0, 20, 5, 40), facades={"every_floor": True}, terrain=hill).facades
    assert facades.floor[facades.azimuth == 180].tolist() == [1, 2, 3, 4]
    assert facades.floor[facades.azimuth == 0].tolist() == [3, 4]


def test_a_low_building_is_heard_under_its_eaves():
    model = placed(box(0, 20, 5, 25), height=3)
    assert set(model.facades.height) == {2.5}
    assert "0.5 m under the eaves" in said(model)


def test_too_many_receptors_are_refused(monkeypatch):
    monkeypatch.setattr(placing, "MOST_RECEPTORS", 5)
    assert "8 receptors" in refusal(roads=road(), buildings=layer(box(0, 20, 9, 29), height=9))


@pytest.mark.parametrize("method", ["cnossos", "iso9613"])
@pytest.mark.parametrize("source", ["roads", "sources"])
def test_the_own_wall_does_not_reflect_but_the_one_opposite_does(method, source):
    def turned(shape):
        return affinity.rotate(shape, 33, (0, 0))

    sound = {
        "roads": road(*turned(shapely.LineString([(-60, 0), (60, 0)])).coords),
        "sources": layer(Point(0, 0), lw=100, height=1),
    }
    scene = {source: sound[source], "propagation": {"method": method}}
    own, opposite = turned(box(-40, 15, 40, 25)), turned(box(-40, -25, 40, -15))
    facades = noisemap.run(
        buildings=layer(own, opposite, height=20), **scene, **ONLY_FACADES
    ).facades
    front = facades[(facades["building"] == "0") & (facades["azimuth"] == 147)].iloc[[0, 7]]
    points = front.get_coordinates().to_numpy() - ORIGIN
    deaf = layer(own, opposite, height=20, absorption=[1, 0.1])
    np.testing.assert_allclose(front["Lday"], levels_at(points, buildings=deaf, **scene), atol=0.05)
    hard = levels_at(points, buildings=layer(own, opposite, height=20), **scene)
    assert (hard > front["Lday"] + 1.5).all()
    assert (levels_at(points, **scene) < front["Lday"] - 0.1).all()


def test_the_loudest_and_the_quietest_side():
    result = noisemap.run(
        roads=road(), buildings=layer(box(-20, 15, 20, 25), height=12), **ONLY_FACADES
    )
    house, level = result.buildings.iloc[0], result.facades["Lnight"]
    assert (house["loudest_side"], house["quietest_side"]) == (180, 0)
    assert (house["Lnight_max"], house["Lnight_min"]) == (level.max(), level.min())
