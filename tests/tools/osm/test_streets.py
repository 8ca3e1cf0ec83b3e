import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scenes import emitters_of, model_of

import noisemap
from noisemap.mapping.source_features import source_frame

TOWN = [[(x, 3), (x + 9, 3), (x + 9, 9), (x, 9), (x, 3)] for x in range(0, 40, 10)]
WAYS = {
    1: ([(0, 0), (20, 0), (40, 0)], {"highway": "secondary", "maxspeed": "60"}),
    2: ([(0, 200), (40, 200)], {"highway": "secondary"}),
    3: ([(0, 300), (20, 300), (40, 300)], {"highway": "motorway", "maxspeed": "100"}),
    4: ([(0, 11), (40, 11)], {"highway": "tertiary", "motor_vehicle": "no", "bus": "yes"}),
    5: ([(0, 12), (40, 12)], {"highway": "tertiary", "access": "no", "motorcar": "yes"}),
    6: ([(40, 0), (42, -2), (44, 0), (40, 0)], {"highway": "secondary", "junction": "roundabout"}),
    7: ([(20, 300), (30, 280), (40, 200)], {"highway": "motorway_link"}),
} | {10 + i: (ring, {"building": "yes"}) for i, ring in enumerate(TOWN)}
NODES = {(20, 0): {"highway": "traffic_signals"}, (20, 50): {"highway": "traffic_signals"}}


def tags_of(tags):
    return "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items())


@pytest.fixture(scope="module")
def extract(tmp_path_factory):
    places = dict.fromkeys([*NODES, *(p for points, _ in WAYS.values() for p in points)])
    ids = {place: i for i, place in enumerate(places, 1)}
    nodes = (
        f'<node id="{i}" lon="{15 + x / 1e4}" lat="{50 + y / 1e4}">'
        f"{tags_of(NODES.get((x, y), {}))}</node>"
        for (x, y), i in ids.items()
    )
    members = {i: "".join(f'<nd ref="{ids[p]}"/>' for p in way[0]) for i, way in WAYS.items()}
    ways = (f'<way id="{i}">{members[i]}{tags_of(way[1])}</way>' for i, way in WAYS.items())
    path = tmp_path_factory.mktemp("osm") / "town.osm"
    path.write_text(f'<?xml version="1.0"?><osm version="0.6">{"".join([*nodes, *ways])}</osm>')
    return path


@pytest.fixture(scope="module")
def town(extract):
    noisemap.import_osm(extract, extract.parent / "town")
    return extract.parent / "town"


def read(folder, role="roads"):
    return gpd.read_file(folder / f"{role}.gpkg").set_index("id", drop=False).rename_axis(None)


def test_traffic_follows_the_class_the_buildings_and_the_access(town):
    roads = read(town).loc[1:5]
    assert roads["assumed_aadt"].tolist() == pytest.approx([9500, 2000, 18_645, 0, 6800], rel=0.01)
    assert roads["flow_night"][1] * 8 / roads["assumed_aadt"][1] == pytest.approx(0.14, abs=1e-3)
    assert roads["speed"][:3].tolist() == [60, 80, 100]
    assert roads["speed_heavy"].dropna().to_dict() == {3: 90}
    ramp = read(town, "ramps").loc[7]
    assert (ramp["speed_in"], ramp["speed_out"], ramp["heavy_speed_in"]) == (100, 30, 90)
    assert np.isnan(ramp["heavy_speed_out"])


@pytest.mark.slow
def test_the_earlier_table_gives_the_earlier_flows(extract, command, tmp_path):
    assert command("osm", extract, "--out", tmp_path, "--traffic-defaults", "wg-aen").status == 0
    roads = read(tmp_path).loc[1:4]
    by_day = np.array([1400, 1400, 26_103 / 2, 700]) / 12
    assert roads["flow_day"].tolist() == pytest.approx(by_day, abs=0.051)
    assert roads["heavy_share_night"].tolist() == [0.05, 0.05, 0.45, 0.03]
    assert read(tmp_path, "ramps")["flow_day"][7] == pytest.approx(26_103 / 120, abs=0.051)
    refused = command("osm", extract, "--out", tmp_path / "x", "--traffic-defaults", "town")
    assert (refused.status, "wg-aen" in refused.err) == (2, True)


def test_signals_on_roads_and_the_arms_of_roundabouts_are_junctions(town):
    found = gpd.read_file(town / "junctions.gpkg").to_crs(4326)
    assert found["junction"].tolist() == ["traffic_lights", "roundabout"]
    assert found.geometry.x.tolist() == pytest.approx([15.002, 15.004], abs=1e-6)
    assert 'junctions = "junctions.gpkg"' in (town / "study.toml").read_text("utf-8")


def test_lorries_slow_down_with_the_cars(town):
    slowed = read(town).loc[[1]].assign(speed=30)
    both = emitters_of("roads", slowed.assign(speed_heavy=30))
    assert emitters_of("roads", slowed).power == pytest.approx(both.power)


@pytest.mark.parametrize("count", [{"aadt": 24_000}, {"flow": 1000}])
def test_a_count_that_is_added_replaces_the_assumed_flow(count, town):
    roads = read(town).loc[1:3]
    for name, value in (count | {"heavy_share": 0.2}).items():
        roads.loc[1, name] = value
    roads.loc[2, "flow_day"] = 500
    model = model_of(roads=roads)
    assert source_frame(model)["flow_source"].tolist() == ["counted", "counted", "assumed"]
    own = roads.loc[[1], [*count, "heavy_share", "speed", "geometry"]]
    made = model.sources["roads"].emitters
    assert made.power[made.feature == 0] == pytest.approx(emitters_of("roads", own).power)
    assert model.findings.has("count-replaces-assumed")
    assert not model.findings.has("value-overruled")


def test_the_flows_of_an_earlier_import_are_known_to_be_assumed(extract, tmp_path):
    noisemap.import_osm(extract, tmp_path, traffic_defaults="wg-aen")
    roads = read(tmp_path).loc[1:3].drop(columns=["flow_source", "assumed_aadt"])
    roads.loc[2, "flow_day"] = 500
    found = source_frame(model_of(roads=roads))["flow_source"]
    assert found.tolist() == ["assumed", "given", "assumed"]


def test_a_flow_from_the_traffic_table_is_no_longer_assumed(town):
    table = pd.DataFrame({"id": [1, 2], "aadt": [24_000, None], "speed": [50, 50]})
    found = source_frame(model_of(roads=read(town).loc[1:3], traffic=table))
    assert found["flow_source"].tolist() == ["counted", "assumed", "assumed"]
    assert found["aadt"][0] == pytest.approx(24_000)
