import json
import re

import numpy as np
import pandas as pd
import pytest
import rasterio
from scenes import (
    ORIGIN,
    ROOT,
    STREET_POINTS,
    decibels,
    energy_sum,
    layer,
    levels_at,
    run_at,
    street,
)
from shapely import LineString, Point

import noisemap

VEHICLE = decibels(0.9e9 + 0.1 * 10**9.4)


def test_the_near_field_answer_is_the_papers_formula(command):
    done = command("garage", "--spaces", 200, "--distance", 15, "--background", 40, "--json")
    table = pd.DataFrame(json.loads(done.out)["levels"])
    assert list(table["movements"]) == [130, 70, 20]
    alone = VEHICLE - 20 * np.log10(15) - 8 + decibels(table["movements"] * 2.4 / 3600)
    assert list(table["Leq_alone"]) == pytest.approx(list(alone), abs=0.01)
    assert list(table["Leq"]) == pytest.approx(list(energy_sum(alone, 40)), abs=0.1)
    assert list(table["Lmax_alone"]) == pytest.approx([94 - 31.52] * 3, abs=0.01)
    assert list(table["Lmax"]) == pytest.approx([energy_sum(94 - 31.52, 40)] * 3, abs=0.01)
    assert list(table["events"]) == pytest.approx([13, 7, 2], rel=0.1)  # the vans
    assert (table["Leq_p5"] < table["Leq"]).all()
    assert (table["Leq"] < table["Leq_p95"]).all()
    assert (table["L90"] == 40).all()


def test_a_preset_gives_the_periods_and_any_column_can_be_set():
    defaults = {"garages": {"opening": 24}}
    near = noisemap.garage(
        spaces=100, distance=10, preset="swiss", ramp="enclosed", van_share=0, defaults=defaults
    )
    assert list(near.table["hour"]) == ["day", "evening", "night"]
    assert near.table["Leq_alone"][0] == pytest.approx(50 + decibels(24 * 15.6) - 28)
    assert "Bavarian" in " ".join(near.assumptions)


def test_the_plot_is_written_but_never_over_another_picture(command, tmp_path):
    arguments = "garage", "--flow", 30, "--distance", 15, "--plot", tmp_path / "hour.png"
    for _ in range(2):
        assert command(*arguments).status == 0
    assert (tmp_path / "hour.png").read_bytes().startswith(b"\x89PNG")
    (tmp_path / "hour.png").write_bytes(b"a photograph")
    assert command(*arguments).status == 2
    assert (tmp_path / "hour.png").read_bytes() == b"a photograph"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "no study and no distance"),
        ("--distance 15", "either --spaces or --flow"),
        ("--distance 15 --spaces 9 --flow 9", "either --spaces or --flow"),
        ("--distance 0 --spaces 9", "distance is 0"),
        ("--distance nan --spaces 9", "distance is nan"),
        ("--distance 9 --spaces -5", "spaces is -5"),
        ("--distance 9 --spaces 0", "no traffic"),
        ("--distance 9 --spaces 9 --preset dutch", "swiss"),
        ("--distance 9 --spaces 9 --van-share 10", "Write 10 % as 0.1"),
        ("--distance 9 --spaces 9 --hours 0", "simulation.hours"),
        ("--distance 9 --spaces 99999", "fewer hours"),
        ("--distance 9 --spaces 9 --out x", "--out is for a study"),
        ("study.toml", "--out"),
    ],
)
def test_bad_requests_are_refused(command, arguments, words):
    done = command("garage", *arguments.split())
    assert done.status == 2
    assert words in done.err


@pytest.mark.parametrize(
    ("keywords", "code"),
    [
        ({}, "garage-not-given"),
        ({"distance": 15}, "garage-spaces-or-flow"),
        ({"distance": 0, "spaces": 9}, "argument-out-of-range"),
    ],
)
def test_an_error_in_python_has_a_code_and_names_no_flag(keywords, code):
    with pytest.raises(noisemap.InputError) as refused:
        noisemap.garage(**keywords)
    assert refused.value.code == code
    assert "--" not in str(refused.value)


