"""The interactive map: one page that shows its levels with no network."""

import base64
import io
import json
from importlib.resources import files
from typing import Any

import folium
import geopandas as gpd
import numpy as np
import shapely
from branca.element import Element, MacroElement
from folium.template import Template
from PIL import Image, ImageColor
from pyproj import Transformer
from rasterio.transform import array_bounds
from rasterio.warp import calculate_default_transform, reproject

from noisemap.arrays import Ints
from noisemap.export import colours
from noisemap.export.frames import receiver_frame, source_frame
from noisemap.export.geotiff import UNIT, describe, grid_transform
from noisemap.mapping.levels import Levels

_MOST_PIXELS = 4096  # along an overlay; phones refuse much more
_OVERSAMPLING = 3  # pixels per cell, so that turning the grid does not shift the cells' edges
_MOST_RECEIVERS = 20_000
_MERCATOR = "EPSG:3857"
_SCALE = colours.LEVEL_SCALES["european"]


class _Verbatim(Element):
    """Text that Folium must not treat as a template."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def render(self, **kwargs: Any) -> str:
        return self._text


class _Annotations(MacroElement):
    """Sources, receivers and the legend. The page's script sets users' text only as text."""

    _template = Template(
        "{% macro script(this, kwargs) %}"
        "annotate({{ this._parent.get_name() }}, {{ this.group.get_name() }}, noisemapData);"
        "{% endmacro %}"
    )

    def __init__(self, group: folium.FeatureGroup) -> None:
        super().__init__()
        self.group = group


def web_map(levels: Levels) -> folium.Map:
    model = levels.model
    page = folium.Map(tiles=None, crs="EPSG3857" if model.crs else "Simple", prefer_canvas=True)
    page.default_js, page.default_css = [], []
    page.options |= {
        "zoom_snap": 0.25,
        "min_zoom": 0 if model.crs else -8,
        "max_zoom": 22 if model.crs else 6,
    }
    if model.crs:
        folium.TileLayer(
            "OpenStreetMap",
            name="Background (online)",
            overlay=True,
            max_zoom=22,
            max_native_zoom=19,
        ).add_to(page)

    features = _for_page(source_frame(model))
    receivers = _for_page(receiver_frame(levels).iloc[:_MOST_RECEIVERS])
    west, south, east, north = shapely.total_bounds([*features.geometry, *receivers.geometry])
    corners = [[south, west], [north, east]]
    if model.grid:
        images, corners = _overlays(levels)
        for name, image in images.items():
            folium.raster_layers.ImageOverlay(
                _png(image),
                corners,
                name=name,
                overlay=False,
                show=name == levels.names[-1],
                opacity=0.75,
            ).add_to(page)
    group = folium.FeatureGroup("Sources and receivers")
    page.add_child(group).add_child(_Annotations(group))
    folium.LayerControl(collapsed=False).add_to(page)
    page.fit_bounds(corners, max_zoom=19 if model.crs else 3)

    data = json.dumps(_page_data(levels, features, receivers), separators=(",", ":"))
    leaflet, own = files("js_lib_leaflet") / "static" / "js_lib_leaflet", files("noisemap.export")
    styles = "\n".join(f.read_text("utf-8") for f in (leaflet / "leaflet.css", own / "webmap.css"))
    scripts = [f.read_text("utf-8") for f in (leaflet / "leaflet.js", own / "webmap.js")]
    scripts.append("const noisemapData = " + data.replace("<", "\\u003c") + ";")
    head = f"<style>{styles}</style>" + "".join(f"<script>{s}\n</script>" for s in scripts)
    figure: Any = page.get_root()
    figure.header.add_child(_Verbatim(head))
    return page


def _for_page(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    shapes = frame.geometry.simplify(0.1)
    shapes = shapes.to_crs(4326) if frame.crs else shapes
    digits = 6 if frame.crs else 2
    return frame.set_geometry(shapes.transform(lambda xy: xy.round(digits)))


def _page_data(
    levels: Levels, sources: gpd.GeoDataFrame, receivers: gpd.GeoDataFrame
) -> dict[str, Any]:
    study = levels.model.study

    def figures(row: dict[str, Any], columns: dict[str, str]) -> list[str]:
        known = {
            label: row[column] for column, label in columns.items() if not np.isnan(row[column])
        }
        return [f"{label}: {value:.1f} {UNIT}" for label, value in known.items()]

    def feature(row: dict[str, Any], colour: str, lines: list[str]) -> dict[str, Any]:
        geometry = shapely.geometry.mapping(row["geometry"])
        return {
            "type": "Feature",
            "geometry": geometry,
            "properties": {"colour": colour, "lines": lines},
        }

    powers = {f"lw_total_{p.name}": f"sound power, {p.name}" for p in study.periods.periods}
    features = [
        feature(
            row,
            colours.SOURCE_COLOURS[row["layer"]],
            [f"{row['layer']} {row['feature']} {row['name']}".strip(), *figures(row, powers)],
        )
        for row in sources.to_dict("records")
    ] + [
        feature(
            row, "#FFFFFF", [f"receiver {row['id']}", *figures(row, {n: n for n in levels.names})]
        )
        for row in receivers.to_dict("records")
    ]
    keys = [[colours.SOURCE_COLOURS[role], role] for role in levels.model.sources]
    if (count := len(levels.model.receivers)) > 0:
        shown = f"the first {_MOST_RECEIVERS:,} " if count > _MOST_RECEIVERS else ""
        keys.append(["#FFFFFF", f"{shown}receivers"])
    classes = [*zip(_SCALE.colours[::-1], _SCALE.labels[::-1], strict=True)]
    return {
        "title": study.title or "Noise map",
        "credit": study.credit,
        "indicators": describe(levels) if levels.model.grid else {},
        "shown": levels.names[-1],
        "unit": f"{UNIT}, {study.grid.height:g} m above the ground",
        "classes": classes if levels.model.grid else [],
        "keys": keys,
        "features": features,
    }


def _overlays(levels: Levels) -> tuple[dict[str, Any], list[list[float]]]:
    """Each indicator's colour classes in the page's projection, and their corners."""
    grid, crs = levels.grid.grid, levels.model.crs
    step = -(-max(grid.rows, grid.columns) // _MOST_PIXELS)
    images = {
        name: _SCALE.classes(values).clip(0).astype(np.uint8)
        for name, values in levels.on_grid(step).items()
    }
    rows, columns = images[levels.names[0]].shape
    transform = grid_transform(grid, step)
    west, south, east, north = array_bounds(rows, columns, transform)
    if crs is None:
        return images, [[south, west], [north, east]]

    # Leaflet stretches an image evenly in Web Mercator, so it has to be in that projection.
    target, width, height = calculate_default_transform(
        crs, _MERCATOR, columns, rows, west, south, east, north
    )
    zoom = min(_OVERSAMPLING, _MOST_PIXELS / max(width, height))
    target, shape = (
        target @ target.scale(1 / zoom),
        (int(np.ceil(height * zoom)), int(np.ceil(width * zoom))),
    )
    warped = {
        name: reproject(
            image, np.zeros(shape, np.uint8), src_transform=transform, src_crs=crs,
            dst_transform=target, dst_crs=_MERCATOR,
        )[0]
        for name, image in images.items()
    }  # fmt: skip
    to_degrees = Transformer.from_crs(_MERCATOR, 4326, always_xy=True)
    west, south, east, north = to_degrees.transform_bounds(*array_bounds(*shape, target))
    return warped, [[south, west], [north, east]]


def _png(classes: Ints) -> str:
    image = Image.fromarray(classes)
    image.putpalette(
        [part for c in ("#000000", *_SCALE.colours[1:]) for part in ImageColor.getrgb(c)]
    )
    image.save(buffer := io.BytesIO(), "PNG", transparency=0)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
