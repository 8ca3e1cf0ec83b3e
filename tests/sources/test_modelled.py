"""What a source model knows stays with it, through growth and calibration."""

import json

import numpy as np
import pytest
from scenes import layer, model_of, road
from shapely import LineString, Point, box

GROWTH = {"emission": {"base_year": 2020, "year": 2030, "growth": 0.05}}
FLOWS = {"flow_day": 120, "flow_evening": 40, "flow_night": 8}


def ramp():
    return layer(LineString([(0, 50), (200, 50)]), speed_in=80, speed_out=30, **FLOWS)


def test_traffic_is_kept_with_its_growth():
    sources = model_of(roads=road(speed=70), ramps=ramp(), **GROWTH).sources
    assert sources["roads"].flow.sum(axis=2)[0] == pytest.approx(
        np.array([1000, 400, 100]) * 1.05**10
    )
    assert sources["ramps"].flow.sum(axis=2)[0, 0] == pytest.approx(120 * 1.05**10)
    assert (sources["roads"].speed[..., 0] == 70).all()
    assert sources["ramps"].speed[[0, -1], 0, 0] == pytest.approx([80, 30], abs=2)


def test_a_garages_evening_counts_towards_a_day_that_has_none():
    model = model_of(garages=layer(Point(0, 0), **FLOWS), periods={"scheme": "cn"})
    assert model.sources["garages"].movements[0] == pytest.approx([(12 * 120 + 4 * 40) / 16, 8])


def test_a_calibration_reaches_all_that_is_worked_out_later(tmp_path):
    path = tmp_path / "calibration.json"
    stored = {"format": "noisemap calibration", "corrections": {"garages": 10, "ramps": -10}}
    path.write_text(json.dumps(stored | {"format_version": 1}))
    scene = {"garages": layer(Point(0, 0), **FLOWS), "ramps": ramp()}
    plain, calibrated = model_of(**scene).sources, model_of(calibration=str(path), **scene).sources
    assert calibrated["garages"].sounds.peak == pytest.approx(10 * plain["garages"].sounds.peak)
    assert (calibrated["garages"].movements == plain["garages"].movements).all()
    at_own_speeds = calibrated["ramps"].power_at(plain["ramps"].speed)
    assert at_own_speeds == pytest.approx(plain["ramps"].emitters.power / 10)


def test_a_garages_sounds_are_moved_out_of_a_wall_with_it():
    house = layer(box(-10, -10, 10, 0.5), height=9)
    garages = model_of(garages=layer(Point(0, 0), **FLOWS), buildings=house).sources["garages"]
    moved = garages.sounds.places.start - garages.uncalibrated.places.start
    assert moved[:, 1] == pytest.approx(0.5, abs=0.02)
