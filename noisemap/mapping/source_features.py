"""The source features, with their power."""

import geopandas as gpd
import numpy as np
import shapely

from noisemap.acoustics.bands import a_weighted, to_decibels
from noisemap.arrays import Floats
from noisemap.mapping.model import Model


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
    return gpd.GeoDataFrame(features.assign(**columns), geometry=shapes, crs=model.crs)


def source_labels(model: Model) -> list[str]:
    """What a person would call each feature."""
    features = model.groups.features[["layer", "feature", "id", "name"]]
    return [
        f"{name} ({layer} {own or feature})" if name else f"{layer} {own or feature}"
        for layer, feature, own, name in features.itertuples(index=False)
    ]
