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

from noisemap.arrays import Floats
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
    tr(", or no level"), tr("Zoom in to see: "),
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


class Row(NamedTuple):
    """A line of a feature's popup. It is left out where the value is empty."""

    label: str
    values: Any
    unit: str = ""
    digits: int = 1


@dataclass(frozen=True)
class Features:
    """A layer of shapes. Of more than MOST_FEATURES, only the first are shown."""

    label: str
    shapes: gpd.GeoSeries
    headings: Sequence[str]
    rows: Sequence[Row] = ()
    colour: str = LAYER_COLOURS["buildings"]
    by_view: Mapping[str, Any] = field(default_factory=dict)  # the values to colour by, if any
    radius: float = 5.0  # of points [px]
    coarsest: float | None = None  # it is hidden where a pixel is more metres than this
    count: int = 0  # of all its features, if only the first are given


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
            shown=MOST_FEATURES,
            count=count,
        )
        for layer in layers
        if (count := layer.count or len(layer.shapes)) > MOST_FEATURES
    ]
    if grid and (step := shown_step(grid)) > 1:
        notes.append(
            words("One cell in {step} by {step} is shown; the GeoTIFFs have them all.", step=step)
        )
    return notes


def _view(view: View) -> dict[str, Any]:
    scale = view.scale
    texts = {name: getattr(view, name) for name in ("key", "label", "description", "unit")}
    classes = {"breaks": scale.breaks, "colours": scale.colours, "labels": scale.labels}
    return texts | classes | {"named": bool(scale.names)}


def _layer(layer: Features, views: Sequence[View], crs: CRS | None) -> dict[str, Any]:
    def first(values: Any) -> Any:
        return np.asarray(values)[:MOST_FEATURES]

    def plain(row: Row) -> list[Any]:
        values = pd.Series(first(row.values))
        values = values.round(row.digits) if values.dtype.kind == "f" else values
        return values.astype(object).where(values.notna(), None).tolist()

    return {
        "label": layer.label,
        "shapes": packing.pack_shapes(first(layer.shapes), crs),
        "headings": [str(heading) for heading in list(layer.headings)[:MOST_FEATURES]],
        "rows": [row._asdict() | {"values": plain(row)} for row in layer.rows],
        "classes": {
            view.key: view.scale.classes(first(layer.by_view[view.key]).astype(float)).tolist()
            for view in views
            if view.key in layer.by_view
        },
        **{name: getattr(layer, name) for name in ("colour", "radius", "coarsest")},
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
