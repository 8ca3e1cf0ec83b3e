"""A search's results as tables and layers, and how they are coloured."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import Floats, Shapes, widened
from noisemap.messages import tr
from noisemap.sources.garage_layout import ramp_feet
from noisemap.study.settings import Role
from noisemap.tools.siting.search import Search

SUITABILITY_MEANING = tr("Suitability: the share of positions that rank lower")
_PLACE = ["rank", "x", "y", "azimuth"]
_INTERNAL = ["position", "in_area", "window", "drive"]
_ADDED = ["drive_length", "measures_needed", "option"]


def _as_points(table: pd.DataFrame, search: Search) -> gpd.GeoDataFrame:
    points = gpd.points_from_xy(table["x"], table["y"])
    return gpd.GeoDataFrame(table, geometry=points, crs=search.inputs.model.crs)


def _with_worst_window(table: pd.DataFrame, search: Search) -> pd.DataFrame:
    windows, window = search.windows, table["window"].to_numpy(int)
    stock = windows.stock
    names = [name or own for name, own in zip(stock.names, stock.ids, strict=True)]
    building = np.array(names + windows.buildings[len(stock) :], object)[windows.building[window]]
    floor = pd.Series(windows.floor[window], table.index, "Int64")
    return table.assign(
        building=np.where(window < 0, "", building), floor=floor.mask((window < 0) | (floor == 0))
    ).drop(columns=_INTERNAL, errors="ignore")


def candidate_frame(search: Search) -> gpd.GeoDataFrame:
    table = _with_worst_window(search.candidates, search)
    scores = [name for name in table if name not in (*_PLACE, "feature", *_ADDED)]
    return _as_points(table[[*_PLACE, *scores, "feature", *_ADDED]], search)


def option_table(search: Search) -> pd.DataFrame:
    """The lettered options, with the scores that they have with their measures."""
    table = search.compared.set_index("option", drop=False)
    table = table.loc[[option.letter for option in search.options]].reset_index(drop=True)
    for name in table.columns.intersection(search.options[0].scores.index).drop("option"):
        table[name] = [option.scores[name] for option in search.options]
    table["measures_needed"] = [option.variant.name for option in search.options]
    table = _with_worst_window(table, search).rename(columns={"measures_needed": "measures"})
    return table[["option", "measures", *table.columns.drop(["option", "measures"])]]


def option_frame(search: Search) -> gpd.GeoDataFrame:
    """The exits of all the lettered options, with the columns of a garages layer."""
    frames = [each.garages(search.inputs).assign(option=each.letter) for each in search.options]
    return gpd.GeoDataFrame(pd.concat(frames, ignore_index=True))


def combination_table(search: Search) -> pd.DataFrame | None:
    return None if search.combinations is None else _with_worst_window(search.combinations, search)


def left_out_frame(search: Search) -> gpd.GeoDataFrame:
    table = search.places.left_out.drop(columns=_INTERNAL, errors="ignore")
    return _as_points(table.reset_index(drop=True), search)


def pointers(exits: pd.DataFrame, length: float) -> Shapes:
    """A line from each exit in the direction that it faces; backwards if `length` is negative."""
    xy = exits[["x", "y"]].to_numpy()
    ends = ramp_feet(xy, exits["azimuth"].to_numpy(), -length)
    return shapely.linestrings(np.stack([xy, ends], axis=1))


def shown_bounds(search: Search, margin: float) -> Floats:
    xy = search.candidates[["x", "y"]].to_numpy()
    return widened(np.concatenate([xy.min(axis=0), xy.max(axis=0)]), margin)


def clipped(search: Search, role: Role, bounds: Floats) -> Shapes:
    """What a layer has within some bounds."""
    layer = search.inputs.model.layers.get(role)
    shapes = shapely.force_2d(layer.shapes) if layer else np.zeros(0, object)
    shapes = shapely.clip_by_rect(shapes, *bounds)
    return shapes[~shapely.is_empty(shapes)]
