"""The columns of roads, ramps and traffic tables."""

from noisemap.layers.names.common import HEIGHT, IDENTITY, PERIOD, Names, periodic

CATEGORIES = ("light", "medium", "heavy", "moped", "motorcycle", "extra_heavy")
_NOISEMODELLING = (("lv",), ("mv",), ("hgv", "hv"), ("wav",), ("wbv",), ())
_CHINESE = (("小型车",), ("中型车",), ("大型车",), (), ("摩托车",), ("特大型车", "特大车"))
CATEGORY_WORDS = {
    word: category
    for category, chinese in zip(CATEGORIES, _CHINESE, strict=True)
    for word in (category, *chinese)
} | {"small": "light", "large": "heavy", "extra_large": "extra_heavy", "all": ""}


def _traffic() -> Names:
    names = periodic("flow", ["tv"], ["车流量", "交通量", "流量"])
    names |= periodic("speed", [], ["车速", "速度"], ["speed_kmh", "设计车速"])
    names |= periodic("heavy_share", [], ["大型车比例", "重车比例", "大车比例", "货车比例"])
    names |= periodic("temperature", ["temp"])
    for category, short, chinese in zip(CATEGORIES, _NOISEMODELLING, _CHINESE, strict=True):
        names |= periodic(category, short, [*chinese, *(f"{c}流量" for c in chinese)])
        names |= periodic(
            f"speed_{category}", [f"{s}_spd" for s in short], [f"{c}车速" for c in chinese]
        )
        names[f"aadt_{category}"] = ()
    return names | {
        "aadt": ("daily_flow", "flow_daily", "daily_traffic", "adt", "日交通量", "日车流量"),
        "surface": ("pvmt", "路面"),
        "gradient": ("slope", "坡度", "纵坡"),
        "direction": ("way",),
        "junction": ("junc_type",),
        "junction_distance": ("junc_dist",),
        "studded_share": ("pm_stud",),
        "studded_months": ("ts_stud",),
    }


_RAMP: Names = {
    "speed_in": ("入口车速",),
    "speed_out": ("出口车速",),
    "heavy_speed_in": (),
    "heavy_speed_out": (),
    "speed_profile": ("速度曲线",),
} | {f"speed_profile_{category}": () for category in CATEGORIES}
_DRIVING: Names = {
    "friction": ("横向力系数",),
    "superelevation": ("超高",),
    "braking": ("deceleration", "减速度"),
    "acceleration": ("加速度",),
    "heavy_acceleration": (),
}
_ROADWAY: Names = {
    "height_start": ("起点高度",),
    "height_end": ("终点高度",),
    "width": ("deck_width", "宽度", "桥宽"),
    "parapet": ("parapet_height", "护栏高度"),
    "parapet_left": (),
    "parapet_right": (),
    "parapet_absorption": (),
    "bridge": ("桥梁",),
    "tunnel": ("隧道",),
    "movement": ("turn", "转向"),
}
SPEED_ROW: Names = {
    "station": ("chainage", "station_start", "桩号", "起点桩号"),
    "station_end": ("chainage_end", "终点桩号"),
    "e": (),
    "f": (),
    "g": (),
    "vehicle": ("车型",),
}

_CLASS: Names = {
    "road_class": ("highway", "fclass", "道路等级"),
    "lanes": ("车道数",),
    "oneway": (),
    "flow_source": (),
    "assumed_aadt": (),
}

ROADS = IDENTITY | PERIOD | HEIGHT | _ROADWAY | _CLASS | _traffic()
RAMPS = ROADS | _RAMP | _DRIVING
TRAFFIC = IDENTITY | _traffic() | _RAMP | SPEED_ROW | PERIOD
TRAFFIC["id"] += ("road_id", "道路编号", "路段编号", "ramp_id", "匝道编号")

COUNTS = {
    "id": (*IDENTITY["id"], "station", "counter", "站点编号"),
    "name": (*IDENTITY["name"], "street"),
    "road_id": ("道路编号", "路段编号"),
    "directions": ("单双向",),
    **PERIOD,
} | {
    name: others
    for name, others in _traffic().items()
    if name.startswith(("flow", "aadt", *CATEGORIES))
}
JUNCTIONS = IDENTITY | {"junction": ("junc_type", "kind", "type", "highway", "类型")}
