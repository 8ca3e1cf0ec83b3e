"""The same study saved in the ways that people save it gives the same levels."""

import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pandas.testing import assert_frame_equal
from scenes import CRS, ORIGIN, STREET_POINTS, layer, levels_at, road, run_at, said, street
from shapely import GeometryCollection, LineString, MultiLineString, Point, Polygon, box

import noisemap

NAME = "人民路"


def scene():
    roads = pd.concat(
        [road(heavy_share=0.1), road((100, -80), (105, 90), heavy_share=0.05, speed=42.5)],
        ignore_index=True,
    )
    return street() | {"roads": roads.assign(id=[7, 12], name=[NAME, "中山路"])}


@pytest.fixture(scope="module")
def clean():
    return pytest.approx(levels_at(STREET_POINTS, "Lden", **scene()), abs=0.02)


def levels_with(**changes):
    return levels_at(STREET_POINTS, "Lden", **scene() | changes)


def zipped(folder, stem):
    with zipfile.ZipFile(folder / "道路 data.zip", "w") as archive:
        for path in folder.glob(f"{stem}.*"):
            archive.write(path, f"新建文件夹/{path.name}")
    return folder / "道路 data.zip"


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
@pytest.mark.parametrize(
    "suffix", ["gpkg", "shp", "zip", "geojson", "fgb", "parquet", "kml", "gdb"]
)
def test_vector_formats(suffix, tmp_path, clean):
    files = {}
    for role, frame in scene().items():
        (folder := tmp_path / f"{role} 图层").mkdir()
        files[role] = path = folder / f"data.{suffix.replace('zip', 'shp')}"
        if suffix == "parquet":
            frame.to_parquet(path)
        else:
            driver = {"kml": "LIBKML", "gdb": "OpenFileGDB"}.get(suffix)
            frame = frame.astype(dict.fromkeys(frame.select_dtypes("int64"), "int32"))
            (frame.to_crs(4326) if suffix in ("kml", "geojson") else frame).to_file(
                path, driver=driver
            )
        if suffix == "zip":
            files[role] = zipped(folder, "data")
    assert levels_with(**files) == clean


def test_layers_of_one_geopackage(tmp_path, clean):
    scene()["roads"].to_file(tmp_path / "city.gpkg", layer="main streets")
    scene()["buildings"].to_file(tmp_path / "city.gpkg", layer="Buildings")
    assert (
        levels_with(roads=f"{tmp_path}/city.gpkg:main streets", buildings=tmp_path / "city.gpkg")
        == clean
    )
    with pytest.raises(noisemap.InputError, match=r"several layers.*main streets"):
        levels_with(roads=tmp_path / "city.gpkg")


@pytest.mark.parametrize("pack", [False, True])
@pytest.mark.parametrize(
    ("encoding", "name", "speed"),
    [("gbk", NAME, "车速"), ("cp1252", "Königstraße à côté", "speed")],
)
def test_a_shapefile_with_no_cpg(encoding, name, speed, pack, tmp_path, clean):
    columns = {"flow_day": "TV_D", "flow_evening": "TV_E", "flow_night": "TV_N", "speed": speed}
    roads = (
        scene()["roads"].assign(name=name).rename(columns=columns | {"heavy_share": "heavy_shar"})
    )
    roads.to_file(tmp_path / "roads.shp", encoding=encoding)
    (tmp_path / "roads.cpg").unlink()
    path = zipped(tmp_path, "roads") if pack else tmp_path / "roads.shp"
    result = run_at(STREET_POINTS, **scene() | {"roads": path})
    assert result.receivers["Lden"].to_numpy() == clean
    assert set(result.sources["name"]) == {name}
    assert "'heavy_shar' as heavy_share" in said(result)


def test_a_dxf_site_plan_in_local_metres(tmp_path, clean):
    houses = scene()["buildings"]
    outlines = houses.translate(*-ORIGIN).exterior.force_3d(houses["height"].to_numpy())
    drawing = gpd.GeoDataFrame(
        {"Layer": "HOUSES"},
        index=outlines.index,
        geometry=outlines.set_crs(None, allow_override=True),
    )
    drawing.loc[len(drawing)] = ["TREES", Point(0, 0)]
    with pytest.warns(UserWarning, match="crs"):
        drawing.to_file(tmp_path / "plan.dxf")
    roads = (
        scene()["roads"]
        .pipe(lambda r: r.set_geometry(r.translate(*-ORIGIN)))
        .set_crs(None, allow_override=True)
    )
    given = {"roads": roads, "buildings": f"{tmp_path}/plan.dxf:houses"}
    given["receivers"] = pd.DataFrame(STREET_POINTS, columns=["x", "y"])
    assert levels_with(**given, crs="local") == clean
    with pytest.raises(noisemap.InputError, match='crs = "local"'):
        levels_with(**given)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_tables_with_wkt_or_x_and_y(suffix, tmp_path, clean):
    tables = {
        role: pd.DataFrame(frame.to_wkt()).rename(columns={"geometry": "WKT"})
        for role, frame in scene().items()
    }
    tables["receivers"] = pd.DataFrame(STREET_POINTS + ORIGIN, columns=["X", "Y"])
    for role, table in tables.items():
        getattr(table, "to_csv" if suffix == "csv" else "to_excel")(
            tmp_path / f"{role}.{suffix}", index=False
        )
    assert levels_with(**{role: tmp_path / f"{role}.{suffix}" for role in tables}, crs=CRS) == clean


