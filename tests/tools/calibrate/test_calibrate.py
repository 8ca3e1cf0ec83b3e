import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from browser import HOSTILE, click_at, opened
from scenes import ORIGIN, layer, road, run_at, said
from shapely import Point, box

import noisemap
from noisemap.tools.calibrate.offsets import Observations, fit_offsets, left_out_levels

PLACES = [(-150, 10), (-80, -25), (-20, 15), (40, 55), (55, 75), (120, -12), (60, 45), (0, -60)]
NO_GRID = {"grid": {"enabled": False}}


def scene(road_offset=0.0, fan_offset=0.0):
    flows = {"flow_day": 1000, "flow_evening": 400, "flow_night": 100}
    roads = road(**{name: flow * 10 ** (road_offset / 10) for name, flow in flows.items()})
    return {"roads": roads, "sources": layer(Point(50, 60), lw=92 + fan_offset, height=2)}


def measure(*names, **keywords):
    return run_at(PLACES, **keywords).receivers[["id", "height", *names, "geometry"]]


def calibrated(measurements, **keywords):
    return noisemap.calibrate(None, measurements, progress=False, **(scene() | keywords))


@pytest.mark.parametrize("names", [("Lday",), ("Lday", "Lnight", "Lden"), ("Lden",)])
def test_planted_offsets_are_recovered(names):
    measured, plain = measure(*names, **scene(3, -4)), measure(*names, **scene())
    result, used = calibrated(measured), list(names[:2])
    assert result.corrections == pytest.approx({"roads": 3, "sources": -4}, abs=0.1)
    before = np.sqrt(((plain[used] - measured[used]) ** 2).mean(axis=None))
    assert result.errors.rmse["before"] == pytest.approx(before, abs=0.002)
    assert result.errors.rmse["left_out"] < 0.1


def test_groups_by_a_column_over_a_background_that_stays():
    def two_roads(factor):
        north = road((-200, 65), (200, 65), flow_night=100 * factor, kind="north")
        both = pd.concat([road(kind="south"), north], ignore_index=True)
        return {"roads": both, "contributions": {"group_by": "kind", "background": 52}}

    measured = measure("Lnight", **two_roads(0.5))
    result = noisemap.calibrate(None, measured, progress=False, **two_roads(1))
    assert result.corrections == pytest.approx({"north": -3.01, "south": 0}, abs=0.1)


def test_a_table_with_a_row_for_each_period():
    wide = measure("Lday", "Lnight", **scene(2, 0))
    table = wide.assign(x=wide.geometry.x, y=wide.geometry.y).rename(
        columns={"Lday": "昼间", "Lnight": "night"}
    )
    table = pd.DataFrame(table).melt(
        ["id", "x", "y", "height"], ["昼间", "night"], "period", "LAeq"
    )
    result = calibrated(table)
    assert result.corrections["roads"] == pytest.approx(2, abs=0.05)
    assert result.residuals.indicator.tolist() == ["Lday"] * 8 + ["Lnight"] * 8
    assert "not u" not in said(result)


def test_the_left_out_error_is_that_of_a_mean_without_each_place():
    errors = np.random.default_rng(0).normal(2, 0.5, 12)
    observed = Observations(np.full((12, 1), 1e6), np.zeros(12), 60 + errors, np.arange(12))
    assert left_out_levels(observed) - 60 == pytest.approx((errors.sum() - errors) / 11, abs=0.01)
    assert fit_offsets(observed).uncertainties[0] == pytest.approx(0.5 / 12**0.5, rel=0.35)


def test_a_faint_group_is_not_raised_to_explain_scatter():
    rng = np.random.default_rng(1)
    energy = np.column_stack([np.full(20, 1e6), rng.uniform(1e4, 4e4, 20), np.full(20, 1e3)])
    observed = Observations(energy, np.zeros(20), rng.normal(63, 2, 20), np.arange(20))
    values, uncertainties = fit_offsets(observed)
    assert values == pytest.approx([3, 0, 0], abs=1)
    assert uncertainties[1] > 4
    assert np.isnan(uncertainties[2])


def test_doubtful_measurements_are_named():
    measured = measure("Lday", **scene())
    measured.loc[0, "Lday"] += 15
    measured.loc[1, "Lday"] = np.nan
    text = said(calibrated(measured, buildings=layer(box(-5, -65, 5, -55), height=9)))
    assert "from what the other places suggest in 1 of 8 features (index 0" in text
    assert "there is no level in 1 of 8" in text
    assert "inside a building" in text


@pytest.mark.parametrize(
    ("measurements", "words"),
    [
        (layer(Point(0, 9), Point(9, 9), Lday=70), "too few places. 2"),
        (layer(*[Point(0, 9)] * 4, Lday=70, height=[1, 2, 3, 4]), "too few places. 1"),
        (layer(*map(Point, PLACES), Leq=70), "no column has the level of a period"),
        (layer(*map(Point, PLACES), Lday=-99), "'Lday' is -99"),
        (layer(*map(Point, PLACES), Leq=70, period="noon"), "not a period"),
        (
            layer(*(Point(x, 2400) for x in (0, 9, 19)), Lday=70),
            "no source of the study contributes",
        ),
    ],
)
def test_faults_are_named(measurements, words):
    with pytest.raises(noisemap.InputError, match=words):
        calibrated(measurements)


