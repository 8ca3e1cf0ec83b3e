from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scenes import (
    BANDS,
    a_level,
    decibels,
    emitters_of,
    layer,
    model_of,
    refusal,
    road,
    said,
    shared,
)
from shapely import LineString

from noisemap.layers.names.roads import CATEGORIES

LINE = LineString([(0, 0), (100, 0)])
VECTORS = {e: pd.read_csv(Path(__file__).with_name(f"vectors-{e}.csv")) for e in (2015, 2021)}


def power(frame, **keywords):
    return emitters_of("roads", frame, **keywords).power


@pytest.mark.parametrize(("edition", "count"), [(2015, 43), (2021, 14)])
def test_vectors_from_the_layer_to_the_power(edition, count):
    vectors = VECTORS[edition]
    names = {"temperature_c": "temperature", "gradient_pct": "gradient"}
    names["junction_distance_m"] = "junction_distance"
    for category, code in zip(CATEGORIES[:5], ("1", "2", "3", "4a", "4b"), strict=True):
        names |= {f"q_{code}": category, f"v_{code}": f"speed_{category}"}
    roads = layer(*[LINE] * count, direction="forward", **vectors.rename(columns=names))
    expected = vectors[[f"lw_{hz}" for hz in BANDS]].to_numpy()
    computed = decibels(power(roads, emission={"edition": edition})[:, 0])
    assert np.isfinite(expected).any(axis=1).sum() == count
    assert np.isfinite(computed).all()
    assert np.nanmax(abs(computed - expected)) < 0.01


def test_lorient_emission_is_the_reference_with_no_column_mapping():
    roads = gpd.read_file(shared("lorient/ROADS2.shp"))
    emitters = emitters_of("roads", shared("lorient/ROADS2.shp"), emission={"temperature": 20})
    reference = pd.read_csv(shared("lorient/emission.csv")).set_index(["period", "PK"])
    for i, period in enumerate(("day", "evening", "night")):
        expected = 10 ** (reference.loc[period].loc[roads.PK[emitters.feature]].to_numpy() / 10)
        assert emitters.power[:, i] == pytest.approx(expected, rel=0.001)


def test_two_way_traffic_is_half_uphill_and_half_downhill():
    up, down, both = (
        power(road(heavy_share=0.3, gradient=8, direction=way))
        for way in ("forward", "backward", "both")
    )
    assert a_level(up[0, 0]) > a_level(down[0, 0]) + 0.5
    assert both == pytest.approx((up + down) / 2)
    assert down == pytest.approx(power(road(heavy_share=0.3, gradient=-8, direction="forward")))


def test_gradient_comes_from_z():
    sloping = road((0, 0, 3), (100, 0, 9), heavy_share=0.3)
    assert power(sloping) == pytest.approx(
        power(road((0, 0), (100, 0), heavy_share=0.3, gradient=6))
    )


def test_noisemodelling_names_mean_the_same_as_ours():
    theirs = {f"{c}_{p}": q for c, q in (("LV", 900), ("hgv", 100)) for p in "DEN"}
    theirs |= {f"{c}_SPD_{p}": v for c, v in (("LV", 70), ("HGV", 60)) for p in "DEN"}
    theirs |= {"PVMT": "NL05", "SLOPE": 5, "WAY": 2, "JUNC_TYPE": 1, "JUNC_DIST": 30}
    ours = {"flow": 1000, "heavy_share": 0.1, "speed": 70, "speed_heavy": 60, "surface": "nl05"}
    ours |= {"gradient": 5, "direction": "backward", "junction": "traffic_lights"}
    assert power(layer(LINE, **theirs, TS_STUD=4, PM_STUD=0.5)) == pytest.approx(
        power(layer(LINE, **ours, junction_distance=30, studded_months=4, studded_share=0.5))
    )


