"""The invented extracts in tests/faults/osm, each against a twin that has no such trap."""

import pandas as pd
import pytest
from osm_scenes import layers_in
from scenes import ROOT

import noisemap

FAULTS = ROOT / "tests" / "faults" / "osm"


@pytest.fixture
def load(tmp_path):
    def layers(name, **options):
        folder = tmp_path / name.replace("/", "-")
        noisemap.import_osm(FAULTS / name, folder, **options)
        return layers_in(folder)

    return layers


def lday(fault, town, **keywords):
    layers = {role: town[role] for role in ("roads", "buildings", "barriers") if role in town}
    result = noisemap.run(
        **layers | keywords,
        receivers=FAULTS / fault / "receivers.csv",
        grid={"enabled": False},
        facades={"enabled": False},
        progress=False,
    )
    return result.receivers["Lday"].to_numpy()


@pytest.mark.parametrize(
    "name",
    [
        "deleted-building-stays/map.osm",
        "underground-car-park-screens/map.osm",
        "osm-underground-building/underground.osm",
    ],
)
def test_what_does_not_stand_there_is_left_out(name, load):
    town = load(name)
    assert "buildings" not in town
    assert len(town["roads"]) == 1


@pytest.mark.parametrize("name", ["unsorted.osm", "edited.osm", "map.osm.gz"])
def test_whole_files_are_read(name, load):
    town = load(f"valid-osm-files-refused/{name}")
    assert (len(town["roads"]), len(town["buildings"])) == (1, 1)
    assert town["buildings"].area[0] == pytest.approx(200 * 12, rel=0.01)


@pytest.mark.slow
def test_the_order_of_a_file_changes_nothing(load):
    twin = load("osm-unsorted/sorted.osm")
    assert (len(twin["roads"]), len(twin["buildings"])) == (1, 2)
    for name in ("nodes_last", "unsorted_nodes"):
        for role, layer in load(f"osm-unsorted/{name}.osm").items():
            pd.testing.assert_frame_equal(layer, twin[role])
    assert load("osm-unsorted/negative_ids.osm")["roads"].length.min() > 10


def test_only_the_house_has_residents(load):
    town = load("residents-in-warehouses/map.osm", building_height=9)
    assert town["buildings"]["building"].tolist() == ["warehouse", "garages", "house"]
    result = noisemap.run(
        roads=town["roads"],
        buildings=town["buildings"],
        facades={"enabled": True},
        grid={"enabled": False},
        progress=False,
    )
    # 100 m² on three floors, of which 0.8 is living space, at 40 m² a person
    assert result.buildings["people"].sum() == pytest.approx(6, abs=0.1)


def test_a_river_bridge_is_as_loud_as_its_street(load):
    fault = "quiet-hole-at-street-bridge"
    levels = lday(fault, load(f"{fault}/map.osm"))
    assert levels[[1, 3]] == pytest.approx(levels[[0, 2]], abs=0.2)


def test_a_viaduct_does_not_sag_into_its_valley(load):
    fault = "viaduct-sags-into-valley"
    town = load(f"{fault}/map.osm")
    valley = {"terrain": FAULTS / fault / "terrain.asc", "layer_crs": {"terrain": "EPSG:32635"}}
    plain = town["roads"].drop(columns="bridge")
    straight = lday(fault, {"roads": plain.assign(height_start=0, height_end=0)}, **valley)
    assert lday(fault, town, **valley) == pytest.approx(straight, abs=0.1)
    assert straight < lday(fault, {"roads": plain}, **valley) - 10


@pytest.mark.parametrize(
    ("name", "deck"),
    [
        ("wall-on-bridge/map.osm", 0),
        ("wall-on-bridge/map.osm", 5),
        ("osm-wall-on-viaduct/wall.osm", 10),
        ("osm-wall-on-viaduct/wall_to_14_m.osm", 10),
    ],
)
def test_a_wall_on_a_bridge_is_its_parapet(name, deck, load):
    """These bridges cross nothing, so the import leaves it to the user to raise them."""
    fault, town = name.split("/")[0], load(name)
    roads = town["roads"].assign(height=deck)
    parapet = lday(fault, {"roads": roads.assign(parapet_left=4)})
    assert lday(fault, town, roads=roads) == pytest.approx(parapet, abs=0.2 if deck else 1)
    assert parapet < lday(fault, {"roads": roads}) - 10
