"""Read the tags of OpenStreetMap features."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.layers.numbers import parse_number
from noisemap.layers.obstacles import FLOOR_HEIGHT

# Limits that mappers give by their zone, as in "FI:urban". Countries differ; these are the usual.
_ZONE_SPEEDS = {
    "urban": 50.0, "rural": 80.0, "trunk": 100.0, "expressway": 100.0, "motorway": 120.0,
    "living_street": 20.0, "bicycle_road": 30.0, "walk": 10.0, "nsl_single": 96.6,
    "nsl_dual": 112.7, "nsl_restricted": 48.3,
}  # fmt: skip


def tag(features: gpd.GeoDataFrame, name: str) -> pd.Series:
    """A tag's value on each feature, or an empty text. GDAL gives only some a column."""
    if name in features:
        return features[name].fillna("").astype(str)
    pattern = rf'(?:^|,)"{re.escape(name)}"=>"((?:[^"\\]|\\.)*)"'
    values = features["other_tags"].fillna("").astype(str).str.extract(pattern)[0]
    return values.fillna("").str.replace(r"\\(.)", r"\1", regex=True)


def is_set(features: gpd.GeoDataFrame, name: str) -> pd.Series:
    return ~tag(features, name).isin(["", "no"])


def lengths(features: gpd.GeoDataFrame, name: str) -> pd.Series:
    """A tag as metres, or as a count; NaN unless above 0."""
    texts = tag(features, name)
    return texts.map({text: metres(text) for text in texts.unique()}).astype(float)


def base_height(features: gpd.GeoDataFrame) -> pd.Series:
    """How far above the ground a building or wall starts [m]."""
    storeys = lengths(features, "building:min_level").fillna(lengths(features, "min_level"))
    return lengths(features, "min_height").fillna(FLOOR_HEIGHT * storeys).fillna(0)


def identified(features: gpd.GeoDataFrame, **columns: object) -> gpd.GeoDataFrame:
    """A layer with ids. GDAL numbers areas by their way or, in `osm_id`, by their relation."""
    way = tag(features, "osm_way_id")
    prefix = "relation/" if "osm_way_id" in features else ""
    ids = ("way/" + way).where(way != "", prefix + tag(features, "osm_id"))
    return gpd.GeoDataFrame({"id": ids, **columns}, geometry=features.geometry)


def number(text: str, unit: str = "") -> float:
    """The first of a tag's values as a number, or NaN."""
    try:
        return parse_number(text.split(";")[0].replace(",", "."), unit, ".")
    except ValueError:
        return np.nan


def metres(text: str) -> float:
    """From "12.5", "12,5 m", "40'" or "7'6\\""; NaN unless above 0."""
    feet = re.fullmatch(r"\s*(\d+)\s*'\s*(\d+(?:\.\d+)?)\s*\"?\s*", text)
    value = (12 * int(feet[1]) + float(feet[2])) * 0.0254 if feet else number(text, "m")
    return value if 0 < value < np.inf else np.nan


def speed_limit(text: str) -> float:
    """In km/h, from "50", "30 mph", "FI:urban" or "DE:zone30"; NaN for "none" or "signals"."""
    zone = re.fullmatch(r"[A-Za-z-]+:(?:zone:?)?(.+)", text.strip())
    value = _ZONE_SPEEDS.get(zone[1] if zone else text) or number(zone[1] if zone else text, "km/h")
    return value if 0 < value <= 160 else np.nan
