import json
import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio
from browser import click_at, opened
from pyproj import Transformer
from scenes import CRS, ORIGIN, layer
from shapely import Point, box
from worked import fans, run

import noisemap

# At 90 dB their fronts have 62.0 and 52.5 dB.
HOUSES = layer(box(-2, 10.1, 2, 14), box(30.1, -2, 34, 2), height=9, people=[10, 20])


def saved(folder, lwa=90, **changes):
    scene = {"buildings": HOUSES, "receivers": layer(Point(-9, 0), height=4), "grid": {}}
    scene |= {"limits": {"night": 50}, "exposure": {"assign": "loudest"}}
    run(**({"reach": 50} | scene | changes), sources=fans((0, 0, lwa))).save(folder)
    return folder


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    return saved(folder / "today"), saved(folder / "plan", 84, buildings=HOUSES[::-1])


@pytest.mark.slow
def test_a_source_that_falls_by_6_db(runs, command, tmp_path):
    done = command("compare", *runs, "--out", tmp_path)
    assert "30 10 -20 people over the limit" in " ".join(done.out.split())
    assert "Warning" not in done.out
    with rasterio.open(tmp_path / "Lden_diff.tif") as raster:
        difference = raster.read(1)
    np.testing.assert_allclose(difference[~np.isnan(difference)], -6, atol=1e-4)
    assert pd.read_csv(tmp_path / "receivers_diff.csv")["Lnight_diff"].tolist() == [-6]
    people = pd.read_csv(tmp_path / "exposure_diff.csv").query(
        "indicator == 'Lnight' and people_diff != 0"
    )
    expected = {"45 to 50": 20, "50 to 55": -20, "55 to 60": 10, "60 to 65": -10}
    assert dict(zip(people["band"], people["people_diff"], strict=True)) == expected
    np.testing.assert_allclose(noisemap.compare(*runs).buildings["Lden_max_diff"], -6, atol=1e-4)
    with opened(tmp_path / "map.html") as page:
        place = Transformer.from_crs(CRS, 4326).transform(*(ORIGIN - 25))
        assert "Lden change\t-6.0 dB" in click_at(page, *place)
        assert "People over the limit: 30 → 10" in page.locator(".panel").inner_text()


@pytest.mark.slow
def test_only_the_common_cells_of_unequal_extents_are_compared(runs, tmp_path):
    change = noisemap.compare(runs[0], saved(tmp_path, area=layer(box(-20, -90, 90, -10))))
    assert change.differences["Lday"].shape == (4, 7)
    assert change.transform @ (0, 0) == tuple(np.add(ORIGIN, (-20, -10)))
    assert np.nanmax(abs(change.differences["Lday"])) == 0
    assert "different grids" in change.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"grid": {"cell": 20}}, "cells of 20 m"),
        ({"grid": {"height": 2}}, "different grids"),
        ({"periods": {"scheme": "cn"}}, "day 6–22, night 22–6"),
        ({"crs": 25833}, "different CRSs"),
    ],
)
def test_unlike_runs_are_refused(runs, command, tmp_path, changes, words):
    done = command("compare", runs[0], saved(tmp_path / "b", **changes), "--out", tmp_path / "out")
    assert (done.status, words in done.err, (tmp_path / "out").exists()) == (2, True, False)


def test_folders_that_cannot_serve(runs, command, tmp_path):
    def refusal(before, out=tmp_path / "out"):
        done = command("compare", before, runs[1], "--out", out)
        assert done.status == 2
        return done.err

    assert "no finished run" in refusal(tmp_path)
    assert "holds the results of a run" in refusal(runs[0], runs[1])
    copy = shutil.copytree(runs[0], tmp_path / "copy")
    (copy / "Lnight.tif").write_text("cut short")
    assert "Lnight.tif is missing, damaged or edited" in refusal(copy)
    (copy / "run.json").write_text(json.dumps({"format_version": 2}))
    assert "Upgrade noisemap" in refusal(copy)


@pytest.mark.slow
def test_another_background_draws_a_warning(runs, command, tmp_path):
    louder = saved(tmp_path / "louder", contributions={"background": 50})
    done = command("compare", runs[0], louder, "--out", tmp_path / "change")
    assert "contributions.background" in done.out


@pytest.mark.slow
def test_a_run_with_no_grid_is_compared_at_its_receivers(runs, tmp_path):
    change = noisemap.compare(runs[0], saved(tmp_path, 87, grid={"enabled": False}))
    assert change.warnings == ["Only one of the runs has a grid, so no cell is compared."]
    change.save(tmp_path / "change")
    record = json.loads((tmp_path / "change" / "compare.json").read_text("utf-8"))
    assert record["warnings"] == change.warnings
    assert [entry["code"] for entry in record["assumptions"]] == [
        "grid-in-one-run",
        "one-floor-only",
    ]
    assert change.receivers["Lden_diff"].tolist() == pytest.approx([-3], abs=1e-4)
