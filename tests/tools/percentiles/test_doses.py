import json

import numpy as np
import pandas as pd
import pytest
import rasterio
from scenes import (
    STILL_AIR,
    STREET_POINTS,
    decibels,
    layer,
    model_of,
    road,
    said,
    spot_heights,
    street,
)
from shapely import LineString, Point

import noisemap
from noisemap.mapping.timeline import Route, arrivals, timeline
from noisemap.study.source_types import MOVING
from noisemap.tools.percentiles.indices import FINE
from noisemap.tools.percentiles.instants import vehicle_positions
from noisemap.tools.percentiles.thinning import Detail, ThinnedTransfer
from noisemap.tools.percentiles.traffic import model_traffic

NO_GRID = {"grid": {"enabled": False}}


def doses_at(points, height=4.0, **keywords):
    receivers = layer(*map(Point, points), height=height)
    return noisemap.dose_map(receivers=receivers, progress=False, **NO_GRID, **keywords)


def district():
    ramps = layer(
        LineString([(100, 5), (180, 90)]), flow=200, heavy_share=0.2, speed_in=80, speed_out=30
    )
    return street() | {"ramps": ramps, "garages": layer(Point(20, 40), spaces=300, azimuth=0)}


def test_vehicle_positions_are_the_timelines():
    rng = np.random.default_rng(0)
    steps = np.tile(np.arange(5), (2, 1))
    route = Route(np.array([0.7, 0.3]), steps, rng.random((2, 5)), rng.random((2, 5)) * 3, 0.5)
    vehicles, times = arrivals(route, 900, 0.1, rng), np.arange(0, 360, 0.7)
    instant, point, power = vehicle_positions(route, vehicles, times)
    found = np.zeros((len(times), 5))
    np.add.at(found, (instant, point), power)
    assert found == pytest.approx(timeline([route], [vehicles]).at(times, 5).toarray())


@pytest.mark.parametrize("scheme", ["eu", "cn"])
def test_each_layers_vehicles_bring_the_maps_energy_by_themselves(scheme):
    """Before any scaling to the map."""
    keywords = district() | {"periods": {"scheme": scheme}, "propagation": {"accuracy": "exact"}}
    model = model_of(receivers=layer(*map(Point, STREET_POINTS), height=4), **NO_GRID, **keywords)
    traffic = model_traffic(model)
    transfer = ThinnedTransfer(model.problem, traffic, 1)
    near = transfer.near(model.listed.receptors)
    mean = traffic.mean_factors()[near, :1] * (traffic.layer[near, None] == np.arange(len(MOVING)))
    found = np.zeros((len(STREET_POINTS), len(MOVING)))
    for rows, by_period in transfer.blocks(model.listed.receptors, near, FINE.detail):
        found[rows] = by_period[0] @ mean
    mapped = model.problem.around(
        model.layers["receivers"].shapes[0].buffer(300).bounds * np.ones(4)
    )
    energy = sum(runner.energy(model.listed.receptors) for runner in mapped.runners())
    assert decibels(found) == pytest.approx(decibels(energy[..., 0]), abs=0.4)


def test_far_points_that_share_paths_bring_the_same_energy():
    bend = road((-900, 0), (0, 0), (600, 700))
    receivers = layer(*map(Point, STREET_POINTS), height=4)
    model = model_of(roads=bend, receivers=receivers, **NO_GRID)
    transfer = ThinnedTransfer(model.problem, model_traffic(model), 1)
    near, sums = transfer.near(model.listed.receptors), []
    for fineness in (4, np.inf):
        blocks = transfer.blocks(
            model.listed.receptors, near, Detail(fineness, main_paths_only=True)
        )
        sums.append(np.concatenate([by_period[0].sum(axis=1) for _, by_period in blocks]))
    assert decibels(sums[0]) == pytest.approx(decibels(sums[1]), abs=0.05)
    assert (sums[0] != sums[1]).all()


def reported_difference(folder, points, **keywords):
    doses_at(points, **keywords).save(folder)
    record = json.loads((folder / "dose.json").read_text("utf-8"))
    return record["largest_difference_from_map"]["receivers"]


@pytest.mark.slow
def test_the_unscaled_leq_converges_to_the_maps(tmp_path):
    keywords = district() | {
        "sources": layer(Point(0, 90), lw=85),
        "contributions": {"background": 35},
        "propagation": {"accuracy": "exact"},
    }
    short, long = (
        reported_difference(tmp_path / str(hours), STREET_POINTS, hours=hours, **keywords)
        for hours in (0.1, 30)
    )
    assert long < 0.4 < short


def test_the_record_shows_a_fault_that_the_scaling_hides(tmp_path, monkeypatch):
    def too_loud(model):
        traffic = model_traffic(model)
        streams = [[(r._replace(power=2 * r.power), n) for r, n in own] for own in traffic.streams]
        return traffic._replace(streams=streams)

    monkeypatch.setattr("noisemap.tools.percentiles.indices.model_traffic", too_loud)
    found = reported_difference(tmp_path, [(0, 30)], roads=road(flow_night=1000), hours=8)
    assert found == pytest.approx(decibels(2), abs=0.2)


def test_vehicles_drive_at_the_studys_default_speed():
    by_default = {"roads": road().drop(columns="speed"), "defaults": {"roads": {"speed": 90}}}
    found, expected = (
        doses_at([(0, 10)], hours=1, **keywords).receivers.L10_day[0]
        for keywords in (by_default, {"roads": road(speed=90)})
    )
    assert found == pytest.approx(expected)


