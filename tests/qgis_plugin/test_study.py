"""The study that the plugin saves, and the dialog that it comes from."""

import ast
import math
from pathlib import Path

import geopandas as gpd
import pytest
from scenes import CRS, ROOT, write_raster

from noisemap.findings import Findings
from noisemap.layers.columns import match_columns
from noisemap.layers.files import read_table
from noisemap.layers.layer import Layer
from noisemap.layers.names.layers import COLUMNS
from noisemap.study.loading import load_study

pytestmark = pytest.mark.slow


@pytest.fixture
def saved(qgis, city, stand_in):
    """Run with some more parameters, and read the study back."""
    stand_in()

    def save(**parameters):
        result = qgis.run("run", **city | parameters)
        assert result.done, result.errors
        return load_study(Path(result.outputs["STUDY"]), {})

    return save


@pytest.mark.parametrize("tool", ["run", "site"])
def test_an_untouched_dialog_has_noisemaps_defaults(qgis, stand_in, tmp_path, tool):
    stand_in()
    add_roads(qgis, "candidates")
    qgis.open_dialog(tool)
    study = load_study(Path(qgis.run_dialog(tool, OUTPUT=tmp_path).outputs["STUDY"]), {})
    plot = {"siting": {"candidates"}}
    assert study.model_dump(exclude=plot) == load_study(None, {}).model_dump(exclude=plot)


def test_limits_bring_their_periods(saved):
    study = saved(LIMITS="gb3096", ZONE="2类")
    assert (study.periods.scheme, study.limits.zone) == ("cn", "2")


def test_settings_reach_the_study(saved):
    title = 'a "b" \\n C:\\new\\table “c” 噪声 ＃ True'
    more = "# mine\npropagation.favourable = [0.5, 1]\ncredit = 2020 survey\n[grid]\ncell＝2"
    study = saved(TITLE=title, PERIODS="cn", REFLECTIONS=0, BUILDING_HEIGHT=12, SETTINGS=more)
    assert (study.title, study.credit, study.periods.scheme) == (title, "2020 survey", "cn")
    assert (study.propagation.reflections, study.propagation.favourable) == (0, [0.5, 1])
    assert (study.grid.cell, study.defaults) == (2, {"buildings": {"height": 12}})


def test_an_extent_a_raster_and_a_crs(qgis, saved, tmp_path):
    qgis.add(write_raster(tmp_path / "地形.tif", lambda x, y: 5), "dem")
    study = saved(EXTENT="15,15.1,49,49.2 [EPSG:4326]", TERRAIN_RASTER="dem", CRS="EPSG:25833")
    area = gpd.read_file(study.layers["area"])
    assert (area.crs, area.total_bounds.tolist()) == ("EPSG:4326", [15, 49, 15.1, 49.2])
    assert (study.layers["terrain"], study.crs) == (str(tmp_path / "地形.tif"), "EPSG:25833")


def test_joins_heights_and_arcs_reach_the_copy(qgis, saved, tmp_path):
    (tmp_path / "counts.csv").write_text("id,flow\n7,900\n")
    qgis.add((tmp_path / "counts.csv").as_uri() + "?geomType=none", "counts", "delimitedtext")
    qgis.add(f"CompoundCurveZ?crs=EPSG:{CRS}&field=id:integer", "loop", "memory")
    qgis.draw("loop", "CompoundCurveZ(CircularStringZ(0 0 5, 50 50 5, 100 0 5))", id=7)
    qgis.join("loop", "counts", "id")
    study = saved(RAMPS="loop", RAMPS_FLOW_DAY="counts_flow", TRAFFIC="counts")
    ramps, traffic = (
        read_table(role, study.layers[role], study, Findings()) for role in ("ramps", "traffic")
    )
    assert ramps.frame[study.columns["ramps"]["flow_day"]].tolist() == [900]
    assert ramps.shapes[0].length == pytest.approx(50 * math.pi, rel=0.001)
    assert {z for _, _, z in ramps.shapes[0].coords} == {5}
    assert traffic.frame.to_dict("records") == [{"id": 7, "flow": 900}]


def test_exits_and_car_parks_reach_the_study_as_one_layer(qgis, saved):
    qgis.add(f"Point?crs=EPSG:{CRS}&field=n:double&field=ramp:string", "exits", "memory")
    qgis.draw("exits", "Point(500000 5500005)", n=1.125, ramp="open")
    qgis.add("Polygon?crs=EPSG:4326&field=车位数:integer", "parks", "memory")
    qgis.draw("parks", "Polygon((15 49.65, 15.0005 49.65, 15 49.6503, 15 49.65))", 车位数=40)
    study = saved(GARAGES="exits", GARAGES_SPACES="n", CAR_PARKS="parks")
    table = read_table("garages", study.layers["garages"], study, Findings())
    garages = Layer("garages", table, study, Findings())
    assert garages.numbers("spaces").tolist() == [1.125, 40]
    assert garages.texts("ramp") == ["open", ""]
    assert [shape.geom_type for shape in garages.shapes] == ["Point", "Polygon"]
    assert garages.shapes[1].area == pytest.approx(36.1 * 33.4 / 2, rel=0.01)
    alone = saved(CAR_PARKS="parks")
    assert gpd.read_file(alone.layers["garages"])["车位数"].tolist() == [40]


