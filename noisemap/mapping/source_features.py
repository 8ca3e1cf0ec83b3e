"""The source features, with their power."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.bands import a_weighted, to_decibels
from noisemap.arrays import Floats
from noisemap.mapping.model import Model
from noisemap.sources.carriageway import ModelledTraffic
from noisemap.sources.daily_split import daily_flow


def source_frame(model: Model) -> gpd.GeoDataFrame:
    """Every source feature, with its whole A-weighted sound power in each period."""
    features, periods = model.groups.features, model.study.periods.periods
    power: Floats = np.zeros((len(features), len(periods)))
    for emitters in model.groups.emitters(model.sources):
        metres = np.where(emitters.is_point, 1, np.hypot(*(emitters.end - emitters.start)[:, :2].T))
        np.add.at(power, emitters.feature, a_weighted(emitters.power).sum(axis=2) * metres[:, None])
    shapes = shapely.force_2d(np.concatenate([own.layer.shapes for own in model.sources.values()]))
    metres = np.where(shapely.get_dimensions(shapes) == 1, shapely.length(shapes), np.nan)
    columns = {
        f"{name}_{period.name}": to_decibels(power[:, i] / extent)
        for name, extent in (("lw_total", 1), ("lw_per_metre", metres))
        for i, period in enumerate(periods)
    }
    frame = features.assign(**columns).join(_traffic(model))
    return gpd.GeoDataFrame(frame, geometry=shapes, crs=model.crs)


def _traffic(model: Model) -> pd.DataFrame:
    """The daily flow of the roads and ramps, and where it comes from."""
    parts = []
    for role, own in model.sources.items():
        if isinstance(own, ModelledTraffic):
            daily = daily_flow(own.flow.sum(axis=-1), own.context.periods)
            columns = {"aadt": daily, "flow_source": own.flow_source}
            if counts := own.context.origin and own.context.origin.counts:
                columns |= {"station": counts.station, "left_out_error": counts.error}
            parts.append(pd.DataFrame(columns, model.groups.rows(role)))
    return pd.concat(parts) if parts else pd.DataFrame()


def source_labels(model: Model) -> list[str]:
    """What a person would call each feature."""
    return feature_labels(model.groups.features)


def feature_labels(features: pd.DataFrame) -> list[str]:
    features = features[["layer", "feature", "id", "name"]]
    return [
        f"{name} ({layer} {own or feature})" if name else f"{layer} {own or feature}"
        for layer, feature, own, name in features.itertuples(index=False)
    ]
