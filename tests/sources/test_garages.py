import numpy as np
import pytest
from scenes import (
    STILL_AIR,
    a_level,
    decibels,
    emitters_of,
    energy_sum,
    layer,
    levels_at,
    model_of,
    refusal,
    said,
)
from shapely import LineString, MultiPoint, Point, box

from noisemap.emitters import join_emitters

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
    assert a_level(model.sources["garages"].emitters.power) == pytest.approx(
        a_level(emitters_of("garages", counted).power)
    )
    assert "0.35 day" in said(model)


def test_the_azimuth_is_clockwise_from_north():
    opening = {"flow": 50, "ramp": "enclosed"}
    east, north, west = levels_at(
        [(30, 0), (0, 30), (-30, 0)], garages=layer(EXIT, azimuth=90, **opening)
    )
    assert east == pytest.approx(levels_at([(0, 30)], garages=layer(EXIT, **opening))[0])
    assert (east - north, east - west) == pytest.approx((8, 8), abs=0.01)


def assert_same_emitters(first, second):
    for name in ("start", "end", "power", "azimuth", "directivity"):
        np.testing.assert_allclose(getattr(first, name), getattr(second, name), rtol=1e-9)


def test_a_level_drive_runs_back_from_its_point_and_has_no_directivity():
    point = emitters_of("garages", layer(EXIT, azimuth=90, flow=10, lining="yes"))
    assert_same_emitters(
        point, emitters_of("garages", layer(LineString([(-20, 0), (0, 0)]), flow=10))
    )
    assert not point.directivity.any()


@pytest.mark.parametrize(("gap", "metres", "is_aimed"), [(0, 0, True), (8.5, 8, False)])
def test_a_level_drive_begins_at_the_wall_behind_it_and_keeps_its_power(gap, metres, is_aimed):
    house = layer(box(-10, -30, 10, -gap), height=10)
    garages = layer(EXIT, azimuth=0, flow=15, van_share=0)
    emitters = emitters_of("garages", garages, buildings=house)
    assert np.hypot(*(emitters.end - emitters.start)[0, :2]) == pytest.approx(metres)
    assert emitters.directivity.any() == is_aimed
    assert whole_power(garages, buildings=house) == pytest.approx(90 + decibels(15 * 2.4 / 3600))


def test_a_level_exit_with_its_own_directivity_stays_a_point():
    garages = layer(EXIT, flow=50, azimuth=90, directivity="0 -8 -8")
    east, north = levels_at([(30, 0), (0, 30)], garages=garages)
    assert east - north == pytest.approx(8, abs=0.01)


@pytest.mark.parametrize("ramp", ["open", "enclosed"])
@pytest.mark.parametrize("at", [12, 20, 20.02])
def test_one_line_holds_a_ramp_and_the_drive_after_it(ramp, at):
    columns = {"flow": 10, "surface": "concrete"}
    own = {"ramp": ramp, "grating": "rattling", "door": "noisy"}
    line, top = LineString([(0, 0), (20, 0), (20, 30)]), (round(at), 0)
    whole = emitters_of("garages", layer(line, ramp_length=at, **own, **columns))
    parts = [
        emitters_of("garages", layer(LineString([(0, 0), top]), **own, **columns)),
        emitters_of("garages", layer(LineString([top, (20, 0), (20, 30)]), **columns)),
    ]
    assert_same_emitters(whole, join_emitters(parts))


def test_an_enclosed_ramp_of_no_length_opens_where_its_drive_begins():
    line = LineString([(0, 0), (20, 0)])
    whole = emitters_of("garages", layer(line, flow=10, ramp="enclosed", ramp_length=0))
    opening = emitters_of("garages", layer(EXIT, flow=10, ramp="enclosed", azimuth=90))
    assert_same_emitters(
        whole, join_emitters([opening, emitters_of("garages", layer(line, flow=10))])
    )
    too_long = model_of(garages=layer(line, flow=10, ramp="open", ramp_length=30))
    assert too_long.findings.has("garage-ramp-longer-than-line")


@pytest.mark.parametrize("depth", [0, 0.4])
def test_an_exit_drawn_on_or_just_in_a_wall_emits_outside(depth):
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
        (layer(EXIT, flow=5, ramp="steep"), "open, enclosed"),
        (layer(EXIT, spaces=5, preset="dutch"), "swiss"),
        (layer(EXIT, flow=5, ramp="enclosed", opening=0), "from 1 to 200"),
    ],
)
def test_bad_garages_are_refused(frame, words):
    assert words in refusal(garages=frame, buildings=layer(box(40, 40, 60, 60), height=9))


def whole_power(frame, **keywords):
    emitters = emitters_of("garages", frame, **keywords)
    metres = np.where(emitters.is_point, 1, np.hypot(*(emitters.end - emitters.start)[:, :2].T))
    return a_level((emitters.power[:, 0] * metres[:, None]).sum(axis=0))


OPEN = {"ramp": "open", "side_walls": "no"}
PER_METRE, MOVEMENTS = 47.5, decibels(15)


