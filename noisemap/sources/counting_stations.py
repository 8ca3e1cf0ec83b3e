"""Put counting stations on their roads, and carry their flows along the street."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.periods import Periods
from noisemap.arrays import Flags, Floats, Ints
from noisemap.layers.columns import spellings_of
from noisemap.layers.geometry import refuse_multipoints
from noisemap.layers.headings import traffic_meanings
from noisemap.layers.layer import Layer
from noisemap.layers.names.roads import CATEGORIES
from noisemap.layers.repeats import cell_codes, direction_columns, shape_codes
from noisemap.messages import listed, tr
from noisemap.sources.daily_split import daily_flow
from noisemap.sources.flow_origin import CountedFlows
from noisemap.sources.periodic import by_period
from noisemap.sources.street_network import StreetNetwork
from noisemap.sources.traffic import read_flows
from noisemap.text import key

SNAPPING_DISTANCE = 30.0  # [m]
CARRYING_DISTANCE = 1000.0  # along the street, to the middle of a line [m]
_NEARLY_AS_NEAR = 3.0  # [m]
_SAME_SITE = 100.0  # two stations this near on a street's two carriageways are a pair [m]
_DIRECTIONS = {"both": 2, "2": 2, "双向": 2, "断面": 2, "one": 1, "1": 1, "单向": 1}
_BOTH_WAYS = {
    "both", "total", "all", "combined", "two_way", "beide", "gesamt", "querschnitt", "deux_sens",
    "double_sens", "cumul", "ambos", "totaal", "totale", "双向", "断面", "合计",
}  # fmt: skip


class _Start(NamedTuple):
    """A line that a station gives a flow for."""

    station: int
    line: int
    along: float
    factor: float  # the line's flow as a multiple of the count
    counted: bool  # or taken to equal that of the other carriageway


def spread_counts(
    stations: Layer,
    periods: Periods,
    split: Sequence[float],
    network: StreetNetwork,
    ids: list[str],
    own: Floats,
    weak: Flags,
) -> CountedFlows:
    """`own` is each line's daily flow without the stations, which is only `weak` where assumed.

    A count is carried over weak flows, and over those that equal the flow of the station's line.
    """
    refuse_multipoints(stations)
    _warn_of_speeds(stations)
    flow = read_flows(stations, periods, split)
    # Without a mix of its own, a station leaves the road's as it is.
    stations.findings[:] = [
        f for f in stations.findings if (f.layer, f.code) != (stations.role, "heavy-share-assumed")
    ]
    directions = np.array(stations.choices("directions", _DIRECTIONS, ("both", "one")), float)
    stations.stop_if_refused()
    daily = daily_flow(flow.sum(axis=-1), periods)
    line = _snap(stations, network, ids, own, daily)
    directions = _with_direction_rows(stations, line, directions)
    stations.report(
        "warning",
        (daily == 0) & (line >= 0),
        tr("the count is 0"),
        tr("It is used as a count of no traffic. If the counter was out of order, remove the row."),
        code="station-count-zero",
    )
    starts = _starts(stations, network, line, directions)
    table = _reach(starts, network, line, own, weak)
    table["daily"] = table["factor"] * daily[table["station"]]
    used = _nearest(table)
    _report_disagreement(stations, used)

    count, row, station = len(own), used["line"].to_numpy(), used["station"].to_numpy()
    share = used["factor"] / used.groupby("line")["line"].transform("size")
    result = np.full((count, *flow.shape[1:]), np.nan)
    result[row] = 0
    np.add.at(result, row, flow[station] * share.to_numpy()[:, None, None])
    has_mix, label, error = (
        np.zeros(count, bool),
        np.full(count, "", object),
        np.full(count, np.nan),
    )
    has_mix[row] = _gives_mix(stations, periods)[station]
    labels = [
        own or str(i) for own, i in zip(stations.texts("id"), stations.frame.index, strict=True)
    ]
    label[row] = np.array(labels, object)[station]
    errors = _leave_each_out(stations, table, line, own)
    error[line[line >= 0]] = errors[line >= 0]
    is_counted = np.isin(np.arange(count), row[used["counted"]])
    return CountedFlows(result, has_mix, is_counted, label, error)


def _warn_of_speeds(stations: Layer) -> None:
    names = {column: meaning.name for column, meaning in traffic_meanings(stations.unused).items()}
    for spellings in spellings_of("roads")[:2]:
        names |= {c: spellings[key(c)][0] for c in stations.unused if key(c) in spellings}
    speeds = [
        c for c, name in names.items() if name.startswith("speed") and stations.has_value(c).any()
    ]
    if speeds:
        message = tr(
            "{columns}: a station's speed is not used, so each road keeps its own.\n"
            "To use a measured speed, write it in the road's 'speed'.",
            columns=listed(tr("'{column}'", column=column) for column in speeds),
        )
        stations.note("warning", message, code="station-speed-unused")


def _snap(
    stations: Layer, network: StreetNetwork, ids: list[str], own: Floats, daily: Floats
) -> Ints:
    """The line of each station, or -1."""
    line = np.full(len(stations), -1)
    unsure, misnamed, unknown = np.zeros((3, len(stations)), bool)
    all_ids = np.array(ids, object)
    wanted = zip(stations.shapes, stations.texts("road_id"), stations.texts("name"), strict=True)
    for i, (point, road_id, name) in enumerate(wanted):
        near = network.tree.query(point, "dwithin", SNAPPING_DISTANCE)
        if road_id:
            near = np.flatnonzero(all_ids == road_id)
            unknown[i] = not len(near)
        elif name and (named := network.names[near] == key(name)).any():
            near = near[named]
        elif name:
            misnamed[i] = len(near) and key(name) in network.names
        if not len(near):
            continue
        distance = shapely.distance(network.lines[near], point)
        near = near[np.lexsort((near, distance))][
            : (distance < distance.min() + _NEARLY_AS_NEAR).sum()
        ]
        line[i] = near[0]
        if not network.same_street(near, near[0]).all():
            unsure[i] = True
            misfit = abs(np.log((own[near] + 1) / (daily[i] + 1)))
            line[i] = near[np.nan_to_num(misfit).argmin()]
    stations.report(
        "error",
        unknown,
        tr("{column} belongs to no road or ramp", column=stations.called("road_id")),
        tr("Correct it, or leave it empty to take the nearest road."),
        code="station-road-unknown",
    )
    stations.report(
        "warning" if (line >= 0).any() else "error",
        (line < 0) & ~unknown,
        tr("no road is within {distance:g} m", distance=SNAPPING_DISTANCE),
        tr("Those counts are not used. Move each point onto its road, or give 'road_id'."),
        code="station-off-road",
    )
    stations.report(
        "warning",
        unsure,
        tr("two streets are about equally near"),
        tr(
            "The one whose own flow is nearer to the count is taken. Move the point, or give the "
            "street's 'name' or 'road_id'."
        ),
        code="station-street-ambiguous",
    )
    stations.report(
        "warning",
        misnamed,
        tr("the street of that name is over {distance:g} m away", distance=SNAPPING_DISTANCE),
        tr("The nearest road is taken. Move the point, or give 'road_id'."),
        code="station-street-distant",
    )
    stations.stop_if_refused()
    return line


def _with_direction_rows(stations: Layer, line: Ints, directions: Floats) -> Floats:
    """Two rows at one site that name different directions each count one of them."""
    points, paired = stations.shapes, np.zeros(len(stations), bool)
    a, b = shapely.STRtree(points).query(points, "dwithin", SNAPPING_DISTANCE)
    together = (a != b) & (line[a] == line[b]) & (line[a] >= 0)
    a, b = a[together], b[together]
    in_site = np.bincount(a, minlength=len(stations)) + 1
    for column in direction_columns(stations):
        way = cell_codes(stations, [column])
        is_one = np.isnan(directions) & (in_site == 2) & stations.has_value(column)
        is_one &= [key(str(cell)) not in _BOTH_WAYS for cell in stations.frame[column]]
        rows = np.isin(np.arange(len(stations)), a[is_one[a] & is_one[b] & (way[a] != way[b])])
        stations.report(
            "assumption",
            rows,
            tr("two rows at one place differ in '{column}'", column=column),
            tr("Each is taken as the count of one direction, and they are added up."),
            code="station-directions-added",
        )
        if rows.any():
            stations.unused = [other for other in stations.unused if other != column]
        paired |= rows
    directions = np.where(paired, 1.0, directions)
    place = pd.Series(shape_codes(stations) * len(stations) + pd.factorize(line)[0])
    in_place = place.groupby(place).transform("size").to_numpy()
    stations.report(
        "warning",
        (line >= 0) & (in_place > np.where(directions == 1, 2, 1)),
        tr("several counts are at the same point"),
        tr(
            "The road gets their mean. If they are of lanes or kinds of vehicle, add them up in "
            "one row. If they are of the two directions, write 'one' in 'directions'."
        ),
        code="station-rows-averaged",
    )
    return directions


def _starts(
    stations: Layer, network: StreetNetwork, line: Ints, directions: Floats
) -> list[_Start]:
    starts = []
    halved, doubled, whole = np.zeros((3, len(stations)), bool)
    for i in map(int, np.flatnonzero(line >= 0)):
        row, point = int(line[i]), stations.shapes[i]
        along = shapely.line_locate_point(network.lines[row], point)
        other = network.other_carriageway(row, along)
        if other is None:
            two_way = not network.one_way[row]
            twice = two_way and directions[i] == 1
            doubled[i] = twice and (directions[line == row] == 1).sum() == 1
            whole[i] = two_way and np.isnan(directions[i])
            starts.append(_Start(i, row, along, 2.0 if twice else 1.0, True))
            continue
        beside = np.isin(
            line, list(network.follow(*other, _SAME_SITE, np.ones(len(network.lines), bool)))
        )
        paired = (
            beside & (line != row) & shapely.dwithin(stations.shapes, point, _SAME_SITE)
        ).any()
        both = directions[i] == 2 or (np.isnan(directions[i]) and not paired)
        halved[i], doubled[i] = both and np.isnan(directions[i]), not both and not paired
        factor = 0.5 if both else 1.0
        starts.append(_Start(i, row, along, factor, True))
        if both or not paired:
            starts.append(_Start(i, *other, factor, both))
    stations.report(
        "warning",
        halved,
        tr("the road has two carriageways, and there is no 'directions',"),
        tr(
            "The count is taken as that of both, and each gets half. If it is of one carriageway, "
            "write 'one' in 'directions': the road is then 3 dB louder."
        ),
        code="station-count-halved",
    )
    stations.report(
        "assumption",
        whole,
        tr("there is no '{column}'", column="directions"),
        tr("The count is taken as that of both directions."),
        code="station-directions-assumed",
    )
    stations.report(
        "assumption",
        doubled,
        tr("only one direction is counted"),
        tr("The other is taken to carry as much."),
        code="station-count-doubled",
    )
    return starts


def _reach(
    starts: list[_Start], network: StreetNetwork, line: Ints, own: Floats, weak: Flags
) -> pd.DataFrame:
    """A row for each line that each station could give a flow for."""
    reached = []
    for start in starts:
        open_lines = weak | np.isclose(own, own[line[start.station]], rtol=0.01)
        found = network.follow(start.line, start.along, CARRYING_DISTANCE, open_lines)
        for row, (distance, factor) in found.items():
            counted = start.counted and row == start.line
            if counted or open_lines[row]:
                reached.append((start.station, row, distance, start.factor * factor, counted))
    return pd.DataFrame(reached, columns=["station", "line", "distance", "factor", "counted"])


def _nearest(table: pd.DataFrame) -> pd.DataFrame:
    """For each line the stations that are on it, or else those of the nearest site."""
    distance = table["distance"].where(~table["counted"], -np.inf)
    return table[distance <= distance.groupby(table["line"]).transform("min") + SNAPPING_DISTANCE]


def _report_disagreement(stations: Layer, used: pd.DataFrame) -> None:
    flows = used[used["counted"]].groupby("line")["daily"]
    differs = flows.transform("max") > 2 * flows.transform("min")
    stations.report(
        "warning",
        used["station"][differs.index[differs]].to_numpy(int),
        tr("another station on the same line has less than half or over twice the flow"),
        tr("The line gets their mean. Split it between them, or check their places."),
        code="stations-disagree",
    )


def _gives_mix(stations: Layer, periods: Periods) -> Flags:
    units = dict.fromkeys(CATEGORIES, "/h") | {"heavy_share": "share"}
    given = [~np.isnan(by_period(stations, name, periods, unit)) for name, unit in units.items()]
    daily = [stations.filled(f"aadt_{name}") for name in CATEGORIES]
    return np.any(given, axis=(0, 2)) | np.any(daily, axis=0)


def _leave_each_out(stations: Layer, table: pd.DataFrame, line: Ints, own: Floats) -> Floats:
    """The error of the flow that each station's line would have without that station [dB]."""
    estimate, count = np.full((2, len(stations)), np.nan)
    carried, on_line = np.zeros(len(stations), bool), table.groupby("line").indices
    for i in np.flatnonzero(line >= 0):
        here = table.iloc[on_line[line[i]]]
        count[i] = here["daily"][here["counted"] & (here["station"] == i)].mean()
        # The other direction's counter at the same site would flatter the result.
        site = np.flatnonzero(
            shapely.dwithin(stations.shapes, stations.shapes[i], SNAPPING_DISTANCE)
        )
        others = _nearest(here[~here["station"].isin(site)])
        carried[i] = len(others) > 0
        estimate[i] = others["daily"].mean() if carried[i] else own[line[i]]
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = 10 * np.log10(estimate / count)
    errors[~np.isfinite(errors)] = np.nan
    texts = {
        "counts-left-out-carried": (carried, tr(
            "each station was left out in turn. At {stations:,} of them, the flow that is carried "
            "from another station has a bias of {bias:+.1f} dB and an RMSE of {rmse:.1f} dB."
        )),
        "counts-left-out-uncarried": (~carried, tr(
            "each station was left out in turn. At {stations:,} of them no other station reaches, "
            "and the road's own or assumed flow has a bias of {bias:+.1f} dB and an RMSE of "
            "{rmse:.1f} dB."
        )),
    }  # fmt: skip
    for code, (rows, text) in texts.items():
        if len(known := errors[rows & ~np.isnan(errors)]):
            rmse = np.sqrt(np.mean(known**2))
            message = tr(text, stations=len(known), bias=known.mean(), rmse=rmse)
            stations.note("assumption", message, code=code)
    if np.isnan(errors).all():
        message = tr("no station can be checked by leaving it out, as no other reaches its road.")
        stations.note("assumption", message, code="counts-not-checked")
    return errors
