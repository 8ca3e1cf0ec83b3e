"""The elevation of a building: its walls side by side, with a window for each façade receptor."""

import itertools
from collections.abc import Mapping, Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from noisemap.arrays import Floats, polygon_parts
from noisemap.export import colours
from noisemap.export.figures.drawing import fill_colours
from noisemap.export.figures.lettering import text_width, write
from noisemap.export.figures.page import Key, Page, TitleBlock, name_panel, size_in_points
from noisemap.export.figures.plan import Plan, shapes_of
from noisemap.export.geotiff import Raster
from noisemap.export.labels import COMPASS
from noisemap.export.pages.language import Translator

USUAL_ELEVATIONS = 2
_WINDOW = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (0.45, 0.4)  # of its share of the wall
_SMALLEST_NUMBER, _LARGEST_NUMBER = 3.6, 7.0  # [pt]
_TALLEST_WINDOW = 2.0  # for its width, so that a low building does not fill the page
_CORNER = 30.0  # a new side begins where the wall turns by more [degrees]
_OVER = {"facecolor": "w", "edgecolor": colours.LIMIT, "linewidth": 1.0}


def chosen_buildings(plan: Plan, wanted: Sequence[str] | None) -> gpd.GeoDataFrame:
    """Those that the study names, or else the worst few of several floors."""
    buildings = plan.assessed
    if len(buildings) == 0 or "floor" not in plan.layer("facades", "fid = 1"):
        return buildings.head(0)
    if wanted is not None:
        called = buildings[["label", "name", "id"]].to_numpy()
        rows = [np.argwhere((called == name).T)[:1, 1] for name in wanted]
        return buildings.iloc[pd.unique(np.concatenate([np.zeros(0, int), *rows]))]
    loudest = buildings.filter(regex="^L[a-z]+_max$").columns[-1]
    ranks = [column for column in ("exceedance", loudest) if column in buildings]
    tall = buildings[(buildings["floors"] > 1) & buildings[loudest].notna()]
    return tall.sort_values(ranks, ascending=False, kind="stable").head(USUAL_ELEVATIONS)


def windows_of(plan: Plan, building: pd.Series) -> pd.DataFrame:
    """The building's façade receptors, each with the `distance` of its middle along the walls.

    The walls are unrolled as they are seen from outside, and begin at a corner. Walls without
    receptors, such as party walls, are left out.
    """
    own = str(building["id"]).replace("'", "''")
    facades = plan.layer("facades", f"building = '{own}'")
    if len(facades) == 0:
        return facades
    rings = shapely.get_rings(
        shapely.orient_polygons(polygon_parts(np.array([building.geometry]))[0])
    )
    places = shapes_of(facades)
    away = shapely.distance(places[:, None], rings)
    ring = away.argmin(axis=1)
    table = pd.DataFrame(facades.drop(columns="geometry")).assign(
        ring=ring, along=shapely.line_locate_point(rings[ring], places).round(3)
    )
    stations = table.groupby(["ring", "along"])[["length", "azimuth"]].first()
    if len(corners := np.flatnonzero(_turns(stations["azimuth"].to_numpy()))) and len(rings) == 1:
        stations = stations.iloc[np.roll(np.arange(len(stations)), -corners[0])]
    distance = (stations["length"].cumsum() - stations["length"] / 2).rename("distance")
    table = table.join(distance, on=["ring", "along"]).drop(columns=["ring", "along"])
    table.insert(1, "label", building["label"])
    table.insert(table.columns.get_loc("floor"), "distance", table.pop("distance"))
    return table.sort_values(["distance", "floor"], ignore_index=True)


def _turns(azimuth: Floats) -> np.ndarray:
    """Whether each faces another way than the one before."""
    return abs((azimuth - np.roll(azimuth, 1) + 180) % 360 - 180) > _CORNER


