"""The columns of every layer."""

from noisemap.acoustics.thirds import THIRDS_HZ
from noisemap.layers.names.common import AIM, HEIGHT, IDENTITY, PERIOD, PERIODS, Names, periodic
from noisemap.layers.names.garages import CANDIDATES, GARAGES
from noisemap.layers.names.roads import COUNTS, JUNCTIONS, RAMPS, ROADS, TRAFFIC


def _powers() -> Names:
    names = periodic("lw", [], ["声功率级"], ["lwa", "lw_gen"]) | periodic("lw_total")
    names["lw_evening"] += ("lw_eve",)
    names["lw_night"] += ("lw_nigh",)
    for hz in THIRDS_HZ:
        names[f"lw_{hz}"] = (f"lw{hz}", f"hz{hz}")
        for period, (letter, _) in PERIODS.items():
            names[f"lw_{hz}_{period}"] = (f"lw{letter}{hz}", f"hz{letter}{hz}")
    return names


_FLOORS: Names = {"floors": ("storeys", "stories", "levels", "building:levels", "层数", "楼层数")}
_WALLS: Names = HEIGHT | _FLOORS | {"absorption": ("g", "吸声系数")}
_MEASURED: Names = {  # at a protection target, by period
    name: others
    for kind, chinese in (("background", "背景值"), ("current", "现状值"))
    for name, others in periodic(kind, chinese=[chinese]).items()
    if name != kind
}
_OCCUPANCY: Names = {
    "people": ("pop", "人口"),
    "use": ("用途", "建筑用途"),
    "dwellings": ("户数",),
    "assign": (),
}
_LIMITS: Names = {
    "zone": ("class", "zone_class", "类别", "功能区", "声环境功能区", "功能区类别"),
    "limit_day": ("昼间限值",),
    "limit_evening": (),
    "limit_night": ("夜间限值",),
    "limit_den": (),
}

COLUMNS: dict[str, Names] = {
    "roads": ROADS,
    "ramps": RAMPS,
    "traffic": TRAFFIC,
    "counts": COUNTS,
    "junctions": JUNCTIONS,
    "garages": GARAGES,
    "candidates": CANDIDATES,
    "land": IDENTITY,
    "outline": IDENTITY,
    "alignment": IDENTITY | {"max_height": ("最大高度",), "price": ("单价",), "stands_on": ()},
    "sources": IDENTITY | PERIOD | HEIGHT | AIM | _powers(),
    "buildings": IDENTITY | _WALLS | _OCCUPANCY | _MEASURED,
    "barriers": IDENTITY | _WALLS | {"stands_on": ()},
    "ground": IDENTITY | {"g": ("地面因子",)},
    "terrain": {"altitude": ("elevation", "elev", "z", "contour", "height", "高程")},
    "receivers": IDENTITY | HEIGHT | _MEASURED,
    "area": IDENTITY,
    "sections": IDENTITY | {"top": (), "cell": ()},
    "zones": IDENTITY | _LIMITS,
}

# Layers that were made for the last release may use these names for something else.
_NEW_FOR_ROADS = {"oneway", "parapet_absorption", "assumed_aadt"} | {
    name for name in ROADS if name.startswith("aadt_")
}
MAY_BE_FOREIGN: dict[str, set[str]] = {
    "roads": _NEW_FOR_ROADS,
    "ramps": _NEW_FOR_ROADS,
    "traffic": _NEW_FOR_ROADS,
    "garages": {
        "ramp_length", "car_park", "deck_height", "open_share", "lw_parking", "max_parking",
        "db_kind", "db_aisles",
    },
    "buildings": {"assign"},
    "barriers": {"stands_on"},
}  # fmt: skip