GARAGES = layer(
    Point(5, 35), LineString([(-40, 48), (-20, 45)]), flow_day=40, flow_evening=10,
    flow_night=[3, 0], azimuth=[200, np.nan], ramp=["enclosed", "open"], door="noisy",
)  # fmt: skip


@pytest.mark.parametrize("scheme", ["eu", "cn"])
def test_the_simulated_mean_is_that_of_the_map(scheme):
    scene = street() | {"garages": GARAGES, "periods": {"scheme": scheme}}
    scene |= {"contributions": {"background": 30}, "propagation": {"max_distance": 150}}
    found = noisemap.garage(
        receivers=layer(*map(Point, STREET_POINTS), height=4), grid={"enabled": False},
        facades={"enabled": False}, progress=False, **scene,
    ).receivers  # fmt: skip
    whole = run_at(STREET_POINTS, **scene).receivers
    del scene["roads"], scene["contributions"]
    for period in ("day", "night"):
        alone = levels_at(STREET_POINTS, f"L{period}", **scene)
        assert list(found[f"Leq_alone_{period}"]) == pytest.approx(alone, abs=0.2)
        assert list(found[f"Leq_{period}"]) == pytest.approx(list(whole[f"L{period}"]), abs=0.25)


@pytest.mark.slow
def test_a_study_gives_tables_and_the_raster_of_peaks(command, study, tmp_path):
    layer(Point(2.5, 42.5), flow_day=20, flow_evening=5, flow_night=0).to_file(
        study.parent / "garages.gpkg"
    )
    garages = f"layers.garages={study.parent / 'garages.gpkg'}"
    out, still = tmp_path / "out", ("--set", "propagation.reflections=0")
    done = command(
        "garage", study, "--out", out, "--set", garages, *still, "--set", "simulation.reach=25",
        "--plot", tmp_path / "hour.png",
    )  # fmt: skip
    assert done.status == 0, done.err
    assert {path.name for path in out.iterdir()} == {
        *("Lmax.tif", "Lmax.qml", "receivers.csv", "facades.csv", "garage.gpkg", "garage.json")
    }
    with rasterio.open(out / "Lmax.tif") as raster:
        [[peak]] = raster.sample([np.add(ORIGIN, (15, 45))])
    assert peak == pytest.approx(94 - 8 - decibels(12.5**2 + 2.5**2 + 3.5**2), abs=0.15)
    facades = pd.read_csv(out / "facades.csv")
    assert np.hypot(facades.x - ORIGIN[0] - 2.5, facades.y - ORIGIN[1] - 42.5).max() <= 25
    assert (facades["L90_day"] < facades["Lmax_day"]).all()
    assert (facades["Lmax_night"] == facades["L90_night"]).all()  # the road alone
    assert (facades["events_night"] == 0).all()


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        (street(), "no garages"),
        ({"garages": layer(Point(0, 0), flow=0)}, "no garage has any traffic"),
        ({"garages": layer(Point(0, 0), flow=9), "grid": {"enabled": False}}, "no receiver"),
        ({"garages": layer(Point(0, 0), flow=9), "distance": 9}, "its own garages"),
    ],
)
def test_studies_with_nothing_to_simulate_are_refused(scene, words):
    with pytest.raises(noisemap.InputError, match=words):
        noisemap.garage(progress=False, **scene)


def test_the_page_has_our_predictions_beside_the_papers_measurements():
    text = (ROOT / "docs" / "garage.md").read_text("utf-8")
    rows = re.findall(r"\| [12] \| [\d–]+ \| (\d+) \| [\d.]+ \| [\d.]+ \| (.+) \| (.+) \|", text)
    assert len(rows) == 8
    for flow, *shown in rows:
        ours = [
            noisemap.garage(flow=int(flow), distance=10, ramp=ramp, simulation={"hours": 1})
            for ramp in ("none", "open")
        ]
        assert [f"{near.table['Leq_alone'][0]:.1f}" for near in ours] == shown
