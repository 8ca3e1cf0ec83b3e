"""QGIS styles, as QML: beside a GeoTIFF, or inside a GeoPackage."""

import math
import re
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Literal, NamedTuple, get_args
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from noisemap.export.colours import NO_COLOUR, NO_VALUE, Scale

Shape = Literal["point", "line", "polygon"]
SHAPES: tuple[Shape, ...] = get_args(Shape)  # by dimension

_OUTLINE = "40,40,40,150"
_CLEAR = "0,0,0,0"
# QGIS puts a cell that is on a break in the class below, so its breaks lie this much lower.
_BREAK_OFFSET = 1e-9
_STYLE_TABLE = """CREATE TABLE IF NOT EXISTS layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256),
    f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256),
    styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT(30), ui TEXT(30), update_time DATETIME
)"""


class _Rule(NamedTuple):
    condition: str
    label: str
    colour: str


def write_raster_style(tif: Path, scale: Scale) -> Path:
    """Write the .qml that QGIS looks for beside a raster, and return its path."""
    ends = scale.breaks or (1,)
    extremes = {"Min": repr(float(ends[0])), "Max": repr(float(ends[-1]))}
    style = _style()
    renderer = SubElement(
        SubElement(style, "pipe"),
        "rasterrenderer",
        {f"classification{end}": value for end, value in extremes.items()},
        type="singlebandpseudocolor",
        band="1",
        opacity="1",
    )
    shader = SubElement(
        SubElement(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE", clip="0"
    )
    tops = [*(float(value) - _BREAK_OFFSET for value in scale.breaks), math.inf]
    for top, colour, label in zip(tops, scale.colours, scale.labels, strict=True):
        alpha = "0" if colour == NO_COLOUR else "255"
        SubElement(
            shader, "item", value=repr(top), color=colour or "#FFFFFF", alpha=alpha, label=label
        )
    path = tif.with_suffix(".qml")
    path.write_text(_text(style), "utf-8", newline="\n")
    return path


def graduated(shape: Shape, column: str, scale: Scale, highest_on_top: bool = True) -> str:
    """Colour by the class of a number. A class with no colour is drawn as an outline."""
    # Rules, because QGIS's graduated style hides nulls and puts a break in the class below.
    field = _field(column)
    above = [f"{field} IS NOT NULL", *(f"{field} >= {float(value)!r}" for value in scale.breaks)]
    below = [*(f" AND {field} < {float(value)!r}" for value in scale.breaks), ""]
    classes = zip(above, below, scale.labels, scale.colours, strict=True)
    noise_limits = [_Rule(low + high, label, colour) for low, high, label, colour in classes]
    return _ruled(
        shape, [*noise_limits, _Rule("ELSE", "no value", NO_VALUE)], (field, highest_on_top)
    )


def categorised(shape: Shape, column: str, colours: Mapping[str, str]) -> str:
    """Colour by a column's text. Any other text, and none, is grey."""
    noise_limits = [
        _Rule(f"{_field(column)} = {_literal(name)}", name, colour)
        for name, colour in colours.items()
    ]
    return _ruled(shape, [*noise_limits, _Rule("ELSE", "other", NO_VALUE)])


def plain(shape: Shape, colour: str) -> str:
    style = _style()
    renderer = SubElement(style, "renderer-v2", type="singleSymbol")
    SubElement(renderer, "symbols").append(_symbol(shape, colour, "0"))
    return _text(style)


def embed_styles(gpkg: Path, styles: Mapping[str, str]) -> None:
    """Make each QML text the default style of the layer of that name.

    GDAL then lists the table `layer_styles` as one more layer, after those that have shapes.
    """
    with closing(sqlite3.connect(gpkg)) as database, database:
        query = "SELECT table_name, column_name FROM gpkg_geometry_columns"
        geometry_columns = dict(database.execute(query))
        database.execute(_STYLE_TABLE)
        database.execute(
            "INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier, last_change) "
            "SELECT 'layer_styles', 'attributes', 'layer_styles', max(last_change) "
            "FROM gpkg_contents"
        )
        for layer, qml in styles.items():
            database.execute("DELETE FROM layer_styles WHERE f_table_name = ?", [layer])
            database.execute(
                "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, "
                "f_geometry_column, styleName, styleQML, useAsDefault) "
                "VALUES ('', '', ?, ?, 'noisemap', ?, 1)",
                [layer, geometry_columns[layer], qml],
            )


def _style() -> Element:
    return Element("qgis", version="3.22.0", styleCategories="Symbology")


def _ruled(
    shape: Shape, noise_limits: Sequence[_Rule], order: tuple[str, bool] | None = None
) -> str:
    """`order` is a field to draw the features by, and whether it rises."""
    style = _style()
    renderer = SubElement(style, "renderer-v2", type="RuleRenderer")
    if order:
        renderer.set("enableorderby", "1")
        clause = SubElement(SubElement(renderer, "orderby"), "orderByClause", nullsFirst="1")
        clause.text, clause.attrib["asc"] = order[0], str(int(order[1]))
    listing, symbols = SubElement(renderer, "rules", key="all"), SubElement(renderer, "symbols")
    for number, rule in enumerate(noise_limits):
        name = str(number)
        SubElement(listing, "rule", key=name, symbol=name, filter=rule.condition, label=rule.label)
        symbols.append(_symbol(shape, rule.colour, name))
    return _text(style)


def _symbol(shape: Shape, colour: str, name: str) -> Element:
    fill = {"color": colour or _CLEAR, "outline_color": _OUTLINE}
    kind, drawing, properties = {
        "point": ("marker", "SimpleMarker", fill | {"size": "2.2", "outline_width": "0.15"}),
        "line": ("line", "SimpleLine", {"line_color": colour or _OUTLINE, "line_width": "0.5"}),
        "polygon": ("fill", "SimpleFill", fill | {"outline_width": "0.1"}),
    }[shape]
    symbol = Element("symbol", type=kind, name=name, alpha="1")
    layer = SubElement(symbol, "layer", {"class": drawing}, enabled="1")
    options = SubElement(layer, "Option", type="Map")
    for option, value in properties.items():
        SubElement(options, "Option", type="QString", name=option, value=value)
    return symbol


def _field(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _literal(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "''") + "'"


def _text(style: Element) -> str:
    ElementTree.indent(style)
    text = ElementTree.tostring(style, "unicode")
    return re.sub("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", " ", text) + "\n"  # not XML
