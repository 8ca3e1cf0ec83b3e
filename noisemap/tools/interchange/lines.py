"""The ramps and main lines of one design, each with the energies that its index is made of."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import Floats, Ints
from noisemap.layers.layer import Layer
from noisemap.mapping.model import Model
from noisemap.messages import argument, tr
from noisemap.sources.carriageway import warn_of_class_speeds
from noisemap.sources.joints import find_joints
from noisemap.sources.pass_by import FIVE_CLASSES
from noisemap.sources.profiles import Profiles, steady_profile
from noisemap.sources.ramps import ModelledRamps
from noisemap.sources.roads import ModelledRoads
from noisemap.sources.roadway import is_within
from noisemap.sources.traffic import read_speeds
from noisemap.tools.interchange.index import NegativeEnergy, piece_energies
from noisemap.tools.interchange.movements import (
    GROUP_NAMES,
    MAIN,
    joined_roads,
    main_roads,
    ramp_movements,
    through_lines,
)

ENERGIES = ["steady", "changing", "at_mean_speed"]


class LineTraffic(NamedTuple):
    """Of some features of a layer, by (feature, the layer's own period, category)."""

    layer: Layer
    rows: Ints
    flow: Floats  # times what its period counts for
    profiles: Profiles
    tunnels: dict[int, Floats]  # by row, from the entry


def list_lines(model: Model, source: ModelledRamps, period: int, quadratic: bool) -> pd.DataFrame:
    """`group`, `name`, `length` and ENERGIES of each; a ramp has its `row` too."""
    layer, ramps, roads = source.layer, source.ramps, model.layers.get("roads")
    joints = find_joints(ramps.lines, np.zeros(0, object) if roads is None else roads.shapes)
    groups = ramp_movements(layer, ramps.lines, joints)
    weights, length = source.context.weights[period], shapely.length(layer.shapes)
    tunnels = {
        row: length[row] - stretches[:, ::-1] if ramps.backward[row] else stretches
        for row, stretches in ramps.carriageway.roadway.tunnels.items()
    }
    flow = ramps.flow * weights[:, None]
    own = _features(
        LineTraffic(layer, np.arange(len(layer)), flow, ramps.profiles, tunnels), quadratic
    )
    tables = [own.assign(group=groups)[groups != MAIN], _main_lines(layer, own[groups == MAIN])]
    if roads is not None:
        joined = joined_roads(ramps.lines, joints, roads.shapes)
        if len(joined) or not (groups == MAIN).any() or roads.has("movement"):
            rows = np.flatnonzero(main_roads(roads, joined))
            traffic = _road_traffic(model, rows, period)
            tables.append(_main_lines(roads, _features(traffic, quadratic)))
    model.findings.raise_errors()
    lines = pd.concat([table for table in tables if len(table)], ignore_index=True)
    if not (lines["group"] == MAIN).any():
        message = tr("there is no main line, so the index is that of the ramps alone.")
        layer.note("warning", message, code="index-without-main-line")
    repeated = lines["name"].duplicated(keep=False) | lines["name"].isin(GROUP_NAMES.values())
    lines.loc[repeated, "name"] += " (" + lines["feature"][repeated] + ")"
    return lines


def _road_traffic(model: Model, rows: Ints, period: int) -> LineTraffic:
    source = model.sources["roads"]
    assert isinstance(source, ModelledRoads)
    roads, weights, speed = source.layer, source.context.weights, source.road_speed
    if not source.carriageway.needs_speed:  # the index does, so what is missing is refused now
        speed = read_speeds(roads, source.context.periods, source.flow > 0)
        roads.stop_if_refused()
    flow, speed, tunnels = source.flow[rows], speed[rows], source.carriageway.roadway.tunnels
    profiles: Profiles = np.full(flow.shape, None)
    for place in zip(*np.nonzero(flow), strict=True):
        profiles[place] = steady_profile(roads.shapes[rows[place[0]]].length, speed[place])
    return LineTraffic(roads, rows, flow * weights[period][:, None], profiles, tunnels)


def _features(traffic: LineTraffic, quadratic: bool) -> pd.DataFrame:
    """Σ flow × ∫ u dl of each feature."""
    layer, rows, flow, profiles, tunnels = traffic
    energy, speeds = np.zeros((len(rows), 3)), np.full((len(rows), 2, *flow.shape[1:]), np.nan)
    negative = defaultdict(list)
    for i, period, category in np.argwhere(flow > 0):
        silent = tunnels.get(rows[i], np.zeros((0, 2)))
        profile = profiles[i, period, category].cut(silent)
        in_the_open = ~is_within(profile.middles, silent)
        slowest, fastest = profile.speed_ranges()
        speeds[i, :, period, category] = slowest.min(), fastest.max()
        try:
            pieces = piece_energies(profile, category, quadratic) * in_the_open
            mean = piece_energies(steady_profile(1, profile.mean_speed), category, quadratic)[0]
        except NegativeEnergy as error:
            negative[error.args[0]].append(rows[i])
            continue
        parts = pieces @ profile.steady, pieces @ ~profile.steady
        at_mean_speed = mean * (np.diff(profile.limits) @ in_the_open)
        energy[i] += flow[i, period, category] * np.array([*parts, at_mean_speed])
    for whose, refused in negative.items():
        problem = tr(
            "the printed quadratic is negative for {speeds}, which they drive at", speeds=whose
        )
        remedy = tr(
            "Leave out {option}, to use the formulas that it was fitted to.",
            option=argument("quadratic"),
        )
        layer.report("error", np.array(refused), problem, remedy, code="quadratic-negative")
    warn_of_class_speeds(layer, tr("the design index"), FIVE_CLASSES, rows, speeds)

    features = [f"{layer.role} {layer.id_word} {label}" for label in layer.frame.index[rows]]
    known = zip(layer.texts("name", rows), layer.texts("id", rows), features, strict=True)
    names = [
        name or (number and f"{layer.role} id {number}") or last for name, number, last in known
    ]
    table = pd.DataFrame(energy, columns=ENERGIES)
    return table.assign(
        row=rows, name=names, feature=features, length=shapely.length(layer.shapes[rows])
    )


def _main_lines(layer: Layer, features: pd.DataFrame) -> pd.DataFrame:
    """A main line has Σ flow × u: its mean over the length, however many features it is cut in."""
    if features.empty:
        return features
    by_line = features.sort_values("length", ascending=False, kind="stable")
    by_line = by_line.groupby(through_lines(layer.shapes[by_line["row"].to_numpy(int)]))
    lines = by_line[["length", *ENERGIES]].sum()
    lines[ENERGIES] = lines[ENERGIES].div(lines["length"], axis=0)
    return lines.join(by_line[["name", "feature"]].first()).assign(group=MAIN)