WIDE = "id,flow_day,flow_evening,flow_night,speed,heavy_share\n"
WIDE += "7,1000,400,100,50,0.1\n12,1000,400,100,42.5,0.05\n"
LONG = "IDSOURCE,PERIOD,TV,speed,heavy_share\n" + "".join(
    f"{road},{period},{flow},{rest}\n"
    for road, rest in (("7", "50,0.1"), ("12", "42.5,0.05"))
    for period, flow in (("D", 1000), ("Evening", 400), ("夜间", 100))
)
CHINESE = WIDE.replace(
    WIDE.split("\n")[0], "编号,昼间车流量(辆/h),晚间车流量,夜间车流量,车速（km/h）,大型车比例"
)
TABLES = {
    "wide": WIDE.encode(),
    "a row for each period": LONG.encode(),
    "byte-order mark": WIDE.encode("utf-8-sig"),
    "UTF-16 with tabs": WIDE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "GB18030 with Chinese names": CHINESE.encode("gb18030"),
    "semicolons and decimal commas": WIDE.replace(",", ";")
    .replace(".", ",")
    .replace("1000", "1.000")
    .encode(),
    "title and empty rows": ("Counts, May\n\n" + WIDE.replace("\n", "\n,,,,,\n\n")).encode(),
    "case and spaces": WIDE.upper().replace("_", " ").replace(",", " , ").encode(),
    "full-width digits": WIDE.translate({ord(d): ord(d) + 0xFEE0 for d in "0123456789."}).encode(),
    "units": WIDE.replace(",50,0.1", ",50 km/h,10 %")
    .replace("42.5", "26.408 mph")
    .replace("\n7", "\n007")
    .encode(),
}


@pytest.mark.parametrize("form", [*TABLES, "Excel"])
def test_traffic_tables(form, tmp_path, clean):
    path = tmp_path / "counts.csv"
    path.write_bytes(TABLES.get(form, TABLES["a row for each period"]))
    if form == "Excel":
        pd.read_csv(path).to_excel(
            path := tmp_path / "counts.xlsx", startrow=2, startcol=1, index=False
        )
    outdated = scene()["roads"][["id", "geometry"]].assign(light=5, speed_light=99)
    assert levels_with(roads=outdated, traffic=path) == clean


def test_roads_that_the_table_lacks_keep_their_own_traffic(clean):
    roads = scene()["roads"].assign(speed=[99, 42.5])
    result = run_at(
        STREET_POINTS,
        **scene() | {"roads": roads},
        traffic=pd.DataFrame({"id": [7, 8], "speed": 50}),
    )
    assert result.receivers["Lden"].to_numpy() == clean
    assert "belongs to no road or ramp in 1 of 2" in said(result)


def test_chinese_columns_are_recognised_and_reported():
    ours = street() | {"roads": layer(LineString([(-200, 0), (200, 0)]), flow=500, speed=50)}
    ours["garages"] = layer(Point(10, 45), spaces=100)
    theirs = {
        role: frame.rename(columns={"flow": "车流量", "speed": "车速", "spaces": "泊位数"})
        for role, frame in ours.items()
    }
    theirs["buildings"]["层数"] = theirs["buildings"].pop("height") / 3
    theirs["buildings"]["高度"] = 0
    result = run_at(STREET_POINTS, **theirs)
    assert result.receivers["Lday"].to_numpy() == pytest.approx(levels_at(STREET_POINTS, **ours))
    assert "'泊位数' as spaces" in said(result)


def test_mapped_columns_and_defaults(clean):
    roads = scene()["roads"].rename(columns={"flow_day": "Q Tag"}).assign(speed=[None, 42.5])
    result = run_at(
        STREET_POINTS,
        **scene() | {"roads": roads},
        columns={"roads": {"flow_day": "q tag"}},
        defaults={"roads": {"speed": 50}},
    )
    assert result.receivers["Lden"].to_numpy() == clean
    assert "from [defaults.roads]" in said(result)


def relocated(crs, x, y):
    layers = scene() | {"receivers": layer(*map(Point, STREET_POINTS))}
    return {
        role: frame.set_geometry(frame.translate(x - ORIGIN[0], y - ORIGIN[1])).set_crs(
            crs, allow_override=True
        )
        for role, frame in layers.items()
    }


