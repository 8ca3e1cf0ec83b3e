"""Single paths with answers by hand."""

import numpy as np
import pytest
from scenes import (
    STILL_AIR,
    decibels,
    energy_sum,
    layer,
    levels_at,
    road,
    spot_heights,
    tone,
    write_raster,
)
from shapely import LineString, Point, box

ISO = {"method": "iso9613", "reflections": 0}


def free_field(distance):
    """A 100 dB source at 1 kHz over hard ground, in still air at 10 °C."""
    return 100 - 20 * np.log10(distance) - 8 - 3.66 * np.asarray(distance) / 1000


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_canyon_is_the_sum_of_its_image_sources(order):
    walls = layer(*(LineString([(-99, y), (99, y)]) for y in (-5, 7)), height=25, absorption=0.3)
    settings = {"favourable": 0, "reflections": order, "temperature": 10}
    level = levels_at(
        [(40, 2)], sources=tone(Point(0, 0), 1000, height=4), barriers=walls, propagation=settings
    )
    images = [[0], [14, -10], [24, -24], [38, -34]][: order + 1]
    parts = [
        free_field(np.hypot(40, y - 2)) + n * decibels(0.7)
        for n, ys in enumerate(images)
        for y in ys
    ]
    assert level == pytest.approx(energy_sum(*parts), abs=0.005)


@pytest.mark.parametrize("accuracy", ["standard", "exact"])
def test_a_road_before_a_long_wall_is_itself_and_its_image(accuracy):
    settings = {"favourable": 0, "accuracy": accuracy, "wall_absorption": 0, "max_distance": 200}
    wall = layer(box(-900, 10, 900, 30), height=100)
    lines = [road((-900, y), (900, y)) for y in (0, 20)]
    direct, image = (levels_at([(0, -15)], roads=line, propagation=settings) for line in lines)
    level = levels_at([(0, -15)], roads=lines[0], buildings=wall, propagation=settings)
    assert level == pytest.approx(energy_sum(direct, image), abs=0.02)


def test_a_surface_under_half_a_metre_does_not_reflect():
    common = {"sources": tone(Point(0, 0), 1000, height=4), "propagation": {"favourable": 0}}
    bare = levels_at([(2, 0)], **common)
    narrow, wide = (layer(LineString([(1 - w, 9), (1 + w, 9)]), height=9) for w in (0.2, 0.3))
    assert levels_at([(2, 0)], barriers=narrow, **common) == pytest.approx(bare)
    assert levels_at([(2, 0)], barriers=wide, **common) > bare + 0.04


def test_a_sloping_top_screens_as_high_as_it_is_where_the_path_crosses():
    common = {"sources": tone(Point(0, 0), 500), "propagation": STILL_AIR | {"lateral": False}}
    sloping = layer(LineString([(20, -10, 2), (20, 30, 10)]))
    level = layer(LineString([(20, -10), (20, 30)]), height=4)
    assert levels_at([(60, 0)], barriers=sloping, **common) == pytest.approx(
        levels_at([(60, 0)], barriers=level, **common)
    )


@pytest.mark.parametrize("method", ["cnossos", "iso9613"])
def test_a_closed_courtyard_of_several_houses_has_no_way_round(method):
    houses = layer(
        box(0, 0, 40, 10),
        box(0, 30, 40, 40),
        box(0, 10, 10, 30),
        box(30, 10, 40, 30),
        height=[12, 15, 18, 21],
    )
    with_sides, without = (
        levels_at(
            [(20, 20)],
            sources=tone(Point(-20, 15)),
            buildings=houses,
            propagation={"method": method, "lateral": lateral},
        )
        for lateral in (True, False)
    )
    assert with_sides == pytest.approx(without)


