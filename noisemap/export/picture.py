"""Maps as Matplotlib pictures."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from noisemap.arrays import Floats, line_segments, widened
from noisemap.export import colours
from noisemap.export.charts import keep_text_plain
from noisemap.export.geotiff import Raster
from noisemap.export.legends import hatching
from noisemap.layers.crs import crs_name
from noisemap.mapping.assessment import Assessment
from noisemap.mapping.levels import thinned
from noisemap.mapping.rasters import raster_blocks
from noisemap.propagation.cells import ends
from noisemap.propagation.crossings import GROUND
from noisemap.propagation.site import Site

_MOST_PIXELS = 2048
_MOST_WALLS = 100_000  # more would only blacken the picture


def colouring(scale: colours.Scale) -> dict[str, Any]:
    """Matplotlib's `cmap` and `norm` for a scale."""
    palette = ListedColormap([colour or "#FFFFFF" for colour in scale.colours])
    if len(scale.breaks) < 2:
        return {"cmap": palette, "norm": BoundaryNorm([-1e9, *scale.breaks, 1e9], palette.N)}
    return {"cmap": palette, "norm": BoundaryNorm(scale.breaks, palette.N, extend="both")}


def draw_obstacles(site: Site, axes: Axes, **style: Any) -> None:
    standing = site.edges[site.edges["kind"] != GROUND]
    if len(standing) <= _MOST_WALLS:
        _draw_segments(*ends(standing), axes, **style)


def draw_sources(sources: gpd.GeoDataFrame, axes: Axes) -> list[Line2D]:
    """Draw the source features, and return the handles for a legend."""
    keys = []
    for role, features in sources.groupby("layer", sort=False):
        colour, shapes = colours.SOURCE_COLOURS[role], np.asarray(features.geometry.array)
        dimension = shapely.get_dimensions(shapes)
        xy = shapely.get_coordinates(shapes[dimension == 0])
        axes.scatter(xy[:, 0], xy[:, 1], 35, colour, edgecolors="k", zorder=5)
        lines = np.where(dimension == 2, shapely.boundary(shapes), shapes)[dimension > 0]
        _draw_segments(*line_segments(lines)[:2], axes, colors=colour, linewidths=0.5)
        keys.append(Line2D([], [], color=colour, label=role, marker="o" if len(xy) else ""))
    return keys


def bare_figure(bounds: Floats) -> tuple[Figure, Axes]:
    """A map of (west, south, east, north) with a scale bar, and no words that need a font."""
    west, south, east, north = bounds
    figure = Figure((6, 6 * np.clip((north - south) / (east - west), 0.4, 1.3)), dpi=150)
    axes = figure.add_axes((0, 0, 1, 1), aspect="equal", xlim=(west, east), ylim=(south, north))
    axes.set_axis_off()
    decade = 10.0 ** math.floor(math.log10((east - west) / 4))
    bar = max(n * decade for n in (1, 2, 5) if n * decade <= (east - west) / 4)
    x, y = west + 0.03 * (east - west), south + 0.04 * (north - south)
    axes.plot([x, x + bar], [y, y], "k", linewidth=3, solid_capstyle="butt", zorder=9)
    box = {"facecolor": "w", "edgecolor": "none", "pad": 1}
    axes.annotate(f"{bar:g} m", (x, y), (1, 6), textcoords="offset points", bbox=box, zorder=9)
    return figure, axes


def pictured_rasters(assessment: Assessment) -> dict[str, Floats]:
    if assessment.model.grid is None:
        return {}
    grid = assessment.model.grid.grid
    step = -(-max(grid.rows, grid.columns) // _MOST_PIXELS)
    return thinned(grid, raster_blocks(assessment.levels, False), step)


def map_bounds(assessment: Assessment) -> Floats:
    if grid := assessment.model.grid:
        return grid.grid.bounds(grid.grid.whole)
    shapes = np.concatenate([assessment.receivers.geometry, assessment.facades.geometry])
    bounds = shapely.total_bounds(shapes)
    return widened(bounds, 30 + 0.05 * max(bounds[2:] - bounds[:2]))


def _draw_map(
    assessment: Assessment, raster: Raster, values: Mapping[str, Floats], axes: Axes
) -> tuple[Any, list[Line2D]]:
    """Draw a raster with the scene. Returns the colour bar's mappable and the legend handles."""
    scale, (west, south, east, north) = colouring(raster.scale), map_bounds(assessment)
    draw_obstacles(assessment.model.problem.site, axes, colors="#555555", linewidths=0.25)
    keys = draw_sources(assessment.sources, axes)
    if (lines := hatching(assessment.levels)) is not None:
        start, end, _ = line_segments(np.array([lines]))
        _draw_segments(start, end, axes, colors=colours.HATCHING, linewidths=0.7)
        keys.append(Line2D([], [], color=colours.HATCHING, label="hatched: too low", linewidth=0.7))
    shown: Any = None
    points = [(assessment.receivers, 20, 0.4)] + [(assessment.facades, 6, 0.0)] * (not values)
    for frame, size, edge in points:
        if raster.name in frame and raster.unit:
            frame = frame.sort_values(raster.name)
            style: dict[str, Any] = scale | {"edgecolors": "k", "linewidths": edge, "zorder": 4}
            shown = axes.scatter(
                frame.geometry.x, frame.geometry.y, size, frame[raster.name], **style
            )
    if values:
        extent = (west, east, south, north)
        shown = axes.imshow(values[raster.name], extent=extent, interpolation="nearest", **scale)
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    return shown, keys


def draw_labelled_map(assessment: Assessment, raster: Raster, axes: Axes) -> None:
    shown, keys = _draw_map(assessment, raster, pictured_rasters(assessment), axes)
    study = assessment.model.study
    bar = axes.figure.colorbar(
        shown, ax=axes, shrink=0.7, label=f"{raster.description} [{raster.unit}]"
    )
    axes.legend(handles=keys, loc="upper left")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set_title(study.title)
    credit = textwrap.wrap(study.credit, 80)  # Matplotlib's own wrapping reads $…$ as a formula
    axes.set_xlabel("\n".join([f"{crs_name(assessment.model.crs)} [m]", *credit]))
    keep_text_plain(axes.title, axes.xaxis.label, bar.ax.yaxis.label)


def _draw_segments(start: Floats, end: Floats, axes: Axes, **style: Any) -> None:
    # One path with gaps is drawn many times faster than one for each segment.
    path = np.stack([start[:, :2], end[:, :2], np.full((len(start), 2), np.nan)], axis=1)
    axes.add_collection(LineCollection([path.reshape(-1, 2)], **style), autolim=False)
