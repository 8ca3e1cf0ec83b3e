"""A value that loses to another column draws a warning if, and only if, the two disagree."""

import pytest
from readings import LINE, read_road, read_source, reading
from scenes import BANDS, layer

PERIODS = {"flow_day": 600, "flow_evening": 300, "flow_night": 75, "speed": 50}  # 9,000 a day
CLASSES = {"light": 900, "heavy": 100, "speed": 50}
SHARES = {"heavy_share_day": 0.2, "heavy_share_evening": 0.15, "heavy_share_night": 0.1}


@pytest.mark.parametrize(
    ("columns", "loser", "agreeing", "disagreeing", "winner"),
    [
        (PERIODS, "aadt", 9000, 45_000, "flow_day"),
        (PERIODS, "flow", 375, 2000, "flow_night"),
        (PERIODS | SHARES, "heavy_share", 0.2, 0.03, "heavy_share_day"),
        (CLASSES, "aadt", 24_000, 5000, "light"),
        (CLASSES, "aadt_heavy", 2400, 300, "heavy"),
        (CLASSES, "flow", 1000, 1500, "light"),
        (CLASSES, "heavy_share", 0.1, 0.3, "heavy"),
        (CLASSES | {"speed_light": 70, "speed_heavy": 60}, "speed", 70, 30, "speed_heavy"),
        (CLASSES | {"speed_heavy": 60}, "speed", 80, 30, "speed_heavy"),
        (CLASSES, "speed_kmh", 50, 30, "speed"),
    ],
)
def test_on_roads(columns, loser, agreeing, disagreeing, winner):
    assert read_road(columns | {loser: agreeing})[1] == {}
    [warning] = read_road(columns | {loser: disagreeing})[1].values()
    assert f"'{loser}'" in warning
    assert f"'{winner}'" in warning.partition("overruled by")[2]


@pytest.mark.parametrize(
    "winner", [{"speed_in": 60, "speed_out": 40}, {"speed_profile": "0: 60; 100: 40"}]
)
def test_a_steady_speed_on_a_ramp(winner):
    assert reading("ramps", layer(LINE, flow=100, speed=60, **winner))[1] == {}
    [warning] = reading("ramps", layer(LINE, flow=100, speed=90, **winner))[1].values()
    assert f"'speed' (90) is overruled by '{next(iter(winner))}'" in warning


def test_a_spectrum_that_is_scaled_to_another_total():
    tone = {f"lw_{hz}": 90 if hz == 1000 else -99 for hz in BANDS}
    assert read_source(tone | {"lw": 90, "lw_night": 80})[1] == {}
    assert "5.0 dB" in read_source(tone | {"lw": 95})[1]["spectrum-total-mismatch"]


def test_a_default_flow_does_not_replace_a_daily_count():
    counted = {"aadt": 20_000, "speed": 50}
    power, _ = read_road(counted, defaults={"roads": {"flow": 50}})
    assert power == pytest.approx(read_road(counted)[0])
