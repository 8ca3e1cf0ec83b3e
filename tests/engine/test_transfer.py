import numpy as np
import pytest
from scenes import (
    ORIGIN,
    STILL_AIR,
    STREET_POINTS,
    decibels,
    layer,
    levels_at,
    model_of,
    spot_heights,
    street,
)
from shapely import LineString, Point

from noisemap.engine.transfer import Transfer
from noisemap.mapping.garage_routes import garage_drives
from noisemap.mapping.peaks import garage_peaks

HOUSES = street()["buildings"]


def model_at(points, height=4.0, **keywords):
    receivers = layer(*map(Point, points), height=height)
    return model_of(receivers=receivers, grid={"enabled": False}, **keywords)


def transfer_of(model):
    drives, movements = garage_drives(model)
    power = drives.sounds.exposure[:, None] * movements[drives.points.feature] / 3600
    return Transfer(model.problem, drives.points, drives.lateral), power


@pytest.mark.parametrize(
    "settings",
    [
        {"propagation": {"favourable": [0.2, 1, 0.2], "ground": 0.7}},
        {"propagation": {"method": "iso9613", "reflections": 2, "max_distance": 120}},
        {"terrain": spot_heights(lambda x, y: 0.05 * x + 3 * np.sin(y / 60))},
    ],
)
def test_each_point_brings_what_it_does_in_a_run_of_its_own(settings):
    places, azimuths = [Point(5, 35), Point(-40, 2), Point(5, 35)], [20, np.nan, 250]
    garages = layer(*places, flow=10, ramp="enclosed", azimuth=azimuths)
    model = model_at(STREET_POINTS, garages=garages, buildings=HOUSES, **settings)
    transfer, power = transfer_of(model)
    assert transfer.position[0] == transfer.position[2] != transfer.position[1]
    energy = transfer.energy(model.listed.receptors)[..., transfer.weather] * power
    for i in range(len(garages)):
        alone = levels_at(
            STREET_POINTS, "Levening", garages=garages[i : i + 1], buildings=HOUSES, **settings
        )
        assert energy[:, i, 1] == pytest.approx(np.nan_to_num(10 ** (alone / 10)), rel=1e-3)


def test_the_points_of_a_ramp_sum_to_its_line():
    garages = layer(LineString([(-8, 45), (12, 45), (20, 35)]), flow=10, ramp="open")
    model = model_at(STREET_POINTS, garages=garages, buildings=HOUSES)
    transfer, power = transfer_of(model)
    energy = transfer.energy(model.listed.receptors)[..., 0] @ power[:, 0]
    line = levels_at(STREET_POINTS, garages=garages, buildings=HOUSES)
    assert decibels(energy) == pytest.approx(line, abs=0.3)


def test_the_main_paths_are_a_lower_bound_and_only_what_is_wanted_is_computed():
    garages = layer(Point(5, 35), Point(-40, 2), flow=10)
    model = model_at(STREET_POINTS, garages=garages, buildings=HOUSES)
    transfer, receptors = transfer_of(model)[0], model.listed.receptors
    whole, main_paths = transfer.energy(receptors), np.zeros((len(receptors), 2, 1))
    wanted = np.tile(np.arange(2) == transfer.position[0], (len(receptors), 1))
    for rows, energy in transfer.blocks(receptors, wanted, main_paths_only=True):
        main_paths[rows] = energy
    assert not main_paths[:, 1].any()
    assert (main_paths[:, 0] > 0).all()
    assert (main_paths <= whole * (1 + 1e-6)).all()


@pytest.mark.parametrize(
    ("columns", "lw"),
    [
        ({}, 94),
        ({"van_share": 0}, 90),
        ({"van_share": 0, "ramp": "enclosed"}, 88),
        ({"van_share": 0, "ramp": "open", "side_walls": "no"}, 94),
        ({"ramp": "open", "grating": "rattling"}, 101),
        ({"ramp": "enclosed", "door": "noisy"}, 97),
    ],
)
def test_a_peak_is_that_of_the_loudest_part_however_few_the_movements(columns, lw):
    garages = layer(Point(0, 0), flow_day=50, flow_evening=0.1, flow_night=0, **columns)
    model = model_at([(10, 0), (2100, 0)], 0.5, garages=garages, propagation=STILL_AIR)
    near, far = garage_peaks(model, model.listed.receptors)
    assert near[:2] == pytest.approx([lw - 28 - 0.06] * 2, abs=0.03)
    assert np.isnan([near[2], *far]).all()


def test_the_peak_of_a_drive_is_where_it_passes_nearest():
    garages = layer(LineString([(-30, 0), (50, 0)]), flow=5, van_share=0)
    model = model_at([(7, 10)], 0.5, garages=garages, propagation=STILL_AIR)
    assert garage_peaks(model, model.listed.receptors) == pytest.approx(90 - 28.06, abs=0.06)


def test_there_is_no_peak_indoors_or_without_garages():
    model = model_at([(5, 20)], garages=layer(Point(0, 0), flow=5), buildings=HOUSES)
    assert np.isnan(garage_peaks(model, model.listed.receptors)).all()
    model = model_of(**street())
    outdoors = model.problem.site.receptors(ORIGIN[None], np.ones(1))
    assert np.isnan(garage_peaks(model, outdoors)).all()
