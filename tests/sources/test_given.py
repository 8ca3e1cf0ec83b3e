import numpy as np
import pytest
from scenes import BANDS, STILL_AIR, a_level, decibels, emitters_of, layer, levels_at, refusal, tone
from shapely import LineString, Point, box


def whole_power(frame):
    emitters = emitters_of("sources", frame)
    metres = np.where(emitters.is_point, 1, np.linalg.norm(emitters.end - emitters.start, axis=1))
    return a_level(metres @ emitters.power[:, 0])


@pytest.mark.parametrize(
    ("shape", "size"),
    [
        (Point(0, 0), 1),
        (LineString([(0, 0), (30, 40)]), 50),
        (box(0, 0, 30, 20) - box(5, 5, 15, 15), 500),
    ],
)
def test_lw_is_per_point_metre_or_square_metre_and_lw_total_is_the_whole(shape, size):
    assert whole_power(layer(shape, lw=70)) == pytest.approx(70 + decibels(size))
    assert whole_power(layer(shape, lw_total=70)) == pytest.approx(70)


def test_above_a_disc_the_level_has_its_closed_form():
    disc = tone(Point(0, 0).buffer(30, quad_segs=64), lw=60, height=0.5)
    expected = 60 - 26.2 - 8 + decibels(np.pi * np.log(1 + (30 / 3.5) ** 2))
    assert levels_at([(0, 0)], sources=disc, propagation=STILL_AIR) == pytest.approx(
        expected, abs=0.02
    )


def test_a_spectrum_is_unweighted_and_may_have_noisemodelling_names():
    theirs = layer(
        Point(0, 0), **{f"HZ{p}{hz}": 93 - i for i, p in enumerate("DEN") for hz in BANDS}
    )
    assert decibels(emitters_of("sources", theirs).power[0]) == pytest.approx(
        np.repeat([[93], [92], [91]], 8, axis=1)
    )


def test_a_source_may_be_off_at_night():
    fan = layer(Point(0, 0), lw=90, lw_night=-99)
    assert np.isnan(levels_at([(20, 0)], "Lnight", sources=fan)).all()


def test_directivity_is_interpolated_between_its_angles():
    points = [(0, 50), (50 / 2**0.5, 50 / 2**0.5), (-50, 0), (0, -50)]
    even = levels_at(points, sources=layer(Point(0, 0), lw=90))
    aimed = levels_at(points, sources=layer(Point(0, 0), lw=90, azimuth=0, directivity="3 -5 -12"))
    assert aimed - even == pytest.approx([3, -1, -5, -12], abs=1e-4)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"height": 1}, "no column gives the sound power"),
        ({"lw": np.nan}, "'lw' is empty"),
        ({"lw": 900}, "'lw' is 900"),
        ({"lw": 90, "lw_total": 90}, "Keep one"),
        ({"lw": 90, "directivity": "0 -5"}, "no 'azimuth'"),
        ({"lw": 90, "azimuth": 0, "directivity": "loud"}, "cannot be read"),
    ],
)
def test_bad_sources_are_refused(columns, words):
    assert words in refusal(sources=layer(Point(0, 0), **columns))
