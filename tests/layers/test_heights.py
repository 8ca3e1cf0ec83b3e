"""Buildings as national surveys and city models give them."""

import json
import sqlite3
import struct
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from scenes import CRS, ORIGIN, layer, model_of, refusal, road, spot_heights
from shapely import LineString, MultiPolygon, Polygon, box, force_3d

HOUSE, NEXT_DOOR = box(0, 20, 12, 30), box(20, 20, 32, 30)


def read(**keywords):
    return model_of(**{"roads": road(), "grid": {"cell": 200}} | keywords)


def warned(model):
    found = {f.code for f in model.findings if f.kind == "warning" and f.layer != "roads"}
    return found - {"no-open-facade", "people-estimated"}


def faces(footprint, bottom, top):
    ring = footprint.exterior.coords
    walls = [Polygon([(*a, bottom), (*b, bottom), (*b, top), (*a, top)]) for a, b in pairwise(ring)]
    return [force_3d(footprint, bottom), force_3d(footprint, top), *walls]


def solid(footprint, bottom, top):
    return MultiPolygon(faces(footprint, bottom, top))


@pytest.mark.parametrize("terrain", [None, spot_heights(lambda x, y: 420)])
@pytest.mark.parametrize("crs", [CRS, 4326])
def test_a_solid_has_its_own_height_with_or_without_terrain(terrain, crs):
    tower = solid(box(2, 22, 8, 28), 429, 450)  # on the house's roof
    buildings = layer(solid(HOUSE, 420, 429), tower, floors=[2, 7]).to_crs(crs)
    model = read(buildings=buildings, terrain=terrain)
    assert model.stock.height == pytest.approx([9, 30])
    assert shapely.area(model.layers["buildings"].shapes) == pytest.approx([120, 36], abs=0.05)
    assert not warned(model)


def test_solids_that_mislead():
    stepped = MultiPolygon([*faces(HOUSE, 0, 6), *faces(box(12, 20, 15, 23), 0, 40)])
    assert warned(read(buildings=layer(stepped))) >= {"solid-roof-stepped"}
    floating = read(buildings=layer(solid(HOUSE, 467, 476)), terrain=spot_heights(lambda x, y: 420))
    assert warned(floating) == {"solid-above-terrain"}


@pytest.mark.parametrize("declared", ["Unknown", "PolyhedralSurface"])
def test_polyhedral_surfaces(declared, tmp_path):
    path = tmp_path / "lod2.gpkg"
    wkb = shapely.to_wkb(layer(solid(HOUSE, 50, 58)).geometry[0], flavor="iso", byte_order=1)
    wkb = np.array([wkb[:1] + struct.pack("<I", 1015) + wkb[5:]], object)
    pyogrio.raw.write(str(path), wkb, [], [], geometry_type="Unknown", crs=f"EPSG:{CRS}")
    if declared != "Unknown":
        with sqlite3.connect(path) as database:
            database.execute("UPDATE gpkg_geometry_columns SET geometry_type_name = ?", [declared])
        database.close()
    assert read(buildings=path).stock.height == pytest.approx([8])


def city(path, lines=False):
    """A house with a footprint and one part, as in 3DBAG, and a building of two parts."""
    vertices = []

    def geometry(polygons, lod):
        rings = []
        for polygon in polygons:
            xyz = np.round(np.array(polygon.exterior.coords[:-1]) * 1000).astype(int).tolist()
            rings.append([list(range(len(vertices), len(vertices) + len(xyz)))])
            vertices.extend(xyz)
        if lod == "0":
            return {"type": "MultiSurface", "lod": lod, "boundaries": rings}
        return {"type": "Solid", "lod": lod, "boundaries": [rings]}

    def part(parent, *geometries):
        return {"type": "BuildingPart", "parents": [parent], "geometry": list(geometries)}

    objects = {
        "a": {
            "type": "Building",
            "attributes": {"storeysAboveGround": 2, "measuredHeight": 11, "people": 4},
            "children": ["a1"],
            "geometry": [geometry([force_3d(HOUSE, 0)], "0")],
        },
        "a1": part(
            "a", geometry(faces(HOUSE, 30, 41), "2.2"), geometry(faces(HOUSE, 30, 39), "1.2")
        ),
        "b": {"type": "Building", "attributes": {"people": 7}, "children": ["b1", "b2"]},
        "b1": part("b", geometry(faces(NEXT_DOOR, 30, 45), "2")),
        "b2": part("b", geometry(faces(box(32, 20, 36, 30), 30, 33), "2")),
        "tree": {"type": "SolitaryVegetationObject"},
    }
    head = {
        "type": "CityJSON",
        "version": "2.0",
        "transform": {"scale": [0.001] * 3, "translate": [*ORIGIN, 0]},
        "metadata": {"referenceSystem": f"https://www.opengis.net/def/crs/EPSG/0/{CRS}"},
    }
    content = {"CityObjects": objects, "vertices": vertices}
    documents = [head | content]
    if lines:
        documents = [
            head | {"CityObjects": {}, "vertices": []},
            {"type": "CityJSONFeature"} | content,
        ]
    path.write_text("\n".join(map(json.dumps, documents)))
    return path