def test_the_percentiles_are_those_of_points_scattered_along_a_line():
    rng = np.random.default_rng(0)
    x = rng.uniform(-200, 200, (20_000, 40))
    present = np.arange(40) < rng.poisson(400 * 500 / 20_000, (20_000, 1))
    distance = np.sqrt(x**2 + 4**2 + 3.95**2)
    energy = (present / distance**2 * 10 ** (-0.0005 * distance)).sum(axis=1)  # air: 5 dB/km
    expected = decibels(np.percentile(energy, (90, 50, 10)) / energy.mean())
    found = doses_at([(0, 4)], roads=road(flow_day=500, speed=20), propagation=STILL_AIR).receivers
    relative = found.loc[0, ["L10_day", "L50_day", "L90_day"]] - found.Lday[0]
    assert relative.tolist() == pytest.approx(expected, abs=0.3)


@pytest.mark.slow
def test_dense_traffic_has_campbells_variance():
    """The energy's relative variance is 1 / (2π n d), which is small here."""
    line = road((-1000, 0), (1000, 0), flow_day=6000, speed=20)
    found = doses_at([(0, 20)], roads=line, hours=4, propagation=STILL_AIR).receivers.iloc[0]
    deviation = 10 / np.log(10) / np.sqrt(2 * np.pi * 0.3 * np.hypot(20, 4))
    assert found.Lstd_day == pytest.approx(deviation, rel=0.1)
    assert found.NPL_day == pytest.approx(found.Leq_day + 2.56 * found.Lstd_day, abs=1e-3)


def test_heavy_vehicles_stand_out_and_lulls_fall_to_the_background():
    keywords = {"contributions": {"background": 38}, "hours": 10}
    light, mixed = (
        doses_at(
            [(0, 10)], roads=road(flow_night=10, heavy_share=share), **keywords
        ).receivers.iloc[0]
        for share in (0, 0.2)
    )
    assert (light.L50_night, mixed.L90_night) == pytest.approx((38, 38))
    assert mixed.Lmax_night > light.Lmax_night + 5


@pytest.mark.parametrize(
    "keywords",
    [
        {"roads": road().drop(columns="speed"), "emission": {"roads": "kunming-1984"}},
        {"roads": road(height=8, width=12), "terrain": spot_heights(lambda x, y: 0.03 * x)},
        {"roads": road(flow_night=0)},
    ],
)
def test_the_unscaled_leq_is_the_maps_whatever_the_road(keywords, tmp_path):
    assert reported_difference(tmp_path, [(0, 12)], hours=24, **keywords) < 0.2
    found = pd.read_csv(tmp_path / "dose_receivers.csv").iloc[0]
    assert found.L90_day + 2 < found.Leq_day < found.L10_day
    assert np.isnan(found.NPL_night) == np.isnan(found.Lnight)


def test_the_seed_alone_decides():
    first, again, other = (
        doses_at(
            [(0, 10), (50, 30)], roads=road(), hours=1, workers=workers, simulation={"seed": seed}
        )
        for workers, seed in ((1, 4), (2, 4), (1, 5))
    )
    pd.testing.assert_frame_equal(first.receivers, again.receivers, atol=1e-4)
    assert first.receivers.L10_night[0] != other.receivers.L10_night[0]
    assert "gaps between vehicles count as 25 dB(A)" in said(first)


@pytest.mark.slow
def test_the_command_writes_rasters_that_agree_with_receivers(command, study, tmp_path):
    settings = [
        "--set",
        "grid.cell=40",
        "--set",
        "facades.spacing=20",
        "--set",
        "contributions.background=35",
    ]
    done = command("dose", study, "--out", tmp_path / "out", "--hours", 2, *settings, "--json")
    assert {"L90_night.qml", "NPL_day.tif", "dose.gpkg"} <= set(json.loads(done.out)["outputs"])
    facades = pd.read_csv(tmp_path / "out" / "dose_facades.csv")  # scaled, so only chance is left
    assert facades.Leq_day.tolist() == pytest.approx(facades.Lday, abs=0.3)
    rasters = {}
    for name in ("L10_day", "L50_day", "L90_day", "NPL_day"):
        with rasterio.open(tmp_path / "out" / f"{name}.tif") as raster:
            rasters[name] = raster.read(1)[:, 9]
            x, y = raster.xy(np.arange(raster.height), np.full(raster.height, 9))
    places = pd.DataFrame({"x": x, "y": y, "height": 4})
    keywords = NO_GRID | {"contributions": {"background": 35}, "hours": 2}
    fine = noisemap.dose_map(study, receivers=places, progress=False, **keywords).receivers
    for name, values in rasters.items():
        assert values == pytest.approx(fine[name].to_numpy(), abs=0.02, nan_ok=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--out OUT --hours 0", "--hours is 0"),
        ("--out OUT --weighting B", "--weighting is for recordings"),
        ("--hours 2", "--out DIR"),
    ],
)
def test_faults_are_named(command, study, tmp_path, options, words):
    done = command("dose", study, *(tmp_path if o == "OUT" else o for o in options.split()))
    assert (done.status, words in done.err) == (2, True)


def test_a_study_without_traffic_is_refused():
    with pytest.raises(noisemap.InputError, match="no traffic"):
        doses_at([(0, 10)], sources=layer(Point(0, 0), lw=90))
