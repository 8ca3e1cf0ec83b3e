import json

import geopandas as gpd
from scenes import road

import noisemap


def test_each_problem_has_its_code_in_the_frame_the_layer_and_the_record(study, command):
    road(speed=-5).to_file(study.parent / "roads.gpkg")
    frame = noisemap.check(study)
    assert list(frame) == ["kind", "layer", "feature", "message", "geometry", "code"]
    errors = set(frame["code"][frame["kind"] == "error"])
    assert errors
    assert "" not in errors

    assert command("check", study).status == 2
    stored = gpd.read_file(study.parent / "check" / "problems.gpkg", layer="problems")
    assert list(stored)[:5] == ["kind", "layer", "feature", "message", "code"]
    assert set(stored["code"][stored["kind"] == "error"]) == errors
    record = json.loads((study.parent / "check" / "check.json").read_text("utf-8"))
    assert {entry["code"] for entry in record["findings"]} == set(frame["code"])


def test_the_console_can_be_chinese_while_json_stays_english(study, command, monkeypatch):
    english = command("check", study, "--json").out
    monkeypatch.setenv("NOISEMAP_LANGUAGE", "zh")
    printed = command("check", study).out
    assert "假设（" in printed
    assert "there is no" in english
    assert "there is no" not in printed
    assert "can run" not in printed
    assert command("check", study, "--json").out == english
