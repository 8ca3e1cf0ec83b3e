"""Receivers and sources as GeoDataFrames, and tables as files."""

import json
import re
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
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


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Two decimals, and users' text in a form that spreadsheets show rather than run."""
    text = table.map(_inert).to_csv(index=False, float_format="%.2f", lineterminator="\n")
    # Without a byte-order mark Excel garbles anything but ASCII; with one, some scripts stumble.
    path.write_text(text, "utf-8" if text.isascii() else "utf-8-sig", newline="")


def _inert(value: object) -> object:
    if (
        isinstance(value, str)
        and re.match(r"[=+\-@\t\r]", value)
        and not re.fullmatch(r"-?[\d.]+", value)
    ):
        return f"'{value}"
    return value


def write_layer(frame: gpd.GeoDataFrame, path: Path, name: str) -> None:
    """A GeoPackage that older QGIS opens too, and undated, so that equal layers are equal files."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # a site plan has none
        before = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
        try:
            frame.to_file(path, layer=name, driver="GPKG", dataset_options={"VERSION": "1.3"})
        finally:
            pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": before})


def write_json(value: object, path: Path) -> None:
    path.write_text(
        json.dumps(value, indent=2, ensure_ascii=False) + "\n", "utf-8", "backslashreplace"
    )
