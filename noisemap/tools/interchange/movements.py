"""Which movement each ramp serves, and which roads are the main lines."""

import numpy as np
import shapely

from noisemap.arrays import Flags, Floats, Ints, Shapes
from noisemap.layers.layer import Layer
from noisemap.messages import tr
from noisemap.propagation.polygons import connected_groups
from noisemap.sources.curves import headings, stations_along
from noisemap.sources.joints import ENTRY, EXIT, TOUCHING, Joints, direction_at

LEFT, RIGHT, MAIN, NONE = MOVEMENTS = ("left", "right", "main", "none")
GROUP_NAMES = {LEFT: "left-turn ramps", RIGHT: "right-turn ramps", MAIN: "main lines"}
_WORDS = {
    word: movement
    for movement, words in {
        LEFT: ("l", "left_turn", "左", "左转", "左转匝道"),
        RIGHT: ("r", "right_turn", "右", "右转", "右转匝道"),
        MAIN: ("main_line", "mainline", "through", "主线", "直行"),
        NONE: (),
    }.items()
    for word in (movement, *words)
}
_CLEAR_TURN = 30.0  # from straight on, and from turning back [°]
_MERGING = np.radians(60)
_STRAIGHT_ON = np.cos(np.radians(45))


def _given(layer: Layer) -> np.ndarray:
    return np.array([word or "" for word in layer.choices("movement", _WORDS, MOVEMENTS)], object)


def ramp_movements(layer: Layer, lines: Shapes, joints: Joints) -> np.ndarray:
    """As given, else by where a ramp leads: 270° to the right is 90° to the left."""
    given = _given(layer)
    turn, at_junction = _whole_turns(lines, joints)
    turn = (np.degrees(turn) + 180) % 360 - 180
    movements = np.where(given == "", np.where(turn > 0, LEFT, RIGHT), given)
    leads = {LEFT: tr("They lead to the left."), RIGHT: tr("They lead to the right.")}
    for movement, then in leads.items():
        rows = (given == "") & (movements == movement)
        layer.report(
            "assumption", rows, tr("there is no 'movement'"), then, code="movement-assumed"
        )
    layer.report(
        "warning",
        (given == "") & (at_junction | (abs(abs(turn) - 90) > 90 - _CLEAR_TURN)),
        tr(
            "the 'movement' is a guess, as the line ends at a junction or leads straight on or "
            "back,"
        ),
        tr("Give it as left or right. The index of the whole does not depend on which."),
        code="movement-uncertain",
    )
    return movements


def _whole_turns(lines: Shapes, joints: Joints) -> tuple[Floats, Flags]:
    """To the left [rad], from road to road, and whether traffic may turn either way at an end."""
    own = np.array([np.diff(headings(line, stations_along(line))).sum() for line in lines])
    merges = abs(joints.angle) < _MERGING
    own += (joints.angle * merges * (joints.road >= 0)) @ (-1, 1)
    left_over = np.where([True, False], shapely.length(lines)[joints.ramp], 0) - joints.along
    following = np.where(abs(left_over) <= TOUCHING, joints.ramp, -1)
    whole, at_junction = np.zeros(len(lines)), np.zeros(len(lines), bool)
    for row in range(len(lines)):
        route = {row}
        for end in (ENTRY, EXIT):
            at = following[row, end]
            while at >= 0 and at not in route:
                route.add(at)
                at = following[at, end]
        whole[row], at_junction[row] = own[list(route)].sum(), not merges[list(route)].all()
    return whole, at_junction


def joined_roads(ramps: Shapes, joints: Joints, roads: Shapes) -> Ints:
    """With all the roads of a junction that a ramp ends at."""
    ramp, end = np.nonzero(joints.road >= 0)
    ends = shapely.line_interpolate_point(ramps[ramp], end, normalized=True)
    touched = shapely.STRtree(roads).query(ends, "dwithin", distance=TOUCHING)[1]
    return np.union1d(touched, joints.road[ramp, end])


def main_roads(layer: Layer, joined: Ints) -> Flags:
    """Those marked so; if there are none, the roads that go on from those `joined` by ramps."""
    given = _given(layer)
    problem = tr("a road's 'movement' is a turn")
    remedy = tr("Move it to the ramps layer, or write main or none.")
    layer.report(
        "error", np.isin(given, (LEFT, RIGHT)), problem, remedy, code="road-movement-is-turn"
    )
    if (given == MAIN).any():
        return given == MAIN
    line = through_lines(layer.shapes)
    main = (np.isin(line, line[joined]) | (len(joined) == 0)) & (given != NONE)
    if len(joined):
        then = tr("They are the main lines, as ramps join them.")
    else:
        then = tr("They are the main lines, as none is marked.")
    layer.report("assumption", main, tr("there is no 'movement'"), then, code="main-line-assumed")
    return main


def through_lines(lines: Shapes) -> Ints:
    """Number lines so that those which go straight on from one another share a number."""
    owner = np.repeat(np.arange(len(lines)), 2)
    at = (shapely.length(lines)[:, None] * (0, 1)).ravel()
    ends = shapely.line_interpolate_point(lines[owner], at)
    outwards = direction_at(lines[owner], at) * np.tile((-1, 1), len(lines))
    first, second = shapely.STRtree(ends).query(ends, "dwithin", distance=TOUCHING)
    straightness = -(outwards[first] / outwards[second]).real
    partner = np.full(len(ends), -1)
    for pair in np.argsort(-straightness, kind="stable")[: (straightness > _STRAIGHT_ON).sum()]:
        if partner[first[pair]] == partner[second[pair]] == -1:
            partner[first[pair]], partner[second[pair]] = second[pair], first[pair]
    return connected_groups(len(lines), owner[partner >= 0], owner[partner[partner >= 0]])
