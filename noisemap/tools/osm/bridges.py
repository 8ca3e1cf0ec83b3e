"""The heights and widths of bridges."""

import geopandas as gpd

from noisemap.findings import Findings
from noisemap.messages import tr
from noisemap.tools.osm.tags import is_set, metres, number, tag

_BRIDGE_HEIGHT = 5.0  # per layer [m]
_LANE, _VERGES, _WIDEST_BRIDGE = 3.5, 2.0, 60.0  # [m]


def with_bridges(
    layers: dict[str, gpd.GeoDataFrame], lines: gpd.GeoDataFrame, findings: Findings
) -> dict[str, gpd.GeoDataFrame]:
    """The roads and ramps of `layers`, which have the index of their ways in `lines`."""
    storeys = tag(lines, "layer").map(number).astype(float).fillna(1).clip(1, 5)
    height = _BRIDGE_HEIGHT * storeys * is_set(lines, "bridge")
    by_lanes = _LANE * tag(lines, "lanes").map(number).astype(float) + _VERGES
    width = tag(lines, "width").map(metres).astype(float).fillna(by_lanes)
    width = width.where((height > 0) & width.between(_VERGES, _WIDEST_BRIDGE))
    raised = {
        role: layers[role].assign(
            height=height[layers[role].index], width=width[layers[role].index]
        )
        for role in ("roads", "ramps")
    }
    if count := sum((layer["height"] > 0).sum() for layer in raised.values()):
        message = tr(
            "{count:,} bridges are raised by {height:g} m a layer.",
            count=count,
            height=_BRIDGE_HEIGHT,
        )
        findings.note("assumption", "roads", message, code="osm-bridge-height-assumed")
    return raised