def test_terrain_is_the_same_as_a_raster_as_points_as_contours_and_as_break_lines(tmp_path):
    def ridge(x, y):
        return np.interp(y, [25, 55, 85], [0, 9, 0])

    lines = [[(-400, y, ridge(0, y)), (400, y, ridge(0, y))] for y in (-400, 25, 55, 85, 400)]
    forms = [
        write_raster(tmp_path / "ridge.tif", ridge),
        layer(*(Point(x, y, z) for (_, y, z), _ in lines for x in range(-400, 401, 5))),
        layer(*map(LineString, lines)),
        layer(
            *(LineString(np.array(line)[:, :2]) for line in lines),
            ELEV=[line[0][2] for line in lines],
        ),
    ]
    points = [(0, 15), (30, 50), (0, 120)]
    first, *others = (levels_at(points, roads=road(), terrain=form) for form in forms)
    assert first[2] < levels_at(points, roads=road())[2] - 8
    for other in others:
        assert other == pytest.approx(first, abs=0.02)


def test_a_roof_stands_its_height_above_the_lowest_corner():
    common = {"sources": tone(Point(0, 0), 500), "terrain": spot_heights(lambda x, y: 100 + x / 10)}
    by_height = levels_at([(80, 3)], buildings=layer(box(20, -10, 50, 10), height=9), **common)
    by_roof = levels_at(
        [(80, 3)],
        buildings=layer(box(20, -10, 50, 10)).pipe(lambda b: b.set_geometry(b.force_3d(111))),
        **common,
    )
    assert by_height == pytest.approx(by_roof, abs=0.001)


def test_a_receiver_on_a_roof_has_a_level_and_one_under_it_has_none():
    common = {"roads": road(), "buildings": layer(box(0, 20, 20, 40), height=6)}
    assert np.isnan(levels_at([(10, 30)], height=4, **common)).all()
    assert (
        40
        < levels_at([(10, 30)], height=8, **common)[0]
        < levels_at([(10, 19)], height=8, **common)[0]
    )


def test_cmet():
    common = {"sources": tone(Point(0, 0), height=1), "indicator": "Lnight"}
    points = [(40, 0), (200, 0)]
    loss = levels_at(points, propagation=ISO, **common) - levels_at(
        points, propagation=ISO | {"c0": [0, 1, 2]}, **common
    )
    assert loss == pytest.approx([0, 2 * (1 - 10 * 5 / 200)], abs=1e-4)


@pytest.mark.parametrize(("hz", "screens"), [(63, False), (1000, True)])
def test_in_iso_9613_an_object_narrower_than_the_wavelength_does_not_screen(hz, screens):
    common = {"sources": tone(Point(0, 0), hz), "propagation": ISO | {"lateral": False}}
    loss = levels_at([(30, 0)], **common) - levels_at(
        [(30, 0)], buildings=layer(box(10, -2, 14, 2), height=9), **common
    )
    assert (loss[0] > 10) if screens else (loss[0] == pytest.approx(0))


@pytest.mark.parametrize(
    ("hz", "absorption", "reflects"), [(250, 0.1, False), (500, 0.1, True), (500, 0.8, False)]
)
def test_in_iso_9613_a_reflector_must_be_large_and_hard_enough(hz, absorption, reflects):
    # Legs of 20 and 30 m square on to 5 m of wall: 1/λ > 2 · 12 / 25, which is from 326 Hz.
    wall = layer(LineString([(20, -2.5), (20, 2.5)]), height=9, absorption=absorption)
    common = {"sources": tone(Point(0, 0), hz, height=4), "propagation": {"method": "iso9613"}}
    gain = levels_at([(-10, 0)], barriers=wall, **common) - levels_at([(-10, 0)], **common)
    assert gain == pytest.approx(decibels(1 + reflects * 0.9 / 25), abs=0.005)


def test_in_iso_9613_an_edge_just_under_the_ray_screens_a_little():
    wall = layer(LineString([(20, -99), (20, 99)]), height=3)
    common = {"sources": tone(Point(0, 0), 250, height=4), "propagation": ISO}
    z = 40 - 2 * np.hypot(20, 1)
    loss = levels_at([(40, 0)], **common) - levels_at([(40, 0)], barriers=wall, **common)
    assert loss == pytest.approx(decibels(3 + 20 * 250 / 340 * z), abs=0.001)
