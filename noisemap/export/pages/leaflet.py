"""An interactive map that shows its results with no network."""

import html
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any, NamedTuple

import folium
import geopandas as gpd
import numpy as np
import pandas as pd
from branca.element import Element, MacroElement
from folium.template import Template
from pyproj import CRS

from noisemap.arrays import Floats, Ints
from noisemap.engine.grid import Grid
from noisemap.export.colours import LAYER_COLOURS, Scale
from noisemap.export.pages import packing
from noisemap.export.pages.language import Translator
from noisemap.messages import tr
from noisemap.study.settings import Study

MOST_FEATURES = 60_000  # of one layer
_MOST_CELLS = 1_500_000  # of one view; each takes up to a byte
_OPENSTREETMAP = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_PHRASES = (  # leaflet.js looks them up by their English text
    tr("Options"), tr("Opacity"), tr("Background"), tr("none"), tr("no level here"),
    tr(", or a cell with no level"), tr("Zoom in to see: "), tr("no level"),
)  # fmt: skip
_TOO_OLD = tr(
    "This browser is too old for the map. Open it in a current Chrome, Edge, Firefox or Safari."
)


class View(NamedTuple):
    """One choice of what the colours show."""

    key: str
    label: str
    description: str
    unit: str
    scale: Scale
    values: Floats | None = None  # on the page's grid, at one cell in `shown_step(grid)`
    missing: str = ""  # what a feature without a value lacks, if that is not just a level


class Row(NamedTuple):
    """A line of a feature's popup. It is left out where the value is empty."""

    label: str
    values: Any
    unit: str = ""
    digits: int = 1


class PopupTable(NamedTuple):
    """Lines that stand as a table in the popups, such as the floors of each building."""

    caption: str
    feature: Ints  # that each line belongs to
    columns: Sequence[Row]


@dataclass(frozen=True)
class Features:
    """A layer of shapes. Of more than `most`, only the first are shown."""

    label: str
    shapes: gpd.GeoSeries
    headings: Sequence[str]
    rows: Sequence[Row] = ()
    colour: str = LAYER_COLOURS["buildings"]
    by_view: Mapping[str, Any] = field(default_factory=dict)  # the values to colour by, if any
    radius: float = 5.0  # of points [px]
    coarsest: float | None = None  # it is hidden where a pixel is more metres than this
    count: int = 0  # of all its features, if only the first are given
    heights: Floats | None = None  # where shapes overlap, the higher is on top
    table: PopupTable | None = None
    key: str = ""  # by which a further script finds the layer
    most: int = field(default_factory=lambda: MOST_FEATURES)


