"""Each tool, in QGIS and with the real command."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from scenes import CRS, ORIGIN, layer, levels_at, road, street
from shapely import LineString, Point, Polygon, box

import noisemap
from noisemap.export.colours import DIFFERENCE, LEVEL_SCALES, SOURCE_COLOURS

pytestmark = pytest.mark.slow


def cells(path):
    with rasterio.open(path) as raster:
        return raster.read(1)


def wkt(shape):
    return layer(shape).geometry[0].wkt


def test_a_noise_map_is_the_commands_and_is_loaded_in_its_colours(qgis, city, study, command):
    result = qgis.run("run", **city)
    assert result.done, result.errors
    expected = noisemap.run(study, progress=False)
    np.testing.assert_array_equal(cells(result.outputs["LDEN"]), expected.levels["Lden"])
    assert result.progress == sorted(result.progress)
    assert result.progress[-1] == 100
    assert "Assumptions (" in result.infos
    assert Path(result.outputs["MAP"]).is_file()
    assert Path(result.outputs["REPORT"]).name == "report.html"

    shown = {name: ticked for group, name, ticked in qgis.legend() if "结果 & more" in group}
    assert [shown[name] for name in expected.levels] == [False, False, False, True]
    scale = LEVEL_SCALES["european"]
    for name, levels in expected.levels.items():
        facts = qgis.describe(name)
        assert (facts.crs, facts.nodata) == (f"EPSG:{CRS}", "nan")
        row, columns = len(levels) // 2 - 3, range(0, levels.shape[1], 3)
        points = [expected.transform @ (column + 0.5, row + 0.5) for column in columns]
        classes = scale.classes(levels[row, columns])
        assert qgis.colours(name, points) == [scale.colours[c] if c >= 0 else "" for c in classes]

    for name in ("facades", "sources (result)", "bands_Lden"):
        facts = qgis.describe(name)
        assert (facts.crs, facts.renderer) == (f"EPSG:{CRS}", "RuleRenderer")

    again = study.with_name("again")
    assert command("run", result.outputs["STUDY"], "--out", again).status == 0
    np.testing.assert_array_equal(cells(again / "Lden.tif"), expected.levels["Lden"])


def test_layers_are_taken_as_qgis_shows_them(qgis, tmp_path):
    """Drawn in new layers, unsaved, edited, filtered, selected, in memory, and oddly named."""
    drawn = tmp_path / "drawn.gpkg"
    assert qgis.run("emptylayers", CRS=f"EPSG:{CRS}", OUTPUT=drawn).done
    assert [name for _, name, _ in qgis.legend()] == ["roads", "ramps", "garages"]
    flows = {"flow_day": 1000, "flow_evening": 400, "flow_night": 100}
    main, slip = LineString([(-200, 0), (200, 0)]), LineString([(0, -5), (60, -12)])
    qgis.draw("roads", wkt(main), save=True, speed=30, **flows)
    qgis.change("roads", 1, "speed", 50)
    qgis.draw("ramps", wkt(slip), speed_in=60, speed_out=30, **flows)
    qgis.draw("garages", wkt(Point(20, 32)), spaces=200)

    houses = street()["buildings"]
    houses.rename(columns={"height": '楼 "H"'}).to_file(tmp_path / "houses.gpkg")
    qgis.add(tmp_path / "houses.gpkg", "houses", subset="fid > 3")
    qgis.add(f"Point?crs=EPSG:{CRS}&field=fid:string&field=id:integer", "windows", "memory")
    points = [(3, 8), (-22, 40), (24, 35), (-80, -50)]
    for number, point in enumerate(points):
        qgis.draw("windows", wkt(Point(point)), save=True, id=number, fid="same")
    qgis.select("windows", "id > 0")

    result = qgis.run(
        "run", ROADS="roads", RAMPS="ramps", GARAGES="garages", BUILDINGS="houses",
        BUILDINGS_HEIGHT='楼 "H"', RECEIVERS="windows", selected=["RECEIVERS"], GRID=False,
        METHOD="iso9613", SETTINGS="[propagation]\nground = 0.5\n", OUTPUT=tmp_path / "out",
    )  # fmt: skip
    assert result.done, result.errors
    expected = levels_at(
        points[1:],
        roads=road(),
        ramps=layer(slip, speed_in=60, speed_out=30, **flows),
        garages=layer(Point(20, 32), spaces=200),
        buildings=houses[3:],
        propagation={"method": "iso9613", "ground": 0.5},
    )
    table = pd.read_csv(result.outputs["RECEIVERS"])
    assert table["id"].tolist() == [1, 2, 3]
    assert table["Lday"].tolist() == pytest.approx(expected, abs=0.006)
    assert gpd.read_file(drawn, layer="ramps").empty  # the user's edits are still unsaved


def test_an_exit_is_sited_as_by_the_command(qgis, study, command):
    plot = layer(box(-10, 32, 0, 47))
    plot.to_file(study.with_name("plot.gpkg"))
    for name in ("roads", "buildings", "plot"):
        qgis.add(study.with_name(f"{name}.gpkg"), name)
    siting = {"spaces": 80, "ramp": "enclosed", "directions": 2, "reach": 25}
    result = qgis.run(
        "site", CANDIDATES="plot", ROADS="roads", BUILDINGS="buildings", MAX_DISTANCE=150,
        OUTPUT=study.with_name("out"), **{key.upper(): value for key, value in siting.items()},
    )  # fmt: skip
    assert result.done, result.errors

    lines = [f"{key} = {value!r}" for key, value in siting.items()]
    study.write_text(
        study.read_text() + "\n".join(["[siting]", "candidates = 'plot.gpkg'", *lines])
    )
    assert command("site", study, "--out", study.with_name("again")).status == 0
    ours, expected = (
        pd.read_csv(study.parent / name / "candidates.csv") for name in ("out", "again")
    )
    pd.testing.assert_frame_equal(ours, expected)
    ticked = {name for group, name, ticked in qgis.legend() if ticked and "Site" in group}
    assert ticked == {"garages (result)", "candidates (result)", "suitability"}
    assert {qgis.describe(name).crs for name in ticked} == {f"EPSG:{CRS}"}
    assert qgis.describe("suitability").renderer == "singlebandpseudocolor"
    best = expected.loc[0, ["x", "y"]].tolist()
    assert qgis.colours("garages (result)", [best]) == [SOURCE_COLOURS["garages"]]


def test_a_check_loads_the_offending_features_under_their_own_ids(qgis, tmp_path):
    lines = [LineString([(-50, y), (50, y)]) for y in (0, 10, 20)]
    layer(*lines, flow=100, speed=[50, 50, -5]).to_file(tmp_path / "roads.shp")
    twisted = Polygon([(0, 30), (10, 40), (10, 30), (0, 40)])
    layer(twisted, height=9).to_file(tmp_path / "houses.gpkg")
    qgis.add(tmp_path / "roads.shp", "streets", subset="speed < 0")
    qgis.add(tmp_path / "houses.gpkg", "houses")

    result = qgis.run("check", ROADS="streets", BUILDINGS="houses", OUTPUT=tmp_path / "out")
    assert (result.done, result.outputs["OK"]) == (True, False)
    assert "roads.gpkg: 'speed' is -5 in 1 of 1 features (fid 2)" in result.errors
    assert qgis.colours("problems (lines)", [(ORIGIN[0], ORIGIN[1] + 20)]) == ["#E3120B"]
    assert qgis.describe("problems (polygons)").count == 1


def test_openstreetmap_is_imported_with_its_credit(qgis, tmp_path, stand_in):
    nodes = [(15.0, 50.0), (15.002, 50.0), (15.001, 50.0004)]
    text = "".join(f'<node id="{i}" lon="{x}" lat="{y}"/>' for i, (x, y) in enumerate(nodes, 1))
    text += '<node id="4" lon="15.001" lat="50.0002"><tag k="amenity" v="parking_entrance"/></node>'
    text += '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>'
    (tmp_path / "城.osm").write_text(f'<osm version="0.6">{text}</osm>')
    extent = f"500000,500100,5538600,5538700 [EPSG:{CRS}]"

    result = qgis.run("osm", EXTRACT=tmp_path / "城.osm", EXTENT=extent, OUTPUT=tmp_path / "osm")
    assert result.done, result.errors
    assert [name for _, name, _ in qgis.legend()] == ["garages (to fill in)", "roads", "area"]
    bounds = gpd.read_file(tmp_path / "osm" / "area.gpkg").total_bounds
    assert bounds == pytest.approx([500000, 5538600, 500100, 5538700], abs=0.1)

    stand_in()
    saved = qgis.run("run", ROADS="roads", OUTPUT=tmp_path / "map").outputs["STUDY"]
    assert 'credit = "Map data © OpenStreetMap contributors' in Path(saved).read_text("utf-8")


def test_a_comparison_shows_doubled_traffic_as_3_db(qgis, tmp_path):
    for name, flow in (("before", 500), ("after", 1001)):
        roads = layer(LineString([(-20, 0), (20, 0)]), flow=flow, speed=50)
        noisemap.run(roads=roads, propagation={"max_distance": 30}, progress=False).save(
            tmp_path / name
        )
    result = qgis.run(
        "compare", BEFORE=tmp_path / "before", AFTER=tmp_path / "after", OUTPUT=tmp_path / "change"
    )
    assert result.done, result.errors
    assert np.nanmean(cells(tmp_path / "change" / "Lden_diff.tif")) == pytest.approx(
        3.015, abs=0.01
    )
    assert qgis.legend()[0] == ["Compare two runs: change", "Lden_diff", True]
    assert qgis.colours("Lden_diff", [(ORIGIN + 5).tolist()]) == [DIFFERENCE.colours[6]]


def test_a_refusal_is_shown_word_for_word(qgis, study, command):
    study.write_text(study.read_text() + '"温度<b>" = 1\n', "utf-8")
    result = qgis.run("runstudy", STUDY=study, OUTPUT=study.with_name("out"))
    assert not result.done
    assert result.errors == command("run", study, "--out", study.with_name("out")).err.strip()