def test_a_line_that_is_no_setting_is_refused(qgis, city):
    assert (
        "'louder please' is not a setting"
        in qgis.run("run", **city, SETTINGS="louder please").errors
    )


def test_a_failed_run_leaves_the_earlier_study(qgis, city, saved, stand_in):
    saved(CELL=5)
    stand_in("sys.exit(2)")
    assert not qgis.run("run", **city, CELL=7).done
    assert load_study(city["OUTPUT"] / "study" / "study.toml", {}).grid.cell == 5


@pytest.mark.parametrize("name", ["study.toml", "ramps.gpkg"])
def test_the_users_own_files_are_not_replaced(qgis, city, saved, name):
    saved()
    path = city["OUTPUT"] / "study" / name
    with path.open("a") as file:
        file.write("# mine\n")
    assert f"{path} would be replaced" in qgis.run("run", **city, RAMPS="roads").errors
    assert path.read_text().endswith("# mine\n")


def test_a_copy_that_has_become_an_input_is_not_replaced(qgis, city, saved):
    qgis.add(saved().layers["roads"], "copy")
    assert (
        "is an input, and would be replaced" in qgis.run("run", **city | {"ROADS": "copy"}).errors
    )


def test_empty_layers_have_noisemaps_columns_and_replace_nothing(qgis, tmp_path):
    parameters = {"LAYERS": list(range(8)), "CRS": f"EPSG:{CRS}", "OUTPUT": tmp_path / "a.gpkg"}
    assert qgis.run("emptylayers", **parameters).done
    for _, role, _ in qgis.legend():
        assert set(qgis.describe(role).fields) - {"fid"} <= set(COLUMNS[role])
    assert "is there already" in qgis.run("emptylayers", **parameters).errors
    qgis.add(f"{tmp_path / 'a.gpkg'}|layername=ramps", "reopened")
    assert qgis.describe("reopened").fields["speed_in"] == "Speed at the start, km/h"


def add_roads(qgis, name, *fields):
    listing = "".join(f"&field={field}:double" for field in fields)
    qgis.add(f"LineString?crs=EPSG:{CRS}{listing}", name, "memory")


@pytest.mark.parametrize(
    "fields",
    [
        ["Flow Day", "flow_eveni", "FLOW-NIGHT", "heavy_shar", "speed [mph]"],
        ["TV_D", "TV_N", "flow_night", "ADT", "other"],
        ["昼间车流量", "车速", "ＡＡＤＴ"],
    ],
)
def test_the_dialog_shows_the_columns_that_noisemap_recognises(qgis, fields):
    add_roads(qgis, "Roads", *fields)
    qgis.open_dialog("run")
    shown = {name: value for name, value in vars(qgis.fill_in()).items() if "ROADS" in name}
    found = match_columns("roads", fields, {}, "").found
    assert shown == {"ROADS": "Roads"} | {f"ROADS_{n.upper()}": f for n, f in found.items()}


def test_a_picked_column_stays_until_the_layer_changes(qgis):
    add_roads(qgis, "first", "speed", "v85")
    add_roads(qgis, "second", "v85", "车速")
    qgis.open_dialog("run")
    assert "ROADS" not in vars(qgis.fill_in())
    assert qgis.fill_in(ROADS="first").ROADS_SPEED == "speed"
    assert qgis.fill_in(ROADS_SPEED="v85").ROADS_SPEED == "v85"
    qgis.select("first", "true")
    assert qgis.fill_in(ROADS_AADT="speed").ROADS_SPEED == "v85"
    assert qgis.fill_in(ROADS="second").ROADS_SPEED == "车速"
    assert qgis.fill_in(ROADS_SPEED=None).ROADS_SPEED == "车速"  # it would be used all the same


def test_the_plugin_is_written_for_python_3_8_and_both_qts():
    for path in (ROOT / "noisemap" / "qgis_plugin").rglob("*.py"):
        tree = ast.parse(path.read_text("utf-8"), feature_version=(3, 8))
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and not node.level:
                assert not node.module.startswith(("noisemap", "PyQt")), path
                assert "QVariant" not in [alias.name for alias in node.names], path
