"""A search's results as tables and layers, and how they are coloured."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import Floats, Shapes, widened
from noisemap.messages import tr
from noisemap.sources.garage_sounds import ramp_feet
from noisemap.study.settings import Role
from noisemap.tools.siting.search import Search

SUITABILITY_MEANING = tr("Suitability: the share of positions that rank lower")
_PLACE = ["rank", "x", "y", "azimuth"]
_INTERNAL = ["position", "in_area", "window"]


def _as_points(table: pd.DataFrame, search: Search) -> gpd.GeoDataFrame:
    points = gpd.points_from_xy(table["x"], table["y"])
    return gpd.GeoDataFrame(table, geometry=points, crs=search.inputs.model.crs)


def _with_worst_window(table: pd.DataFrame, search: Search) -> pd.DataFrame:
    facades, window = search.windows.facades, table["window"].to_numpy()
    building = np.array(search.windows.buildings, object)[facades.building[window]]
    return table.assign(
        building=np.where(window < 0, "", building),
        floor=pd.Series(facades.floor[window], table.index, "Int64").mask(window < 0),
    ).drop(columns=_INTERNAL, errors="ignore")


def candidate_frame(search: Search) -> gpd.GeoDataFrame:
    table = _with_worst_window(search.candidates, search)
    scores = [name for name in table if name not in (*_PLACE, "feature")]
    return _as_points(table[[*_PLACE, *scores, "feature"]], search)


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
