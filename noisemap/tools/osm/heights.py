"""The heights of buildings: from their tags, or else from type, footprint and neighbours.

`benchmarks/heights.py` measures the error of the estimate.
"""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from noisemap.arrays import Floats
from noisemap.layers.obstacles import FLOOR_HEIGHT
from noisemap.layers.vertical import TALLEST_STRUCTURE
from noisemap.tools.osm.tags import lengths, tag
from noisemap.tools.osm.uses import is_untyped

SHED, HOUSE, HALL, FLATS, GENERAL, SCHOOL = range(6)
_TYPES = {
    SHED: """shed garage garages hut kiosk service utility toilets greenhouse glasshouse container
        allotment_house cabin transformer_tower guardhouse static_caravan outbuilding ruins""",
    HOUSE: "house detached semidetached_house terrace bungalow villa farm kindergarten",
    HALL: """industrial warehouse factory manufacture retail supermarket hangar barn stable cowshed
        farm_auxiliary sports_hall sports_centre""",
    FLATS: "apartments dormitory hotel office hospital church cathedral",
}
_TYPE_OF = {word: kind for kind, words in _TYPES.items() for word in words.split()}

# The usual heights [m] at these footprints [m²].
_FOOTPRINTS = (25, 50, 100, 170, 300, 900, 2500)
_OPEN = {
    SHED: (3, 3, 3, 3, 3, 4, 4),
    HOUSE: (4, 6, 6, 6, 6, 6, 6),
    HALL: (3, 4, 4, 5, 6, 8, 9),
    FLATS: (6, 9, 9, 12, 15, 15, 15),
    GENERAL: (3, 5, 6, 6, 7, 9, 9),
}
_DENSE = _OPEN | {FLATS: (9, 12, 15, 18, 18, 18, 18), GENERAL: (3, 6, 9, 15, 18, 18, 15)}
_OPEN[SCHOOL], _DENSE[SCHOOL] = _OPEN[GENERAL], _DENSE[GENERAL]
_TALLEST_LOW_RISE = 21.0  # of a school or a hall, whatever towers stand around it [m]
_BLOCK = 100.0  # the radius in which the ground's cover by other buildings is measured [m]
_OPEN_COVER, _DENSE_COVER = 0.15, 0.35

# A neighbour counts less by its distance, by the ratio of the footprints, and if of another type.
_NEAR, _ALIKE, _NEIGHBOURS = 40.0, 0.4, 12  # [m], the ratio's logarithm, how many count
_OTHER_TYPE = np.array(
    [(9, 0, 0, 0), (0, 4, 0, 0), (0, 0, 4, 0), (0, 0, 0, 1), *[(0, 0, 0, 0)] * 2]
)
_USUAL_WEIGHT = 0.01  # of the usual height: as much as one like building some 120 m away


def tagged_heights(buildings: gpd.GeoDataFrame) -> pd.DataFrame:
    """The `height` and `floors` that the tags give, or NaN, and which tag gave the height."""
    height, floors = lengths(buildings, "height"), lengths(buildings, "building:levels")
    height = height.where(height < TALLEST_STRUCTURE)
    floors = floors.where(floors * FLOOR_HEIGHT < TALLEST_STRUCTURE)
    roof = lengths(buildings, "roof:height").fillna(
        FLOOR_HEIGHT * lengths(buildings, "roof:levels")
    )
    # A pitched roof counts with its mean height.
    roof = roof.where(roof < 30, 0) * np.where(tag(buildings, "roof:shape") == "flat", 1, 0.5)
    return pd.DataFrame(
        {
            "height": height.fillna(FLOOR_HEIGHT * floors + roof),
            "floors": floors,
            "height_from": np.where(height.notna(), "tag", "storeys"),
        }
    )


def building_types(kinds: pd.Series, uses: pd.DataFrame, area: pd.Series) -> pd.Series:
    """One of SHED to SCHOOL, from the `building` tags and what `judge_uses` made of the rest."""
    by_footprint = is_untyped(kinds) & (uses["use_from"] == "footprint") & (area < 100)
    types = kinds.map(_TYPE_OF).fillna(GENERAL).astype(int).mask(by_footprint, SHED)
    return types.mask((types == GENERAL) & (uses["use"] == "school"), SCHOOL)


def estimate_heights(footprints: gpd.GeoSeries, types: pd.Series, known: pd.Series) -> Floats:
    """An estimate for every building, in which its own `known` height has no part.

    It is the usual height of such a building, times the ratio of known to usual heights among the
    nearest buildings like it.
    """
    area, kind = footprints.area.to_numpy(), types.to_numpy()
    xy = shapely.get_coordinates(shapely.centroid(footprints.array))
    usual = _usual_heights(xy, area, kind)
    tagged = np.flatnonzero(known.notna())
    if len(tagged) == 0:
        return usual
    likeness = np.column_stack([xy / _NEAR, np.log(area) / _ALIKE, _OTHER_TYPE[kind]])
    ranks = list(range(1, min(_NEIGHBOURS + 1, len(tagged)) + 1))
    distance, nearest = KDTree(likeness[tagged]).query(likeness, ranks)
    nearest = tagged[nearest]
    weight = (nearest != np.arange(len(area))[:, None]) / (1 + distance**2) ** 2
    excess = np.log(known.to_numpy() / usual)[nearest]
    ratio = np.exp((weight * excess).sum(axis=1) / (weight.sum(axis=1) + _USUAL_WEIGHT))
    # A tower next door says nothing about a shed or a house.
    most = np.select([kind == SHED, kind == HOUSE], [1.3, 1.45], np.inf)
    tallest = np.where(np.isin(kind, (SCHOOL, HALL)), _TALLEST_LOW_RISE, np.inf)
    return np.clip(usual * np.minimum(ratio, most), FLOOR_HEIGHT, tallest)


def _usual_heights(xy: Floats, area: Floats, kind: np.ndarray) -> Floats:
    first, second = KDTree(xy).query_pairs(_BLOCK, output_type="ndarray").T
    built = np.bincount(first, area[second], len(xy)) + np.bincount(second, area[first], len(xy))
    density = np.interp(built / (np.pi * _BLOCK**2), (_OPEN_COVER, _DENSE_COVER), (0, 1))
    usual = np.zeros(len(xy))
    for one in _OPEN:
        low, high = (np.interp(area, _FOOTPRINTS, table[one]) for table in (_OPEN, _DENSE))
        usual = np.where(kind == one, low + (high - low) * density, usual)
    return usual
