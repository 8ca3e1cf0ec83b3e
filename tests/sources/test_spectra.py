import pytest
from readings import read_source
from scenes import A_WEIGHTING, BANDS, decibels, layer, refusal
from shapely import Point

from noisemap.acoustics.thirds import THIRDS_A_WEIGHTING_DB, THIRDS_HZ

# IEC 61672-1, from 50 Hz to 10 kHz.
TABLE = [
    -30.2, -26.2, -22.5, -19.1, -16.1, -13.4, -10.9, -8.6, -6.6, -4.8, -3.2, -1.9,
    -0.8, 0, 0.6, 1, 1.2, 1.3, 1.2, 1, 0.5, -0.1, -1.1, -2.5,
]  # fmt: skip


def test_the_weighting_of_third_octaves_is_the_standards():
    assert THIRDS_A_WEIGHTING_DB.tolist() == TABLE


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("LwA {}", "{}"), ("{} Hz (dBA)", "{}"), ("Lw {} dB(A)", "{}"), ("lw_{}", "{} dB(A)")],
)
def test_a_weighted_octaves(heading, cell):
    bands = {
        heading.format(f): cell.format(80 + a) for f, a in zip(BANDS, A_WEIGHTING, strict=True)
    }
    power, warnings = read_source(bands)
    assert decibels(power) == pytest.approx(80)
    assert warnings == {}


def test_a_weighted_third_octaves():
    power, _ = read_source({f"LwA_{f}": 80 + a for f, a in zip(THIRDS_HZ, TABLE, strict=True)})
    assert decibels(power) == pytest.approx(80 + decibels(3))


def test_missing_third_octaves_are_silent_and_draw_a_warning():
    power, warnings = read_source({f"HZ{hz}": 80 for hz in THIRDS_HZ[3:-3]} | {"b7": 70})
    assert power[0] == pytest.approx([0, *[3e8] * 6, 0])
    assert "'b7'" in warnings["spectrum-incomplete"]


@pytest.mark.parametrize("heading", ["lw (dBC)", "Lw [dB(Z)]", "lw_63 [dB(C)]"])
def test_another_weighting_is_refused(heading):
    assert "weighting" in refusal(sources=layer(Point(0, 0), **{heading: 90}))
