"""The columns of garages, and of the places where an exit may go."""

from noisemap.layers.names.common import AIM, HEIGHT, IDENTITY, Names, periodic

_GARAGE: Names = (
    periodic("flow", [], ["车流量", "流量"])
    | periodic("turnover")
    | {"spaces": ("泊位数", "车位数"), "van_share": (), "duration": ()}
)

GARAGES = IDENTITY | HEIGHT | AIM | _GARAGE
CANDIDATES = IDENTITY | {"azimuth": AIM["azimuth"]}
