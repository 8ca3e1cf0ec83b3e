"""A map of a page: bands and contours, with the buildings, barriers, sources and receivers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes

from noisemap.arrays import Floats, Shapes, widened
from noisemap.export import colours
from noisemap.export.figures import drawing
from noisemap.export.figures.drawing import draw_shapes, fill_colours
from noisemap.export.figures.labels import Labels
from noisemap.export.figures.lettering import shortened
from noisemap.export.figures.page import Key, Page, TitleBlock
from noisemap.export.figures.plan import Plan, shapes_of
from noisemap.export.figures.surfaces import Surface
from noisemap.export.geotiff import Raster
from noisemap.export.labels import LAYER_NAMES
from noisemap.export.legends import hatching_note
from noisemap.export.pages.language import Translator
from noisemap.mapping.shortfall import TOO_LOW

_MOST_LABELS = 60  # of each kind of feature
_MOST_WITH_SIDES = 25  # buildings; with more, only each one's highest level is written
_WIDEST_WITH_FACADES = 2500.0  # on a wider map, façade receptors would hide the buildings [m]
_LONGEST_NAME = 110.0  # [pt]
_HATCH: dict[str, Any] = {"facecolor": "none", "hatch": "///", "edgecolor": colours.HATCHING}
_SECTION: dict[str, Any] = {"color": "k", "linewidth": 0.9, "linestyle": (0, (7, 2, 1, 2))}
_STRIP: dict[str, Any] = {"color": "k", "linewidth": 1.0, "linestyle": (0, (1, 1.5))}
_TAG = {"facecolor": "w", "edgecolor": "#303030", "linewidth": 0.3, "pad": 0.8}
_DOT: dict[str, Any] = {"linestyle": "", "markerfacecolor": "w", "color": "k", "mew": 0.5}


@dataclass(frozen=True)
class MapContent:
    """`raster.name` is also the column that colours the façades and the receivers."""

    raster: Raster
    surface: Surface | None = None
    bounds: Floats | None = None  # of the raster
    contours: Mapping[float, Shapes] = field(default_factory=dict)
    limit: Shapes = field(default_factory=lambda: np.zeros(0, object))
    shortfall: Surface | None = None


def draw_map(
    plan: Plan, content: MapContent, block: TitleBlock, words: Translator, notes: Sequence[str] = ()
) -> Page:
    raster, bounds = content.raster, _bounds(plan, content)
    detailed = max(bounds[2:] - bounds[:2]) <= _WIDEST_WITH_FACADES
    column = raster.name if raster.unit else ""
    facades = _loudest_floor(plan.facades, column) if detailed else pd.DataFrame()
    hatched = content.shortfall is not None and (content.shortfall.values >= TOO_LOW).any()
    notes = [*notes, *[hatching_note(words)] * bool(hatched)]
    if len(facades):
        notes.append(
            words(
                "Dots and numbers at buildings are the highest values of all computed floors, "
                "without the reflection from their own façade."
            )
        )
    page = Page(raster.description, block, words, notes)
    axes, keys = page.map_axes(bounds), []
    if content.surface is not None:
        keys += _draw_levels(axes, content, plan.area, bool(hatched), words)
    keys += _draw_scene(axes, plan, words, detailed)
    if content.surface is None and not detailed and (level := _highest(plan.assessed, column)).size:
        for number, colour in enumerate(raster.scale.colours):
            own = shapes_of(plan.assessed)[raster.scale.classes(level) == number]
            draw_shapes(axes, own, 5.5, facecolor=colour or "w", linewidth=0)
    if len(facades):
        size = np.clip(1500 / max(bounds[2:] - bounds[:2]), 1.3, 4.5)
        _draw_points(axes, facades, column, raster.scale, "o", size, 7)
        keys.append(Key(words("Façade receptor"), _DOT | {"marker": "o", "markersize": 4}))
    if len(plan.receivers):
        size = 5.5 if len(plan.receivers) <= _MOST_LABELS else 2.5
        _draw_points(axes, plan.receivers, column, raster.scale, "s", size, 9)
        keys.append(Key(words("Receiver"), _DOT | {"marker": "s", "markersize": 5}))
    _label(axes, plan, content, facades, column, words)
    page.legend(raster.unit, raster.scale, keys)
    return page


def _bounds(plan: Plan, content: MapContent) -> Floats:
    if content.bounds is not None:
        return content.bounds
    shown = np.concatenate([shapes_of(f) for f in (plan.receivers, plan.assessed, plan.sections)])
    bounds = shapely.total_bounds(shown if len(shown) else shapes_of(plan.sources))
    # The reader must see where the sound comes from.
    nearest = plan.sources.sindex.nearest(shapely.box(*widened(bounds, 1)), return_all=False)[1]
    way = shapely.shortest_line(shapes_of(plan.sources)[nearest], shapely.box(*widened(bounds, 1)))
    bounds = shapely.total_bounds([*way, shapely.box(*widened(bounds, 1))])
    return widened(bounds, 20 + 0.05 * max(bounds[2:] - bounds[:2]))


def _loudest_floor(facades: gpd.GeoDataFrame, column: str) -> pd.DataFrame:
    if column not in facades:
        return pd.DataFrame()
    known = facades.assign(x=facades.geometry.x, y=facades.geometry.y).dropna(subset=column)
    return known.sort_values(column, kind="stable").drop_duplicates(["x", "y"], keep="last")


def _highest(buildings: gpd.GeoDataFrame, column: str) -> Floats:
    """Each building's highest value; empty if the buildings have none."""
    names = [name for name in (f"{column}_max", column) if name in buildings]
    return buildings[names[0]].to_numpy(float) if names else np.zeros(0)


