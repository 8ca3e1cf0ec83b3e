"""`standard` and `draft` against `exact`. benchmarks/ does the same with many more receptors."""

import districts
import numpy as np
import pandas as pd
import pytest
from scenes import ORIGIN, layer, levels_at, road, shared, street
from shapely import Point, box

import noisemap
from noisemap.engine import accuracy as presets

PERIODS = ["Lday", "Levening", "Lnight"]


def levels(scene, accuracy):
    settings = scene.get("propagation", {}) | {"accuracy": accuracy, "max_distance": 300}
    result = noisemap.run(
        **scene | {"propagation": settings}, grid={"enabled": False}, progress=False
    )
    return result.receivers[PERIODS].to_numpy()


def assert_within_the_bound(computed, exact):
    np.testing.assert_array_equal(np.isnan(computed), np.isnan(exact))
    error = abs(computed - exact)
    assert (np.nanmean(error, axis=0) <= 0.1).all()
    assert (np.nanpercentile(error, 95, axis=0) <= 0.3).all()
    assert np.nanmax(error) <= 1.5


@pytest.mark.parametrize("make", districts.SCENES)
@pytest.mark.slow
def test_the_stated_errors(make):
    scene = make(30)
    exact = levels(scene, "exact")
    assert_within_the_bound(levels(scene, "standard"), exact)
    assert np.nanmean(abs(levels(scene, "draft") - exact)) < 0.5


@pytest.mark.slow
def test_sampling_has_no_bias():
    scene = districts.kotka(150)
    exact = levels(scene, "exact")[:, 0]
    # Each limit is about three standard errors of the mean, at the scatter that is aimed for.
    for accuracy, limit in (("standard", 0.035), ("draft", 0.125)):
        assert abs(np.nanmean(levels(scene, accuracy)[:, 0] - exact)) < limit


@pytest.mark.slow
def test_exact_is_converged(monkeypatch):
    scene = districts.kotka(30)
    exact, usual = levels(scene, "exact"), presets.ACCURACY_PRESETS["exact"]
    finer = usual._replace(
        direct_paths=4 * usual.direct_paths,
        reflected_paths=4 * usual.reflected_paths,
        longest_step=usual.longest_step / 4,
    )
    monkeypatch.setitem(presets.ACCURACY_PRESETS, "exact", finer)
    assert np.nanmean(abs(levels(scene, "exact") - exact)) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("gap", [0.001, 0.1, 1])
def test_a_wall_just_behind_the_receptor_reflects_among_many(gap):
    scene = districts.kotka(1)
    wall = layer(box(0, 0, 40, 5), height=9).set_crs(scene["roads"].crs, allow_override=True)
    shift = np.array([497_500, 6_710_010]) - ORIGIN
    scene["buildings"] = pd.concat([scene["buildings"], wall.set_geometry(wall.translate(*shift))])
    scene["receivers"] = scene["receivers"].set_geometry(
        [Point(497_503, 6_710_015 + gap)], crs=wall.crs
    )
    assert levels(scene, "standard") == pytest.approx(levels(scene, "exact"), abs=0.3)


@pytest.mark.slow
def test_a_fine_grid_keeps_the_bound_at_the_edges_of_shadows():
    scene = street() | {
        "garages": layer(Point(-36, 45), flow_day=0, flow_evening=0, flow_night=300)
    }
    result = noisemap.run(
        **scene, area=layer(box(-70, -10, 70, 90)), grid={"cell": 1}, progress=False
    )
    cells = np.random.default_rng(0).permutation(np.argwhere(np.isfinite(result.levels["Lday"])))[
        :400
    ]
    points = np.column_stack(result.transform @ (cells[:, 1] + 0.5, cells[:, 0] + 0.5)) - ORIGIN
    exact = [
        levels_at(points, name, **scene, propagation={"accuracy": "exact"})
        for name in ("Lday", "Lnight")
    ]
    assert_within_the_bound(
        np.column_stack([result.levels[name][*cells.T] for name in ("Lday", "Lnight")]),
        np.column_stack(exact),
    )


def test_a_fine_grid_has_levels_just_where_a_source_is_in_range():
    result = noisemap.run(
        roads=road((0, 0), (40, 0)),
        propagation={"max_distance": 30},
        grid={"cell": 2},
        progress=False,
    )
    row, column = np.indices(result.levels["Lden"].shape) + 0.5
    x, y = (np.stack(result.transform @ (column, row), axis=-1) - ORIGIN).T
    np.testing.assert_array_equal(
        np.isfinite(result.levels["Lden"]).T, np.hypot(x - x.clip(0, 40), y) < 30
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", "ABC")
def test_lorient_agrees_with_the_reference(name):
    scene = districts.lorient(shared("lorient"), name, "receivers.csv")
    result = noisemap.run(**scene, grid={"enabled": False}, progress=False)
    difference = abs(
        result.receivers["Lden"] - pd.read_csv(shared(f"lorient/results_{name}.csv"))["Lden"]
    )
    assert difference.notna().all()
    assert difference.mean() < 0.3
    assert difference.quantile(0.95) < 1
