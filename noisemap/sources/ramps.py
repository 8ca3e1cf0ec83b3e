"""Ramps: traffic whose speed changes along the line."""

import numpy as np
import shapely

from noisemap.arrays import Flags, Floats, Ints, subdivide
from noisemap.emitters import Emitters
from noisemap.layers.layer import Layer
from noisemap.layers.names.roads import CATEGORIES
from noisemap.sources.carriageway import Carriageway
from noisemap.sources.periodic import Context
from noisemap.sources.traffic import FASTEST, HEAVY, MEDIUM, doubt_speeds, read_flows, read_speeds

_LONGEST_STEP = 5.0  # of constant power [m]


def speed_along(entry: Floats, leaving: Floats, share: Floats) -> Floats:
    """The speed at a share of the length, under constant acceleration."""
    return np.sqrt(entry**2 + (leaving**2 - entry**2) * np.clip(share, 0, 1))


def ramp_emitters(layer: Layer, context: Context) -> Emitters:
    flow = read_flows(layer, context.periods)
    entry, leaving = _end_speeds(layer, flow.any(axis=1))
    changing = ~np.isnan(entry[:, 0]) | ~np.isnan(leaving[:, 0])
    steady = read_speeds(layer, context.periods, (flow > 0) & ~changing[:, None, None])
    layer.report(
        "assumption", ~changing, "there is no 'speed_in' or 'speed_out'", "The speed is steady."
    )
    layer.report(
        "assumption",
        changing & ~np.isnan(steady).all(axis=(1, 2)),
        "there is a steady speed as well as 'speed_in' and 'speed_out'",
        "The last two are used.",
    )
    _join_parts(layer, changing)
    ramp = Carriageway(layer, context, usual_direction="forward")
    layer.stop_if_refused()

    start, end, row = ramp.segments()
    varies = (entry != leaving).any(axis=1) & changing
    start, end, segment = subdivide(start, end, np.where(varies[row], _LONGEST_STEP, np.inf))
    row = row[segment]
    shares = _shares_of_length(start, end, row)
    shares = np.where(ramp.forward_share[row] == 0, 1 - shares, shares)
    # The mean of a piece's end speeds gives exactly the time that a vehicle spends on it.
    speed = speed_along(entry[row], leaving[row], shares[..., None]).mean(axis=0)
    speed = np.where(changing[row, None, None], speed[:, None, :], steady[row])
    return ramp.emitters(start, end, row, flow[row], speed)


def _end_speeds(layer: Layer, moving: Flags) -> tuple[Floats, Floats]:
    """Entry and exit speeds by (feature, category); NaN on ramps that have none."""
    ends = []
    remedy = "Give a speed above 0 in km/h. Where traffic stops, 10 is a fair mean."
    for name in ("speed_in", "speed_out"):
        general = layer.numbers(name, "km/h", 0, FASTEST)
        heavy = layer.numbers(f"heavy_{name}", "km/h", 0, FASTEST)
        for column, speed in ((name, general), (f"heavy_{name}", heavy)):
            problem = f"{layer.called(column)} is 0, though there is traffic,"
            layer.report("error", (speed == 0) & moving.any(axis=1), problem, remedy)
        speeds = np.repeat(general[:, None], len(CATEGORIES), axis=1)
        speeds[:, [MEDIUM, HEAVY]] = np.where(np.isnan(heavy), general, heavy)[:, None]
        doubt_speeds(layer, speeds)
        ends.append(speeds)
    entry, leaving = ends
    for name, own, other in (("speed_in", entry, leaving), ("speed_out", leaving, entry)):
        lacking = np.isnan(own[:, 0]) & ~np.isnan(other).all(axis=1)
        problem = f"{layer.called(name)} is missing"
        layer.report("error", lacking, problem, "Give both 'speed_in' and 'speed_out', in km/h.")
    return entry, leaving


def _join_parts(layer: Layer, changing: Flags) -> None:
    rows = np.flatnonzero(changing & (shapely.get_num_geometries(layer.shapes) > 1))
    layer.shapes[rows] = shapely.line_merge(layer.shapes[rows], directed=True)
    layer.report(
        "error",
        rows[shapely.get_num_geometries(layer.shapes[rows]) > 1],
        "the line is in parts that do not follow one another",
        "Draw each ramp as one line, from its entry to its exit.",
    )


def _shares_of_length(start: Floats, end: Floats, row: Ints) -> Floats:
    """How far along its ramp each piece starts and ends, from 0 to 1, as (2, pieces)."""
    length = np.hypot(*(end - start)[:, :2].T)
    whole = np.bincount(row, length)
    reached = np.cumsum(length) - (np.cumsum(whole) - whole)[row]
    return np.stack([reached - length, reached]) / whole[row]
