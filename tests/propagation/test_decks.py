import numpy as np
import pandas as pd
import pytest
from scenes import STILL_AIR, layer, levels_at, road, run_at, spot_heights, street
from shapely import LineString, Point, box

METHODS = ["cnossos", "iso9613"]
EXACT = {"accuracy": "exact", "reflections": 0, "max_distance": 150}


def viaduct(*points, **columns):
    return road(*(points or [(-400, 0), (400, 0)]), **({"height": 8, "width": 12} | columns))


def section(places, **keywords):
    """At (y, height) across the middle of the scene."""
    y, height = np.transpose(places)
    return levels_at([(3, at) for at in y], height=height, **keywords)


@pytest.mark.parametrize("method", METHODS)
def test_under_the_edge_it_is_quieter_than_at_the_same_distance_above(method):
    for y in (0, 5.9, 6.1, 12):
        places = [(y, 8 - 6), (y, 8 + 6)]
        below, above = section(places, roads=viaduct(), propagation={"method": method})
        assert below < above - 10


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("parapet", [0, 1.2])
def test_to_its_own_traffic_a_deck_is_a_roof_with_a_barrier_on_its_edge(method, parapet):
    places = [(y, height) for y in (-9, 20, 70) for height in (1.5, 7, 9.5, 20)]
    settings = {"propagation": EXACT | {"method": method, "ground": 0.7}}
    solid = {"buildings": layer(box(-400, -6.0005, 400, 6.0005), height=7.95)}
    if parapet:
        walls = [LineString([(-400, y), (400, y)]) for y in (-6, 6)]
        solid["barriers"] = layer(*walls, height=7.95 + parapet)
    expected = section(places, roads=viaduct(width=0), **solid, **settings)
    assert section(places, roads=viaduct(parapet=parapet), **settings) == pytest.approx(
        expected, abs=0.05
    )


def test_right_under_the_deck_it_is_25_db_quieter_than_with_none():
    places, settings = [(0, 1.5), (4, 5)], {"propagation": EXACT | STILL_AIR}
    bare = section(places, roads=viaduct(width=0), **settings)
    assert section(places, roads=viaduct(), **settings) == pytest.approx(bare - 25, abs=0.05)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("parapet", "reflections"), [(3, 0), (0, 1)])
def test_other_sound_passes_underneath(method, parapet, reflections):
    """Parapets that reflect change how the paths are allocated; test_parapets.py has that case."""
    others = {"ramps": road((-200, -30), (200, -30)), "sources": layer(Point(0, -20), lw=95)}
    others |= {"barriers": layer(LineString([(-5, 15), (5, 15)]), height=5)}
    places, settings = (
        [(0, 1.5), (30, 4)],
        {"propagation": {"method": method, "reflections": reflections}},
    )
    idle = viaduct(parapet=parapet, flow_day=1e-9)
    assert section(places, roads=idle, **others, **settings) == pytest.approx(
        section(places, **others, **settings), abs=1e-6
    )


def test_a_parapet_is_on_its_own_side_whichever_way_the_line_runs():
    places = [(30, 10), (-30, 10)]
    north, south = section(places, roads=viaduct(parapet_left=3))
    assert north < south - 8
    turned = viaduct((400, 0), (-400, 0), parapet_right=3)
    assert section(places, roads=turned) == pytest.approx([north, south], abs=0.01)


@pytest.mark.parametrize(("width", "parapet"), [(14, 1), (12, 0)], ids=["overlapping", "abutting"])
def test_the_deck_of_the_other_carriageway_screens_too(width, parapet):
    places, deck = [(9, 2), (25, 4), (60, 12)], {"width": width, "parapet": parapet}
    near = viaduct((-400, 6), (400, 6), **deck, flow_day=1e-9)
    far = viaduct((400, -6), (-400, -6), **deck)
    one_wide = viaduct((400, -6), (-400, -6), width=24 + width, parapet=parapet)
    assert section(places, roads=far, ramps=near, propagation=EXACT) == pytest.approx(
        section(places, roads=one_wide, propagation=EXACT), abs=0.05
    )


def test_a_deck_that_crosses_at_another_level_is_another_deck():
    upper = viaduct((0, -400), (0, 400), height=20, flow_day=1e-9)
    places = [(20, 4), (2, 4)]
    assert section(places, roads=viaduct(), ramps=upper) == pytest.approx(
        section(places, roads=viaduct()), abs=0.01
    )


@pytest.mark.parametrize("y", [0, -3, -9])
@pytest.mark.parametrize("last", [0, 18])
def test_a_ramp_that_leaves_a_viaduct_opens_no_hole_in_it(y, last):
    ends = {"height": None, "height_start": 8, "height_end": last}
    idle = viaduct((-100, y), (100, y), **ends, width=8, flow_day=1e-9)
    points = [(x, at) for x in range(-110, 60, 13) for at in (3, 9)]
    alone = levels_at(points, height=1.5, roads=viaduct(), propagation=STILL_AIR)
    forked = levels_at(points, height=1.5, roads=viaduct(), ramps=idle, propagation=STILL_AIR)
    assert (forked < alone + 1).all()


def test_a_ring_is_the_same_all_round_and_no_sound_slips_between_its_pieces():
    angle = np.radians(np.arange(0, 361, 5))
    ring = viaduct(*np.column_stack([60 * np.cos(angle), 60 * np.sin(angle)]), parapet=1.5)
    for radius in (40, 60, 75):
        points = [(radius * np.cos(a), radius * np.sin(a)) for a in np.arange(7)]
        screened = levels_at(points, roads=ring, propagation=EXACT)
        assert np.ptp(screened) < 0.2
        assert (screened < levels_at(points, roads=ring.assign(width=0, parapet=0)) - 10).all()


def test_a_climbing_deck_covers_those_under_its_high_end():
    climbing = viaduct((-100, 0), (100, 0), height=None, height_start=2, height_end=16)
    under, over = levels_at([(60, 0), (-95, 0)], height=[5, 7], roads=climbing)
    assert under < over - 23


def test_a_deck_on_a_hill_follows_the_slope():
    hill = spot_heights(lambda x, y: 100 + 0.04 * x)
    places, same = [(0, 2), (15, 2), (15, 14)], viaduct(parapet=1, gradient=0)
    assert section(places, roads=same, terrain=hill) == pytest.approx(
        section(places, roads=same), abs=0.3
    )


@pytest.mark.slow
def test_standard_is_close_to_exact_under_and_beside_a_viaduct():
    scene = street()
    raised = viaduct((-200, 2), (0, 0), (200, -3), height=10, parapet=1, flow_day=6000, speed=80)
    scene["roads"] = pd.concat(
        [raised, road((40, -200), (55, 200), flow_day=40)], ignore_index=True
    )
    points = [(x, y) for x in (-70, -8, 22) for y in (-45, -12, 0, 5, 9, 35)] * 2
    heights = np.repeat([1.5, 13], len(points) // 2)
    standard, exact = (
        run_at(points, heights, **scene, propagation={"accuracy": a, "max_distance": 200})
        .receivers["Lday"]
        .to_numpy()
        for a in ("standard", "exact")
    )
    assert abs(standard - exact).max() < 0.5
    assert abs(standard - exact).mean() < 0.15
