"""The limits that hold at each place: from the zones layer, else from the study."""

from dataclasses import dataclass

import numpy as np
import shapely

from noisemap.arrays import Flags, Floats, Ints, Shapes
from noisemap.layers.geometry import conflicting_overlaps
from noisemap.layers.layer import Layer
from noisemap.messages import listed, tr
from noisemap.study.decisions import Limits, zone_name
from noisemap.study.limit_presets import PERIOD_LIMITS, LimitPreset


@dataclass(frozen=True)
class Zones:
    """Where polygons overlap, the later one counts. The last row is for all other places."""

    polygons: Shapes
    names: list[str]
    limits: Floats  # (zone, PERIOD_LIMITS); NaN where there is none

    def at(self, xy: Floats) -> Ints:
        """The zone of each place; -1 outside all polygons."""
        zone = np.full(len(xy), -1)
        if len(self.polygons):
            places = shapely.STRtree(shapely.points(xy[:, :2]))
            polygon, place = places.query(self.polygons, "intersects")
            np.maximum.at(zone, place, polygon)
        return zone


def read_zones(layer: Layer | None, settings: Limits) -> Zones:
    preset = settings.limit_preset
    sole = next(iter(preset.zones)) if preset and len(preset.zones) == 1 else ""
    elsewhere = settings.zone or sole
    own = np.array([settings.own.get(name, np.nan) for name in PERIOD_LIMITS])
    usual = np.where(np.isnan(own), limits_of(elsewhere, preset), own)
    if layer is None:
        return Zones(np.zeros(0, object), [elsewhere], usual[None])

    names = layer.filled_texts("zone")
    if preset:
        names = [zone_name(name) or sole for name in names]
        unknown = np.array([name not in ("", *preset.zones) for name in names])
        found = listed(sorted({f"'{name}'" for name in np.array(names)[unknown]}))
        remedy = tr(
            "The zones of {preset} are: {zones}.",
            preset=preset.title,
            zones=", ".join(preset.zones),
        )
        layer.report(
            "error",
            unknown,
            tr("{column} is {found}", column=layer.called("zone"), found=found),
            remedy,
            code="zone-unknown",
        )
    limits = np.column_stack(
        [layer.numbers(f"limit_{name}", "dB", 0, 140) for name in PERIOD_LIMITS]
    )
    layer.stop_if_refused()
    of_zone = np.array([limits_of(name, preset) for name in names])
    differs = abs(limits - of_zone) > 0
    own_columns = [f"limit_{name}" for name in np.array(PERIOD_LIMITS)[differs.any(axis=0)]]
    layer.overrule("zone", differs.any(axis=1), listed(map(layer.called, own_columns)))
    limits = np.where(np.isnan(limits), of_zone, limits)
    layer.report(
        "error",
        np.isnan(limits).all(axis=1),
        tr("there is no limit"),
        tr(
            "Give a 'zone', with a preset under [limits], or 'limit_day' and "
            "'limit_night' in dB(A)."
        ),
        code="zone-limit-missing",
    )
    layer.stop_if_refused()

    polygons, on_top = shapely.force_2d(layer.shapes), preset.on_top if preset else ()
    rank = np.array([on_top.index(name) if name in on_top else -1 for name in names])
    _warn_of_overlaps(layer, polygons, np.nan_to_num(limits), rank)
    order = np.lexsort((-np.nansum(limits, axis=1), -shapely.area(polygons).round(3), rank))
    names = [name or title for name, title in zip(names, layer.texts("name"), strict=True)]
    return Zones(
        polygons[order], [*(names[i] for i in order), elsewhere], np.vstack([limits[order], usual])
    )


def limits_of(zone: str, preset: LimitPreset | None) -> Floats:
    limits = np.full(len(PERIOD_LIMITS), np.nan)
    if preset and zone in preset.zones:
        limits[[PERIOD_LIMITS.index(name) for name in preset.periods]] = preset.zones[zone]
    return limits


def _warn_of_overlaps(layer: Layer, polygons: Shapes, limits: Floats, rank: Ints) -> None:
    def conflict(a: Ints, b: Ints) -> Flags:
        return (limits[a] != limits[b]).any(axis=1) & (rank[a] == rank[b])

    layer.report(
        "warning",
        conflicting_overlaps(polygons, conflict),
        tr("the zone overlaps one with other limits"),
        tr("Where they overlap, the smaller polygon counts."),
        code="zones-overlap",
    )
