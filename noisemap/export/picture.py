"""The map as a Matplotlib picture."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.lines import Line2D

from noisemap.export import colours
from noisemap.export.frames import receiver_frame, source_frame
from noisemap.export.geotiff import UNIT, describe
from noisemap.layers.crs import crs_name
from noisemap.mapping.levels import Levels
from noisemap.propagation.cells import ends
from noisemap.propagation.crossings import GROUND
from noisemap.propagation.site import Site

_MOST_PIXELS = 4096


def draw_obstacles(site: Site, axes: Axes, **style: Any) -> None:
    standing = site.edges[site.edges["kind"] != GROUND]
    axes.add_collection(
        LineCollection(list(np.stack(ends(standing), axis=1)), **style), autolim=False
    )


def draw_map(levels: Levels, name: str, axes: Axes) -> None:
    model = levels.model
    palette = ListedColormap([c or "#FFFFFF" for c in colours.LEVEL_SCALES["european"].colours])
    scale: dict[str, Any] = {
        "cmap": palette,
        "norm": BoundaryNorm(colours.LEVEL_BREAKS, palette.N, extend="both"),
    }
    receivers = receiver_frame(levels)
    shown: Any = axes.scatter(
        receivers.x,
        receivers.y,
        20,
        receivers[name],
        edgecolors="k",
        linewidths=0.4,
        zorder=4,
        **scale,
    )
    draw_obstacles(model.problem.site, axes, colors="#555555", linewidths=0.25)
    keys = []
    for role, features in source_frame(model).groupby("layer", sort=False):
        colour = colours.SOURCE_COLOURS[role]
        points = features.geom_type.str.endswith("Point")
        if points.any():
            xy = features[points].get_coordinates()
            axes.scatter(xy.x, xy.y, 35, colour, edgecolors="k", zorder=5)
        if not points.all():
            features[~points].plot(ax=axes, edgecolor=colour, facecolor="none", linewidth=0.5)
        keys.append(Line2D([], [], color=colour, label=role, marker="o" if points.any() else ""))
    if model.grid:
        grid = model.grid.grid
        step = -(-max(grid.rows, grid.columns) // _MOST_PIXELS)
        west, south, east, north = grid.bounds(grid.whole)
        image = levels.on_grid(step)[name]
        shown = axes.imshow(
            image, extent=(west, east, south, north), interpolation="nearest", **scale
        )
        axes.set(xlim=(west, east), ylim=(south, north))
    axes.figure.colorbar(shown, ax=axes, shrink=0.7, label=f"{describe(levels)[name]} [{UNIT}]")
    axes.legend(handles=keys, loc="upper left")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set(aspect="equal", ylabel="")
    axes.set_title(model.study.title, parse_math=False)
    axes.set_xlabel(
        f"{crs_name(model.crs)} [m]\n{model.study.credit}".strip(), parse_math=False, wrap=True
    )