@pytest.mark.parametrize(("scheme", "hours"), [("eu", [12, 4, 8]), ("cn", [16, 8])])
def test_daily_traffic_is_all_there_and_its_split_is_reported(scheme, hours):
    settings = {"periods": {"scheme": scheme}}
    model = model_of(roads=layer(LINE, aadt=2400, heavy_share=0.1, speed=50), **settings)
    steady = power(layer(LINE, flow=100, heavy_share=0.1, speed=50), **settings)
    assert hours @ model.sources["roads"].emitters.power[0] == pytest.approx(24 * steady[0, 0])
    assert "assumed split is" in said(model)


def test_evening_columns_count_towards_a_day_of_sixteen_hours():
    blended = layer(LINE, flow_day=(12 * 1000 + 4 * 400) / 16, flow_night=100, speed=50)
    settings = {"periods": {"scheme": "cn"}}
    assert power(road((0, 0), (100, 0)), **settings) == pytest.approx(power(blended, **settings))


def test_emission_follows_the_air_temperature_unless_it_has_its_own():
    cold = power(road(), propagation={"temperature": 0})
    assert a_level(cold[0, 0]) > a_level(power(road())[0, 0]) + 0.5
    assert cold == pytest.approx(power(road(), emission={"temperature": 0}))


def test_a_speed_is_not_needed_where_nothing_drives():
    roads = layer(LINE, LINE, flow=[0, 10], speed=[0, 50], heavy=0, speed_heavy=[np.nan, 0])
    assert power(roads).any(axis=(1, 2)).tolist() == [False, True]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"flow_day": -5}, ["'flow_day' is -5", "index 0", "0 or more"]),
        ({"speed": 0}, ["'speed' is 0", "index 0", "km/h"]),
        ({"speed": None}, ["'speed' is empty"]),
        ({"flow_night": None}, ["'flow_night' is empty"]),
        ({"flow_day": np.inf}, ["'flow_day' is inf"]),
        ({"speed": "fast"}, ["'speed' is 'fast'"]),
        ({"heavy_share": 12}, ["0.12"]),
        ({"heavy": 500}, ["'flow_night' is less than"]),
        ({"surface": "FR_R2"}, ["fr_r2", "NL01"]),
        ({"junction": "roundabout"}, ["junction_distance"]),
        ({"studded_share": 0.5}, ["studded_months"]),
        ({"HGV_D": 10}, ["heavy_evening or heavy_night"]),
    ],
)
def test_bad_values_are_refused(columns, words):
    message = refusal(roads=road(**columns))
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("dropped", "words"),
    [
        (["speed"], "no column gives the speed"),
        (["flow_evening"], 'scheme = "cn"'),
        (["flow_day", "flow_evening", "flow_night"], "no column gives the traffic flow"),
    ],
)
def test_missing_columns_are_refused(dropped, words):
    assert words in refusal(roads=road().drop(columns=dropped))


def test_a_road_that_is_still_loud_at_the_range_is_reported():
    motorway, short = road(flow_day=4000, speed=120, heavy_share=0.2), {"max_distance": 500}
    assert "max_distance" in said(model_of(roads=motorway, propagation=short))
    assert "max_distance" not in said(model_of(roads=road(), propagation=short))
    assert "at the range of 2000 m" in said(model_of(roads=motorway))
    assert "max_distance" not in said(model_of(roads=road()))


def test_daily_traffic_in_an_hourly_column_draws_a_warning():
    assert "Is that daily traffic?" in said(model_of(roads=road(flow_day=45_000)))


def test_a_default_for_the_evening_counts_in_a_study_that_has_none():
    settings = {"periods": {"scheme": "cn"}}
    bare = road(flow_day=1000).drop(columns="flow_evening")
    power = emitters_of("roads", bare, defaults={"roads": {"flow_evening": 200}}, **settings).power
    mean = emitters_of("roads", bare.assign(flow_day=(12 * 1000 + 4 * 200) / 16), **settings).power
    assert power == pytest.approx(mean)
