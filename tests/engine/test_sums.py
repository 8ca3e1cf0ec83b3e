"""Closed forms, and what must not change a level."""

import numpy as np
import pandas as pd
import pytest
from scenes import (
    ORIGIN,
    STILL_AIR,
    STREET_POINTS,
    decibels,
    energy_sum,
    layer,
    levels_at,
    road,
    street,
    tone,
)
from shapely import LineString, Point, box

import noisemap
from noisemap.engine import problem, tiles

ACCURACIES = ["draft", "standard", "exact"]
HARD_GROUND = 3.0  # dB, in still air


@pytest.mark.parametrize("distance", [2, 30, 400])
def test_a_point_source(distance):
    source = tone(Point(0, 0), 1000, height=4)
    level = levels_at([(distance, 0)], sources=source, propagation=STILL_AIR | {"temperature": 10})
    expected = 100 - 20 * np.log10(distance) - 11 + HARD_GROUND - 3.66 * distance / 1000
    assert level == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("accuracy", ACCURACIES)
def test_an_endless_line(accuracy):
    line = tone(LineString([(-15_000, 0), (15_000, 0)]), height=4)
    settings = STILL_AIR | {"max_distance": 15_000, "accuracy": accuracy, "temperature": 30}
    levels = levels_at([(0, 3), (77, 10), (-5, 25)], sources=line, propagation=settings)
    assert levels == pytest.approx(
        100 - 26.2 - decibels([3, 10, 25]) - 6.03 + HARD_GROUND, abs=0.02
    )


@pytest.mark.parametrize("accuracy", ACCURACIES)
def test_a_line_is_cut_off_at_the_range(accuracy):
    line = tone(LineString([(-900, 0), (900, 0)]), height=4)
    settings = STILL_AIR | {"max_distance": 50, "accuracy": accuracy}
    near, far = levels_at([(0, 25), (0, 51)], sources=line, propagation=settings)
    assert near == pytest.approx(
        100 - 26.2 + decibels(2 * np.pi / 3 / 25) - 11 + HARD_GROUND, abs=0.01
    )
    assert np.isnan(far)


def test_there_are_no_beads_along_a_road():
    vertices = [(x, 0) for x in range(-1000, 1001, 37)]
    levels = levels_at([(x, 2) for x in range(-40, 40)], height=1.5, roads=road(*vertices))
    assert np.ptp(levels) < 0.03


@pytest.mark.parametrize("accuracy", ["standard", "exact"])
@pytest.mark.parametrize("cut", [-61, 3, 40.5])
def test_a_road_cut_in_two_changes_nothing(accuracy, cut):
    scene = street() | {"propagation": {"accuracy": accuracy}}
    halves = pd.concat([road((end, 0), (cut, 0), heavy_share=0.1) for end in (-200, 200)])
    assert levels_at(STREET_POINTS, **scene | {"roads": halves}) == pytest.approx(
        levels_at(STREET_POINTS, **scene), abs=0.05
    )


def test_doubled_traffic_adds_three_decibels():
    doubled = road(flow_day=2000, flow_evening=800, flow_night=200, heavy_share=0.1)
    gain = levels_at(STREET_POINTS, "Lden", **street() | {"roads": doubled}) - levels_at(
        STREET_POINTS, "Lden", **street()
    )
    assert gain == pytest.approx(decibels(2), abs=1e-6)


def test_layers_together_are_the_energy_sum_of_each_alone():
    sources = {
        "roads": street()["roads"],
        "ramps": layer(LineString([(-150, 5), (-110, 90)]), flow=300, speed_in=80, speed_out=30),
        "garages": layer(Point(10, 45), LineString([(54, 0), (54, 40)]), spaces=300),
    }
    common = {"buildings": street()["buildings"], "indicator": "Lden"}
    alone = [levels_at(STREET_POINTS, **{role: frame}, **common) for role, frame in sources.items()]
    assert levels_at(STREET_POINTS, **sources, **common) == pytest.approx(
        energy_sum(*alone), abs=1e-4
    )


def test_each_period_has_its_own_weather():
    def night(favourable):
        return levels_at(
            [(0, 300)], "Lnight", roads=road(), propagation={"ground": 1, "favourable": favourable}
        )

    assert night([0, 0, 1]) == pytest.approx(night({"day": 1, "evening": 0.3, "night": 1}))
    assert night(0.25) == pytest.approx(
        energy_sum(night(1) + decibels(0.25), night(0) + decibels(0.75)), abs=0.01
    )


def street_map(**keywords):
    return noisemap.run(
        **street(), area=layer(box(-250, -100, 250, 100)), progress=False, **keywords
    )


@pytest.mark.slow
def test_one_thread_equals_two():
    np.testing.assert_array_equal(
        street_map(workers=1).levels["Lden"], street_map(workers=2).levels["Lden"]
    )


def test_the_tiling_changes_nothing(monkeypatch):
    settings = {"propagation": {"max_distance": 60}}
    usual = street_map(**settings).levels["Lden"]
    monkeypatch.setattr(tiles, "_BLOCK", 50.0)
    np.testing.assert_allclose(street_map(**settings).levels["Lden"], usual, atol=1e-4)


@pytest.mark.slow
def test_a_cell_has_the_level_of_a_receiver_at_its_centre():
    result = street_map()
    cells = [(0, 0), (5, 30), (13, 26), (19, 49)]
    centres = [
        np.array(result.transform @ (column + 0.5, row + 0.5)) - ORIGIN for row, column in cells
    ]
    assert [result.levels["Lday"][cell] for cell in cells] == pytest.approx(
        levels_at(centres, **street()), abs=1e-4
    )


@pytest.mark.parametrize("method", ["cnossos", "iso9613"])
def test_buffers_grow_and_lose_nothing(monkeypatch, method):
    scene = street() | {"garages": layer(Point(10, 45), spaces=300)}
    scene["propagation"] = {"reflections": 2, "method": method, "ground": 0.5}
    roomy = levels_at(STREET_POINTS, **scene)
    monkeypatch.setattr(problem, "FIRST_CAPACITY", 1)
    np.testing.assert_array_equal(levels_at(STREET_POINTS, **scene), roomy)


def test_a_path_over_a_thousand_walls_sees_the_last_one():
    fences = [LineString([(x, -5), (x, 5)]) for x in np.linspace(10, 190, 1500)]
    wall = LineString([(195, -5), (195, 5)])
    common = {"sources": tone(Point(0, 0), 1000, height=4), "propagation": STILL_AIR}
    crowded = levels_at(
        [(200, 0)], barriers=layer(*fences, wall, height=[0.5] * 1500 + [9]), **common
    )
    assert crowded == pytest.approx(
        levels_at([(200, 0)], barriers=layer(wall, height=9), **common), abs=0.001
    )
