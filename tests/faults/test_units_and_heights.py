"""Inputs whose units, heights or terrain are easily misread, each against its clean twin."""

from pathlib import Path

import pandas as pd
import pytest
from scenes import ORIGIN

import noisemap
from noisemap.findings import Findings
from noisemap.tools._common.preparation import prepare

INPUT = Path(__file__).parent / "input"


def model(study, **keywords):
    return prepare(INPUT / study, keywords, Findings())[0]


def run(study, **keywords):
    return noisemap.run(INPUT / study, progress=False, **keywords)


def levels(study, **keywords):
    return pytest.approx(run(study, **keywords).receivers["Lday"].tolist(), abs=0.01)


def warnings(study, **keywords):
    return {f.code for f in model(study, **keywords).findings if f.kind == "warning"}


def same(study, twin, **keywords):
    return run(study, **keywords).receivers["Lday"].tolist() == levels(twin)


def test_excel_percent_cells():
    study, folder = "excel-percent-cells/study.toml", INPUT / "excel-percent-cells"
    assert same(study, study, roads=folder / "plain_number.xlsx")


def test_excel_error_and_merged_cells():
    study = INPUT / "excel-error-and-merged-cells/study.toml"
    with pytest.raises(noisemap.InputError, match="'heavy_share' is '#DIV/0!'"):
        model(study)
    twin = pd.read_csv(study.with_name("errorcell.csv"))
    twin = twin.assign(heavy_share=0.3)[::-1]
    merged = model(study, roads=study.with_name("merged.xlsx")).sources["roads"].emitters.power
    assert merged == pytest.approx(model(study, roads=twin).sources["roads"].emitters.power)


def test_heights_in_feet():
    study, twin = "heights-in-feet/study.toml", "heights-in-feet/right.toml"
    assert warnings(study) - warnings(twin) == {"length-unit-assumed"}
    assert "length-unit-assumed" not in warnings(twin) | warnings(
        study, layer_unit={"buildings": "m"}
    )
    assert same(study, twin, layer_unit={"buildings": "ft"})


@pytest.mark.parametrize("study", ["mm.toml", "cgcs.toml"])
def test_dxf_site_plan(study):
    read = model(f"dxf-site-plan/{study}")
    assert read.layers["buildings"].shapes[0].area == pytest.approx(40 * 15)
    assert read.layers["roads"].shapes[0].length == pytest.approx(80)
    assert read.stock.floors.tolist() == [18]
    assert not read.findings.has("drawing-unit") or study == "mm.toml"


def test_roof_altitude_without_terrain():
    study, twin = (f"roof-altitude-without-terrain/{name}.toml" for name in ("study", "right"))
    assert model(twin).stock.height.tolist() == [6, 6, 6]
    with pytest.raises(noisemap.InputError, match="about 606 m above the ground"):
        model(study, columns={"buildings": {"height": ""}})


def test_solid_loses_its_roof():
    assert same("solid-loses-its-roof/study.toml", "solid-loses-its-roof/right.toml")


def test_surface_model_as_terrain():
    assert "terrain-is-surface-model" in warnings("surface-model-as-terrain/study.toml")


def test_terrain_filled_with_zeros():
    study = "terrain-filled-with-zeros/study.toml"
    assert same(study, "terrain-filled-with-zeros/right.toml")
    assert "terrain-zero-filled" in warnings(study)
    assert model(study, z={"terrain": "altitude"}).problem.site.terrain.raster.z.min() == 0


@pytest.mark.parametrize(
    ("name", "altitude"), [("dem.gpkg", 100), ("cm.tif", 1), ("ftUS.tif", 100 * 1200 / 3937)]
)
def test_terrain_formats_and_units(name, altitude):
    folder = INPUT / "terrain-formats-and-units"
    terrain = model(folder / "study.toml", terrain=folder / name).problem.site.terrain
    assert terrain.altitude(ORIGIN[None]) == pytest.approx(altitude)


def test_unknown_height_as_minus_one():
    read = model("unknown-height-as-minus-one/study.toml", facades={"enabled": True})
    assert read.stock.height.tolist() == [10, 9]
    assert read.findings.has("value-placeholder")
    assert read.findings.has("study-default-used")


def test_xyz_terrain():
    terrain = model("xyz-terrain-refused/study.toml").problem.site.terrain
    assert terrain.altitude(pd.DataFrame([[0, 50], [90, -100]]).values) == pytest.approx(
        [100.5, 99]
    )
