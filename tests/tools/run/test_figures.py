"""A block behind a barrier, beside a road on a deck: its figures, sections and elevations."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from PIL import Image
from shapely import LineString, Point, box

import noisemap
from noisemap.export import fonts

NAME = "6号楼 $x$ 'A'"


def frame(*shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes))


LINE = LineString([(0, -20), (0, 50), (20, 50)])
SLOPE = [Point(x, y) for x in range(-400, 401, 100) for y in range(-400, 401, 100)]
SCENE = {
    "crs": "local",
    "roads": frame(
        LineString([(-60, 0), (60, 0)]), aadt=[20_000], speed=50, height=6, width=10, parapet=1
    ),
    "buildings": frame(box(-10, 25, 10, 35), box(70, 25, 80, 35), name=[NAME, "shed"], height=12),
    "barriers": frame(LineString([(-30, 12), (30, 12)]), height=[4]),
    "terrain": frame(*SLOPE, altitude=[100 + point.y / 20 for point in SLOPE]),
    "area": frame(box(-40, -20, 40, 60)),
    "periods": {"scheme": "cn"},
    "limits": {"day": 50, "night": 45},
    "facades": {"every_floor": True},
    "propagation": {"max_distance": 120, "reflections": 0},
    "progress": False,
}


@pytest.fixture(scope="module")
def result():
    sections = frame(LINE, name=["A-A"], cell=4, top=20)
    output = {"language": "zh", "documents": False, "figures": False}
    return noisemap.run(**SCENE, sections=sections, output=output)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    """Its figures are drawn afterwards, from the files alone."""
    folder = tmp_path_factory.mktemp("figures")
    assert not [path for path in result.save(folder) if path.suffix in (".png", ".pdf")]
    noisemap.report(folder)
    return folder


def test_a_section_has_the_levels_of_receivers_at_its_points(result):
    points = result.sections
    places = shapely.line_interpolate_point(LINE, points["distance"])
    np.testing.assert_allclose(shapely.get_coordinates(places), points[["x", "y"]], atol=1e-6)
    np.testing.assert_allclose(points["altitude"] - points["height"], 100 + points["y"] / 20)
    receivers = frame(*places, height=points["height"].to_numpy())
    listed = noisemap.run(**SCENE, receivers=receivers, grid={"enabled": False}).receivers
    assert listed["Lday"].notna().all()
    for column in ("Lday", "Lnight", "exceedance_night"):
        np.testing.assert_allclose(points[column], listed[column], atol=0.01)


@pytest.mark.slow
def test_a_section_cuts_the_building_the_barrier_and_the_deck_where_they_are(folder):
    solids = gpd.read_file(folder / "sections.gpkg", layer="solids").set_index("kind").geometry
    np.testing.assert_allclose(np.take(solids["building"].bounds, [0, 2, 3]), (45, 55, 113.25))
    np.testing.assert_allclose(solids["deck"].bounds, (15, 105, 25, 106), atol=0.06)
    barriers = gpd.read_file(folder / "sections.gpkg", layer="barriers").bounds.sort_values("minx")
    expected = [(15, 106, 15, 107), (25, 106, 25, 107), (32, 100.6, 32, 104.6)]
    np.testing.assert_allclose(barriers, expected, atol=0.06)


def test_every_figure_is_a_page_in_png_and_pdf(folder):
    names = ["map_Lday", "map_Lnight", "map_Ldn", "map_exceedance", "section_1", "elevation_1"]
    assert {path.stem for path in folder.glob("*.png")} == set(names)
    outputs = json.loads((folder / "run.json").read_text("utf-8"))["outputs"]
    for name in names:
        width, height = Image.open(folder / f"{name}.png").size
        assert width / height == pytest.approx(297 / 210, abs=0.01)
        assert f"{name}.png" in outputs
    assert b"/Count 6" in (folder / "figures.pdf").read_bytes()


def test_contours_cross_no_wall_and_the_drawing_has_the_same(folder):
    lines = gpd.read_file(folder / "results.gpkg", layer="contours_Lday")
    walls = shapely.union_all([*SCENE["buildings"].buffer(-0.1), *SCENE["barriers"].geometry])
    assert len(lines) > 1
    assert not lines.intersects(walls).any()
    drawn = pyogrio.read_dataframe(folder / "contours.dxf")
    lengths = drawn.length.groupby(drawn["Layer"]).sum()
    for level, length in lines.length.groupby(lines["level"]).sum().items():
        assert lengths[f"Lday_{level:g}"] == pytest.approx(length)
    assert lengths["Lday_limit"] == pytest.approx(lengths["Lday_50"], rel=1e-3)
    others = gpd.read_file(folder / "results.gpkg", layer="other_buildings")
    assert others[["name", "height"]].round(6).to_numpy().tolist() == [["shed", 12]]


def test_an_elevation_has_every_receptor_once_as_seen_from_outside(result, folder):
    windows = pd.read_csv(folder / "elevations.csv")
    assert set(windows["label"]) == {NAME}
    np.testing.assert_allclose(np.sort(windows["Lday"]), np.sort(result.facades["Lday"]), atol=0.01)
    assert (windows["distance"] + windows["length"] / 2).max() == pytest.approx(60, abs=0.02)
    # To the right of the south wall is the east wall, and so on.
    assert set(np.diff(windows["azimuth"].drop_duplicates()) % 360) == {270}


@pytest.mark.slow
@pytest.mark.usefixtures("figures")
def test_a_run_of_one_section_puts_its_figures_and_a_missing_font_into_the_report(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(fonts, "font_families", lambda: ("DejaVu Sans",))
    only = {"grid": {"enabled": False}, "facades": {}, "output": {"documents": False}}
    noisemap.run(**SCENE | only, sections=frame(LINE, cell=[8])).save(tmp_path)
    assert (tmp_path / "section_1.png").is_file()
    report = (tmp_path / "report.html").read_text("utf-8")
    assert report.count("data:image/png") == len([*tmp_path.glob("*.png")])
    assert "No font was found" in report
    record = json.loads((tmp_path / "run.json").read_text("utf-8"))
    assert "font-missing" in [finding["code"] for finding in record["assumptions"]]


@pytest.mark.parametrize(
    ("keywords", "code"),
    [
        ({"sections": frame(LINE, cell=[0.1], top=600)}, "sections-too-large"),
        ({"sections": frame(*[LINE] * 21)}, "too-many-sections"),
        ({"sections": frame(LINE, cell=[60])}, "section-too-short"),
        ({"sections": frame(LINE.difference(box(-1, 0, 1, 5)))}, "section-in-parts"),
        ({"output": {"elevations": ["7号楼"]}}, "elevation-building-unknown"),
        ({"output": {"elevations": [NAME]}, "facades": {}}, "elevation-needs-floors"),
    ],
)
def test_what_cannot_be_drawn_is_refused_before_computing(keywords, code):
    with pytest.raises(noisemap.InputError) as error:
        noisemap.run(**SCENE | keywords)
    assert error.value.code == code
