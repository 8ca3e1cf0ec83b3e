import pytest
from heights import errors
from osm_scenes import block, imported, way
from scenes import ORIGIN, shared
from shapely import Point

ROAD = way([(0, -20), (100, -20)], highway="primary")


def height_at(buildings, x, y):
    """Of the one building there, or 0."""
    found = buildings["height"][buildings.contains(Point(ORIGIN + (x, y)))]  # noqa: RUF005
    assert len(found) <= 1
    return found.sum()


def test_uses(tmp_path):
    cases = [  # its use, its size, its tags, and the tags of the land around it
        ("dwelling", 12, {}, {}),
        ("other", 4, {}, {}),
        ("other", 60, {}, {}),
        ("dwelling", 30, {"building__levels": 20}, {}),
        ("other", 12, {}, {"landuse": "industrial"}),
        ("dwelling", 12, {"building": "apartments"}, {"landuse": "commercial"}),
        ("school", 20, {}, {"amenity": "school"}),
        ("other", 4, {}, {"amenity": "school"}),
        ("dwelling", 20, {"building": "dormitory"}, {"amenity": "university"}),
        ("hospital", 40, {}, {"amenity": "hospital"}),
        ("school", 20, {"amenity": "kindergarten"}, {}),
        ("school", 20, {"name": "第一小学"}, {}),
        ("other", 12, {"shop": "bakery"}, {}),
        ("dwelling", 12, {"shop": "bakery", "building__levels": 5}, {}),
        ("other", 12, {"building": "silo"}, {"landuse": "residential"}),
    ]
    ways = [
        way(block(100 * i, 0, size, size), **{"building": "yes"} | tags)
        for i, (_, size, tags, _) in enumerate(cases)
    ]
    ways += [way(block(100 * i - 5, -5, 80, 80), **c[3]) for i, c in enumerate(cases) if c[3]]
    # a garage beside the first house, a terrace of small houses, and a school given as a point
    ways += [way(block(x, y, 6, 8), building="yes") for x, y in ((15, 0), (0, 20), (6, 20))]
    ways += [way(block(0, 200, 20, 20), building="yes"), way([(5, 205)], amenity="school")]
    uses = imported(tmp_path, ROAD, *ways)["buildings"].set_index("id")["use"]
    uses = uses.sort_index(key=lambda ids: ids.str[4:].astype(int)).tolist()
    assert uses == [*(case[0] for case in cases), "other", "dwelling", "dwelling", "school"]


def test_what_stands_on_the_ground(tmp_path):
    cases = [
        (0, {"building": "yes", "layer": -1}),
        (0, {"building": "yes", "building__levels": 0}),
        (0, {"building": "demolished"}),
        (0, {"building": "roof", "height": 6}),
        (0, {"building": "yes", "building__min_level": 2, "building__levels": 4}),
        (0, {"building": "yes", "min_height": 5, "height": 10}),
        (60, {"building": "yes", "building__min_level": 1, "building__levels": 20}),
        (6, {"building": "yes", "layer": -1, "building__levels": 2}),
        (15, {"building": "apartments", "parking": "underground", "building__levels": 5}),
        (7.5, {"building": "house", "building__levels": 2, "roof__levels": 1}),
        (12, {"building__part": "yes", "height": 12}),
        (11, {"building": "yes", "height": 9999}),
    ]
    ways = [way(block(20 * i, 0), **tags) for i, (_, tags) in enumerate(cases)]
    found = imported(tmp_path, ROAD, *ways, building_height=11)["buildings"]
    assert [height_at(found, 20 * i + 5, 5) for i in range(len(cases))] == [c[0] for c in cases]


def test_parts_give_a_building_its_heights(tmp_path):
    found = imported(
        tmp_path,
        ROAD,
        way(block(0, 0, 60, 20), building="apartments", height=60, building__flats=100),
        way(block(0, 0, 20, 20), building__part="yes", height=60),
        way(block(20, 0, 10, 20), building__part="yes", min_height=5, height=9),  # a passage
        way(block(30, 0, 30, 20), building__part="yes", building__levels=2),
        way(block(40, 5), building__part="yes", building__min_level=2, building__levels=10),
        way(block(100, 0, 40, 40), building="retail", height=8),
        way(block(110, 10), building="yes", min_height=8, height=40),  # a tower on a podium
    )["buildings"]
    assert [height_at(found, x, 10) for x in (10, 25, 35, 45)] == [60, 0, 6, 30]
    flats = found[found["building"] == "apartments"]
    assert flats.area.sum() == pytest.approx(50 * 20, rel=0.01)
    assert (flats["dwellings"].sum(), set(flats["use"])) == (pytest.approx(100), {"dwelling"})
    assert 40 in found["height"].tolist()


def test_a_missing_height_follows_like_neighbours(tmp_path):
    found = imported(
        tmp_path,
        ROAD,
        *(way(block(40 * i, 0, 30, 15), building="yes", building__levels=18) for i in (0, 1, 3)),
        way(block(80, 0, 30, 15), building="yes"),
        way(block(80, 20, 4, 4), building="yes"),
        way(block(90, 20), building="house"),
    )["buildings"]
    assert height_at(found, 90, 5) == pytest.approx(54, rel=0.1)
    assert height_at(found, 82, 22) < 4
    assert 5 < height_at(found, 95, 25) < 9


@pytest.mark.slow
@pytest.mark.parametrize("town", ["helsinki", "geneva"])
def test_the_estimate_beats_any_one_height(town):
    error = errors(shared(f"osm/{town}.osm.pbf")).abs().mean()
    assert error["left out in turn"] < error["no tags"] < error["the town's median"]