@pytest.mark.parametrize("name", ["tile.city.json", "tile.city.jsonl"])
def test_cityjson(name, tmp_path):
    model = read(buildings=city(tmp_path / name, lines=name.endswith("l")))
    assert model.stock.ids == ["a", "b1", "b2"]
    assert model.stock.height == pytest.approx([9, 15, 3])
    assert model.stock.floors[0] == 2
    assert model.stock.people == pytest.approx([4, 7 * 15 / 16, 7 / 16])
    assert model.layers["buildings"].shapes[0].equals(layer(HOUSE).geometry[0])
    assert model.findings.has("cityjson-objects-skipped")


def test_damaged_cityjson(tmp_path):
    path = city(tmp_path / "tile.json")
    path.write_text(path.read_text()[:-50])
    assert "cannot be read as a layer" in refusal(roads=road(), buildings=path)


@pytest.mark.parametrize("mark", [-1, -99, -999, -1000, -9999, 9999])
def test_marks_for_unknown(mark):
    buildings = layer(HOUSE, NEXT_DOOR, height=[mark, 7], floors=[4, mark], people=[3, -1])
    model = read(buildings=buildings)
    assert model.stock.height.tolist() == [12, 7]
    assert not warned(model)
    assert "is empty or 0" in refusal(roads=road(), buildings=layer(HOUSE, height=mark))


def test_a_survey_with_roof_altitudes_some_heights_and_no_terrain():
    roofs = [force_3d(HOUSE, 608), force_3d(NEXT_DOOR, 612), force_3d(box(40, 20, 50, 30), -1000)]
    buildings = layer(*roofs, height=[8, None, None])
    model = read(buildings=buildings, defaults={"buildings": {"height": 5}})
    assert model.stock.height.tolist() == [8, 12, 5]
    assert warned(model) == {"height-from-neighbour"}


@pytest.mark.parametrize(
    ("role", "shape", "z", "doubtful"),
    [
        ("buildings", HOUSE, 12, False),
        ("buildings", HOUSE, 45, True),
        ("buildings", box(0, 20, 40, 35), 33, False),
        ("barriers", LineString([(0, 9), (50, 9)]), 4, False),
        ("barriers", LineString([(0, 9), (50, 9)]), 44, True),
    ],
)
def test_tops_that_may_be_altitudes(role, shape, z, doubtful):
    given = {role: layer(force_3d(shape, z))}
    assert ("altitude-without-terrain" in warned(read(**given))) == doubtful
    assert not warned(read(**given, z={role: "height"}))


def test_a_column_of_altitudes_given_as_heights():
    terrain = spot_heights(lambda x, y: 420)
    assert warned(read(buildings=layer(HOUSE, height=429), terrain=terrain)) == {
        "height-is-altitude"
    }


@pytest.mark.parametrize(
    ("height", "floors", "disagree"),
    [(9, 3, False), (12, 1, False), (100, 22, False), (6, 18, True), (54, 2, True), (20, 2, True)],
)
def test_floors_against_height(height, floors, disagree):
    model = read(buildings=layer(HOUSE, height=height, floors=floors))
    assert model.stock.height.tolist() == [height]
    assert warned(model) == ({"value-overruled"} if disagree else set())


def test_every_length_of_a_layer_in_feet():
    line = gpd.GeoSeries([LineString([(999_000, 220_000), (1_001_000, 220_000)])], crs=2263)
    viaduct = gpd.GeoDataFrame(
        {"flow": 99, "speed": 50, "height": [30], "width": 40}, geometry=line
    )
    doubts = [f for f in read(roads=viaduct).findings if f.code == "length-unit-assumed"]
    assert {f.values["column"] for f in doubts} == {"height", "width"}

    def emitters(roads, **keywords):
        model = read(roads=roads, **keywords)
        assert not model.findings.has("length-unit-assumed")
        return model.sources["roads"].emitters.start

    in_metres = emitters(viaduct.assign(height="9.144 m", width="12.192 m"))
    assert emitters(viaduct, layer_unit={"roads": "ft"}) == pytest.approx(in_metres, abs=1e-6)
    named = viaduct.rename(columns={"height": "HEIGHT_FT", "width": "width (ft)"})
    assert emitters(named, columns={"roads": {"height": "HEIGHT_FT"}}) == pytest.approx(
        in_metres, abs=1e-6
    )


def test_coordinates_in_feet_are_not_converted_twice():
    def place(x, y):
        points = pd.DataFrame({x: [1_000_000], y: [220_000], "lw": [90]})
        return model_of(sources=points, layer_crs={"sources": 2263}).layers["sources"].shapes[0]

    assert place("x (ft)", "y (ft)").distance(place("x", "y")) < 0.001
