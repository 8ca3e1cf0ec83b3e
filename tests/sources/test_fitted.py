import json

import numpy as np
import pandas as pd
import pytest
from scenes import emitters_of, layer, levels_at, model_of, refusal, run_at, said
from shapely import LineString

import noisemap
from noisemap.regression.kunming import preset_model

LINE = LineString([(-600, 0), (600, 0)])
KUNMING = {"roads": "kunming-1984"}


def law(flow, speed, distance):
    return 20 + 9 * np.log10(flow) + 20 * np.log10(speed) - 13 * np.log10(distance)


def fitted(folder, target="Leq", features="veh_per_10min,speed,distance", **options):
    flow, speed, distance, wind = (
        np.random.default_rng(0).uniform((200, 30, 5, 1), (3000, 90, 40, 5), (60, 4)).T
    )
    table = pd.DataFrame({"veh_per_10min": flow / 6, "speed": speed, "distance": distance})
    table = table.assign(wind=wind, **{target: law(flow, speed, distance)})
    path = folder / "model.json"
    noisemap.fit(table, target, features, model="loglinear", **options).save(path)
    return path


@pytest.mark.parametrize("method", ["cnossos", "iso9613"])
def test_at_its_reference_distance_the_level_is_the_predicted_one(method, tmp_path):
    model = fitted(tmp_path, reference_distance=20, reference_offset=4, reference_height=1.5)
    roads = layer(LINE, flow_day=2000, flow_evening=600, flow_night=0, heavy_share=0.2, speed=60)
    settings = {"emission": {"roads": model}, "propagation": {"method": method}}
    result = run_at([(0, 24)], 1.5, roads=roads, **settings).receivers.iloc[0]
    assert [result.Lday, result.Levening] == pytest.approx(
        law(np.array([2000, 600]), 60, 20), abs=0.05
    )
    assert np.isnan(result.Lnight)


def test_the_kunming_preset_needs_only_a_flow_and_warns_of_its_age():
    roads = layer(LINE, flow=1000)
    result = run_at([(0, 7.5)], 1.2, roads=roads, emission=KUNMING)
    assert result.receivers.Lday[0] == pytest.approx(11.141 * (np.log10(1001) + 4.32), abs=0.05)
    assert "1981–84" in said(result)
    narrow = KUNMING | {"reference_distance": 4}
    assert levels_at([(0, 4)], height=1.2, roads=roads, emission=narrow) == pytest.approx(
        81.56, abs=0.05
    )


def test_a_chinese_report_has_the_kunming_caveats_in_chinese(tmp_path):
    roads = layer(LINE, flow=1000)
    run_at([(0, 7.5)], roads=roads, emission=KUNMING, output={"language": "zh"}).save(tmp_path)
    report = (tmp_path / "report.html").read_text("utf-8")
    for chinese in ("1981–84 年昆明", "重新拟合这些常数", "未说明道路中心线", "距中心线 7.5 m"):
        assert chinese in report
    for english in ("The constants of", "your own counts", "centre line", "error of 3 dB"):
        assert english not in report


def test_a_caveat_in_a_model_file_is_shown_as_it_was_written(tmp_path):
    path, caveat = tmp_path / "model.json", "Only for {buses}, by day"

    def warnings_with(model):
        path.write_text(json.dumps(model.model_dump()))
        findings = model_of(roads=layer(LINE, flow=500), emission={"roads": path}).findings
        return {f.code: f.message.translated("zh") for f in findings if f.kind == "warning"}

    assert "年昆明" in warnings_with(preset_model())["kunming-preset-dated"]
    own = preset_model().model_copy(update={"warning": caveat})
    assert warnings_with(own)["model-caveat"].endswith(caveat)


def test_a_model_is_found_beside_its_study_and_is_given_the_future_flow(tmp_path):
    fitted(tmp_path, reference_distance=10)
    layer(LINE, flow=500, speed=50).to_file(tmp_path / "roads.gpkg")
    text = '[layers]\nroads = "roads.gpkg"\n[emission]\nroads = "model.json"\n'
    (tmp_path / "study.toml").write_text(text + "base_year = 2020\nyear = 2030\ngrowth = 0.05")
    level = levels_at([(0, 10)], height=1.2, study=tmp_path / "study.toml")
    assert level == pytest.approx(law(500 * 1.05**10, 50, 10), abs=0.05)


def test_along_a_ramp_the_model_is_given_each_speed(tmp_path):
    emission = {"roads": fitted(tmp_path)}
    ramp = emitters_of("ramps", layer(LINE, flow=500, speed_in=40, speed_out=80), emission=emission)
    ends = emitters_of("roads", layer(LINE, LINE, flow=500, speed=[40, 80]), emission=emission)
    assert ramp.power[[0, -1]] == pytest.approx(ends.power, rel=0.02)


def test_traffic_unlike_the_measurements_and_a_missing_feature_draw_warnings(tmp_path):
    emission = {"roads": fitted(tmp_path, features="veh_per_10min,speed,distance,wind")}
    words = said(model_of(roads=layer(LINE, flow=50, speed=50), emission=emission))
    assert "'veh_per_10min' is outside" in words
    assert "there is no 'wind'" in words
    assert "'wind'" not in said(
        model_of(roads=layer(LINE, flow=500, speed=50, wind=2), emission=emission)
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [({"target": "L10"}, "one target that is an Leq"), ({"features": "speed"}, "is a flow")],
)
def test_a_model_that_cannot_make_a_map_is_refused(options, words, tmp_path):
    emission = {"roads": fitted(tmp_path, **options)}
    assert words in refusal(roads=layer(LINE, flow=500, speed=50), emission=emission)


def test_a_missing_or_newer_file_and_a_missing_speed_are_refused(tmp_path):
    roads, path = layer(LINE, flow=500), tmp_path / "model.json"
    assert "cannot be read" in refusal(roads=roads, emission={"roads": path})
    assert "the speed" in refusal(roads=roads, emission={"roads": fitted(tmp_path)})
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 9}))
    assert "newer" in refusal(roads=roads, emission={"roads": path})
