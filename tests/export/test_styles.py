"""The styles, as QGIS draws them."""

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import rasterio
from real_qgis import empty_qgis
from scenes import CRS
from shapely import LineString, Point, box

from noisemap.export.colours import DIFFERENCE, LEVEL_SCALES, categories
from noisemap.export.files import write_layer
from noisemap.export.styles import categorised, embed_styles, graduated, plain, write_raster_style

GREY = "#B4B4B4"
ODD_NAMES = ["</item>&amp;", 'it\'s "so" \\n', "中山路", "{{7*7}}"]
SHAPES = {
    "point": lambda x: Point(x, 5),
    "line": lambda x: LineString([(x, 0), (x, 10)]),
    "polygon": lambda x: box(x - 5, 0, x + 5, 10),
}


def places(values):
    return [(10 * index + 5, 5) for index in range(len(values))]


def around_breaks(scale):
    """Values just under and on each break, with the colours that they must get."""
    breaks = np.array(scale.breaks, "float32")
    values = [-500, *(breaks - 1e-4), *breaks, 500]
    return values, [scale.colours[0], *scale.colours[:-1], *scale.colours[1:], scale.colours[-1]]


def styled_raster(path, values, scale):
    transform = rasterio.Affine(10, 0, 0, 0, -10, 10)
    with rasterio.open(
        path, "w", "GTiff", len(values), 1, 1, CRS, transform, "float32", np.nan
    ) as f:
        f.write(np.array([values], "float32"), 1)
    assert write_raster_style(path, scale) == path.with_suffix(".qml")
    qgis = empty_qgis()
    qgis.add(path, "raster")
    return qgis


def styled_layer(path, shape, column, values, style):
    shapes = [SHAPES[shape](x) for x, _ in places(values)]
    write_layer(gpd.GeoDataFrame({column: values}, geometry=shapes, crs=CRS), path, "层")
    embed_styles(path, {"层": style})
    return path


def drawn(path, values):
    qgis = empty_qgis()
    qgis.add(f"{path}|layername=层", "layer")
    return qgis.colours("layer", places(values))


@pytest.mark.parametrize("scale", [*LEVEL_SCALES.values(), DIFFERENCE])
def test_a_cell_on_a_break_has_the_colour_above(tmp_path, scale):
    values, colours = around_breaks(scale)
    qgis = styled_raster(tmp_path / "a.b.tif", [*values, np.nan], scale)
    assert qgis.colours("raster", places([*values, np.nan])) == [*colours, ""]
    assert qgis.describe("raster").labels == list(scale.labels)


@pytest.mark.parametrize("names", [ODD_NAMES, ["roads"]])
def test_categories_keep_their_names(tmp_path, names):
    scale, values = categories(names), range(1, len(names) + 1)
    qgis = styled_raster(tmp_path / "a.tif", values, scale)
    assert qgis.colours("raster", places(values)) == list(scale.colours)
    assert qgis.describe("raster").labels == names


@pytest.mark.parametrize("shape", SHAPES)
def test_a_feature_has_its_class_colour_and_is_grey_with_no_value(tmp_path, shape):
    values, colours = around_breaks(DIFFERENCE)
    values = [*map(float, values), None]
    style = graduated(shape, 'L "den"', DIFFERENCE)
    path = styled_layer(tmp_path / "a.gpkg", shape, 'L "den"', values, style)
    assert drawn(path, values) == [*colours, GREY]


def test_a_class_with_no_colour_is_hollow(tmp_path):
    style = graduated("polygon", "L", LEVEL_SCALES["european"])
    path = styled_layer(tmp_path / "a.gpkg", "polygon", "L", [20.0], style)
    assert drawn(path, [20]) == [""]


def test_text_picks_the_colour(tmp_path):
    colours = dict(zip(ODD_NAMES, categories(ODD_NAMES).colours, strict=True))
    values = [*ODD_NAMES, "another", None]
    style = categorised("point", "名称", colours | {"bell\x07": "#000000"})
    path = styled_layer(tmp_path / "a.gpkg", "point", "名称", values, style)
    assert drawn(path, values) == [*colours.values(), GREY, GREY]


def test_a_later_style_replaces_the_earlier(tmp_path):
    path = styled_layer(tmp_path / "a.gpkg", "line", "n", [1], plain("line", "#112233"))
    embed_styles(path, {"层": plain("line", "#445566")})
    assert drawn(path, [1]) == ["#445566"]


def test_equal_layers_with_styles_are_equal_files(tmp_path):
    first, second = (
        styled_layer(tmp_path / name, "line", "n", [1], plain("line", "#112233"))
        for name in ("a.gpkg", "b.gpkg")
    )
    assert first.read_bytes() == second.read_bytes()
    assert pyogrio.list_layers(first)[:, 0].tolist() == ["层", "layer_styles"]
