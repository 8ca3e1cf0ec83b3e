"""The columns of garages, and of the places where an exit may go."""

from noisemap.layers.names.common import AIM, HEIGHT, IDENTITY, PERIOD, Names, periodic

_TRAFFIC: Names = (
    periodic("flow", [], ["车流量", "流量"])
    | periodic("turnover")
    | {"spaces": ("泊位数", "车位数"), "preset": (), "van_share": ()}
)
_BUILD: Names = {
    "ramp": ("坡道形式",),
    "length": ("坡道长度",),
    "ramp_length": (),
    "gradient": ("slope", "坡度", "纵坡"),
    "surface": ("路面",),
    "side_walls": ("侧墙",),
    "opening": ("开口面积",),
    "lining": ("吸声内衬",),
    "grating": ("排水篦子",),
    "door": ("车库门",),
    "duration": (),
    "car_park": ("停车场类型",),
    "deck_height": (),
    "open_share": (),
}
_FIGURES: Names = dict.fromkeys(
    (
        "lw_car", "lw_van", "lw_ramp", "lw_opening", "lw_grating", "lw_door", "max_ramp",
        "max_opening", "max_grating", "max_door", "db_surface", "db_walls", "db_lining",
        "lw_parking", "max_parking", "db_kind", "db_aisles",
    ),
    (),
)  # fmt: skip

GARAGES = IDENTITY | PERIOD | HEIGHT | AIM | _TRAFFIC | _BUILD | _FIGURES
CANDIDATES = IDENTITY | {"azimuth": AIM["azimuth"]}
