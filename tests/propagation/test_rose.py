import numpy as np
import pytest
from scenes import ORIGIN, layer, levels_at, model_of, refusal, said
from shapely import LineString, Point

import noisemap

FAN = layer(Point(0, 0), lw=100, height=1)
COMPASS = [(0, 300), (300, 0), (0, -300), (-300, 0)]  # north, east, south, west


def around(points=COMPASS, indicator="Lday", sources=FAN, **settings):
    return levels_at(points, indicator, sources=sources, propagation={"ground": 1} | settings)


def rose(day, bearing="from_source", north="first", **periods):
    return {"bearing": bearing, "north": north, "day": day, "evening": day, "night": day} | periods


@pytest.mark.parametrize(
    ("bearing", "north", "expected"),
    [
        ("from_source", "first", [0.1, 1, 0.4, 0]),
        ("from_source", "last", [0, 0.1, 1, 0.4]),
        ("to_source", "first", [0.4, 0, 0.1, 1]),
        ("to_source", "last", [1, 0.4, 0, 0.1]),
    ],
)
def test_each_direction_gets_its_own_share(bearing, north, expected):
    uniform = [around(favourable=share)[0] for share in expected]
    assert np.ptp(uniform) > 2
    assert around(rose=rose([0.1, 1, 0.4, 0], bearing, north)) == pytest.approx(uniform, abs=1e-3)


def test_a_sector_is_centred_on_its_bearing_even_in_an_odd_rose():
    # The sound of a source to the north, within 60°, travels towards 120° to 240°.
    angles = np.radians([119, 121, 239, 241])
    points = 300 * np.column_stack([np.sin(angles), np.cos(angles)])
    calm, downwind = (around(favourable=share)[0] for share in (0, 1))
    found = around(points, rose=rose([1, 0, 0], "to_source"))
    assert found == pytest.approx([calm, downwind, downwind, calm], abs=1e-3)


def test_each_period_has_its_own_rose_also_for_a_line():
    line = {"sources": layer(LineString([(0, -50), (0, 50)]), lw=100, height=1)}
    winds, east_and_west = rose([0, 1, 0, 0], night=[0, 0, 0, 1]), COMPASS[1::2]
    calm, downwind = (around(east_and_west, favourable=share, **line)[0] for share in (0, 1))
    for indicator, expected in (("Lday", [downwind, calm]), ("Lnight", [calm, downwind])):
        found = around(east_and_west, indicator, rose=winds, **line)
        assert found == pytest.approx(expected, abs=0.02)


def test_explain_uses_the_rose():
    settings = {"ground": 1, "rose": rose([0, 1, 0, 0])}
    why = noisemap.explain(
        sources=FAN, propagation=settings, at=tuple(ORIGIN + COMPASS[1]), progress=False
    )
    assert why.levels["Lday"] == pytest.approx(around(favourable=1)[0], abs=1e-3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bearing": None}, "to_source"),
        ({"north": None}, "centred on north"),
        ({"night": [1, 0, 0]}, "same number of sectors"),
        ({"evening": None}, "each for day, evening, night"),
        ({"day": [50, 20]}, "at most 1"),
    ],
)
def test_an_unclear_rose_is_refused(change, words):
    assert words in refusal(sources=FAN, propagation={"rose": rose([0, 1]) | change})


@pytest.mark.parametrize("other", [{"favourable": 0.2}, {"method": "iso9613"}])
def test_a_share_that_is_not_used_is_reported(other):
    assert "no effect" in said(model_of(sources=FAN, propagation={"rose": rose([0, 1])} | other))
