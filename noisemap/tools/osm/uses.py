"""What a building is used for, from its tags, its grounds and its footprint."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import Flags, Shapes
from noisemap.layers.names.uses import NAME_ENDINGS, USE_WORDS
from noisemap.tools.osm.tags import is_set, lengths, tag

# Values of `building` that say nothing about the use. Any other unknown value names another use.
_UNTYPED = ("yes", "building", "block", "unclassified", "unknown", "multipolygon", "true", "1")
_USES = USE_WORDS | dict.fromkeys(
    ("houseboat", "static_caravan", "stilt_house", "ger", "terraced_house", "townhouse", "duplex"),
    "dwelling",
)
_INSTITUTIONS = {word: use for word, use in USE_WORDS.items() if use in ("school", "hospital")}
_OTHER_KEYS = ("amenity", "shop", "craft", "office", "tourism", "leisure", "man_made", "power")
_UNDER_FLATS = ("restaurant", "cafe", "bar", "pub", "fast_food", "bank", "pharmacy", "doctors")
_UNINHABITED_LAND = (
    "industrial", "commercial", "retail", "railway", "garages", "port", "depot", "quarry",
    "cemetery", "allotments", "greenhouse_horticulture", "landfill", "civil", "civic_admin",
)  # fmt: skip
_SMALLEST_HOME, _LARGEST_OUTBUILDING = 30.0, 80.0  # footprints [m²]
_YARD = 20.0  # an outbuilding is this near to its house [m]
_DEEPEST_HOME = 26.0  # rooms need windows, so a deeper building is a hall [m]


def judge_uses(
    buildings: gpd.GeoDataFrame, areas: gpd.GeoDataFrame, points: gpd.GeoDataFrame
) -> pd.DataFrame:
    """The `use` of each building, and in `use_from` the first rule that told it."""
    shapes = np.array(buildings.geometry.array, object)
    middles, kind = shapely.point_on_surface(shapes), tag(buildings, "building").str.lower()
    has_floors = (lengths(buildings, "building:levels") >= 3) | (lengths(buildings, "height") >= 15)
    small = _is_outbuilding(shapes, is_set(buildings, "addr:housenumber").to_numpy()) & ~has_floors

    typed = kind.map(_USES).fillna("other").where(~kind.isin(_UNTYPED))
    trades = pd.DataFrame({key: is_set(buildings, key) for key in _OTHER_KEYS})
    trades["amenity"] &= ~(has_floors & tag(buildings, "amenity").isin(_UNDER_FLATS))
    trades.loc[has_floors, ["shop", "craft"]] = False
    may_teach = (typed.isna() | kind.isin(["public", "civic"])) & ~small
    institution, land = _institution(areas).mask(is_set(areas, "building")), tag(areas, "landuse")
    land_use = _enclosing(middles, areas, land.where(land != ""))
    named = pd.Series(None, buildings.index, object)
    for use, endings in NAME_ENDINGS.items():
        named[tag(buildings, "name").str.lower().str.endswith(endings)] = use
    # A kindergarten on the ground floor does not make a block of flats a school.
    inner = _enclosed(shapes, points, _institution(points))
    is_hall = ~shapely.is_empty(shapely.buffer(shapes, -_DEEPEST_HOME / 2, quad_segs=1))

    rules = [
        ("tag", tag(buildings, "building:use").map(_USES)),
        ("tag", _institution(buildings).mask(kind.isin(["apartments", "dormitory"]))),
        ("tag", named.where(may_teach)),
        ("grounds", _only(may_teach, _enclosing(middles, areas, institution))),
        ("tag", _only(may_teach & ~has_floors, inner)),
        ("tag", typed),
        ("tag", _only(trades.any(axis=1), "other")),
        ("land use", _only(pd.Series(land_use).isin(_UNINHABITED_LAND), "other")),
        ("footprint", _only(small, "other")),
        ("footprint", _only(is_hall & ~has_floors & (land_use != "residential"), "other")),
    ]
    judged = pd.DataFrame({"use": "dwelling", "use_from": "assumed"}, buildings.index)
    for origin, uses in reversed(rules):
        known = pd.notna(np.asarray(uses, object))
        judged.loc[known, "use"] = np.asarray(uses, object)[known]
        judged.loc[known, "use_from"] = origin
    return judged


def _only(rows: pd.Series, uses: Any) -> np.ndarray:
    return np.where(rows, uses, np.array(None))


def is_untyped(kinds: pd.Series) -> pd.Series:
    return kinds.str.lower().isin(_UNTYPED)


def _institution(features: gpd.GeoDataFrame) -> pd.Series:
    """Which are schools or hospitals."""
    found = pd.Series(None, features.index, object)
    for key in ("landuse", "healthcare", "social_facility", "amenity"):
        own = tag(features, key).map(_INSTITUTIONS).astype(object)
        found = own.where(own.notna(), found)
    return found


def _enclosing(middles: Shapes, areas: gpd.GeoDataFrame, values: pd.Series) -> np.ndarray:
    """The value of the smallest area with one around each point, or None."""
    areas = areas[values.notna()]
    area, point = shapely.STRtree(middles).query(np.array(areas.geometry.array, object), "covers")
    order = np.argsort(-areas.area.to_numpy()[area], kind="stable")
    found = np.full(len(middles), None)
    found[point[order]] = values.dropna().to_numpy(object)[area[order]]
    return found


def _enclosed(shapes: Shapes, points: gpd.GeoDataFrame, values: pd.Series) -> np.ndarray:
    """The value of a point with one inside each shape, or None."""
    places = np.array(points.geometry.array[values.notna().to_numpy()], object)
    point, shape = shapely.STRtree(shapes).query(places, "within")
    found = np.full(len(shapes), None)
    found[shape] = values.dropna().to_numpy(object)[point]
    return found


def _is_outbuilding(shapes: Shapes, has_address: Flags) -> Flags:
    """Too small for a home; or small, beside a much larger building, and in no row of houses."""
    area = shapely.area(shapes)
    small = np.flatnonzero(area < _LARGEST_OUTBUILDING)
    own, other = shapely.STRtree(shapes).query(shapes[small], "dwithin", distance=_YARD)
    own, ratio = small[own], area[other] / area[small[own]]
    in_row = (own != other) & (ratio > 0.7) & (ratio < 1.5)
    in_row &= shapely.dwithin(shapes[own], shapes[other], 0.1)
    rows = np.arange(len(shapes))
    lesser = np.isin(rows, own[ratio >= 1.5]) & ~np.isin(rows, own[in_row])
    return (lesser | (area < _SMALLEST_HOME)) & ~has_address
