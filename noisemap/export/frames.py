"""Receivers and sources as GeoDataFrames."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.bands import a_weighted, to_decibels
from noisemap.mapping.levels import Levels
from noisemap.mapping.model import Model


def receiver_frame(levels: Levels) -> gpd.GeoDataFrame:
    table = levels.model.receivers.assign(**levels.at_receivers())
    return gpd.GeoDataFrame(
        table, geometry=gpd.points_from_xy(table.x, table.y), crs=levels.model.crs
    )


def source_frame(model: Model) -> gpd.GeoDataFrame:
    """Every source feature, with its whole A-weighted sound power in each period."""
    tables, periods = [], model.study.periods.periods
    for role, (layer, emitters) in model.sources.items():
        metres = np.where(emitters.is_point, 1, np.hypot(*(emitters.end - emitters.start)[:, :2].T))
        power = np.zeros((len(layer), len(periods)))
        np.add.at(power, emitters.feature, a_weighted(emitters.power).sum(axis=2) * metres[:, None])
        columns = {
            "layer": role,
            "feature": layer.frame.index.map(str),
            "name": layer.texts("name"),
            **{f"lw_total_{p.name}": to_decibels(power[:, i]) for i, p in enumerate(periods)},
        }
        tables.append(
            gpd.GeoDataFrame(columns, geometry=shapely.force_2d(layer.shapes), crs=model.crs)
        )
    return pd.concat(tables, ignore_index=True)
