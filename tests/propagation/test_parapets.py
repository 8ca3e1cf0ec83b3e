import pytest
from scenes import layer, levels_at, road
from shapely import LineString, Point

PLACES, HEIGHTS = [(0, 25), (0, 25), (30, -40), (0, 25)], [1.5, 7.5, 12, 20]


def levels(roads, accuracy="exact", places=PLACES, heights=HEIGHTS, barriers=None, **settings):
    settings |= {"accuracy": accuracy, "max_distance": 200}
    return levels_at(places, height=heights, roads=roads, barriers=barriers, propagation=settings)


def street(**columns):
    return road((-400, 0), (400, 0), **columns)


def walls(*offsets, **columns):
    return layer(*(LineString([(-400, y), (400, y)]) for y in offsets), height=4, **columns)


@pytest.mark.parametrize("settings", [{}, {"method": "iso9613"}, {"reflections": 2}])
def test_twin_parapets_give_the_levels_of_twin_barriers(settings):
    parapets, expected = (
        street(width=16, parapet=4),
        levels(street(), barriers=walls(8, -8), **settings),
    )
    assert levels(parapets, **settings) == pytest.approx(expected, abs=0.1)
    assert levels(parapets, "standard", **settings) == pytest.approx(expected, abs=0.3)


def test_one_parapet_reflects_to_the_open_side_however_the_road_is_drawn():
    expected = levels(street(), barriers=walls(-8))
    eastwards = street(width=16, parapet_right=4)
    westwards = road((400, 0), (-400, 0), width=16, parapet_left=4)
    for roads in (eastwards, westwards):
        assert levels(roads, "standard") == pytest.approx(expected, abs=0.2)


def test_parapets_that_absorb_everything_reflect_nothing():
    parapets = street(width=16, parapet=4)
    assert levels(parapets, wall_absorption=1) == pytest.approx(levels(parapets, reflections=0))


def test_sound_under_a_viaduct_is_not_reflected_by_its_parapets():
    def at(height, **settings):
        faint = street(height=10, width=12, parapet=3, flow_day=1e-3)
        fan = layer(Point(-10, 30), lw=100, height=height)
        return levels_at([(10, 30)], height=height, roads=faint, sources=fan, propagation=settings)

    assert at(2) == pytest.approx(at(2, reflections=0), abs=1e-3)
    assert at(11) > at(11, reflections=0) + 0.3
