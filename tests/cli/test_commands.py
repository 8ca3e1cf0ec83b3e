import json
import subprocess
import sys

import geopandas as gpd
import pandas as pd
import pytest
from scenes import layer, road
from shapely import box


@pytest.mark.slow
def test_run_names_its_files_and_its_assumptions(command, study, tmp_path):
    done = command("run", study, "--out", tmp_path / "out")
    assert done.status == 0
    assert all(path.name in done.out for path in (tmp_path / "out").iterdir())
    assert "Assumptions (" in done.out


@pytest.mark.slow
def test_layers_as_options_equal_a_study_file(command, study, tmp_path):
    options = [
        part
        for role in ("roads", "buildings", "receivers")
        for part in (f"--{role}", study.with_name(f"{role}.gpkg"))
    ]
    command("run", study, "--out", tmp_path / "a", "--workers", 1)
    command("run", *options, "--set", "propagation.max_distance=150", "--out", tmp_path / "b")
    for name in ("receivers.csv", "Lden.tif"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize(
    ("roads", "words"),
    [
        (road().drop(columns="speed"), ["roads.gpkg", "'speed'", "Add"]),
        (road().set_crs(None, allow_override=True), ["roads.gpkg", "no CRS", "Assign"]),
        (road(flow_night=-1), ["roads.gpkg", "'flow_night'", "fid 1", "Give"]),
        (road(speed=0), ["roads.gpkg", "'speed'", "fid 1", "Give"]),
    ],
)
def test_bad_input_stops_the_run_and_keeps_the_previous_one(roads, words, command, study, tmp_path):
    command("run", study, "--out", tmp_path / "out", "--set", "grid.enabled=false")
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    roads.to_file(study.with_name("roads.gpkg"))
    for folder in ("out", "new"):
        done = command("run", study, "--out", tmp_path / folder)
        assert done.status == 2
        assert all(word in done.err for word in words), done.err
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "nonsense"], "KEY=VALUE"),
        (["--workers", "0"], "workers is 0"),
        (["--set", "grid.cell=0.001"], "The limit is"),
    ],
)
def test_bad_options(arguments, words, command, study, tmp_path):
    done = command("run", study, "--out", tmp_path / "out", *arguments)
    assert (done.status, words in done.err) == (2, True)


def test_check_lists_all_problems_and_writes_the_features(command, study):
    good = {role: study.with_name(f"{role}.gpkg").read_bytes() for role in ("roads", "buildings")}
    pd.concat([road(), road((0, 5), (9, 5), speed=0)]).to_file(study.with_name("roads.gpkg"))
    layer(box(0, 20, 9, 29), height=-1).to_crs(4326).to_file(study.with_name("buildings.gpkg"))
    done = command("check", study)
    assert done.status == 2
    assert "Errors (2)" in done.out
    problems = gpd.read_file(study.parent / "check" / "problems.gpkg").set_index("layer")
    assert problems.loc["roads", "feature"] == "2"
    assert problems.geometry["buildings"].equals_exact(layer(box(0, 20, 9, 29)).geometry[0], 0.001)

    for role, content in good.items():
        study.with_name(f"{role}.gpkg").write_bytes(content)
    done = command("check", study, "--json")
    assert (done.status, json.loads(done.out)["ok"]) == (0, True)
    assert not (study.parent / "check" / "problems.gpkg").exists()


def test_help_imports_nothing_heavy():
    script = (
        "import sys, noisemap.cli; print(sorted({'numpy', 'pydantic', 'rich'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_a_source_layer_that_replaces_the_studys_is_reported(study, command, tmp_path):
    roads = ("--roads", study.with_name("roads.gpkg"))
    done = command("run", study, *roads, "--out", tmp_path / "out", "--set", "grid.enabled=false")
    assert "own layer of roads is replaced" in done.out


@pytest.mark.parametrize(
    ("name", "key", "more"),
    [
        ("explain", "height", ["--at", 500_000, 5_500_010]),
        ("interchange", "period", []),
        ("garage", "study", ["--distance", 10]),
    ],
)
def test_an_option_given_as_a_setting_is_refused(name, key, more, command, study):
    done = command(name, study, *more, "--set", f"{key}=4")
    assert (done.status, key in done.err) == (2, True)


def test_a_files_text_in_an_error_cannot_drive_the_terminal(command, study, tmp_path):
    road(speed="\x1b[2Jfast").to_file(study.with_name("roads.gpkg"))
    done = command("run", study, "--out", tmp_path / "out")
    assert "[2Jfast" in done.err
    assert "\x1b" not in done.err
