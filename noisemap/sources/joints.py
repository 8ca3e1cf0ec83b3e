"""Which road or other ramp each end of a ramp joins."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.arrays import Floats, Ints, Shapes

ENTRY, EXIT = 0, 1
JOINING_DISTANCE = 15.0  # a ramp may start on the outer lane, and the road be a centre line [m]
TOUCHING = 1.0  # [m]
_SNAPPED = 0.2  # an end this near a road is on it, whatever ramp goes on from there [m]
_ASKEW = 5.0  # a line at a right angle to the ramp counts as this much further away [m]
_HALF_CHORD = 5.0  # a direction is taken between the points this far before and after [m]


class Joints(NamedTuple):
    """Arrays by (ramp, end). Where an end joins nothing, `road` and `ramp` are both -1."""

    road: Ints
    ramp: Ints
    along: Floats  # from the entry of that ramp [m]
    angle: Floats  # to the left, from the ramp to what it joins, taken the nearer way [rad]


def find_joints(ramps: Shapes, roads: Shapes) -> Joints:
    """Find what each end of each ramp joins. The ramps must be drawn from entry to exit."""
    length = shapely.length(ramps)
    own, at = np.repeat(np.arange(len(ramps)), 2), (length[:, None] * (0, 1)).ravel()
    ends, lines = shapely.line_interpolate_point(ramps[own], at), np.concatenate([ramps, roads])
    end, line = shapely.STRtree(lines).query(ends, "dwithin", distance=JOINING_DISTANCE)
    along = shapely.line_locate_point(lines[line], ends[end])
    distance, is_ramp = shapely.distance(lines[line], ends[end]), line < len(ramps)
    # Two ramps that both start, or both end, at one point do not lead into one another.
    room = np.where(end % 2 == ENTRY, along, shapely.length(lines[line]) - along)
    turn = direction_at(lines[line], along) / direction_at(ramps[own[end]], at[end])
    leads_on = (line != own[end]) & (distance < TOUCHING) & (room > TOUCHING) & (turn.real > 0)
    usable = ~is_ramp | (leads_on & ~np.isin(end, end[~is_ramp & (distance < _SNAPPED)]))
    order = np.lexsort((distance + _ASKEW * abs(turn.imag), ~is_ramp, end))
    order = order[usable[order]]
    best = order[np.unique(end[order], return_index=True)[1]]

    joined, place, angle = np.full(len(ends), -1), np.zeros(len(ends)), np.zeros(len(ends))
    joined[end[best]], place[end[best]] = line[best], along[best]
    angle[end[best]] = np.angle(turn[best] ** 2) / 2
    on_road = joined >= len(ramps)
    road, ramp = np.where(on_road, joined - len(ramps), -1), np.where(on_road, -1, joined)
    pairs = (-1, 2)
    return Joints(
        road.reshape(pairs), ramp.reshape(pairs), place.reshape(pairs), angle.reshape(pairs)
    )


def direction_at(lines: Shapes, along: Floats) -> np.ndarray:
    """Each line's direction at a distance along it, as a complex number of length 1."""
    back, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(at, 0))) @ (1, 1j)
        for at in (along - _HALF_CHORD, along + _HALF_CHORD)
    )
    return np.exp(1j * np.angle(ahead - back))
