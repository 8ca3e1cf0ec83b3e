"""Exits that can be built. The road runs along y = 0."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scenes import ORIGIN, layer, road, said
from shapely import LineString, Point, box

import noisemap
from noisemap.findings import Findings
from noisemap.tools._common.preparation import study_and_layers
from noisemap.tools.siting.inputs import read_siting_input
from noisemap.tools.siting.places import list_places

HOUSE = box(-10, 20, 30, 30)
SCENE = {"roads": road(), "buildings": layer(HOUSE, height=3)}


def places(candidates, siting=None, **layers):
    keywords = (
        SCENE | layers | {"candidates": candidates, "siting": {"spaces": 50} | (siting or {})}
    )
    return list_places(read_siting_input(*study_and_layers(None, keywords), Findings()))


def drive(candidates, siting=None, **layers):
    [line] = places(candidates, siting, **layers).feasible["drive"]
    return shapely.transform(line, lambda xy: xy - ORIGIN[:2])


def test_a_drive_takes_the_shorter_way_round_a_building():
    line = drive(layer(Point(0, 50), azimuth=180))
    assert line.length == pytest.approx(5 + np.hypot(12, 13) + 32, abs=0.05)
    assert line.distance(HOUSE) == pytest.approx(2, abs=0.03)


def test_a_drive_stays_on_the_land_allowed():
    land = box(-8, 15, 40, 60)  # it ends 15 m from the road, and leaves no way west of the house
    line = drive(layer(Point(0, 50), azimuth=180), land=layer(land))
    assert line.length == pytest.approx(5 + np.hypot(32, 13) + 32, abs=0.05)
    with pytest.raises(noisemap.InputError, match="no way to a road"):
        drive(layer(Point(0, 50), azimuth=180), {"verge": 10}, land=layer(land))


def test_a_drive_goes_round_its_own_ramp():
    line = drive(layer(Point(-50, 40), azimuth=0), {"ramp": "open"})
    assert line.length == pytest.approx(5 + 4 + 45, abs=0.05)


def test_a_drive_joins_the_road_away_from_a_junction():
    roads = pd.concat([road(), road((-60, 0), (-60, -80))], ignore_index=True)
    line = drive(layer(Point(-55, 60), azimuth=180), {"junction_distance": 25}, roads=roads)
    assert line.coords[-1] == pytest.approx((-35, 0), abs=0.2)


def test_a_bridge_cannot_be_joined():
    roads = pd.concat([road(), road((-99, 70), (99, 70)).assign(height=7)], ignore_index=True)
    assert drive(layer(Point(-50, 55), azimuth=90), roads=roads).coords[-1][1] == pytest.approx(0)


def test_what_cannot_be_built_is_left_out_with_its_reason():
    buildings = layer(
        HOUSE, box(60, 20, 70, 30), box(-90, 20, -50, 70) - box(-86, 24, -54, 66),
        height=3, use=["dwelling", "school", "dwelling"],
    )  # fmt: skip
    exits = {
        "": Point(-30, 12),
        "not reaching the garage": Point(120, 12),
        "too near a school": Point(50, 12),
        "too near a window": Point(-14, 12),
        "with no way to a road": Point(-70, 40),
    }
    siting = {"ramp": "open", "length": 10, "school_distance": 15, "window_distance": 6}
    found = places(
        layer(*exits.values(), name=list(exits), azimuth=180), siting,
        buildings=buildings, outline=layer(box(-90, 22, 70, 70)),
    )  # fmt: skip
    assert len(found.feasible) == 1
    assert list(found.left_out["reason"]) == list(found.left_out["feature"]) == list(exits)[1:]


def test_the_winner_holds_its_ramp_and_drive_and_the_drive_counts():
    keywords = SCENE | {"candidates": layer(Point(0, 70), azimuth=180), "progress": False}
    siting = {"spaces": 50, "ramp": "open", "measures": []}
    found, without = (
        noisemap.site(**keywords, siting=siting | {"drives": d}) for d in (True, False)
    )
    [line] = shapely.transform(found.winner.geometry.to_numpy(), lambda xy: xy - ORIGIN[:2])
    assert line.covers(LineString([(0, 90), (0, 70)]))
    assert (line.coords[-1][1], found.winner["ramp_length"][0]) == pytest.approx((0, 20))
    assert found.options["Lmax_night"][0] > without.options["Lmax_night"][0] + 15
    assert "any land" in said(found)
    assert "No drive to a road was planned" in " ".join(without.verdict)
