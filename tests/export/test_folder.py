import json
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from scenes import CRS, ORIGIN, layer, road, run_at, street
from shapely import Point, box

import noisemap
from noisemap.export.folder import RUN_RECORD, ResultFolder, check_folder, replacing
from noisemap.mapping import levels
from noisemap.tools.run import results


@pytest.fixture(scope="module")
def result():
    return noisemap.run(**street(), propagation={"max_distance": 100}, progress=False)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.slow
def test_geotiffs(result, tmp_path):
    result.save(tmp_path)
    for name in ("Lday", "Levening", "Lnight", "Lden"):
        with rasterio.open(tmp_path / f"{name}.tif") as raster:
            assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
            assert (raster.dtypes, raster.units, raster.crs.to_epsg()) == (
                ("float32",),
                ("dB(A)",),
                CRS,
            )
            assert raster.descriptions[0].startswith(name)
            assert np.isnan(raster.nodata)
            np.testing.assert_array_equal(raster.read(1), result.levels[name])
            indoors, out_of_range, kerb, behind = np.ravel(
                list(raster.sample(np.add(ORIGIN, [(5, 21), (295, 95), (5, 5), (5, 35)])))
            )
    assert np.isnan([indoors, out_of_range]).all()
    assert kerb > behind + 10


@pytest.mark.slow
def test_a_raster_written_in_blocks_is_whole(result, tmp_path, monkeypatch):
    whole = result.levels["Lden"]
    monkeypatch.setattr(levels, "_BLOCK_CELLS", 32)
    result.save(tmp_path)
    with rasterio.open(tmp_path / "Lden.tif") as raster:
        np.testing.assert_array_equal(raster.read(1), whole)
    np.testing.assert_array_equal(result._levels.on_grid(3)["Lden"][:-1], whole[1::3, 1::3][:6])


def test_only_the_area_is_mapped():
    lden = noisemap.run(
        roads=road(), area=layer(box(0, 0, 40, 20), box(0, 20, 20, 40)), progress=False
    ).levels["Lden"]
    assert np.isnan(lden).tolist() == [[False, False, True, True]] * 2 + [[False] * 4] * 2


@pytest.mark.slow
def test_the_record(study, tmp_path):
    noisemap.run(study, progress=False).save(tmp_path / "out")
    text = (tmp_path / "out" / "run.json").read_text("utf-8")
    record = json.loads(text)
    assert record["format_version"] == 1
    assert sorted(record["outputs"]) == sorted(contents(tmp_path / "out"))
    assert record["settings"]["propagation"]["max_distance"] == 150
    assert len(record["inputs"]["roads"]["sha256"]) == 64
    assert all(note["code"] and "values" in note for note in record["assumptions"])
    (surface,) = (note for note in record["assumptions"] if "no 'surface'" in note["message"])
    assert (surface["layer"], surface["count"]) == ("roads", 1)
    assert "roads.gpkg" in surface["values"].values()
    assert record["timings"]["computing"] > 0
    assert tmp_path.name not in text


def test_receivers_csv_keeps_text_as_text(tmp_path):
    ids = ["=1+1", "007", "窗,户", "far"]
    receivers = layer(Point(0, 10), Point(0, 20), Point(0, 30), Point(0, 2100), id=ids, height=1.5)
    result = run_at([], roads=road(), receivers=receivers, periods={"scheme": "cn"})
    result.save(tmp_path)
    table = pd.read_csv(tmp_path / "receivers.csv", dtype=str, keep_default_na=False)
    assert list(table) == ["id", "x", "y", "height", "Lday", "Lnight", "Ldn"]
    assert table["id"].tolist() == ["'=1+1", *ids[1:]]
    assert table.iloc[0, 1:5].tolist() == [
        "500000.00",
        "5500010.00",
        "1.50",
        f"{result.receivers.Lday[0]:.2f}",
    ]
    assert table["Ldn"][3] == ""


