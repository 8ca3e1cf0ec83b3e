"""The tables of an impact assessment, by the stems of their files."""

import pandas as pd

from noisemap.engine.pools import open_pool
from noisemap.mapping.impact_targets import target_table
from noisemap.mapping.levels import Levels
from noisemap.mapping.model import Model
from noisemap.mapping.road_distances import distance_tables

TARGET_TABLES = ("impact", "impact_sources")
ROAD_TABLES = ("distance_levels", "compliance_distances")


def impact_table_names(model: Model) -> list[str]:
    if model.impact is None:
        return []
    return [*TARGET_TABLES, *(ROAD_TABLES if model.study.impact.roads else ())]


def impact_tables(levels: Levels, workers: int | None) -> dict[str, pd.DataFrame]:
    model, inputs = levels.model, levels.model.impact
    if inputs is None:
        return {}
    flows = {f"aadt_{year}": sources.daily_flow for year, sources in inputs.years.items()}
    sources = model.groups.features.assign(**flows)[inputs.in_project].reset_index(drop=True)
    with open_pool(workers, None) as pool:
        tables = [target_table(levels, inputs, pool), sources]
        tables += distance_tables(model, inputs, pool) if model.study.impact.roads else ()
    return dict(zip(impact_table_names(model), tables, strict=True))
