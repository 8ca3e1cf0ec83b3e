"""Buildings, noise walls, ground and garage exits."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.findings import Findings
from noisemap.layers.obstacles import FLOOR_HEIGHT
from noisemap.messages import tr
from noisemap.propagation.polygons import without_overlaps
from noisemap.tools.osm.tags import is_set, metres, number, tag

_WALL_HEIGHT = 3.0  # [m]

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


def _identified(features: gpd.GeoDataFrame, **columns: object) -> gpd.GeoDataFrame:
    """GDAL numbers areas by their way or, in `osm_id`, by their relation."""
    way = tag(features, "osm_way_id")
    prefix = "relation/" if "osm_way_id" in features else ""
    ids = ("way/" + way).where(way != "", prefix + tag(features, "osm_id"))
    return gpd.GeoDataFrame({"id": ids, **columns}, geometry=features.geometry)


def buildings(areas: gpd.GeoDataFrame, usual_height: float, findings: Findings) -> gpd.GeoDataFrame:
    areas = areas[is_set(areas, "building")]
    no_screen = (
        tag(areas, "building").isin(["roof", "carport", "bridge"])
        | (tag(areas, "location") == "underground")
        | (tag(areas, "min_height").map(metres).astype(float) > 2)
    )
    areas = areas[~no_screen]
    tagged = tag(areas, "height").map(metres).astype(float)
    storeys = FLOOR_HEIGHT * tag(areas, "building:levels").map(metres).astype(float)
    origin = pd.Series(
        np.select([tagged > 0, storeys > 0], ["tag", "storeys"], "assumed"), areas.index
    )
    if count := (origin == "storeys").sum():
        message = tr(
            "{count:,} buildings have a height of {height:g} m a storey.",
            count=count,
            height=FLOOR_HEIGHT,
        )
        findings.note("assumption", "buildings", message, code="osm-height-from-storeys")
    if count := (origin == "assumed").sum():
        message = tr(
            "{count:,} buildings have no usable height, and are taken as {height:g} m high.",
            count=count,
            height=usual_height,
        )
        findings.note("assumption", "buildings", message, code="osm-building-height-assumed")
    if count := no_screen.sum():
        message = tr(
            "{count:,} canopies, raised and underground buildings screen nothing, and are left "
            "out.",
            count=count,
        )
        findings.note("assumption", "buildings", message, code="osm-buildings-left-out")
    height = tagged.fillna(storeys).fillna(usual_height).round(2)
    return _identified(areas, height=height, height_from=origin)


def noise_walls(lines: gpd.GeoDataFrame, findings: Findings) -> gpd.GeoDataFrame:
    kinds = pd.concat([tag(lines, name) for name in ("barrier", "wall", "fence_type")], axis=1)
    walls = lines[kinds.isin(["noise_barrier", "sound_barrier"]).any(axis=1)]
    height = tag(walls, "height").map(metres).astype(float)
    if count := height.isna().sum():
        message = tr(
            "{count:,} noise walls have no height, and are taken as {height:g} m high.",
            count=count,
            height=_WALL_HEIGHT,
        )
        findings.note("assumption", "barriers", message, code="osm-barrier-height-assumed")
    return _identified(walls, height=height.fillna(_WALL_HEIGHT).round(2))


def ground(areas: gpd.GeoDataFrame, findings: Findings) -> gpd.GeoDataFrame:
    g = pd.Series(np.nan, areas.index)
    for name, factors in _GROUND.items():
        g = g.fillna(tag(areas, name).map(factors).astype(float))
    patches = _identified(areas, g=g)[g.notna() & (tag(areas, "parking") != "underground")]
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
    return _identified(exits, name=tag(exits, "name"), spaces=spaces, azimuth=np.nan)
