"""The columns of roads, ramps and traffic tables."""

from noisemap.layers.names.common import HEIGHT, IDENTITY, Names, periodic

CATEGORIES = ("light", "medium", "heavy", "moped", "motorcycle")
_NOISEMODELLING = (("lv",), ("mv",), ("hgv", "hv"), ("wav",), ("wbv",))
_CHINESE = (("小型车",), ("中型车",), ("大型车",), (), ("摩托车",))


def _traffic() -> Names:
    names = periodic("flow", ["tv"], ["车流量", "交通量", "流量"])
    names |= periodic("speed", [], ["车速", "速度"], ["speed_kmh", "设计车速"])
    names |= periodic("heavy_share", [], ["大型车比例", "重车比例", "大车比例"])
    names |= periodic("temperature", ["temp"])
    for category, short, chinese in zip(CATEGORIES, _NOISEMODELLING, _CHINESE, strict=True):
        names |= periodic(category, short, [*chinese, *(f"{c}流量" for c in chinese)])
        names |= periodic(
            f"speed_{category}", [f"{s}_spd" for s in short], [f"{c}车速" for c in chinese]
        )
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
}

ROADS = IDENTITY | HEIGHT | _traffic()
RAMPS = ROADS | _RAMP
TRAFFIC = IDENTITY | _traffic() | _RAMP | {"period": ("时段",)}
TRAFFIC["id"] += ("road_id", "道路编号", "路段编号")
