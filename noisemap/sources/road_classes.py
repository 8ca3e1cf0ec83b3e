"""The class of a road, in OpenStreetMap's words, and whether it runs through a town."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from noisemap.arrays import Flags, Floats, Shapes
from noisemap.layers.layer import Layer
from noisemap.text import key

MAIN_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary")  # the highest first
CLASSES = (*MAIN_CLASSES, "unclassified", "residential", "living_street", "service")
CLOSED = "closed"  # to cars
_OTHER_WORDS = {
    "motorway": ("freeway", "高速", "高速公路"),
    "trunk": ("expressway", "快速路", "城市快速路", "一级公路"),
    "primary": ("arterial", "主干路", "主干道", "二级公路"),
    "secondary": ("次干路", "次干道", "三级公路"),
    "tertiary": ("collector", "支路", "四级公路"),
    "unclassified": ("road", "unclassified_link", "road_link"),
    "residential": ("local", "residential_link", "街坊路", "小区路", "小区道路"),
    "service": ("service_link", "内部道路"),
    CLOSED: ("pedestrian", "footway", "cycleway", "path", "steps", "bridleway", "track", "步行街"),
}
_MEANINGS = {word: name for name, words in _OTHER_WORDS.items() for word in words}
_ONE_WAY = {"yes": 1, "true": 1, "1": 1, "f": 1, "是": 1, "单行": 1, "-1": -1, "t": -1}
_TWO_WAY = ("no", "false", "0", "b", "否", "双向", "reversible", "alternating")
ONEWAY_WORDS = _ONE_WAY | dict.fromkeys(_TWO_WAY, 0)
ONEWAY_WORDS |= {key(word): way for word, way in ONEWAY_WORDS.items() if word != "-1"}

# A road is urban if buildings cover this share of the ground within either radius [m].
_URBAN_COVER = {100.0: 0.12, 500.0: 0.05}
_SAMPLES = (1 / 6, 1 / 2, 5 / 6)  # along the road


def class_name(text: str) -> str:
    """Our name for a class. A word that we do not know stays, as a user's table may know it."""
    return _MEANINGS.get(key(text), key(text))


def read_classes(layer: Layer) -> list[str]:
    """Empty where a road has none."""
    return [class_name(text) for text in layer.filled_texts("road_class")]


def read_travel(layer: Layer, forward_share: Floats) -> Floats:
    """1 or -1 where traffic runs only with or against the line, 0 for both ways, else NaN."""
    oneway = np.array(layer.choices("oneway", ONEWAY_WORDS, ("yes", "no", "-1")), float)
    return np.where(np.isnan(forward_share), oneway, 2 * forward_share - 1)


def is_urban(lines: Shapes, buildings: Shapes) -> Flags:
    """Whether most of each line has enough buildings around it."""
    if not len(buildings) or not len(lines):
        return np.zeros(len(lines), bool)
    points = shapely.line_interpolate_point(lines[:, None], _SAMPLES, normalized=True)
    places = shapely.get_coordinates(points.ravel())
    # Footprints are summed in cells, so that a city's worth of them stays quick.
    cells, cell = np.unique(
        np.round(shapely.get_coordinates(shapely.centroid(buildings)) / 25) @ (25, 25j),
        return_inverse=True,
    )
    built, tree = np.bincount(cell, shapely.area(buildings)), KDTree(np.c_[cells.real, cells.imag])
    urban = np.zeros(len(places), bool)
    for radius, cover in _URBAN_COVER.items():
        for i in np.flatnonzero(~urban):
            near = tree.query_ball_point(places[i], radius)
            urban[i] = built[near].sum() >= cover * np.pi * radius**2
    return urban.reshape(points.shape).mean(axis=1) > 0.5
