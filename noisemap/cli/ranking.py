"""Which assumptions can move a level most, so that the console can show those first."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

# By how much [dB] a level may be out if the assumption is wrong. These are rough sizes, which only
# set the order: twice the traffic is 3 dB, and a missing screen is 10 dB or more.
_WEIGHTS: dict[float, tuple[str, ...]] = {
    10: (
        "flow-assumed-by-class", "no-buildings-layer", "value-for-all-periods",
        "model-flow-for-all-periods", "power-per-unit", "osm-traffic-assumed",
        "level-column-assumed", "limits-assumed", "layer-replaced", "garage-turnover-assumed",
        "osm-traffic-tables", "terrain-unit-assumed", "flows-read-as-daily",
        "flows-read-as-period-totals", "flow-marked-assumed",
    ),
    5: (
        "height-from-neighbour", "value-placeholder", "rows-filtered", "rows-added-up",
        "speed-assumed-by-class", "no-terrain-layer", "z-meaning", "heavy-share-assumed",
        "osm-building-height-assumed", "osm-bridge-height-assumed", "osm-barrier-height-assumed",
        "osm-speed-assumed", "background-assumed", "background-missing", "garage-ramp-assumed",
        "calibration-applied", "exit-calibrated", "calibrator-level-assumed", "sources-not-counted",
        "osm-building-height-estimated", "station-directions-assumed",
    ),
    3: (
        "heavy-share-assumed-by-class", "no-ground-layer", "no-area-layer", "loud-at-max-distance",
        "daily-split-assumed", "road-surface-assumed", "study-default-used", "height-assumed",
        "height-overrides-z", "spectrum-assumed", "parapet-assumed", "traffic-replaces-values",
        "traffic-row-missing", "traffic-growth-applied", "tunnel-silent", "osm-ramp-speeds-assumed",
        "ramp-speed-derived", "garage-azimuth-missing", "model-reference-position",
        "first-channel-used", "flow-carried", "station-count-doubled", "station-replaces-flow",
        "garage-figure-assumed", "car-park-spaces-assumed", "garage-impulses-rated",
        "osm-roads-closed", "osm-roads-rural",
    ),
    1: (
        "values-unused", "gradient-assumed", "direction-assumed", "absorption-assumed",
        "height-from-floors", "osm-height-from-storeys", "category-flow-assumed",
        "category-speed-assumed", "deck-width-assumed", "terrain-resampled", "end-heights-used",
        "evening-counted-as-day", "facade-receptors-lowered", "spectrum-scaled",
        "pass-by-spectrum-assumed", "vehicle-class-substituted", "driving-limits-assumed",
        "columns-unused", "columns-recognised", "ldn-used-for-lden", "junction-assumed",
        "osm-junctions-found", "ramp-speed-steady", "steady-speed-unused", "speed-profile-assumed",
        "ramp-speed-limited-by-curve", "ramp-too-short-to-change-speed", "count-replaces-assumed",
        "period-rows-joined", "spectrum-a-weighted", "spectrum-in-thirds",
    ),
    0: (
        "default-unused", "layer-projected", "layer-crs-ignored", "encoding-guessed",
        "group-assumed", "receiver-id-assumed", "building-outside-area", "feature-out-of-range",
        "last-frame-left-out", "people-estimated", "people-from-dwellings",
        "building-use-from-name", "osm-building-use-assumed", "osm-deleted-left-out",
        "counts-not-checked",
    ),
}  # fmt: skip
_WEIGHT_OF = {code: weight for weight, codes in _WEIGHTS.items() for code in codes}
_UNLISTED = 2  # behind what is known to matter, and ahead of what is known not to


def weightiest(assumptions: Iterable[Mapping[str, Any]], most: int) -> list[Mapping[str, Any]]:
    """The findings that can move a level most, in that order. Those that cannot are left out."""
    seen: Counter[str] = Counter()
    weighed = []
    for finding in sorted(assumptions, key=_weight, reverse=True):
        seen[finding["code"]] += 1
        # Repeats count for less, so that one kind of assumption does not fill the list.
        weighed.append((_weight(finding) / seen[finding["code"]], finding))
    weighed.sort(key=lambda pair: pair[0], reverse=True)
    return [finding for weight, finding in weighed[:most] if weight > 0]


def _weight(finding: Mapping[str, Any]) -> float:
    """An assumption about a few features counts half, as it moves only the levels near them."""
    values = finding.get("values", {})
    share = values["affected"] / values["total"] if {"affected", "total"} <= {*values} else 1
    return float(_WEIGHT_OF.get(finding["code"], _UNLISTED) * (1 + share) / 2)
