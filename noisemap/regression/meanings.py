"""What a model's features are to a road: which flow, which speed, or the distance."""

import re
from collections import Counter
from collections.abc import Mapping

from noisemap.errors import InputError
from noisemap.layers.names.roads import CATEGORIES, ROADS
from noisemap.messages import argument, sentences, tr
from noisemap.text import key, plain, suggestion

# These are the names of a road's columns. "class_…" is a class that matches no category of a road.
CLASS_FLOWS = (*CATEGORIES, "class_flow")
CLASS_SPEEDS = (*(f"speed_{category}" for category in CATEGORIES), "class_speed")
UNITS: dict[str, str | None] = {
    **dict.fromkeys(("flow", *CLASS_FLOWS), "/h"),
    **dict.fromkeys(("speed", *CLASS_SPEEDS), "km/h"),
    "heavy_share": "share",
    "distance": "m",
    "other": None,
}

_FLOW = {"flow", "flows", "q", "w", "n", "veh", "vehicles", "count", "volume", "traffic", "vph"}
_SPEED = {"speed", "spd", "v", "velocity", "kmh"}
_SHARE = {"share", "pct", "percent", "percentage", "fraction", "ratio", "%"}
_FILLERS = {"total", "all", "mean", "average", "avg", "per", "h", "hr", "hour", "hourly", "km"}
_FILLERS |= {"min", "day", "evening", "night", "rate", "vehicle"}
_CLASSES = {
    "light": {"light", "lv", "car", "cars", "small", "小型车", "小轿车"},
    "medium": {"medium", "mv", "中型车", "中型卡车"},
    "heavy": {"heavy", "hv", "hgv", "large", "truck", "trucks", "lorry", "大型车", "大型卡车"},
    "moped": {"moped", "mopeds"},
    "motorcycle": {"motorcycle", "motorcycles", "moto", "摩托车"},
    "": {"bus", "buses", "van", "vans", "tractor", "tractors", "tram", "大客车", "拖拉机"},
}
_CHINESE = {
    "(?<![型客卡轿托])车流量|交通量|流量": "flow",  # in 小型车流量, 车 belongs to the class
    "车速|速度": "speed",
    "距离": "distance",
    "比例": "share",
}


def meanings_of(columns: Mapping[str, str], told: Mapping[str, str]) -> dict[str, str]:
    """Each feature's meaning: the one in `told`, or else a guess from the name of its column."""
    option = argument("meanings", "--meaning")
    features = {key(name): name for name in columns}
    given = {}
    for name, meaning in told.items():
        if key(name) not in features:
            problem = tr("{option}: '{name}' is not a feature.", option=option, name=name)
            raise InputError(sentences(problem, suggestion(name, columns)), code="feature-unknown")
        if key(meaning) not in UNITS:
            problem = tr("{option}: '{meaning}' is not known.", option=option, meaning=meaning)
            raise InputError(sentences(problem, suggestion(meaning, UNITS)), code="meaning-unknown")
        given[features[key(name)]] = key(meaning)
    found = {name: given.get(name) or _guess(column) for name, column in columns.items()}
    counts = Counter(found.values())
    general = dict.fromkeys(CLASS_FLOWS, "class_flow") | dict.fromkeys(CLASS_SPEEDS, "class_speed")
    for name, meaning in found.items():
        if counts[meaning] > 1 and (name not in given or [*given.values()].count(meaning) > 1):
            found[name] = general.get(meaning, "other")  # a road has only one of each
    return found


def counted_minutes(column: str) -> float:
    """The time that a column of counts is for, as in "veh_per_10min"."""
    minutes = re.search(r"([1-9]\d*)[_ ]?(min|分钟)", plain(column).casefold())
    return float(minutes[1]) if minutes else 60.0


def flow_of_speed(speed: str, meanings: Mapping[str, str]) -> str | None:
    """The feature that counts the class whose speed this one is."""
    for name, meaning in meanings.items():
        same_category = meanings[speed] == f"speed_{meaning}"
        if meaning in CLASS_FLOWS and (same_category or _class_words(name) == _class_words(speed)):
            return name
    return None


def _guess(column: str) -> str:
    words, rest = _words(column), _class_words(column)
    category = next((name for name, known in _CLASSES.items() if rest & known), None)
    if words & _SHARE or "%" in column:
        return "heavy_share" if category == "heavy" or rest == {"重车"} else "other"
    for meaning in UNITS.keys() & ROADS.keys():
        if key(column) in (meaning, *ROADS[meaning]):
            return meaning
    if words & {"distance", "dist"} or words - {"m"} in ({"d"}, {"r"}):
        return "distance"
    if words & {"daily", "aadt", "adt", "日", "wind"}:
        return "other"
    if words & _SPEED:
        return f"speed_{category}" if category else "class_speed" if rest else "speed"
    if category is not None:
        return category or "class_flow"
    if rest:
        return "class_flow" if words & (_FLOW - {"n", "w", "count"}) else "other"
    return "flow" if words & _FLOW else "other"


def _words(column: str) -> set[str]:
    text = re.sub(r"\d+_?(min|分钟)", "", key(column))
    for pattern, word in _CHINESE.items():
        text = re.sub(pattern, f"_{word}_", text)
    return set(re.split(r"[_/.]+", text)) - {""}


def _class_words(column: str) -> set[str]:
    return _words(column) - _FLOW - _SPEED - _SHARE - _FILLERS
