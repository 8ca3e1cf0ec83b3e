"""Traffic lights and roundabouts, as a layer of points."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.findings import Findings
from noisemap.messages import tr
from noisemap.tools.osm.tags import tag

# Signals that are dark or only flash for most of the time.
_SELDOM_RED = ("blinker", "blink_mode", "emergency", "continuous_green", "ramp_meter", "no")


def junctions(
    roads: gpd.GeoDataFrame, points: gpd.GeoDataFrame, findings: Findings
) -> gpd.GeoDataFrame:
    """`roads` are the ways that carry traffic. A roundabout has a point at each of its arms."""
    xy, way = shapely.get_coordinates(roads.geometry.array, return_index=True)
    places, in_ring = xy @ (1, 1j), (tag(roads, "junction") == "roundabout").to_numpy()[way]
    nodes = shapely.get_coordinates(points.geometry.array) @ (1, 1j)
    kind, on_road = tag(points, "highway"), np.isin(nodes, places)
    is_signal = (kind == "traffic_signals") & ~tag(points, "traffic_signals").isin(_SELDOM_RED)
    lights = np.unique(nodes[on_road & is_signal])
    arms = np.intersect1d(places[in_ring], places[~in_ring])
    arms = np.setdiff1d(np.union1d(arms, nodes[on_road & (kind == "mini_roundabout")]), lights)
    found = np.concatenate([lights, arms])
    if len(found):
        message = tr(
            "{lights:,} traffic lights and {arms:,} entries to roundabouts make vehicles brake and "
            "speed up, by day and by night.",
            lights=len(lights),
            arms=len(arms),
        )
        findings.note("assumption", "junctions", message, code="osm-junctions-found")
    kinds = pd.Series(["traffic_lights"] * len(lights) + ["roundabout"] * len(arms), dtype=str)
    return gpd.GeoDataFrame(
        {"junction": kinds}, geometry=shapely.points(found.real, found.imag), crs=roads.crs
    )
