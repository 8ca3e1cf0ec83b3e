"""On seeded random towns: what must change nothing, and what must change the level which way."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scenes import ORIGIN, layer, levels_at, spot_heights, write_raster
from shapely import LineString, Point, affinity, box

import noisemap

NOTHING = 0.05  # dB
SEEDS = range(3)


def town(seed):
    """Houses that touch and overlap, a courtyard, a barrier, soft ground, roads and a garage."""
    random = np.random.default_rng(seed)
    houses = [
        box(30, 30, 70, 70) - box(40, 40, 60, 60),
        box(70, 35, 85, 55),
        box(-60, -50, -40, -35),
    ]
    for x, y, width, depth, turn in random.uniform(
        (-90, -90, 6, 6, 0), (10, 90, 25, 18, 90), (7, 5)
    ):
        houses.append(affinity.rotate(box(x, y, x + width, y + depth), turn))
    built = shapely.union_all(houses).buffer(0.5)
    free = [p for p in shapely.points(random.uniform(-100, 100, (40, 2))) if not built.contains(p)]
    return {
        "buildings": layer(*houses, height=random.choice([5, 9, 9, 16], len(houses))),
        "barriers": layer(LineString([(20, -60), (50, -25), (100, -20)]), height=4.5),
        "ground": layer(box(-100, 0, 25, 100), Point(40, -40).buffer(30), g=[1, 0.5]),
        "roads": layer(
            LineString([(-120, -110), (10, -100), (120, -105)]),
            LineString([(110, -100), (random.uniform(100, 120), 110)]),
            flow=[800, 300],
            speed=50,
        ),
        "garages": layer(free[0], flow=400, ramp="enclosed", azimuth=random.uniform(0, 360)),
        "receivers": layer(Point(47, 52), *free[1:7], height=[1.5, 4, 4, 4, 1.5, 8, 20]),
    }


def levels(scene, **propagation):
    settings = {"accuracy": "exact"} | propagation
    result = noisemap.run(**scene, grid={"enabled": False}, propagation=settings, progress=False)
    return result.receivers["Lday"].to_numpy()


def hills(x, y):
    return 8 + 6 * np.sin(x / 70) * np.cos(y / 90) + 0.02 * x


def scattered_hills(seed, lift=0):
    x, y = np.random.default_rng(seed).uniform(-200, 200, (2, 150))
    return layer(*shapely.points(x, y, hills(x, y) + lift))


@pytest.mark.parametrize("method", ["cnossos", "iso9613"])
@pytest.mark.parametrize("seed", SEEDS)
def test_moving_and_turning_the_scene(seed, method):
    scene = town(seed) | {"terrain": scattered_hills(seed)}
    angle, shift = 37 + 100 * seed, (12_345.678, -987.654)
    moved = {
        role: frame.set_geometry(frame.rotate(angle, tuple(ORIGIN)).translate(*shift))
        for role, frame in scene.items()
    }
    moved["garages"]["azimuth"] = (scene["garages"]["azimuth"] - angle) % 360
    assert levels(moved, method=method) == pytest.approx(levels(scene, method=method), abs=NOTHING)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_lifting_the_scene(seed, tmp_path):
    def on(terrain):
        return levels(town(seed) | {"terrain": terrain})

    low = write_raster(tmp_path / "low.tif", hills)
    high = write_raster(tmp_path / "high.tif", lambda x, y: hills(x, y) + 900)
    assert on(high) == pytest.approx(on(low), abs=NOTHING)
    assert on(scattered_hills(seed, 900)) == pytest.approx(on(scattered_hills(seed)), abs=NOTHING)
    assert on(spot_heights(lambda x, y: 900)) == pytest.approx(levels(town(seed)), abs=NOTHING)


def doubled(frame):
    return pd.concat([frame, frame.set_geometry(frame.reverse())], ignore_index=True)


def with_more_vertices(frame):
    return frame.set_geometry(frame.segmentize(0.4))


def cut_in_two(frame):
    halves = []
    for shape, row in zip(frame.geometry, frame.index, strict=True):
        west, south, east, north = shape.bounds
        middle = 0.6 * west + 0.4 * east
        sides = (
            box(west - 1, south - 1, middle, north + 1),
            box(middle, south - 1, east + 1, north + 1),
        )
        halves += [frame.loc[[row]].set_geometry([shape & side], crs=frame.crs) for side in sides]
    return pd.concat(halves, ignore_index=True)


@pytest.mark.parametrize("redraw", [doubled, with_more_vertices, cut_in_two])
@pytest.mark.parametrize("seed", SEEDS)
def test_drawing_the_same_obstacles_another_way(seed, redraw):
    scene = town(seed)
    redrawn = scene | {role: redraw(scene[role]) for role in ("buildings", "barriers", "ground")}
    assert levels(redrawn) == pytest.approx(levels(scene), abs=NOTHING)


def test_what_is_hidden_inside_a_building_or_a_barrier_changes_nothing():
    scene = town(0)
    inner = layer(box(30, 30, 38, 50), box(72, 40, 80, 50), height=3)
    lower = layer(LineString([(50, -25), (75, -22.5)]), height=2)
    more = {
        "buildings": pd.concat([scene["buildings"], inner]),
        "barriers": pd.concat([lower, scene["barriers"]]),
    }
    assert levels(scene | more) == pytest.approx(levels(scene), abs=NOTHING)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_ray_passes_through_a_building(seed):
    scene = town(seed)
    courtyard = tuple(ORIGIN + np.array([47, 52]))
    why = noisemap.explain(
        **scene, at=courtyard, height=1.5, propagation={"reflections": 2}, progress=False
    )
    roof = scene["buildings"]["height"][0]
    inner = scene["buildings"].buffer(-0.002)  # paths turn half a millimetre inside the walls
    assert {"direct", "reflection"} == set(why.rays["kind"])
    assert why.rays["order"].max() == 2
    for path in why._explained.paths:
        edges = path.edges[0]
        u, z = (
            [0, *edges["u"], path.section["length"]],
            [path.section["z_source"], *edges["z"], 1.5],
        )
        assert max(z) >= roof
        route = LineString(zip(path.route["x"], path.route["y"], strict=True))
        along = np.linspace(0, route.length, 200)
        point, house = inner.sindex.query(route.interpolate(along), "within")
        assert (
            np.interp(along, u, z)[point] > scene["buildings"]["height"].to_numpy()[house] - 0.01
        ).all()


@pytest.mark.parametrize("accuracy", ["standard", "exact"])
@pytest.mark.parametrize("method", ["cnossos", "iso9613"])
def test_awkward_places_have_the_level_of_a_place_beside_them(method, accuracy):
    scene = {
        "roads": layer(LineString([(-100, 0), (0, 0), (100, 0)]), flow=500, speed=50),
        "garages": layer(Point(-50, 20), flow=100),
        "buildings": layer(box(0, 20, 20, 40), height=10),
        "ground": layer(box(-50, 0, 50, 60), g=1),
        "propagation": {"method": method, "accuracy": accuracy},
    }
    awkward = {
        (0, 0): (0.01, -0.01),  # over a vertex
        (40, 0): (40, -0.01),  # over the axis
        (150, 0): (150, -0.01),  # in line with the road
        (10, 20): (10, 19.99),  # on a wall
        (0, 20): (-0.01, 19.99),  # on a corner
        (60, 20): (60, 19.99),  # in line with a wall and the garage
        (20, 60): (20.01, 60.01),  # in line with a wall, on the edge of the ground
        (-50, 20): (-50.01, 19.99),  # over the garage
    }
    on, beside = (levels_at(list(points), **scene) for points in (awkward, awkward.values()))
    assert on == pytest.approx(beside, abs=NOTHING)
    in_the_sources = [
        levels_at([(0, 0)], height=0.05, **scene),
        levels_at([(-50, 20)], height=0.5, **scene),
    ]
    assert (np.ravel(in_the_sources) > on[[0, -1]]).all()
    assert (np.ravel(in_the_sources) < on[[0, -1]] + 15).all()


@pytest.mark.parametrize(
    ("quieter", "louder"),
    [
        ({"reflections": 0}, {"reflections": 1}),
        ({"reflections": 1}, {"reflections": 2}),
        ({"reflections": 2, "max_distance": 200}, {"reflections": 3, "max_distance": 200}),
        ({"wall_absorption": 0.6}, {"wall_absorption": 0.1}),
        ({"max_distance": 150}, {"max_distance": 500}),
        ({"ground": 1}, {"ground": 0}),
        ({"favourable": 0, "reflections": 0}, {"favourable": 1, "reflections": 0}),
        ({"humidity": 15}, {"humidity": 80}),
        ({"lateral": False}, {"lateral": True}),
        ({"method": "iso9613", "c0": 3}, {"method": "iso9613"}),
        ({"method": "iso9613", "ground": 1}, {"method": "iso9613", "ground": 0}),
        ({"method": "iso9613", "ground_method": "alternative"}, {"method": "iso9613"}),
    ],
)
def test_each_setting_moves_the_level_the_expected_way(quieter, louder):
    scene = town(1)
    if "lateral" in louder:
        del scene["roads"]
    gain = levels(scene, **louder) - levels(scene, **quieter)
    assert gain.min() > -NOTHING
    assert gain.max() > 0.02
