"""`check` says what it understood, and every command warns where that fits no town."""

import json

import pytest
from scenes import ROOT, layer, model_of, road, shared
from shapely import LineString, Point, box

import noisemap

IMPLAUSIBLE = (
    "network-", "layer-scale-", "buildings-too-", "people-implausible", "barriers-too-",
    "receivers-too-", "terrain-implausible",
)  # fmt: skip


def streets(count=12, length=200, **columns):
    lines = [LineString([(0, -20 * i), (length, -20 * i)]) for i in range(count)]
    return layer(
        *lines, **{"flow_day": 500, "flow_evening": 200, "flow_night": 50, "speed": 50} | columns
    )


def houses(count=12, side=10, **columns):
    return layer(*(box(40 * i, 20, 40 * i + side, 20 + side) for i in range(count)), **columns)


def ground_points(*altitudes):
    corners = [(-300, -300), (300, -300), (300, 300), (-300, 300)]
    return layer(*(Point(*xy, z) for xy, z in zip(corners, altitudes, strict=True)))


def implausible(codes):
    return {code for code in codes if code.startswith(IMPLAUSIBLE)}


def test_the_figures_are_those_of_the_layers():
    lines = LineString([(0, 0), (300, 0)]), LineString([(0, -50), (100, -50)])
    read = noisemap.check(
        roads=layer(*lines, aadt=[1000, 9000], heavy_share=[0.1, 0.2], speed=[30, 70]),
        buildings=houses(3, height=[6, 9, 30], people=[2, 3, 40]),
        barriers=layer(LineString([(0, 9), (50, 9)]), height=3),
        sources=layer(Point(0, -9), LineString([(0, -20), (100, -20)]), lw=[90, 60], height=1),
        garages=layer(Point(0, -30), flow=10),
        ground=layer(box(0, 0, 100, 100), box(100, 0, 400, 100), g=[1, 0.2]),
        terrain=ground_points(420, 420, 420, 420),
        receivers=layer(Point(0, 5), Point(9, 5), height=[1.5, 4]),
        zones=layer(box(0, 0, 100, 100), limit_day=60, limit_night=50),
    ).attrs["layers"]
    expected = {
        "roads": {
            "features": 2, "length_km": 0.4, "daily_median": 1000, "daily_max": 9000,
            "heavy_share": (300 * 100 + 100 * 1800) / (300 * 1000 + 100 * 9000),
            "heavy_share_max": 0.2, "speed_min": 30, "speed_median": 30, "speed_max": 70,
        },
        "buildings": {"height_median": 9, "height_max": 30, "footprint_median": 100, "people": 45},
        "barriers": {"length_km": 0.05, "height_min": 3, "height_max": 3},
        "sources": {"lw_min": 80, "lw_max": 90},
        "garages": {"daily_max": 240},
        "ground": {"area_ha": 4, "g_mean": 0.4},
        "terrain": {"altitude_min": 420, "altitude_max": 420},
        "receivers": {"height_min": 1.5, "height_max": 4},
        "zones": {"limit_min": 50, "limit_max": 60},
    }  # fmt: skip
    assert read.keys() == expected.keys()
    for role, figures in expected.items():
        assert {name: read[role][name] for name in figures} == pytest.approx(figures, abs=1e-3)


def test_the_command_shows_the_sound_layers_beside_one_with_errors(study, command):
    road(speed=-5).to_file(study.parent / "roads.gpkg")
    assert "height: 6.0 to 15.0 m" in command("check", study).out
    read = json.loads(command("check", study, "--json").out)["layers"]
    assert read["roads"] == {"file": "roads.gpkg", "features": 1, "length_km": 0.4}
    assert read["buildings"]["height_max"] == 15


@pytest.mark.parametrize(
    ("layers", "code"),
    [
        ({"roads": streets(flow_day=8000, flow_evening=2000)}, "network-traffic-too-high"),
        ({"roads": streets(flow_day=5, flow_evening=2, flow_night=1)}, "network-traffic-too-low"),
        ({"roads": streets(flow_day=50, flow_night=500)}, "network-night-busier"),
        ({"roads": streets(heavy_share=0.9)}, "network-mostly-heavy"),
        ({"roads": streets(heavy_share=0.001)}, "network-hardly-heavy"),
        ({"roads": streets(speed=50 / 3.6)}, "network-speed-implausible"),
        ({"roads": streets(length=0.2)}, "layer-scale-implausible"),
        ({"buildings": houses(side=1, height=9)}, "layer-scale-implausible"),
        ({"buildings": houses(height=120)}, "buildings-too-high"),
        ({"buildings": houses(3, height=290)}, "buildings-too-high"),
        ({"buildings": houses(height=2)}, "buildings-too-low"),
        ({"buildings": houses(height=6, people=900)}, "people-implausible"),
        ({"barriers": streets(5)[["geometry"]].assign(height=0.03)}, "barriers-too-low"),
        ({"receivers": layer(*(Point(x, 9) for x in range(5)), height=200)}, "receivers-too-high"),
        ({"terrain": ground_points(500, 900, 2500, 1200)}, "terrain-implausible"),
        ({"roads": streets(heavy_share=0.1), "buildings": houses(height=9)}, None),
        ({"roads": streets(flow_day=9000, flow_evening=6000, speed=100)}, None),
        ({"roads": road(flow_day=9000, flow_night=11_000, heavy_share=1)}, None),
        ({"buildings": houses(1, height=290, people=9000)}, None),
        ({"buildings": houses(30, side=22, height=100)}, None),
    ],
)
def test_what_fits_no_town_draws_a_warning_and_nothing_else_does(layers, code):
    found = noisemap.check(**{"roads": road()} | layers)
    assert implausible(found["code"][found["kind"] == "warning"]) == {code} - {None}


def test_the_other_commands_get_the_warnings_too():
    assert model_of(roads=streets(heavy_share=0.9)).findings.has("network-mostly-heavy")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["kotka", "helsinki", "siting"])
def test_the_examples_are_plausible(name):
    assert not implausible(noisemap.check(ROOT / "examples" / f"{name}.toml")["code"])


@pytest.mark.slow
def test_lorient_is_plausible():
    found = noisemap.check(
        roads=shared("lorient/ROADS2.shp"), buildings=shared("lorient/buildings.shp")
    )
    assert "daily_median" in found.attrs["layers"]["roads"]
    assert not implausible(found["code"])
