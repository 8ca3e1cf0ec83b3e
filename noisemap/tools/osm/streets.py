"""Roads and ramps, with traffic assumed from their class."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array, diags_array
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import spsolve

from noisemap.acoustics.periods import SCHEMES
from noisemap.arrays import Floats
from noisemap.findings import Findings
from noisemap.messages import tr
from noisemap.tools.osm.tags import is_set, speed_limit, tag


class RoadClass(NamedTuple):
    vehicles: tuple[int, int, int]  # both ways, in the whole day, evening and night
    heavy_percent: tuple[int, int, int]
    speed: float  # where no limit is tagged [km/h]
    ramp_share: float = 0.25  # of those vehicles, on one of its slip roads


# Flows after the WG-AEN Good Practice Guide, as used by NoiseModelling and GeoClimate; not checked
# against the guide. The speeds and the ramps' shares are our own assumptions.
_COLLECTING = RoadClass((700, 200, 100), (10, 6, 3), 50)
_DEAD_END = RoadClass((175, 50, 25), (2, 1, 0), 30)
CLASSES = {
    "motorway": RoadClass((26_103, 7_458, 3_729), (25, 35, 45), 110, 0.1),
    "trunk": RoadClass((17_936, 3_826, 2_152), (20, 20, 20), 90, 0.1),
    "primary": RoadClass((7_124, 1_069, 712), (20, 15, 10), 60),
    "secondary": RoadClass((1_400, 400, 200), (15, 10, 5), 50),
    "tertiary": _COLLECTING,
    "unclassified": _COLLECTING,
    "road": _COLLECTING,
    "residential": RoadClass((350, 100, 50), (5, 2, 1), 30),
    "service": _DEAD_END,
    "living_street": _DEAD_END._replace(speed=20),
}
_SURFACES = dict.fromkeys(("sett", "cobblestone", "unhewn_cobblestone"), "NL11")
_SURFACES["paving_stones"] = "NL10"
_SUPERELEVATION = 0.06
_FASTEST_LORRY = 90.0  # [km/h]
_TURNING_SPEED = 30.0  # where a slip road meets an ordinary road [km/h]
_LONE_RAMP_SPEED = 50.0  # where it meets none [km/h]


def streets(
    lines: gpd.GeoDataFrame,
    points: gpd.GeoDataFrame,
    buildings: gpd.GeoDataFrame,
    findings: Findings,
) -> dict[str, gpd.GeoDataFrame]:
    """The layers by role, from the extract's ways and nodes. Roads and ramps keep their index."""
    lines = lines[
        tag(lines, "highway").str.removesuffix("_link").isin(CLASSES) & ~is_set(lines, "area")
    ]
    highway, oneway = tag(lines, "highway"), tag(lines, "oneway")
    classes = [CLASSES[name] for name in highway.str.removesuffix("_link")]
    is_ramp = highway.str.endswith("_link")
    implied = highway.str.startswith("motorway") | tag(lines, "junction").isin(
        ["roundabout", "circular"]
    )
    one_way = oneway.isin(["yes", "true", "1", "-1"]) | (implied & (oneway == ""))
    limit = tag(lines, "maxspeed").map(speed_limit).astype(float)

    table = pd.DataFrame(
        {"id": lines["osm_id"].astype(int), "name": tag(lines, "name"), "highway": highway}
    )
    share = np.where(is_ramp, [c.ramp_share for c in classes], np.where(one_way, 0.5, 1.0))
    for i, period in enumerate(SCHEMES["eu"]):
        table[f"flow_{period.name}"] = (
            share * [c.vehicles[i] / period.hours for c in classes]
        ).round(1)
    for i, period in enumerate(SCHEMES["eu"]):
        table[f"heavy_share_{period.name}"] = [c.heavy_percent[i] / 100 for c in classes]
    table["direction"] = np.where(one_way, "forward", "both")
    table["surface"] = tag(lines, "surface").map(_SURFACES).fillna("REF")
    usual_speed = pd.Series([c.speed for c in classes], lines.index, float)
    table["speed"] = limit.fillna(usual_speed).round(1)
    table = gpd.GeoDataFrame(
        table, geometry=lines.geometry.where(oneway != "-1", lines.geometry.reverse())
    )

    roads, ramps = table[~is_ramp].copy(), table[is_ramp].drop(columns="speed")
    roads["speed_heavy"] = roads["speed"].clip(upper=_FASTEST_LORRY)
    for end, speed in zip(("in", "out"), _end_speeds(ramps, roads), strict=True):
        ramps[f"speed_{end}"] = np.fmin(speed, limit[is_ramp]).round(1)
        ramps[f"heavy_speed_{end}"] = ramps[f"speed_{end}"].clip(upper=_FASTEST_LORRY)
    ramps["superelevation"] = _SUPERELEVATION  # so that curves slow a ramp with equal ends too

    silent = is_set(lines, "tunnel") | is_set(lines, "covered")
    roads, ramps = roads[~silent[~is_ramp]], ramps[~silent[is_ramp]]
    _note_assumptions(table[~silent], is_ramp[~silent], limit[~silent], findings)
    if count := silent.sum():
        message = tr(
            "{count:,} roads in tunnels or under cover are silent, and left out.", count=count
        )
        findings.note("assumption", "roads", message, code="osm-tunnels-left-out")
    return {"roads": roads, "ramps": ramps}