@pytest.mark.parametrize(
    ("home", "others"),
    [
        ((3067, 497_000, 6_710_000), (4326, 4326, 4326)),
        ((3067, 497_000, 6_710_000), (3857, 3857, 3857)),
        ((3067, 497_000, 6_710_000), (3857, 4326, 3067)),
        ((32618, 585_000, 4_511_000), (2263, 2263, 2263)),  # US feet
        (
            (4549, 520_000, 3_350_000),
            (4549, 4490, 4528),
        ),  # CGCS2000, which names the northing first
    ],
)
def test_every_layer_in_its_own_crs(home, others, clean):
    layers = {
        role: frame.to_crs(crs)
        for (role, frame), crs in zip(relocated(*home).items(), others, strict=True)
    }
    assert levels_with(**layers) == pytest.approx(clean.expected, abs=0.05)


def test_a_surveyors_table_with_the_northing_as_x(clean):
    layers = relocated(4549, 520_000, 3_350_000)
    layers["receivers"] = pd.DataFrame(
        {"x": layers["receivers"].geometry.y, "y": layers["receivers"].geometry.x}
    )
    result = run_at([], **layers)
    assert result.receivers["Lden"].to_numpy() == clean
    assert "swapped" in said(result)


def test_a_crs_may_be_named_in_the_study(clean):
    houses = scene()["buildings"].to_crs(3857).set_crs(None, allow_override=True)
    assert levels_with(buildings=houses, layer_crs={"buildings": "EPSG:3857"}) == clean


ROAD_SHAPES = {
    "parts": MultiLineString([[(-200, 0), (5, 0)], [(5, 0), (200, 0)]]),
    "collection": GeometryCollection([Point(1, 1), MultiLineString([[(-200, 0), (200, 0)]])]),
    "repeated vertices": LineString([(-200, 0), (-200, 0), (200, 0), (200, 0)]),
    "Z of zero": LineString([(-200, 0, 0), (200, 0, 0)]),
}


@pytest.mark.parametrize("form", [*ROAD_SHAPES, "M", "ZM"])
def test_ways_to_draw_a_road(form, clean):
    roads, (x, y) = scene()["roads"], ORIGIN
    measured = {
        "M": f"LINESTRING M ({x - 200} {y} 0, {x + 200} {y} 400)",
        "ZM": f"LINESTRING ZM ({x - 200} {y} 0 3, {x + 200} {y} 0 400)",
    }
    shape = (
        shapely.from_wkt(measured[form])
        if form in measured
        else layer(ROAD_SHAPES[form]).geometry[0]
    )
    assert levels_with(roads=roads.set_geometry([shape, roads.geometry[1]], crs=CRS)) == clean


def test_null_and_empty_shapes_and_an_empty_layer_are_reported(clean):
    houses = pd.concat([scene()["buildings"], layer(None, Polygon(), height=9)], ignore_index=True)
    result = run_at(STREET_POINTS, **scene() | {"buildings": houses}, barriers=layer(height=[]))
    assert result.receivers["Lden"].to_numpy() == clean
    assert "there is no shape in 2 of 20 features (index 18, 19)" in said(result)
    assert "barriers: the layer is empty" in said(result)


def test_a_bow_tie_keeps_both_halves():
    tie = Polygon([(-40, 10), (40, 30), (40, 10), (-40, 30)])
    halves = Polygon([(-40, 10), (0, 20), (-40, 30)]), Polygon([(40, 10), (0, 20), (40, 30)])
    points = [(-30, 40), (30, 40)]
    result = run_at(points, roads=road(), buildings=layer(tie, height=9))
    assert result.receivers["Lday"].to_numpy() == pytest.approx(
        levels_at(points, roads=road(), buildings=layer(*halves, height=9)), abs=0.02
    )
    assert "crosses itself" in said(result)


@pytest.mark.parametrize("order", [1, -1])
def test_of_overlapping_ground_the_smaller_counts(order):
    park, pond = box(-300, 5, 300, 300), box(-100, 20, 100, 120)
    result = run_at([(0, 150)], roads=road(), ground=layer(park, pond, g=[1, 0])[::order])
    assert result.receivers["Lday"].to_numpy() == pytest.approx(
        levels_at([(0, 150)], roads=road(), ground=layer(park - pond, g=1))
    )
    assert "overlaps" in said(result)


def test_the_callers_frames_are_not_changed():
    given = scene() | {"roads": scene()["roads"].to_crs(4326)}
    given["buildings"].loc[0, "geometry"] = layer(
        Polygon([(0, 90), (9, 99), (9, 90), (0, 99)])
    ).geometry[0]
    given["traffic"] = pd.DataFrame({"id": [7], "speed": ["60 km/h"]})
    before = {role: frame.copy(deep=True) for role, frame in given.items()}
    assert np.isfinite(levels_at(STREET_POINTS, **given)).all()
    for role, frame in given.items():
        assert_frame_equal(frame, before[role])


def test_a_tables_share_for_all_periods_replaces_the_layers_for_each():
    shares = {f"heavy_share_{period}": 0.02 for period in ("day", "evening", "night")}
    table = pd.DataFrame({"id": [7], "heavy_share": 0.3})
    counted = levels_at(STREET_POINTS, roads=road(id=7, **shares), traffic=table)
    assert counted == pytest.approx(levels_at(STREET_POINTS, roads=road(heavy_share=0.3)))