class _Verbatim(Element):
    """Text that Folium must not treat as a template."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def render(self, **kwargs: Any) -> str:
        return self._text


class _Start(MacroElement):
    _template = Template(
        "{% macro script(this, kwargs) %}"
        "noisemap.start({{ this._parent.get_name() }});"
        "{% endmacro %}"
    )


def shown_step(grid: Grid) -> int:
    """The page shows every nth row and column of a large grid. This is n."""
    return math.ceil(math.sqrt(grid.size / _MOST_CELLS))


def map_page(
    study: Study,
    crs: CRS | None,
    title: str,
    views: Sequence[View],
    layers: Sequence[Features],
    *,
    grid: Grid | None = None,
    shown: str | None = None,
    notes: Sequence[str] = (),
    extra: Any = None,
    script: str = "",
) -> folium.Map:
    """Layers are drawn in order, the last on top. `shown` is the key of the view to start with.

    `script` may add to the page with `noisemap.ready.then((page) => …)`, and finds `extra` there;
    see the end of leaflet.js.
    """
    words = Translator(study.output.language)
    layers = [layer for layer in layers if len(layer.shapes)]
    notes = [*notes, *_omissions(layers, grid, words)]
    data = {
        "title": title,
        "credit": study.credit,
        "language": words.language,
        "notes": notes,
        "words": {phrase: words(phrase) for phrase in _PHRASES},
        "codes": [packing.STEPS_PER_UNIT, packing.ZERO_CODE, packing.SHAPE_STEP],
        "grid": grid and packing.pack_grid(grid, shown_step(grid), crs),
        "views": [_view(view) for view in views],
        "shown": shown or (views[0].key if views else None),
        "layers": [_layer(layer, views, crs) for layer in layers],
        "backgrounds": _backgrounds(study.output.background, words) if crs else [],
        "extra": extra,
    }
    packed = {
        "data": packing.deflated(json.dumps(data, separators=(",", ":"), allow_nan=False).encode()),
        "rasters": {v.key: packing.pack_raster(v.values) for v in views if v.values is not None},
        "tooOld": words(_TOO_OLD),
    }

    page = folium.Map(tiles=None, crs="EPSG3857" if crs else "Simple")
    page.default_js, page.default_css = [], []
    page.options |= {"zoom_snap": 0.25, "min_zoom": 0 if crs else -8, "max_zoom": 22 if crs else 6}
    leaflet, own = files("js_lib_leaflet") / "static" / "js_lib_leaflet", files(__package__)
    styles = "\n".join((folder / "leaflet.css").read_text("utf-8") for folder in (leaflet, own))
    scripts = [(leaflet / "leaflet.js").read_text("utf-8")]
    scripts.append("const noisemapData = " + json.dumps(packed).replace("<", "\\u003c") + ";")
    scripts += [*((own / name).read_text("utf-8") for name in ("packing.js", "leaflet.js")), script]
    head = f"<title>{html.escape(title)}</title><style>{styles}</style>"
    head += f'<meta name="copyright" content="{html.escape(study.credit)}">'
    figure: Any = page.get_root()
    figure.header.add_child(_Verbatim(head + "".join(f"<script>{s}\n</script>" for s in scripts)))
    page.add_child(_Start())
    return page


def _omissions(layers: Sequence[Features], grid: Grid | None, words: Translator) -> list[str]:
    notes = [
        words(
            "{layer}: only {shown:,} of {count:,} are shown.",
            layer=layer.label,
            shown=layer.most,
            count=count,
        )
        for layer in layers
        if (count := layer.count or len(layer.shapes)) > layer.most
    ]
    if grid and (step := shown_step(grid)) > 1:
        notes.append(
            words("One cell in {step} by {step} is shown; the GeoTIFFs have them all.", step=step)
        )
    return notes


def _view(view: View) -> dict[str, Any]:
    scale = view.scale
    names = ("key", "label", "description", "unit", "missing")
    texts = {name: getattr(view, name) for name in names}
    classes = {"breaks": scale.breaks, "colours": scale.colours, "labels": scale.labels}
    return texts | classes | {"named": bool(scale.names)}


def _row(row: Row, most: int | None = None) -> dict[str, Any]:
    values = pd.Series(np.asarray(row.values)[:most])
    values = values.round(row.digits) if values.dtype.kind == "f" else values
    return row._asdict() | {"values": values.astype(object).where(values.notna(), None).tolist()}


def _table(table: PopupTable) -> dict[str, Any]:
    columns = [_row(column) for column in table.columns]
    return {"caption": table.caption, "feature": table.feature.tolist(), "columns": columns}


def _layer(layer: Features, views: Sequence[View], crs: CRS | None) -> dict[str, Any]:
    def first(values: Any) -> Any:
        return np.asarray(values)[: layer.most]

    return {
        "label": layer.label,
        "shapes": packing.pack_shapes(first(layer.shapes), crs),
        "headings": [str(heading) for heading in list(layer.headings)[: layer.most]],
        "rows": [_row(row, layer.most) for row in layer.rows],
        "heights": None if layer.heights is None else first(layer.heights).round().tolist(),
        "table": layer.table and _table(layer.table),
        "classes": {
            view.key: view.scale.classes(first(layer.by_view[view.key]).astype(float)).tolist()
            for view in views
            if view.key in layer.by_view
        },
        **{name: getattr(layer, name) for name in ("key", "colour", "radius", "coarsest")},
    }


def _backgrounds(choice: str, words: Translator) -> list[dict[str, Any]]:
    known = {"openstreetmap": (_OPENSTREETMAP, "OpenStreetMap", "© OpenStreetMap contributors")}
    if choice not in ("none", *known):
        known[choice] = (choice, words("the study's own"), "")
    return [
        {
            "url": url,
            "label": words("{name} (online)", name=label),
            "credit": credit,
            "on": name == choice,
        }
        for name, (url, label, credit) in known.items()
    ]