def _draw_levels(
    axes: Axes, content: MapContent, area: shapely.Geometry | None, hatched: bool, words: Translator
) -> list[Key]:
    assert content.surface is not None
    assert content.bounds is not None
    clip = area or shapely.box(*content.bounds)
    drawing.draw_bands(axes, content.surface, content.raster.scale, clip)
    drawing.draw_contours(axes, content.contours, content.limit)
    keys = [Key(words("No value"), drawing.NO_LEVEL)]
    if any(map(len, content.contours.values())):
        keys.append(Key(words("Contour line"), drawing.CONTOUR))
    if len(content.limit):
        keys.append(Key(words("Contour of the limit"), drawing.LIMIT))
    if hatched and (low := content.shortfall) and min(low.values.shape) > 1:
        marked = axes.contourf(
            low.lattice.x, low.lattice.y, low.extended(), [TOO_LOW - 1e-5, 1e9], colors="none",
            hatches=["///"], zorder=2.5, algorithm="serial",
        )  # fmt: skip
        marked.set_clip_path(drawing.shape_path(np.array([clip])), axes.transData)
        keys.append(Key(words("Too low: see the note"), _HATCH))
    return keys


def _draw_scene(axes: Axes, plan: Plan, words: Translator, detailed: bool) -> list[Key]:
    keys = []
    if len(strips := shapes_of(plan.layer("strips"))):
        draw_shapes(axes, np.array([shapely.union_all(strips).boundary]), 4, **_STRIP)
        keys.append(Key(words("Edge of class 4a"), _STRIP))
    if len(plan.buildings):
        style = drawing.BUILDING | ({} if detailed else {"linewidth": 0})
        draw_shapes(axes, shapes_of(plan.buildings), 5, **style)
        keys.append(Key(words("Building"), drawing.BUILDING))
    if len(plan.barriers):
        draw_shapes(axes, plan.barriers, 7.9, color="k", linewidth=3.2 if detailed else 1.6)
        draw_shapes(
            axes, plan.barriers, 8, **drawing.BARRIER | ({} if detailed else {"linewidth": 1})
        )
        keys.append(Key(words("Barrier"), drawing.BARRIER))
    for role, features in plan.sources.groupby("layer", sort=False) if len(plan.sources) else ():
        shapes, colour = shapes_of(features), colours.SOURCE_COLOURS[role]
        dimension = shapely.get_dimensions(shapes)
        lines = np.where(dimension == 2, shapely.boundary(shapes), shapes)[dimension > 0]
        if detailed:
            draw_shapes(axes, lines, 5.9, color="w", linewidth=1.8)
        draw_shapes(axes, lines, 6, color=colour, linewidth=1.0 if detailed else 0.25)
        marker: dict[str, Any] = dict(_DOT, marker="D", markersize=5, markerfacecolor=colour)
        axes.plot(*shapely.get_coordinates(shapes[dimension == 0]).T, zorder=8.5, **marker)
        name = words(LAYER_NAMES[role]).capitalize()
        keys.append(Key(name, {"color": colour, "linewidth": 1.0} if len(lines) else marker))
    if len(plan.sections):
        draw_shapes(axes, shapes_of(plan.sections), 8.2, **_SECTION)
        starts = shapely.get_coordinates(shapely.get_point(shapes_of(plan.sections), 0))
        axes.plot(*starts.T, "ko", markersize=3.5, zorder=8.2)
        keys.append(Key(words("Section, from its dot"), _SECTION))
    return keys


def _draw_points(
    axes: Axes,
    points: gpd.GeoDataFrame,
    column: str,
    scale: colours.Scale,
    marker: str,
    size: float,
    zorder: float,
) -> None:
    """Of points above one another, the one with the highest value is seen."""
    values = points[column].to_numpy(float) if column in points else np.full(len(points), np.nan)
    xy, classes = shapely.get_coordinates(shapes_of(points)), scale.classes(values)
    for number in np.unique(classes):
        colour = fill_colours(scale, values[classes == number][:1])[0]
        axes.plot(
            *xy[classes == number].T, marker, markersize=size, markerfacecolor=colour, color="k",
            markeredgewidth=size / 12, zorder=zorder, rasterized=len(xy) > 20_000,
        )  # fmt: skip


