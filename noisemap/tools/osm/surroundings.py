"""Noise walls, ground and garage exits."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.findings import Findings
from noisemap.messages import tr
from noisemap.propagation.polygons import without_overlaps
from noisemap.tools.osm.tags import base_height, identified, is_set, lengths, number, tag

_WALL_HEIGHT = 3.0  # [m]
_BESIDE_BRIDGE = 20.0  # from its middle line [m]

# The ground classes of CNOSSOS-EU. Hard ones are listed because they may lie within soft ones.
_GROUND = {
    "landuse": dict.fromkeys(
        ("forest", "grass", "meadow", "farmland", "orchard", "vineyard", "allotments"), 1.0
    )
    | dict.fromkeys(("cemetery", "recreation_ground", "village_green"), 0.7)
    | dict.fromkeys(("reservoir", "basin"), 0.0),
    "natural": dict.fromkeys(("wood", "scrub", "heath", "grassland", "wetland"), 1.0)
    | {"water": 0.0},
    "leisure": {"park": 0.7, "garden": 0.7, "golf_course": 1.0},
    "amenity": {"parking": 0.0},
}


def noise_walls(lines: gpd.GeoDataFrame, findings: Findings) -> gpd.GeoDataFrame:
    kinds = pd.concat([tag(lines, name) for name in ("barrier", "wall", "fence_type")], axis=1)
    walls = lines[kinds.isin(["noise_barrier", "sound_barrier"]).any(axis=1)]
    height, base = lengths(walls, "height"), base_height(walls)
    layer = tag(walls, "layer").map(number).astype(float)
    # A wall that starts above the ground has its top, and not its own height, in `height`.
    bridges = lines.geometry[is_set(lines, "bridge") & is_set(lines, "highway")]
    beside = bridges.sindex.query(walls.geometry, "dwithin", distance=_BESIDE_BRIDGE)[0]
    is_beside = np.isin(np.arange(len(walls)), beside)
    height = height.mask(is_beside & (height > base), height - base)
    on_deck = is_beside & ((base > 0) | (layer > 0) | is_set(walls, "bridge"))
    stands_on = (
        pd.Series(None, walls.index, object).mask(layer <= 0, "ground").mask(on_deck, "deck")
    )
    if count := height.isna().sum():
        message = tr(
            "{count:,} noise walls have no height, and are taken as {height:g} m high.",
            count=count,
            height=_WALL_HEIGHT,
        )
        findings.note("assumption", "barriers", message, code="osm-barrier-height-assumed")
    columns = {"stands_on": stands_on} if stands_on.notna().any() else {}
    return identified(walls, height=height.fillna(_WALL_HEIGHT).round(2), **columns)


def ground(areas: gpd.GeoDataFrame, findings: Findings) -> gpd.GeoDataFrame:
    g = pd.Series(np.nan, areas.index)
    for name, factors in _GROUND.items():
        g = g.fillna(tag(areas, name).map(factors).astype(float))
    patches = identified(areas, g=g)[g.notna() & (tag(areas, "parking") != "underground")]
    smallest_on_top = np.argsort(np.argsort(-patches.area.to_numpy(), kind="stable"))
    polygons, patch = without_overlaps(np.array(patches.geometry.array, object), smallest_on_top)
    patches = patches.iloc[patch].set_geometry(polygons, crs=areas.crs)
    message = tr("Ground is soft where the land cover is green, and hard everywhere else.")
    findings.note("assumption", "ground", message, code="osm-ground-assumed")
    return patches[shapely.area(polygons) > 1]


def garage_exits(points: gpd.GeoDataFrame, findings: Findings) -> gpd.GeoDataFrame:
    amenity = tag(points, "amenity")
    indoors = tag(points, "parking").isin(["underground", "multi-storey"])
    exits = points[(amenity == "parking_entrance") | ((amenity == "parking") & indoors)]
    if len(exits):
        message = tr(
            "{count:,} garages are in garages.gpkg, but not yet in the study. Move each to "
            "its exit, fill in 'spaces' and 'azimuth', and take the # off its line in study.toml.",
            count=len(exits),
        )
        findings.note("assumption", "garages", message, code="osm-garages-not-in-study")
    spaces = tag(exits, "capacity").map(number).astype(float)
    return identified(exits, name=tag(exits, "name"), spaces=spaces, azimuth=np.nan)