@pytest.mark.parametrize(
    ("columns", "lw"),
    [
        (OPEN, 78.3),  # 20 m at 15 %
        (OPEN | {"gradient": -15}, 78.3),
        (OPEN | {"gradient": 4, "length": 10}, PER_METRE + 10 + MOVEMENTS),
        (OPEN | {"surface": "paving"}, 78.3 + 3),
        (OPEN | {"db_surface": 5}, 78.3 + 5),
        (OPEN | {"lw_car": 85}, 78.3 - 5),
        ({"ramp": "open"}, 78.3 + 2),
        ({"ramp": "open", "lining": True}, 78.3),
        (OPEN | {"grating": "rattling"}, energy_sum(78.3, 62 + MOVEMENTS)),
        (OPEN | {"grating": "rattling", "lw_grating": 72}, energy_sum(78.3, 72 + MOVEMENTS)),
        ({"surface": "paving"}, 90 + 3 + decibels(2.4 / 3600) + MOVEMENTS),
        (OPEN | {"grating": "quiet", "door": "quiet"}, 78.3),
        ({"ramp": "enclosed"}, 72.6),  # 12 m²
        ({"ramp": "封闭", "opening": 24, "lining": "是"}, 72.6 + 3 - 2),
        ({"ramp": "enclosed", "grating": "rattling"}, energy_sum(72.6, 49 + MOVEMENTS)),
        ({"ramp": "enclosed", "door": "noisy"}, energy_sum(72.6, 69 + 3 + MOVEMENTS)),
        ({"ramp": "enclosed", "lw_opening": 45, "max_opening": 80}, 72.6 - 5),
    ],
)
@pytest.mark.parametrize("azimuth", [30, np.nan])
def test_real_exits_have_the_published_power(columns, lw, azimuth):
    garages = layer(EXIT, flow=15, van_share=0, azimuth=azimuth, **columns)
    assert whole_power(garages) == pytest.approx(lw, abs=0.06)


def test_an_open_ramp_runs_back_from_its_point_like_a_line_drawn_outwards():
    columns = {"flow": 10, "ramp": "open", "grating": "rattling"}
    point = emitters_of("garages", layer(EXIT, azimuth=90, **columns))
    line = emitters_of("garages", layer(LineString([(-20, 0), (0, 0)]), **columns))
    for name in ("start", "end", "power"):
        assert getattr(point, name) == pytest.approx(getattr(line, name), rel=1e-12)
    assert np.isnan(point.azimuth).all()


def test_an_enclosed_ramp_under_a_house_emits_from_its_opening_in_the_facade():
    house, places = layer(box(-30, -30, 30, 0), height=10), [(0, 20), (20, 1)]
    columns = {"flow": 10, "ramp": "enclosed"}
    drawn = layer(LineString([(-10, -20), (0, -10), (0, 0)]), **columns)
    ahead, beside = levels_at(places, garages=drawn, buildings=house)
    opening = levels_at(places, garages=layer(EXIT, azimuth=0, **columns), buildings=house)
    assert [ahead, beside] == pytest.approx(opening)
    # The façade adds what leaves backwards, 8 dB down, with a tenth absorbed.
    assert ahead - beside == pytest.approx(decibels((10**0.8 + 0.9) / 1.9), abs=0.1)


@pytest.mark.parametrize(
    ("preset", "scheme", "flows"),
    [
        ("hangzhou_peak", "cn", (65, 65)),
        ("Hangzhou off-peak", "cn", (10, 10)),
        ("swiss", "eu", (15.6, 5.2, 5.2)),
        ("bavarian", "cn", (15, 2)),
        ("bavarian", "eu", (15, (3 * 15 + 2) / 4, (7 * 2 + 15) / 8)),
        ("bavarian_loudest_hour", "cn", (15, 9)),
    ],
)
def test_presets_give_movements_by_the_clock(preset, scheme, flows):
    periods = {"scheme": scheme}
    power = emitters_of("garages", layer(EXIT, spaces=100, preset=preset), periods=periods).power
    one = emitters_of("garages", layer(EXIT, flow=1), periods=periods).power
    assert (power / one)[0, :, 0] == pytest.approx(flows)


def test_figures_are_named_with_their_origin_only_where_they_are_used():
    text = said(model_of(garages=layer(EXIT, flow=9, ramp="enclosed", max_opening=85)))
    assert "Taken as 50 dB (the Bavarian parking noise paper)" in text
    assert "max_opening" not in text
    assert "door" not in text


def test_the_kind_of_each_figure_for_a_fitting_is_stated():
    garages = layer(EXIT, flow=9, ramp="open", grating="rattling", door="noisy")
    text = said(model_of(garages=garages))
    assert "62 dB (the energy mean" in text
    assert "69 dB (an upper bound" in text
    rated = model_of(garages=garages, limits={"preset": "ta_laerm", "zone": "mixed"})
    assert "72 dB (the rating figure" in said(rated)
    assert rated.findings.has("garage-impulses-rated")


def test_a_gradient_without_a_ramp_is_not_dropped_silently():
    assert "'gradient' is not used" in said(model_of(garages=layer(EXIT, flow=9, gradient=15)))