def draw_elevation(
    windows: pd.DataFrame,
    rasters: Sequence[Raster],
    limits: Mapping[str, str],
    block: TitleBlock,
    words: Translator,
) -> Page:
    """A panel for each raster. `limits` names the criterion that limits each indicator."""
    note = words(
        "The walls are unrolled, as seen from outside, and not to scale. Each window stands for "
        "a façade receptor. Its level leaves out the reflection from its own façade."
    )
    # With equal widths, the windows of short walls have room for their levels too.
    windows = windows.assign(column=windows["distance"].rank(method="dense") - 0.5)
    title = words("Façade levels of {building}", building=windows["label"].iloc[0])
    page, any_over = Page(title, block, words, [note]), False
    aspect = max(_TALLEST_WINDOW * windows["floor"].max() / windows["column"].nunique(), 0.12)
    panels = page.panels(len(rasters), aspect if aspect < 0.3 else np.inf)
    for raster, axes in zip(rasters, panels, strict=True):
        excess = windows.get(f"exceedance_{limits.get(raster.name)}", np.zeros(len(windows)))
        over = np.asarray(excess > 0)
        any_over |= bool(over.any())
        name_panel(axes, raster.description, "", words("Floor"))
        _draw_walls(axes, windows, words)
        _draw_windows(axes, windows, raster, over)
    keys = [Key(words("Exceeds the limit"), _OVER)] * bool(any_over)
    if windows[[raster.name for raster in rasters]].isna().any(axis=None):
        keys.append(Key(words("No value"), {"facecolor": colours.NO_LEVEL}))
    page.legend(rasters[0].unit, rasters[0].scale, keys)
    return page


def _points_per_unit(axes: Axes) -> Floats:
    return size_in_points(axes) / np.array(axes.viewLim.size)


def _draw_walls(axes: Axes, windows: pd.DataFrame, words: Translator) -> None:
    stations, floors = windows.drop_duplicates("distance"), int(windows["floor"].max())
    axes.set(xlim=(0, len(stations)), ylim=(0.4, floors + 0.6), xticks=[], facecolor="#D0D0D0")
    axes.set_yticks(range(1, floors + 1, -(-floors // 18)))
    azimuth = stations["azimuth"].to_numpy()
    first = np.union1d([0], np.flatnonzero(_turns(azimuth)))
    corners = np.append(first, len(stations))
    axes.vlines(corners[1:-1], 0, floors + 1, colors="k", linewidths=0.7, zorder=3)
    across, up = _points_per_unit(axes)
    for left, right in itertools.pairwise(corners):
        ways = {round(facing / 45) % 8 for facing in azimuth[left:right]}
        side = words(COMPASS[ways.pop()]) if len(ways) == 1 else ""  # a curved wall has no name
        if side and text_width(side, 7) + 2 < (right - left) * across:
            write(axes, (left + right) / 2, 0.4 - 7 / up, side, 7, ha="center")


def _draw_windows(axes: Axes, windows: pd.DataFrame, raster: Raster, over: np.ndarray) -> None:
    middle, levels = windows[["column", "floor"]].to_numpy(float), windows[raster.name].to_numpy()
    fills = fill_colours(raster.scale, levels)
    width, height = 2 * _WINDOW[2] * _points_per_unit(axes)
    panes = PolyCollection(
        list(middle[:, None] + _WINDOW),
        facecolors=fills,
        edgecolors=np.where(over, colours.LIMIT, "#505050").tolist(),
        linewidths=np.where(over, min(1.0, width / 9, height / 9), 0.2),
    )
    axes.add_collection(panes, autolim=False)

    # As outlines in one collection, thousands of numbers cost no more than a few texts.
    for form, sample in (("{:.1f}", "00.0"), ("{:.0f}", "00")):
        font = min((width - 2) / text_width(sample, 1), 1.05 * height, _LARGEST_NUMBER)
        if font >= _SMALLEST_NUMBER and (shown := np.isfinite(levels)).any():
            texts = [form.format(level) for level in levels[shown]]
            _write_numbers(axes, texts, middle[shown], font, fills[shown])
            return


def _write_numbers(axes: Axes, texts: list[str], xy: Floats, size: float, fills: Floats) -> None:
    paths = {
        text: TextPath((-text_width(text, size) / 2, -0.36 * size), text, size)
        for text in set(texts)
    }
    dark = fills[:, :3] @ (0.3, 0.59, 0.11) < 0.45
    numbers = PathCollection(
        [paths[text] for text in texts],
        offsets=xy,
        offset_transform=axes.transData,
        transform=Affine2D().scale(1 / 72) + axes.figure.dpi_scale_trans,
        facecolors=np.where(dark, "w", "k").tolist(),
        linewidths=0,
        zorder=4,
    )
    axes.add_collection(numbers, autolim=False)
