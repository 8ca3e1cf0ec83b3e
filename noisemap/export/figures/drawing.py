"""Draw shapes, bands of colour and labelled contours, in a map or a section alike."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from noisemap.arrays import Floats, Shapes, polygon_parts
from noisemap.export import colours
from noisemap.export.figures.labels import Labels
from noisemap.export.figures.surfaces import Surface

BUILDING: dict[str, Any] = {"facecolor": colours.BUILDING, "edgecolor": "#303030", "linewidth": 0.4}
BARRIER: dict[str, Any] = {"color": colours.BARRIER, "linewidth": 2.2}
CONTOUR: dict[str, Any] = {"color": "#202020", "linewidth": 0.35}
LIMIT: dict[str, Any] = {"color": colours.LIMIT, "linewidth": 1.5, "linestyle": (0, (4, 1.5))}
NO_LEVEL: dict[str, Any] = {"facecolor": colours.NO_LEVEL}
PLATE = {"facecolor": "w", "edgecolor": "none", "pad": 0.6}  # behind a label
_MOST_VECTORS = 100_000  # vertices; more are stored as pixels in a PDF, to keep it quick to open
_MOST_TRACED = 700_000  # points of a surface; with more, its bands are drawn as pixels
_LABELS_A_LEVEL = 4


def shape_path(shapes: Shapes) -> Path:
    """One path of all the lines, or all the polygons. It is drawn far faster than many."""
    closed = bool((shapely.get_dimensions(shapes) == 2).any())
    if closed:
        lines = shapely.get_rings(shapely.orient_polygons(polygon_parts(shapes)[0]))
    else:
        lines = shapely.get_parts(shapes)
    xy, line = shapely.get_coordinates(lines, return_index=True)
    codes = np.where(np.diff(line, prepend=-1) > 0, Path.MOVETO, Path.LINETO)
    return Path(xy, codes)


def draw_shapes(axes: Axes, shapes: Shapes, zorder: float, **style: Any) -> None:
    """Polygons if the style has a `facecolor`, or else lines."""
    if len(shapes):
        path = shape_path(shapes)
        patch = PathPatch(
            path, fill="facecolor" in style, zorder=zorder, joinstyle="round", **style
        )
        patch.set_rasterized(len(path) > _MOST_VECTORS)
        axes.add_artist(patch)


def fill_colours(scale: colours.Scale, values: Floats) -> Floats:
    """RGBA for each value. A class without a colour is white, like the paper."""
    palette = to_rgba_array([*(colour or "w" for colour in scale.colours), colours.NO_LEVEL])
    return palette[scale.classes(np.asarray(values, float))]


def draw_bands(axes: Axes, surface: Surface, scale: colours.Scale, clip: shapely.Geometry) -> None:
    lattice, values = surface.lattice, surface.extended()
    draw_shapes(axes, np.array([clip]), 0, edgecolor="none", **NO_LEVEL)
    drawn: Any
    if scale.names or values.size > _MOST_TRACED or min(values.shape) < 2:
        west, north = lattice.transform @ (0, 0)
        east, south = lattice.transform @ values.shape[::-1]
        pixels = (255 * fill_colours(scale, values)).round().astype(np.uint8)
        drawn = axes.imshow(pixels, extent=(west, east, south, north), aspect="auto", zorder=1)
    elif np.isfinite(values).any():
        breaks = [-1e9, *np.subtract(scale.breaks, 1e-5), 1e9]
        fills = [colour or "w" for colour in scale.colours]
        drawn = axes.contourf(
            lattice.x, lattice.y, values, breaks, colors=fills, zorder=1, algorithm="serial"
        )
    else:
        return
    drawn.set_clip_path(shape_path(np.array([clip])), axes.transData)


def draw_contours(axes: Axes, contours: Mapping[float, Shapes], limit: Shapes) -> None:
    draw_shapes(axes, np.concatenate([[], *contours.values()]), 2, **CONTOUR)
    draw_shapes(axes, limit, 2.9, color="w", linewidth=2.4)
    draw_shapes(axes, limit, 3, **LIMIT)


def label_contours(
    labels: Labels, contours: Mapping[float, Shapes], limit: Shapes, limit_text: str
) -> None:
    """The limit often runs on a contour, so labels of the two may cross each other's lines."""
    for line in _longest(limit, 2):
        labels.along(limit_text, line, 6.5, color=colours.LIMIT, bbox=PLATE)
    labels.keep_off(np.concatenate([[], *contours.values()]))
    for level, lines in contours.items():
        placed = 0
        for line in _longest(lines, 3 * _LABELS_A_LEVEL):
            placed += placed < _LABELS_A_LEVEL and labels.along(f"{level:g}", line, 6)


def _longest(lines: Shapes, count: int) -> Shapes:
    return lines[np.argsort(-shapely.length(lines), kind="stable")[:count]]
