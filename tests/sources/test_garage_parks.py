import numpy as np
import pytest
from scenes import STILL_AIR, decibels, layer, levels_at, model_of, refusal, run_at, said
from shapely import MultiPolygon, Point, Polygon, box

import noisemap

PARK = box(0, 0, 40, 20)
HOUSING = 63 + 2.5 * np.log10(40 - 9) + decibels(20)  # 40 spaces, and 20 movements an hour


def power(shape=PARK, **columns):
    garages = layer(shape, **({"spaces": 40, "flow": 20} | columns))
    return run_at([(0, 50)], garages=garages).sources["lw_total_day"][0]


@pytest.mark.parametrize(
    ("columns", "lw"),
    [
        ({}, HOUSING),
        ({"spaces": 10}, 63 + decibels(20)),
        ({"spaces": None}, 63 + 2.5 * np.log10(800 / 25 - 9) + decibels(20)),
        ({"flow": None}, HOUSING + decibels(0.4 * 40 / 20)),
        ({"surface": "gravel"}, HOUSING + 2.5),
        ({"car_park": "超市"}, HOUSING + 3),
        ({"car_park": "shops", "surface": "paving"}, HOUSING + 5),
        ({"car_park": "lorries", "surface": "stone"}, HOUSING + 14 + 3),
        ({"lw_parking": 67}, HOUSING + 4),
    ],
)
def test_the_power_is_the_papers_without_its_addition_for_impulses(columns, lw):
    assert power(**columns) == pytest.approx(lw, abs=0.01)


def test_the_power_does_not_depend_on_the_shape():
    yard = Polygon(box(0, 0, 60, 40).exterior, [box(10, 10, 50, 30).exterior])
    assert power(MultiPolygon([yard, box(80, 0, 85, 5)])) == pytest.approx(HOUSING, abs=0.01)


def test_a_car_park_is_heard_as_an_area_source():
    places = [(20, 26), (-10, 10), (20, 120)]
    parked = levels_at(places, garages=layer(PARK, spaces=40, flow=20))
    given = levels_at(places, sources=layer(PARK, lw_total=HOUSING, height=0.5))
    assert parked == pytest.approx(given, abs=0.1)


def test_exits_and_car_parks_share_a_layer():
    places = [(20, 30), (70, 10)]
    both = layer(PARK, Point(60, 0), spaces=[40, 100], ramp=[None, "open"], azimuth=[None, 90])
    each = [10 ** (levels_at(places, garages=both.iloc[[row]]) / 10) for row in (0, 1)]
    assert levels_at(places, garages=both) == pytest.approx(decibels(sum(each)), abs=0.1)
    assert not model_of(garages=both).findings.has("garage-column-not-for-shape")


def test_an_outline_that_was_meant_as_a_garage_draws_a_warning():
    assert "A polygon is a car park" in said(model_of(garages=layer(PARK, spaces=40, ramp="open")))
    boats, named = layer(PARK, spaces=40, kind="boats"), {"garages": {"car_park": "kind"}}
    assert "housing, shops" in refusal(garages=boats, columns=named)


def test_the_simulation_has_the_maps_mean_and_the_nearest_cars_peak():
    scene = {"garages": layer(PARK, spaces=40, flow=20), "propagation": STILL_AIR}
    mapped = levels_at([(21, 30)], height=0.5, **scene)[0]
    scene |= {"receivers": layer(Point(21, 30), height=0.5), "grid": {"enabled": False}}
    found = noisemap.garage(**scene, simulation={"hours": 300}, progress=False).receivers.iloc[0]
    assert found["Leq_alone_day"] == pytest.approx(mapped, abs=0.1)
    assert found["Leq_day"] == pytest.approx(mapped, abs=0.3)
    assert found["Lmax_day"] == pytest.approx(97.5 - 20 - 8, abs=0.1)
    assert 0 < found["events_day"] < 20  # only the nearer spaces are over 60 dB


def test_percentile_maps_take_car_parks():
    scene = {"garages": layer(PARK, spaces=40, flow=200), "grid": {"enabled": False}}
    found = noisemap.dose_map(**scene, receivers=layer(Point(21, 30), height=4), progress=False)
    row = found.receivers.iloc[0]
    assert row["Leq_day"] == pytest.approx(levels_at([(21, 30)], **scene)[0], abs=0.2)
    assert row["L10_day"] > row["Leq_day"]
