"""The names of places, measures and rules, as the verdict and the report give them."""

import math
from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np
import shapely

from noisemap.acoustics.periods import PERIOD_NAMES
from noisemap.arrays import Ints
from noisemap.export.labels import COMPASS
from noisemap.messages import Message, joined, tr
from noisemap.tools.siting.measures import NO_MEASURE
from noisemap.tools.siting.ranking import Compliance
from noisemap.tools.siting.rules import ALONE, PEAK, TOGETHER
from noisemap.tools.siting.search import Search
from noisemap.tools.siting.surroundings import shapes_of
from noisemap.tools.siting.windows import RECEIVER

_MOST_NAMED = 12
_FURTHER_FOR_A_NAME = 30.0  # [m]
CRITERIA = PERIOD_NAMES | {"den": tr("whole day")}
OUTCOMES = {
    Compliance.MEETS: tr("keeps every rule"),
    Compliance.DOUBTFUL: tr("depends on a building's use"),
    Compliance.TIPS_OVER: tr("takes windows over a limit"),
    Compliance.BREAKS: tr("breaks a limit by itself"),
}
_RULES = {
    ALONE: tr("Exit alone, {period}"),
    PEAK: tr("Peak of one vehicle, {period}"),
    TOGETHER: tr("No window taken over its limit, {period}"),
}
_MEASURES = {
    NO_MEASURE: tr("no measure"),
    "enclosing": tr("enclosing the ramp"),
    "lining": tr("lining the walls"),
    "quiet_grating": tr("a quiet grating"),
    "quiet_door": tr("a quiet door"),
}


def measure_label(measures: str) -> Message:
    return joined((_MEASURES[name] for name in measures.split(" + ")), " + ")


def compass(azimuth: float) -> Message:
    return COMPASS[round(azimuth / 45) % 8]


def facing(azimuth: float) -> Message:
    return tr("{direction} ({azimuth:g}°)", direction=compass(azimuth), azimuth=azimuth)


def rule_label(rule: Any) -> Message:
    return tr(_RULES[rule.rule], period=CRITERIA[rule.period])


def rule_result(rule: Any) -> Message:
    if rule.kept:
        return tr("kept")
    excess = (rule.after if rule.rule == TOGETHER else rule.exit) - rule.limit
    return tr("broken by {excess:.1f} dB", excess=max(math.ceil(10 * excess - 1e-6) / 10, 0.1))


def building_name(search: Search, building: int) -> str:
    """A bare id would not read as a name."""
    windows = search.windows
    name = windows.buildings[building]
    if windows.uses[building] == RECEIVER:
        return tr("receiver {name}", name=name)
    return name if windows.stock.names[building] else tr("building {name}", name=name)


def building_names(search: Search, buildings: Ints) -> str:
    shown = series(building_name(search, building) for building in buildings[:_MOST_NAMED])
    if (more := len(buildings) - _MOST_NAMED) > 0:
        return tr("{items} and {more:,} more", items=shown, more=more)
    return shown


def series(items: Iterable[str]) -> str:
    """With the comma that the language has for lists."""
    return reduce(lambda first, second: tr("{first}, {second}", first=first, second=second), items)


def window_name(search: Search, window: int) -> str:
    windows = search.windows
    name, floor = building_name(search, windows.building[window]), windows.floor[window]
    if not floor:
        return name
    side = compass(windows.side[window])
    return tr("{building}, floor {floor}, {side} side", building=name, floor=floor, side=side)


def landmark(search: Search, point: shapely.Point) -> int:
    """The nearest building, or one with a name if that is not much further away."""
    stock = search.windows.stock
    detour = [0 if name else _FURTHER_FOR_A_NAME for name in stock.names]
    return int((shapely.distance(stock.footprints, point) + detour).argmin())


def whereabouts(search: Search, place: Any) -> Message:
    """Where a candidate is, from its landmark."""
    point, footprints = shapely.Point(place.x, place.y), search.windows.stock.footprints
    if len(footprints) == 0:
        return tr("at {x:.1f}, {y:.1f}", x=place.x, y=place.y)
    nearest = landmark(search, point)
    wall, own = shapely.get_coordinates(shapely.shortest_line(footprints[nearest], point))
    return tr(
        "{distance:.0f} m {direction} of {building}",
        distance=math.dist(wall, own),
        direction=compass(np.degrees(np.arctan2(*(own - wall)))),
        building=building_name(search, nearest),
    )


def road_joined(search: Search, drive: shapely.Geometry) -> str:
    model = search.inputs.model
    nearest = shapely.distance(shapes_of(model, "roads"), shapely.get_point(drive, -1)).argmin()
    return model.layers["roads"].texts("name")[nearest] or tr("the road")
