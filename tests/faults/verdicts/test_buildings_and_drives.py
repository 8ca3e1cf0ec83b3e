import json
from pathlib import Path

import numpy as np
import pytest

import noisemap

HERE = Path(__file__).parent


def test_a_building_takes_its_worst_receptor_for_each_criterion(tmp_path):
    result = noisemap.run(HERE / "building-peak-understated" / "study.toml", progress=False)
    tower = result.buildings.iloc[0]
    for name in result.facades.filter(regex="^(level_|Lmax_|exceedance)"):
        assert tower[name] == result.facades[name].max()
    assert tower["exceedance_peak_night"] == pytest.approx(tower["Lmax_night"] - 65)
    assert tower["exceedance_peak_night"] > 3
    result.save(tmp_path)
    totals = json.loads((tmp_path / "run.json").read_text("utf-8"))["totals"]
    assert totals["buildings_over_peak_limit"] == 1
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "break the peak rule: 1." in report
    assert f"over by {tower['exceedance_peak_night']:.1f} dB" in report


def test_a_van_on_a_level_drive_is_as_loud_to_the_side_as_ahead(tmp_path):
    folder, point = HERE / "level-drive-8-db-too-quiet", tmp_path / "exit.csv"
    point.write_text("x,y,azimuth,spaces\n0,0,0,100\n")
    as_point, as_line = (
        noisemap.run(folder / "study.toml", garages=garages, progress=False).buildings.iloc[0]
        for garages in (point, folder / "drive.csv")
    )
    assert as_point["Lmax_night"] == pytest.approx(94 - 20 * np.log10(6) - 8, abs=0.15)
    assert as_point["level_day"] == pytest.approx(as_line["level_day"])
    assert as_point["over_limit"]
