"""Roads and ramps, with traffic assumed from their class."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array, diags_array
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import spsolve

from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.messages import argument, tr
from noisemap.sources.class_traffic import (
    FASTEST_LORRY,
    FLOWS,
    HEAVY_SHARES,
    class_traffic,
    tables_used,
)
from noisemap.sources.daily_split import STANDARD_PERIODS, daily_flow
from noisemap.sources.road_classes import CLASSES, CLOSED, class_name
from noisemap.study.emission import check_traffic_table
from noisemap.tools.osm.junctions import junctions
from noisemap.tools.osm.tags import is_set, number, speed_limit, tag

_ACCESS_TAGS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific first
_NO_CARS = ("no", "private", "agricultural", "forestry", "emergency", "military", "bus", "psv")
_SURFACES = dict.fromkeys(("sett", "cobblestone", "unhewn_cobblestone"), "NL11")
_SURFACES["paving_stones"] = "NL10"
_SUPERELEVATION = 0.06
_TURNING_SPEED = 30.0  # where a slip road meets an ordinary road [km/h]
_LONE_RAMP_SPEED = 50.0  # where it meets none [km/h]


def streets(
    lines: gpd.GeoDataFrame,
    points: gpd.GeoDataFrame,
    buildings: gpd.GeoDataFrame,
    findings: Findings,
    traffic_defaults: str = "measured",
) -> dict[str, gpd.GeoDataFrame]:
    """The layers by role, from the extract's ways and nodes. Roads and ramps keep their index."""
    choice = _checked_choice(traffic_defaults)
    is_road = tag(lines, "highway").str.removesuffix("_link").isin([*CLASSES, "road"])
    lines = lines[is_road & ~is_set(lines, "area")]
    highway, oneway = tag(lines, "highway"), tag(lines, "oneway")
    is_ramp = highway.str.endswith("_link")
    implied = highway.str.startswith("motorway") | tag(lines, "junction").isin(
        ["roundabout", "circular"]
    )
    one_way = oneway.isin(["yes", "true", "1", "-1"]) | (implied & (oneway == ""))
    limit = tag(lines, "maxspeed").map(speed_limit).astype(float)
    lanes = tag(lines, "lanes").map(number).astype(float)

    # The earlier table is there to repeat earlier results, which had no closed roads.
    closed = _closed_to_cars(lines) & (choice != "wg-aen")
    classes = highway.map(class_name).mask(closed, CLOSED)
    kinds = pd.DataFrame({"road_class": classes, "one_way": one_way, "lanes": lanes})
    shapes, footprints = (np.array(own.geometry.array, object) for own in (lines, buildings))
    traffic = class_traffic(kinds, shapes, footprints, choice, findings)

    table = pd.DataFrame(
        {"id": lines["osm_id"].astype(int), "name": tag(lines, "name"), "highway": highway}
    )
    table[FLOWS], table[HEAVY_SHARES] = traffic.flow.round(1), traffic.heavy_share
    table["flow_source"] = "assumed"
    # By this a run sees which flows have been edited since.
    table["assumed_aadt"] = daily_flow(traffic.flow.round(1), STANDARD_PERIODS).round(1)
    table["direction"] = np.where(one_way, "forward", "both")
    table["surface"] = tag(lines, "surface").map(_SURFACES).fillna("REF")
    table["speed"] = limit.fillna(pd.Series(traffic.speed, lines.index)).round(1)
    table = gpd.GeoDataFrame(
        table, geometry=lines.geometry.where(oneway != "-1", lines.geometry.reverse())
    )

    roads, ramps = table[~is_ramp].copy(), table[is_ramp].drop(columns="speed")
    roads["speed_heavy"] = np.where(roads["speed"] > FASTEST_LORRY, FASTEST_LORRY, np.nan)
    for end, speed in zip(("in", "out"), _end_speeds(ramps, roads), strict=True):
        ramps[f"speed_{end}"] = np.fmin(speed, limit[is_ramp]).round(1)
        too_fast = ramps[f"speed_{end}"] > FASTEST_LORRY
        ramps[f"heavy_speed_{end}"] = np.where(too_fast, FASTEST_LORRY, np.nan)
    ramps["superelevation"] = _SUPERELEVATION  # so that curves slow a ramp with equal ends too

    silent = is_set(lines, "tunnel") | is_set(lines, "covered")
    roads, ramps = roads[~silent[~is_ramp]], ramps[~silent[is_ramp]]
    _note_traffic(traffic.table[~silent], choice, findings)
    _note_assumptions(table[~silent], is_ramp[~silent], limit[~silent], findings)
    if count := silent.sum():
        message = tr(
            "{count:,} roads in tunnels or under cover are silent, and left out.", count=count
        )
        findings.note("assumption", "roads", message, code="osm-tunnels-left-out")
    found = junctions(lines[~silent & ~closed], points, findings)
    return {"roads": roads, "ramps": ramps, "junctions": found}


def _checked_choice(traffic_defaults: str) -> str:
    try:
        return check_traffic_table(traffic_defaults)
    except ValueError as error:
        message = tr(
            "{option} is '{found}', but {problem}.",
            option=argument("traffic_defaults"),
            found=traffic_defaults,
            problem=error.args[0],
        )
        raise InputError(message, code="traffic-defaults-unknown") from None


def _closed_to_cars(lines: gpd.GeoDataFrame) -> pd.Series:
    access = pd.Series("", lines.index, object)
    for name in _ACCESS_TAGS:
        access = access.where(access != "", tag(lines, name))
    only_others = access.map(lambda text: set(text.replace(" ", "").split(";")) <= set(_NO_CARS))
    return only_others.astype(bool) | (tag(lines, "service") == "emergency_access")


def _note_traffic(tables: np.ndarray, choice: str, findings: Findings) -> None:
    if count := len(tables):
        message = tr(
            "{count:,} roads and ramps have traffic assumed from their class; replace it with "
            "counts.",
            count=count,
        )
        findings.note("assumption", "roads", message, code="osm-traffic-assumed")
        message = tr("The assumed traffic is: {tables}.", tables=tables_used(tables))
        findings.note("assumption", "roads", message, code="osm-traffic-tables")
    if choice != "rural" and (count := (tables == "rural").sum()):
        message = tr(
            "{count:,} roads have few buildings around them, and are taken as rural. If the "
            "buildings are only missing from the map, import with the traffic defaults 'urban'.",
            count=count,
        )
        findings.note("assumption", "roads", message, code="osm-roads-rural")
    if count := (tables == CLOSED).sum():
        message = tr(
            "{count:,} roads are closed to cars or private, and have a flow of 0. Where buses use "
            "one, enter them.",
            count=count,
        )
        findings.note("assumption", "roads", message, code="osm-roads-closed")


def _note_assumptions(
    table: pd.DataFrame, is_ramp: pd.Series, limit: pd.Series, findings: Findings
) -> None:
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
