import numpy as np
import pytest
from scenes import (
    STILL_AIR,
    a_level,
    decibels,
    emitters_of,
    layer,
    levels_at,
    model_of,
    refusal,
    said,
)
from shapely import LineString, MultiPoint, Point, box

EXIT = Point(0, 0)


@pytest.mark.parametrize(
    ("van_share", "lw"), [(0, 90), (1, 94), (0.25, decibels(0.75e9 + 0.25 * 10**9.4))]
)
def test_near_the_exit_the_level_is_the_mean_of_the_poisson_model(van_share, lw):
    garages = layer(EXIT, flow=72, duration=5, van_share=van_share)
    level = levels_at([(10, 0)], height=0.5, garages=garages, propagation=STILL_AIR)
    air = 0.06  # over 10 m
    assert level == pytest.approx(lw - 20 - 8 + decibels(72 * 5 / 3600) - air, abs=0.03)


def test_a_long_drive_gives_the_exposure_of_a_passing_car():
    # A 90 dB car at 30 km/h, 10 m from an endless path, has an exposure level of 67.8 dB.
    drive = layer(LineString([(-2000, 0), (2000, 0)]), flow=36, van_share=0)
    level = levels_at(
        [(0, 10)], height=0.5, garages=drive, propagation=STILL_AIR | {"max_distance": 2000}
    )
    assert 67.8 - 20 - 0.3 < level[0] < 67.8 - 20  # the air takes a little


def test_a_point_has_the_power_of_a_drive_of_twenty_metres():
    point = emitters_of("garages", layer(EXIT, flow=10)).power
    line = emitters_of("garages", layer(LineString([(0, 0), (12, 16)]), flow=10)).power
    assert point == pytest.approx(20 * line)


def test_spaces_give_movements_and_the_rates_are_reported():
    model = model_of(garages=layer(EXIT, spaces=200, turnover_night=0.02))
    counted = layer(EXIT, flow_day=70, flow_evening=70, flow_night=4)
    assert a_level(model.sources["garages"][1].power) == pytest.approx(
        a_level(emitters_of("garages", counted).power)
    )
    assert "0.35 day" in said(model)


def test_the_azimuth_is_clockwise_from_north():
    east, north, west = levels_at(
        [(30, 0), (0, 30), (-30, 0)], garages=layer(EXIT, flow=50, azimuth=90)
    )
    assert east == pytest.approx(levels_at([(0, 30)], garages=layer(EXIT, flow=50))[0])
    assert (east - north, east - west) == pytest.approx((8, 8), abs=0.01)


@pytest.mark.parametrize("depth", [0, 0.4])
def test_an_exit_drawn_on_or_just_in_a_wall_is_heard_outside(depth):
    house = layer(box(-10, -10, 10, 0), height=10)
    outside = levels_at([(5, 20)], garages=layer(Point(0, 0.01), flow=50), buildings=house)
    level = levels_at([(5, 20)], garages=layer(Point(0, -depth), flow=50), buildings=house)
    assert level == pytest.approx(outside, abs=0.02)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (layer(EXIT, name="a"), "'spaces'"),
        (layer(EXIT, spaces=np.nan), "'spaces' is empty"),
        (layer(EXIT, flow=-1), "'flow' is -1"),
        (layer(EXIT, flow=5, van_share=20), "'van_share' is 20"),
        (layer(MultiPoint([(0, 0), (5, 0)]), flow=5), "several points"),
        (layer(Point(50, 50), flow=5), "inside a building"),
    ],
)
def test_bad_garages_are_refused(frame, words):
    assert words in refusal(garages=frame, buildings=layer(box(40, 40, 60, 60), height=9))
