"""The scenes on which `standard` and `draft` are held against `exact`, as keywords for `run`."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely import LineString, box

ROOT = Path(__file__).parents[1]


def _layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, index=range(len(shapes)), geometry=list(shapes))


def _outdoors(buildings, bounds, count, heights=(4.0,)):
    random = np.random.default_rng(1)
    points = shapely.points(random.uniform(bounds[:2], bounds[2:], (6 * count, 2)))
    near = buildings.sindex.query(points, "dwithin", distance=0.5)[0]
    free = np.delete(points, near)[:count]
    return _layer(free, height=random.choice(heights, count)).set_crs(buildings.crs)


def _shipped(name):
    roles = ("roads", "ramps", "buildings", "ground")
    return {role: gpd.read_file(ROOT / "data" / name / f"{role}.gpkg") for role in roles}


def kotka(count):
    """A suburb of detached houses beside a motorway."""
    layers = _shipped("kotka")
    return layers | {
        "receivers": _outdoors(layers["buildings"], layers["buildings"].total_bounds, count)
    }


def helsinki(count):
    """Closed courtyards in a city centre."""
    layers = _shipped("helsinki")
    blocks = shapely.get_parts(layers["buildings"].union_all())
    yards = gpd.GeoSeries([shapely.Polygon(ring) for block in blocks for ring in block.interiors])
    inner = yards.buffer(-0.5).union_all()
    points = gpd.GeoSeries([inner]).sample_points(count, rng=1).explode()
    return layers | {"receivers": _layer(points, height=4.0).set_crs(layers["roads"].crs)}


def estate(count):
    """Slabs 54 m high, with narrow gaps, behind a broken barrier beside an expressway."""
    slabs = [
        box(x + y % 37, y, x + y % 37 + 52, y + 14)
        for x in range(-300, 300, 58)
        for y in (45, 100, 155, 210)
    ]
    buildings = _layer(slabs, height=54)
    lanes = [LineString([(x, y) for x in range(-700, 701, 50)]) for y in (-6, 6)]
    walls = [LineString([(-400, 16), (-4, 16)]), LineString([(4, 16), (400, 16)])]
    return {
        "crs": "local",
        "roads": _layer(lanes, aadt=30_000, heavy_share=0.15, speed=80),
        "buildings": buildings,
        "barriers": _layer(walls, height=5),
        "receivers": _outdoors(buildings, (-300, 20, 300, 260), count, (1.5, 4, 10, 25, 45)),
    }


def hills(count):
    """A winding road and a village among hills of 50 m, on soft ground."""
    x, y = np.mgrid[-900:901:20, -900:901:20].reshape(2, -1)
    z = 25 * np.sin(x / 90) * np.cos(y / 120) + 4 * np.sin(x / 31 + y / 23)
    corners = np.random.default_rng(2).uniform(-300, 300, (150, 2))
    houses = shapely.box(*corners.T, *np.add(corners, (11, 9)).T)
    along = np.arange(-800, 801, 25)
    road = LineString(np.column_stack([along, 120 * np.sin(along / 170)]))
    buildings = _layer(houses[shapely.distance(houses, road) > 6], height=9)
    return {
        "crs": "local",
        "roads": _layer([road], aadt=9000, heavy_share=0.1, speed=70),
        "buildings": buildings,
        "terrain": _layer(shapely.points(x, y, z + 100)),
        "receivers": _outdoors(buildings, (-330, -330, 330, 330), count),
        "propagation": {"ground": 1.0},
    }


def night_garage(count):
    """A busy road that is closed at night; a garage and a lane that are used only then."""
    houses = [box(x, y, x + 22, y + 12) for x in range(-250, 250, 25) for y in (14, 50, 86, 122)]
    buildings = _layer(houses, height=[9 + 3 * (i % 5) for i in range(len(houses))])
    roads = [LineString([(-600, 0), (600, 0)]), LineString([(-200, 110), (-120, 110)])]
    garages = [LineString([(10, 70), (40, 78)]), shapely.Point(-60, 40)]
    return {
        "crs": "local",
        "roads": _layer(
            roads, flow_day=[4000, 0], flow_evening=[1000, 0], flow_night=[0, 5], speed=60
        ),
        "garages": _layer(garages, flow_day=0, flow_evening=0, flow_night=20),
        "buildings": buildings,
        "receivers": _outdoors(buildings, (-240, 5, 240, 150), count),
    }


SCENES = (kotka, helsinki, estate, hills, night_garage)


def lorient(folder, configuration, receivers=None):
    """NoiseModelling's tutorial district: A is flat, B adds reflections and C terrain too."""
    return {
        "roads": folder / "ROADS2.shp",
        "buildings": folder / "buildings.shp",
        "ground": folder / "ground_type.shp",
        "terrain": folder / "dem.tif" if configuration == "C" else None,
        "receivers": receivers and folder / receivers,
        "emission": {"temperature": 20, "terrain_gradient": False},  # as in the reference
        "propagation": {"reflections": int(configuration != "A"), "max_distance": 500},
    }


def lone_fan(count):
    """A quiet fan among the houses of Kotka, with no other source."""
    buildings = _shipped("kotka")["buildings"]
    receivers = _outdoors(buildings, buildings.total_bounds, count + 1)
    return {
        "sources": receivers[:1].assign(height=2.0, lwa=70),
        "buildings": buildings,
        "receivers": receivers[1:],
    }


def repeated_city(count):
    """The centre of Helsinki, repeated edge to edge so that it fills the whole range."""
    layers = {role: _shipped("helsinki")[role] for role in ("roads", "buildings")}
    west, south, east, north = bounds = layers["buildings"].total_bounds
    shifts = [(i * (east - west), j * (north - south)) for i in range(-2, 3) for j in (-1, 0, 1)]
    return {
        role: pd.concat(
            [frame.set_geometry(frame.translate(*shift)) for shift in shifts], ignore_index=True
        )
        for role, frame in layers.items()
    } | {"receivers": _outdoors(layers["buildings"], bounds, count)}


RANGE_SCENES = (*SCENES, lone_fan, repeated_city)
