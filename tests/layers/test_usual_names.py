"""Columns under other people's names are read as under ours, or draw a warning."""

import pytest
from readings import read_road
from scenes import layer, model_of, road
from shapely import box

from noisemap.layers.headings import power_meaning, traffic_meanings


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("Vehicles per day", "aadt"),
        ("AADT_2019", "aadt"),
        ("Kfz/24h", "aadt"),
        ("Kfz/Tag", "aadt"),
        ("DTV_SV", "aadt_heavy"),
        ("TMJA", "aadt"),
        ("IMD pesados", "aadt_heavy"),
        ("TGM", "aadt"),
        ("etmaalintensiteit", "aadt"),
        ("M_Nacht", "flow_night"),
        ("Débit PL nuit (véh/h)", "heavy_night"),
        ("veicoli leggeri sera", "light_evening"),
        ("middelzwaar_avond", "medium_evening"),
        ("two_wheeled_motor_vehicles", "motorcycle"),
        ("Schwerverkehrsanteil", "heavy_share"),
        ("p_Tag", "heavy_share_day"),
        ("pct_PL", "heavy_share"),
        ("% pesados", "heavy_share"),
        ("v_Lkw", "speed_heavy"),
        ("Velocità (km/h)", "speed"),
        ("Höchstgeschwindigkeit", "speed"),
        ("mheavy_n", "medium"),
        ("light_s", "speed_light"),
        *((other, None) for other in ("p", "n", "total", "bus_stop", "max_flow", "pcu", "day")),
    ],
)
def test_headings_of_traffic(heading, name):
    meaning = traffic_meanings([heading]).get(heading)
    assert (meaning and meaning.name) == name


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("63 Hz", "lw_63"),
        ("LwA 1 kHz", "lw_1000"),
        ("Lw 1k25", "lw_1250"),
        ("3,15 kHz", "lw_3150"),
        ("Lw 2000 Hz dB(A)", "lw_2000"),
        ("LWA_500_night", "lw_500_night"),
        ("Lw dB(A)", "lw"),
        *((other, None) for other in ("Lp 63 Hz", "31.5 Hz", "power", "Lw dB(C)", "2024")),
    ],
)
def test_headings_of_powers(heading, name):
    meaning = power_meaning(heading)
    assert (meaning and meaning.name) == name


DAILY = {"aadt": 8000, "heavy_share": 0.075, "speed": 50}
HOURLY = {"light": 900, "heavy": 100, "speed": 50}


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ({"DTV": 8000, "Lkw-Anteil": 7.5, "Geschwindigkeit": 50}, DAILY),
        ({"TMJA": "8 000", "PL": 600, "vitesse": 50}, DAILY),
        ({"IMD": 8000, "% pesados": 7.5, "velocidad_maxima": 50}, DAILY),
        ({"aadt": 8000, "truck_share": 0.075, "speed_mph": 50 / 1.609344}, DAILY),
        ({"AADT": 8000, "HGV": 600, "speed": 50, "maxspeed": 70}, DAILY),
        ({"cars/h": 800, "vans/h": 100, "trucks/h": 100, "maxspeed": 50}, HOURLY),
        ({"light_n": 900, "heavy_n": 100, "light_s": 50, "heavy_s": 50}, HOURLY),
        (
            {"VL_J": 90, "VL_S": 50, "VL_N": 10, "speed": 50},
            {"LV_D": 90, "LV_E": 50, "LV_N": 10, "speed": 50},
        ),
        (
            {"aadt": 1480, "flow_day": 1200, "flow_evening": 200, "flow_night": 80, "speed": 50},
            {"flow_day": 100, "flow_evening": 50, "flow_night": 10, "speed": 50},
        ),
        ({"flow": 100, "speed": 50, "bus": "yes"}, {"flow": 100, "speed": 50}),
    ],
)
def test_their_columns_give_the_power_of_ours(theirs, ours):
    power, warnings = read_road(theirs)
    assert power == pytest.approx(read_road(ours)[0])
    assert warnings == {}


def test_columns_can_be_added_up_in_the_study():
    columns = {"roads": {"light": "a + b"}}
    power, _ = read_road({"a": 800, "b": 100, "heavy": 100, "speed": 50}, columns=columns)
    assert power == pytest.approx(read_road(HOURLY)[0])


@pytest.mark.parametrize(
    ("columns", "code", "word"),
    [
        ({"Pkw": 900, "Lkw": 100}, "flow-time-assumed", "'Pkw'"),
        ({"aadt": 8000, "heavy": 50}, "flow-time-assumed", "aadt_heavy"),
        ({"heavy": 30, "k1": 950}, "light-vehicles-missing", "'k1'"),
        ({"light": 950, "k3": 30}, "heavy-vehicles-missing", "'k3'"),
        ({"flow": 950, "lkw_werktag": 30}, "heavy-vehicles-missing", "'lkw_werktag'"),
        ({"light": 950, "heavy": 30, "bus": 40}, "column-not-understood", "'bus'"),
        ({"flow": 950, "vitesse_nuit": 70}, "column-not-understood", "speed_night"),
        ({"aadt": 9000, "DTV": 20_000}, "value-overruled", "'DTV' is overruled by 'aadt'"),
    ],
)
def test_what_is_only_partly_understood_draws_a_warning(columns, code, word):
    warnings = read_road(columns | {"speed": 50})[1]
    assert [*warnings] == [code]
    assert word in warnings[code]


def test_a_road_for_lorries_can_be_confirmed():
    assert read_road({"heavy": 30, "speed": 50}, defaults={"roads": {"light": 0}})[1] == {}


@pytest.mark.parametrize("heading", ["Gebäudehöhe", "HAUTEUR", "hoogte (m)", "altura", "altezza"])
def test_heights(heading):
    model = model_of(roads=road(), buildings=layer(box(0, 20, 20, 40), **{heading: 12.5}))
    assert model.buildings.roof.tolist() == [12.5]


def test_a_height_that_may_be_an_altitude_is_not_guessed():
    model = model_of(roads=road(), buildings=layer(box(0, 20, 20, 40), hoehe=431, floors=3))
    assert model.buildings.roof.tolist() == [9]
    assert model.findings.has("column-not-understood")
