"""A variant's sources and obstacles are those of a study whose layers were edited by hand."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scenes import ORIGIN, a_level, layer, model_of, road, street
from shapely import LineString, Point, box

import noisemap
from noisemap.mapping.variant_models import model_variants

MAIN, SIDE = LineString([(-200, 0), (200, 0)]), LineString([(0, 10), (0, 200)])
WALL = LineString([(-50, 8), (50, 8)])
NO_GRID = {"grid": {"enabled": False}, "receivers": layer(Point(5, 40), height=4)}


def roads(**columns):
    return layer(MAIN, SIDE, name=["Main", "Side"], id=[1, 2], **columns)


def changed(change, **keywords):
    return model_of(variants=[{"name": "V"} | change], variant="V", **NO_GRID, **keywords)


def on_main(**change):
    return {"layer": "roads", "where": {"name": "main"}} | change


def power(model, role="roads"):
    return model.sources[role].emitters.power


def errors(*variants, **keywords):
    keywords = {"roads": roads(aadt=5000, speed=50)} | NO_GRID | keywords
    found = noisemap.check(variants=list(variants), **keywords)
    return found[found["kind"] == "error"]


TRAFFIC = {
    "shares": {"roads": roads(aadt=8000, heavy_share=0.2, speed=50)},
    "shares by period": {
        "roads": roads(flow=500, heavy_share=0.1, heavy_share_night=0.3, speed=50, speed_night=60)
    },
    "classes": {"roads": roads(light=400, medium=20, heavy=60, speed=60, speed_heavy=50)},
    "daily classes": {"roads": roads(aadt_light=7000, aadt_heavy=900, speed=50)},
    "own names": {
        "roads": roads(Q=500, PL=50, **{"V (mph)": 40}),
        "columns": {"roads": {"flow": "Q", "heavy": "PL", "speed": "V (mph)"}},
    },
    "defaults": {
        "roads": roads(),
        "defaults": {"roads": {"aadt": 900, "heavy_share": 0.1, "speed": 60, "speed_heavy": 50}},
    },
    "table": {
        "roads": roads(),
        "traffic": pd.DataFrame(
            {"id": [1, 2], "flow": 700, "heavy_share": 0.1, "speed": 70, "speed_night": 80}
        ),
    },
    "by class": {
        "roads": roads(highway=["primary", "residential"]),
        "emission": {"traffic_defaults": "measured"},
        "defaults": {"roads": {"speed": 60}},
    },
    "station": {
        "roads": roads(aadt=100, speed=50),
        "counts": layer(Point(-100, 0), aadt_light=9000, aadt_heavy=1000),
    },
    "no evening": {
        "roads": roads(flow_day=900, flow_evening=400, flow_night=90, heavy_share=0.1, speed=50),
        "periods": {"scheme": "cn"},
    },
}


@pytest.mark.parametrize("keywords", TRAFFIC.values(), ids=TRAFFIC)
def test_half_the_lorries_at_30_however_the_traffic_is_given(keywords):
    before = model_of(**NO_GRID, **keywords)
    after = changed(on_main(scale={"lorries": 0.5}, set={"speed": 30}), **keywords)
    old, new = before.sources["roads"], after.sources["roads"]
    assert old.flow[0, :, 2].all()
    assert new.flow[0] == pytest.approx(old.flow[0] * [1, 0.5, 0.5, 1, 1, 0.5])
    assert set(new.road_speed[0][new.flow[0] > 0]) == {30}
    assert power(after)[1] == pytest.approx(power(before)[1], rel=1e-12)
    known = {finding.code for finding in before.findings}
    assert {f.code for f in after.findings if f.kind == "warning"} <= known


@pytest.mark.parametrize(
    ("change", "columns"),
    [
        ({"set": {"speed": 100}}, {"speed": [100, 120]}),  # the lorries stay at 80
        (
            {"set": {"speed_night": 60}},
            {"speed_night": [60, None], "speed_heavy_night": [60, None]},
        ),
        ({"scale": {"speed": 0.5}}, {"speed": [60, 120], "speed_heavy": [40, 80]}),
        ({"set": {"surface": "NL02"}}, {"surface": ["NL02", None]}),
        ({"set": {"AADT": 3000}}, {"aadt": [3000, 8000]}),
        ({"set": {"heavy_share": "5 %"}}, {"heavy_share": [0.05, 0.2]}),
        ({"scale": {"heavy_share": 0.5}}, {"heavy_share": [0.1, 0.2]}),
        ({"set": {"flow": 200, "heavy": 50}}, {"flow": [200, None], "heavy_share": [0.25, 0.2]}),
        ({"scale": {"flow": 0}}, {"aadt": [0, 8000]}),
    ],
)
def test_a_change_equals_the_edited_layer(change, columns):
    given = {"aadt": 8000, "heavy_share": 0.2, "speed": 120, "speed_heavy": 80}
    by_hand = model_of(roads=roads(**given | columns), **NO_GRID)
    assert power(changed(on_main(**change), roads=roads(**given))) == pytest.approx(power(by_hand))


def test_a_polygon_cuts_a_line_and_the_rest_keeps_its_count():
    change = on_main(within=layer(box(0, -20, 100, 20)), scale={"flow": 0.5})
    before = model_of(**NO_GRID, **TRAFFIC["station"]).sources["roads"].emitters
    after = changed(change, **TRAFFIC["station"]).sources["roads"].emitters
    on_it = after.take(after.start[:, 1] == ORIGIN[1])
    order = np.argsort(on_it.start[:, 0])
    assert list(on_it.start[order, 0] - ORIGIN[0]) == [-200, 0, 100]
    assert list(on_it.end[order, 0] - ORIGIN[0]) == [0, 100, 200]
    assert on_it.power[order, 0, 4] / before.power[0, 0, 4] == pytest.approx([1, 0.5, 1])


def test_a_line_with_end_heights_is_changed_whole_with_a_warning():
    bridge = road(height_start=0, height_end=8)
    change = {"layer": "roads", "within": layer(box(-300, -20, 100, 20)), "scale": {"flow": 0.5}}
    after = changed(change, roads=bridge)
    assert power(after) == pytest.approx(power(model_of(roads=bridge, **NO_GRID)) / 2)
    assert after.findings.has("variant-feature-not-cut")


def test_added_features_have_their_own_columns_units_and_periods():
    new = layer(LineString([(-90, 90), (-10, 90)]), flow_day=300, flow_night=40, speed=40)
    cn = {"periods": {"scheme": "cn"}}
    for keywords in (TRAFFIC["no evening"], TRAFFIC["own names"] | cn, TRAFFIC["station"] | cn):
        after = changed({"layer": "roads", "add": new}, **keywords)
        assert power(after)[:2] == pytest.approx(power(model_of(**NO_GRID, **keywords)))
        assert power(after)[2:] == pytest.approx(power(model_of(roads=new, **NO_GRID, **cn)))


def test_buildings_are_removed_replaced_and_raised():
    houses = layer(
        box(0, 10, 9, 19), box(20, 10, 29, 19), box(40, 10, 49, 19), height=30, id=[1, 2, 3]
    )
    steps = [
        {"layer": "buildings", "where": {"id": 1}, "remove": True},
        {"layer": "buildings", "where": {"id": 2}, "replace": layer(box(20, 9, 30, 20), height=5)},
        {"layer": "buildings", "within": layer(box(42, 0, 60, 30)), "set": {"floors": 7}},
    ]
    after = changed(
        {"changes": steps}, roads=road(), buildings=houses, layer_unit={"buildings": "ft"}
    )
    assert list(after.buildings.roof) == [21, 5]
    assert list(shapely.area(after.buildings.footprints)) == [81, 110]


def test_scaling_a_sound_power_scales_its_energy():
    fans = layer(Point(0, 0), Point(9, 0), lw=[90, None], lw_500=[None, 80])
    before = model_of(sources=fans, **NO_GRID)
    after = changed({"layer": "sources", "scale": {"lw": 0.1}}, sources=fans)
    assert a_level(power(after, "sources")) == pytest.approx(a_level(power(before, "sources")) - 10)


def test_a_speed_replaces_the_profile_of_a_ramp():
    ramp = layer(MAIN, aadt=3000, speed_in=80, speed_out=40)
    after = changed({"layer": "ramps", "set": {"speed": 30}}, ramps=ramp)
    steady = model_of(ramps=layer(MAIN, aadt=3000, speed=30), **NO_GRID)
    assert power(after, "ramps") == pytest.approx(power(steady, "ramps"))


def test_a_combination_filters_by_the_values_of_the_base_and_adds_the_costs():
    fast = {"layer": "roads", "where": {"speed": 50}}
    variants = [
        {"name": "Slow", "set": {"speed": 30}, "cost": 1000} | fast,
        {"name": "Quiet", "set": {"surface": "NL02"}, "price_per_m": 10} | fast,
        {"name": "Wall", "layer": "barriers", "add": layer(WALL), "set": {"height": 3},
         "price_per_m2": 2},
        {"name": "Later",
         "settings": {"emission": {"year": 2031, "base_year": 2030, "growth": 0.5}}},
        {"name": "Both", "combine": ["Slow", "Quiet"]},
        {"name": "All", "combine": ["Both", "slow", "Wall", "Later"]},
        {"name": "Unpriced", "combine": ["Slow"], "layer": "roads", "scale": {"flow": 2}},
    ]  # fmt: skip
    base = model_of(roads=roads(aadt=6000, speed=[50, 40]), variants=variants, **NO_GRID)
    models = model_variants(base, base.given)
    assert [own.cost for own in models] == [1000, 4000, 600, None, 5000, 5600, None]
    by_hand = model_of(roads=roads(aadt=9000, speed=[30, 40], surface=["NL02", None]), **NO_GRID)
    assert power(models[5].model) == pytest.approx(power(by_hand))
    assert base.findings.has("variants-not-computed")
    assert power(base) == pytest.approx(
        power(model_of(roads=roads(aadt=6000, speed=[50, 40]), **NO_GRID))
    )


@pytest.mark.parametrize(
    ("change", "code", "words"),
    [
        ({"layer": "roads", "where": {"name": "Mian"}, "remove": True},
         "row-filter-matches-nothing", "Main, Side"),
        ({"layer": "roads", "where": {"speed > 3": 1}, "remove": True},
         "row-filter-column-missing", "speed > 3"),
        ({"layer": "roads", "where": "speed > 30", "remove": True}, "variant-invalid", "where"),
        ({"layer": "roads", "within": layer(box(50, 50, 60, 60)), "remove": True},
         "variant-touches-nothing", "picks no"),
        ({"layer": "barriers", "remove": True}, "variant-touches-nothing", "picks no"),
        (on_main(set={"speed": 50}), "variant-touches-nothing", "already"),
        (on_main(scale={"lorries": 0.5}), "variant-touches-nothing", "none of these vehicles"),
        (on_main(set={"sped": 30}), "column-unknown", "'speed'"),
        (on_main(set={"speed": "slow"}), "not-a-number", "slow"),
        (on_main(set={"surface": "NL99"}), "value-unknown", "nl99"),
        (on_main(set={"heavy_share": 10}), "variant-flow-negative", "0.12"),
        (on_main(scale={"width": 2}), "variant-nothing-to-scale", "width"),
        (on_main(set={"width": 12}), "variant-change-overruled", "width"),
        (on_main(set={"speed": 30}, price_per_m2=5), "variant-price-unusable", "width"),
        (on_main(), "variant-invalid", "needs"),
        (on_main(sett={"speed": 30}), "variant-invalid", "'set'"),
        ({"layer": "barriers", "add": "absent.gpkg"}, "file-missing", "absent.gpkg"),
        ({"settings": {"grid": {"cell": 5}}}, "variant-invalid", "the same in all"),
        ({"settings": {"emission": {"yaer": 2035}}}, "setting-unknown", "year"),
        ({"settings": {"emission": {"edition": 2021}}}, "variant-changes-nothing", "no source"),
        ({"combine": ["V"]}, "variants-circular", "V"),
        ({"combine": ["W"]}, "variant-unknown", "W"),
    ],
)  # fmt: skip
def test_check_refuses(change, code, words):
    found = errors({"name": "V"} | change)
    assert list(found["code"].unique()) == [code]
    assert words in found["message"].iloc[0]


def test_a_change_that_another_column_overrules_is_refused():
    garage = layer(Point(0, 0), flow=20, spaces=100)
    found = errors({"name": "V", "layer": "garages", "set": {"spaces": 50}}, garages=garage)
    assert list(found["code"]) == ["variant-change-overruled"]
    surface = {"name": "V"} | on_main(set={"surface": "NL02"})
    found = errors(surface, emission={"roads": "china_highway"})
    assert list(found["code"]) == ["variant-change-overruled"]


def test_a_variant_can_replace_a_layer_that_was_given_as_a_table(tmp_path):
    road(speed=30).to_file(tmp_path / "later.gpkg")
    after = changed({"settings": {"layers": {"roads": str(tmp_path / "later.gpkg")}}}, **street())
    assert power(after) == pytest.approx(power(model_of(roads=road(speed=30), **NO_GRID)))