@pytest.mark.slow
def test_a_new_run_removes_what_is_stale_and_keeps_the_users_files(result, tmp_path):
    result.save(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "Lday.tif.aux.xml").write_text("statistics")
    run_at([(0, 9)], roads=road()).save(tmp_path)
    assert set(contents(tmp_path)) == {
        "notes.txt",
        "receivers.csv",
        "contributions.csv",
        "top_sources.csv",
        "results.gpkg",
        "map.html",
        "report.html",
        "report.docx",
        "tables.xlsx",
        "report.json",
        "run.json",
    }


@pytest.mark.slow
def test_a_failure_while_writing_keeps_the_earlier_run(result, tmp_path, monkeypatch):
    result.save(tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr(results, "web_map", lambda levels: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run_at([(0, 9)], roads=road()).save(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.slow
def test_a_file_that_is_open_elsewhere_keeps_the_earlier_run(result, tmp_path, monkeypatch):
    result.save(tmp_path)
    before, replace = contents(tmp_path), Path.replace

    def locked(source, target):
        if source == tmp_path / "Lnight.tif":
            raise PermissionError
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(noisemap.InputError, match="Close it in QGIS"):
        run_at([(0, 9)], roads=road()).save(tmp_path)
    assert contents(tmp_path) == before


def test_the_users_own_receivers_are_not_overwritten(tmp_path):
    (tmp_path / "receivers.csv").write_text("id,x,y,height\n1,500000,5500010,4\n")
    before = contents(tmp_path)
    with pytest.raises(noisemap.InputError, match="is an input"):
        run_at([], roads=road(), receivers=tmp_path / "receivers.csv").save(tmp_path)
    with pytest.raises(noisemap.InputError, match="no earlier run"):
        run_at([(0, 9)], roads=road()).save(tmp_path)
    assert contents(tmp_path) == before


def test_the_picture_shows_the_levels(result):
    np.testing.assert_array_equal(
        result.plot("Lnight").images[0].get_array().filled(np.nan), result.levels["Lnight"]
    )


@pytest.mark.slow
def test_what_qgis_left_beside_the_earlier_files_is_not_read_into_the_new_ones(result, tmp_path):
    result.save(tmp_path)
    (tmp_path / "Lden.tif.ovr").write_text("pyramids")
    with closing(sqlite3.connect(tmp_path / "results.gpkg")) as database:
        database.executescript("PRAGMA journal_mode = WAL; DROP TABLE sources")
        journal = (tmp_path / "results.gpkg-wal").read_bytes()
    (tmp_path / "results.gpkg-wal").write_bytes(journal)  # as after a crash
    files = result.save(tmp_path)
    assert set(tmp_path.iterdir()) == set(files)
    assert len(gpd.read_file(tmp_path / "results.gpkg", layer="sources")) == len(street()["roads"])


def test_the_record_lists_what_was_written_and_no_unchecked_file_gets_through(tmp_path):
    folder = ResultFolder(tmp_path, RUN_RECORD, ["b.csv", "optional.csv", "a.csv"])
    with folder.writing() as (new, record):
        for name in ("a.csv", "b.csv"):
            (new / name).write_text("first")
        record["answer"] = 42
    expected = {"format_version": 1, "answer": 42, "outputs": ["b.csv", "a.csv", "run.json"]}
    assert json.loads((tmp_path / "run.json").read_text()) == record == expected
    (tmp_path / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(ValueError, match="notes"), folder.writing() as (new, record):
        (new / "notes.txt").write_text("not mine")
    assert contents(tmp_path) == before


def test_files_are_written_in_a_folder_that_is_not_private(tmp_path):
    # On Windows they would stay private, and colleagues could not open them.
    (tmp_path / "usual").mkdir()
    with replacing(tmp_path) as new:
        assert new.parent.stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_drive_that_is_missing_is_refused(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "exists", lambda path: False)
        with pytest.raises(noisemap.InputError, match="no such drive"):
            check_folder(tmp_path, [], [])