def _note_assumptions(
    table: pd.DataFrame, is_ramp: pd.Series, limit: pd.Series, findings: Findings
) -> None:
    if count := len(table):
        message = tr(
            "{count:,} roads and ramps have traffic assumed from their class; replace it with "
            "counts.",
            count=count,
        )
        findings.note("assumption", "roads", message, code="osm-traffic-assumed")
    if count := (~is_ramp & limit.isna()).sum():
        message = tr(
            "{count:,} roads have no usable speed limit, and are given the usual speed of their "
            "class.",
            count=count,
        )
        findings.note("assumption", "roads", message, code="osm-speed-assumed")
    if count := is_ramp.sum():
        message = tr(
            "{count:,} ramps have end speeds assumed from the roads that they join.", count=count
        )
        findings.note("assumption", "ramps", message, code="osm-ramp-speeds-assumed")
    if count := (table["surface"] != "REF").sum():
        message = tr("{count:,} roads are taken as paved with stones.", count=count)
        findings.note("assumption", "roads", message, code="osm-surface-assumed")


def _end_speeds(ramps: gpd.GeoDataFrame, roads: gpd.GeoDataFrame) -> Floats:
    """(2, ramps). A slip road is often several ways, so speeds are spread over their network.

    Where it meets a road its speed is known; in between, the squared speed changes evenly.
    """
    if ramps.empty:
        return np.zeros((2, 0))
    xy, way = shapely.get_coordinates(ramps.geometry.array, return_index=True)
    places, node = np.unique(xy @ (1, 1j), return_inverse=True)
    road_xy, road = shapely.get_coordinates(roads.geometry.array, return_index=True)
    merging = roads["highway"].isin(["motorway", "trunk"])
    joining = roads["speed"].where(merging, roads["speed"].clip(upper=_TURNING_SPEED)).to_numpy()
    known = pd.Series(joining[road]).groupby(road_xy @ (1, 1j)).max().reindex(places).to_numpy()

    within = way[1:] == way[:-1]
    first, second = node[:-1][within], node[1:][within]
    links = coo_array(
        (1 / (abs(places[first] - places[second]) + 0.01), (first, second)), (len(places),) * 2
    )
    pull = np.where(np.isnan(known), 1e-9, 1e6)
    target = np.nan_to_num(known, nan=_LONE_RAMP_SPEED) ** 2
    squared = spsolve((laplacian(links + links.T) + diags_array(pull)).tocsc(), pull * target)
    limits = np.searchsorted(way, np.arange(len(ramps) + 1))
    return np.sqrt(squared[node[np.stack([limits[:-1], limits[1:] - 1])]])