def _label(
    axes: Axes,
    plan: Plan,
    content: MapContent,
    facades: pd.DataFrame,
    column: str,
    words: Translator,
) -> None:
    footprints = shapes_of(plan.buildings)
    view = shapely.box(*axes.viewLim.extents)
    labels = Labels(axes)
    form = "{:+.1f}" if content.raster.unit == "dB" else "{:.1f}"
    receivers = _labelled_receivers(plan.receivers, column, view)
    labels.reserve(shapely.get_coordinates(shapes_of(receivers)), 3.2)
    labels.keep_off([*footprints, *shapes_of(receivers)])
    for row, place in zip(receivers.to_dict("records"), shapes_of(receivers), strict=True):
        level = row.get(column, np.nan)
        text = _name(row["id"]) + ("" if pd.isna(level) else ": " + form.format(level))
        labels.beside(text, place, 6.5)
    _label_buildings(labels, plan, view, column, form)
    for name, line in zip(plan.sections.get("section", ()), shapes_of(plan.sections), strict=True):
        labels.beside(_name(name), shapely.get_point(line, 0), 7.5)
    labels.keep_off(plan.barriers)
    if len(facades) and len(plan.assessed) <= _MOST_WITH_SIDES:
        _label_sides(labels, plan, facades, column, form)
    _label_sources(labels, plan.sources, view)
    drawing.label_contours(labels, content.contours, content.limit, words("limit"))


def _name(text: object) -> str:
    return shortened(str(text), 7, _LONGEST_NAME)


def _labelled_receivers(
    receivers: gpd.GeoDataFrame, column: str, view: shapely.Geometry
) -> gpd.GeoDataFrame:
    """The loudest at each place, and none if there are too many places."""
    if column in receivers:
        receivers = receivers.sort_values(column, ascending=False, kind="stable")
    if len(receivers):
        receivers = receivers[receivers.intersects(view)].drop_duplicates(["x", "y"])
    return receivers.head(_MOST_LABELS * (len(receivers) <= _MOST_LABELS))


def _label_buildings(
    labels: Labels, plan: Plan, view: shapely.Geometry, column: str, form: str
) -> None:
    """Named buildings come first, and the loudest of them. Others are labelled only inside."""
    buildings, footprints = plan.buildings, shapes_of(plan.buildings)
    if len(buildings) == 0:
        return
    level = _highest(buildings, column)
    level = level if level.size else np.full(len(buildings), np.nan)
    names = buildings["name"].fillna("").to_numpy()
    few = len(plan.assessed) <= _MOST_LABELS
    if few and len(plan.assessed):
        names = buildings["label"].fillna(buildings["name"]).fillna("").to_numpy()
    seen = shapely.intersects(view, footprints) & (shapely.area(footprints) > view.area / 40_000)
    order = np.lexsort((-np.nan_to_num(level, nan=-np.inf), names == ""))
    order = order[(seen & ((names != "") | np.isfinite(level)))[order]][:_MOST_LABELS]
    # A halo is slow to draw, and needed only where the line of a section crosses a name.
    halo: dict[str, Any] = {} if len(plan.sections) else {"path_effects": []}
    outside = []
    for row in order:
        parts = [_name(names[row]), form.format(level[row]) if np.isfinite(level[row]) else ""]
        parts = [part for part in parts if part]
        trials = ((gap.join(parts), size) for size in (7.5, 6) for gap in ("\n", "  "))
        if not any(labels.inside(text, footprints[row], size, **halo) for text, size in trials):
            outside += [(row, "  ".join(parts))] * (few and bool(names[row]))
    for row, text in outside:
        labels.beside(text, footprints[row], 6.5)


def _label_sides(labels: Labels, plan: Plan, facades: pd.DataFrame, column: str, form: str) -> None:
    """The highest value on each of four sides of a building, in front of its receptor."""
    footprints = dict(zip(plan.assessed["id"], shapes_of(plan.buildings), strict=False))
    longest = facades.groupby(["building", "azimuth"])["length"].sum().groupby("building").idxmax()
    turn = facades["azimuth"] - facades["building"].map(longest.str[1])
    sides = facades.assign(side=(turn / 90).round() % 4)
    sides = sides.drop_duplicates(["building", "side"], keep="last")[::-1]
    for building, x, y, azimuth, value in sides[["building", "x", "y", "azimuth", column]].values:
        labels.before(form.format(value), footprints[building], (x, y), azimuth, 5.5, bbox=_TAG)


def _label_sources(labels: Labels, sources: gpd.GeoDataFrame, view: shapely.Geometry) -> None:
    if len(sources) == 0:
        return
    seen = sources[sources.intersects(view)]
    named = seen[seen["name"].fillna("") != ""]
    longest = named.length.groupby(named["name"]).sum().nlargest(_MOST_LABELS // 3).index
    shapes = {}
    for name in longest:
        shape = shapely.union_all(shapes_of(named[named["name"] == name])).intersection(view)
        lines = shapely.get_parts(shapely.line_merge(shape) if shape.area == 0 else None)
        shapes[name] = max(lines, key=shapely.length, default=shape)
    labels.keep_off([*shapes.values(), *shapes_of(seen[~seen["name"].isin(longest)])])
    for name, shape in shapes.items():
        place = labels.along if shape.geom_type == "LineString" else labels.beside
        if not shape.is_empty and shape.geom_type != "GeometryCollection":
            place(_name(name), shape, 7, bbox=drawing.PLATE)
