"""Compare the variants of a study, in QGIS and with the real command."""

import pandas as pd
import pytest
from scenes import layer, road
from shapely import Point, box


@pytest.mark.slow
def test_the_variants_are_compared_and_the_first_is_shown(qgis, tmp_path):
    road((-80, 0), (80, 0)).to_file(tmp_path / "roads.gpkg")
    layer(box(-15, 20, 15, 32), floors=2, people=10).to_file(tmp_path / "buildings.gpkg")
    layer(Point(0, 10)).to_file(tmp_path / "receivers.gpkg")
    study = tmp_path / "study.toml"
    study.write_text(
        '[layers]\nroads = "roads.gpkg"\nbuildings = "buildings.gpkg"\n'
        'receivers = "receivers.gpkg"\n[grid]\ncell = 40\n[output]\ndocuments = false\n'
        '[[variants]]\nname = "减半"\nlayer = "roads"\nscale = { flow = 0.5 }\n'
        '[[variants]]\nname = "Double"\nlayer = "roads"\nscale = { flow = 2 }\n',
        "utf-8",
    )
    result = qgis.run("variants", STUDY=study, OUTPUT=tmp_path / "out")
    assert result.done, result.errors

    summary = pd.read_csv(tmp_path / "out" / "variants.csv", index_col="variant")
    assert summary.loc["减半", "people_gain_3"] == summary.loc["Double", "people_lose_3"] == 10
    shown = {name: ticked for group, name, ticked in qgis.legend() if "variants" in group}
    assert {name for name in shown if shown[name]} == {
        f"1-减半_{kind}" for kind in ("Lden_diff", "buildings", "receivers", "changed")
    }
    assert "2-double_Lden_diff" in shown