def test_run_applies_what_the_command_saves_and_reports_it(command, study):
    plain = noisemap.run(study, progress=False, **NO_GRID).receivers
    table = plain[["x", "y", "height"]].assign(id="=<b>1", Lnight=plain.Lnight - 2.5)
    table.to_csv(study.with_name("measured.csv"), index=False)
    study.write_text('calibration = "calibration/calibration.json"\n' + study.read_text())
    for _ in range(2):  # the second time sets the first one's corrections aside
        done = command("calibrate", study, study.with_name("measured.csv"))
        assert "-2.5 ± " in done.out
    assert 'calibration = "calibration/calibration.json"' in done.out
    result = noisemap.run(study, progress=False, **NO_GRID)
    assert result.receivers.Lden.tolist() == pytest.approx(plain.Lden - 2.5, abs=0.02)
    assert "calibrated by roads -2.5 dB" in said(result)

    folder = study.with_name("calibration")
    points = gpd.read_file(folder / "residuals.gpkg", layer="residuals")
    assert points.residual_before.tolist() == pytest.approx([2.5] * 6, abs=0.01)
    assert points.geometry.x[0] == ORIGIN[0] + 3
    assert pd.read_csv(folder / "residuals.csv").id[0] == "'=<b>1"


@pytest.mark.slow
def test_the_map_shows_each_places_residual(tmp_path):
    measured = measure("Lday", **scene()).assign(id=HOSTILE)
    measured["Lday"] -= np.arange(8)
    calibrated(measured).save(tmp_path)
    place = measured.geometry.to_crs(4326)[5]
    with opened(tmp_path / "residuals.html") as page:
        text = click_at(page, place.y, place.x)
        assert page.requests == []
    assert HOSTILE in text
    assert "Before\t5.0 dB" in text


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format_version": 2}, "newer than this noisemap"),
        ({"format": "noisemap model"}, "it is not a noisemap calibration"),
        ({"corrections": {"roads": "loud"}}, "is damaged"),
        ({"corrections": {"roads": 400}}, "is damaged"),
        ({"corrections": {"north": 1}}, "the study's groups are roads, sources"),
    ],
)
def test_a_bad_calibration_is_refused(tmp_path, change, words):
    stored = {"format": "noisemap calibration", "format_version": 1, "corrections": {"roads": 1}}
    (tmp_path / "c.json").write_text(json.dumps(stored | change))
    with pytest.raises(noisemap.InputError, match=words):
        run_at(PLACES, calibration=str(tmp_path / "c.json"), **scene())


def test_a_future_year_is_not_calibrated_away():
    growing = {"base_year": 2025, "year": 2035, "growth": 0.07}
    result = calibrated(measure("Lday", **scene(-3)), emission=growing)
    assert result.corrections["roads"] == pytest.approx(-3, abs=0.1)
    assert "against the flows of 2025" in said(result)


def test_a_calibration_for_another_method_is_doubted(tmp_path):
    calibrated(measure("Lday", **scene(-3))).save(tmp_path)
    study = scene() | {"calibration": str(tmp_path / "calibration.json")}
    assert "Calibrate again" not in said(run_at(PLACES[:1], **study))
    changed = run_at(PLACES[:1], **study, propagation={"method": "iso9613"})
    assert "made with propagation.method = cnossos" in said(changed)


@pytest.mark.parametrize("name", ["old mast, not used since May", "id not unique", "mast"])
def test_a_places_name_does_not_hide_its_warning(name):
    measured = measure("Lday", **scene()).assign(name=[name, *"abcdefg"])
    x, y = PLACES[0]
    result = calibrated(measured, buildings=layer(box(x - 3, y - 3, x + 3, y + 3), height=9))
    [warning] = [text for text in result.assumptions if "inside a building" in text]
    assert name in warning
    assert "Lday" not in said(result)  # it is no unused column


def test_a_calibration_for_another_range_is_doubted(tmp_path):
    calibrated(measure("Lday", **scene(-3)), propagation={"max_distance": 500}).save(tmp_path)
    path = tmp_path / "calibration.json"
    study = scene() | {"calibration": str(path)}
    assert "made with propagation.max_distance = 500" in said(run_at(PLACES[:1], **study))
    older = json.loads(path.read_text("utf-8"))
    older["basis"] = {"propagation.method": "cnossos"}
    path.write_text(json.dumps(older), "utf-8")
    assert "Calibrate again" in said(run_at(PLACES[:1], **study))
    as_before = run_at(PLACES[:1], **study, propagation={"max_distance": 500})
    assert "Calibrate again" not in said(as_before)
