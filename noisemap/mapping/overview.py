"""What was understood of each layer, in a few figures by which a user sees a misreading."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.bands import a_weighted, to_decibels
from noisemap.arrays import Floats
from noisemap.layers.layer import Layer
from noisemap.mapping.buildings import BuildingStock
from noisemap.mapping.noise_limits import NoiseLimits
from noisemap.mapping.scene import StudyScene
from noisemap.messages import Message, tr
from noisemap.propagation.crossings import BARRIER
from noisemap.propagation.site import lowest_corner_altitude
from noisemap.propagation.terrain import FLAT, RASTER, Terrain
from noisemap.sources.carriageway import ModelledTraffic
from noisemap.sources.garages import ModelledGarages
from noisemap.sources.modelled import ModelledLayer
from noisemap.sources.traffic import LORRIES


@dataclass(frozen=True)
class LayerOverview:
    layer: str  # its role
    file: str
    lines: list[Message]  # the names of their gaps are the keys of `figures`

    @property
    def figures(self) -> dict[str, Any]:
        values = (item for line in self.lines for item in line.values.items())
        return {name: round(v, 4) if isinstance(v, float) else v for name, v in values}

    def as_json(self) -> dict[str, Any]:
        return {"file": self.file, **self.figures}


class ModelParts(NamedTuple):
    """What a model adds to its scene. Each is absent if it could not be read."""

    stock: BuildingStock | None = None
    receivers: pd.DataFrame | None = None
    noise_limits: NoiseLimits | None = None


def layer_overviews(scene: StudyScene, assessed: ModelParts) -> list[LayerOverview]:
    """One for each layer that was given. A layer with errors has only its size."""
    refused = {finding.layer for finding in scene.findings if finding.kind == "error"}
    overviews = []
    for role, given in scene.given.items():
        layer = scene.layers.get(role)
        lines = [] if layer is None else list(_size(layer))
        if role not in refused:
            lines += _content(role, scene, assessed)
        named = Path(given).name if isinstance(given, str | Path) else role
        overviews.append(LayerOverview(role, named if layer is None else layer.label, lines))
    return overviews


def _size(layer: Layer) -> Iterator[Message]:
    dimensions = shapely.get_dimensions(layer.shapes)
    length = shapely.length(layer.shapes[dimensions == 1]).sum() / 1000
    area = shapely.area(layer.shapes[dimensions == 2]).sum() / 10_000
    yield tr("features: {features:,}", features=len(layer))
    if length:
        yield tr("length: {length_km:,.2f} km", length_km=length)
    if area:
        yield tr("area: {area_ha:,.2f} ha", area_ha=area)


def _content(role: str, scene: StudyScene, assessed: ModelParts) -> Iterator[Message]:
    site = scene.problem.site
    if isinstance(source := scene.sources.get(role), ModelledTraffic):
        yield from _traffic(source)
    elif isinstance(source, ModelledGarages):
        yield from _movements(source, scene)
    elif source is not None:
        yield from _powers(source)
    elif role == "buildings" and scene.buildings is not None:
        footprints = scene.buildings.footprints
        yield _heights(scene.buildings.roof - lowest_corner_altitude(footprints, site.terrain))
        area = np.median(shapely.area(footprints))
        yield tr("footprint: median {footprint_median:,.1f} m²", footprint_median=area)
        if assessed.stock:
            yield from _people(assessed.stock)
    elif role == "barriers" and len(edges := site.edges[site.edges["kind"] == BARRIER]):
        tops = np.vstack([np.column_stack([edges[axis + i] for axis in "xyz"]) for i in "01"])
        yield _heights(tops[:, 2] - site.terrain.altitude(tops))
    elif role == "ground" and len(site.ground.polygons):
        g = site.default_g + site.ground.values
        yield tr(
            "ground factor G: {g_min:.2f} to {g_max:.2f}, mean by area {g_mean:.2f}",
            g_min=g.min(),
            g_max=g.max(),
            g_mean=np.average(g, weights=shapely.area(site.ground.polygons)),
        )
    elif role == "terrain" and site.terrain.kind != FLAT:
        yield from _terrain(site.terrain, scene.layers.get("terrain"))
    elif role == "receivers" and assessed.receivers is not None and len(assessed.receivers):
        yield _heights(assessed.receivers["height"].to_numpy(float))
    elif role == "zones" and assessed.noise_limits is not None:
        limits = assessed.noise_limits.zones.limits[:-1]
        if not np.isnan(limits).all():
            yield tr(
                "limits: {limit_min:g} to {limit_max:g} dB(A)",
                limit_min=np.nanmin(limits),
                limit_max=np.nanmax(limits),
            )
    elif role == "traffic":
        yield tr("its values are in the figures of the roads and ramps")


def _traffic(source: ModelledTraffic) -> Iterator[Message]:
    """Medians are by length, so that they do not depend on how the roads are cut."""
    periods, length = source.context.periods, shapely.length(source.layer.shapes)
    vehicles = source.flow * np.array([period.hours for period in periods])[:, None]
    daily = vehicles.sum(axis=(1, 2))
    if not (busy := (daily > 0) & (length > 0)).any():
        return
    yield tr(
        "vehicles a day: median {daily_median:,.0f}, largest {daily_max:,.0f}",
        daily_median=_median(daily[busy], length[busy]),
        daily_max=daily.max(),
    )
    if not busy.all():
        yield tr("features with no traffic: {without_traffic:,}", without_traffic=(~busy).sum())
    driven = np.tensordot(length, vehicles, 1)  # by (period, category)
    hourly = length @ source.flow.sum(axis=2) / length[busy].sum()
    yield tr(
        "mean vehicles an hour: {hourly_day:,.1f} by day, {hourly_night:,.1f} at night",
        hourly_day=hourly[0],
        hourly_night=hourly[-1],
    )
    yield tr(
        "heavy and medium vehicles: {heavy_share:.1%} in all, at most {heavy_share_max:.1%}",
        heavy_share=driven[:, LORRIES].sum() / driven.sum(),
        heavy_share_max=(vehicles[busy][..., LORRIES].sum(axis=(1, 2)) / daily[busy]).max(),
    )
    emitters = source.emitters
    metres = np.linalg.norm(emitters.end - emitters.start, axis=1)
    passing = np.where(np.isnan(source.speed), 0, vehicles[emitters.feature])
    if (known := passing.any(axis=(1, 2)) & (metres > 0)).any():
        speeds = source.speed[passing > 0]
        mean = np.nansum(passing * source.speed, axis=(1, 2))[known] / passing[known].sum(
            axis=(1, 2)
        )
        yield tr(
            "speed: {speed_min:.0f} to {speed_max:.0f} km/h, median {speed_median:.0f}",
            speed_min=speeds.min(),
            speed_max=speeds.max(),
            speed_median=_median(mean, metres[known]),
        )


def _movements(source: ModelledGarages, scene: StudyScene) -> Iterator[Message]:
    daily = source.movements @ [period.hours for period in scene.study.periods.periods]
    yield tr(
        "movements a day: median {daily_median:,.0f}, largest {daily_max:,.0f}",
        daily_median=np.median(daily),
        daily_max=daily.max(),
    )


def _powers(source: ModelledLayer) -> Iterator[Message]:
    emitters = source.emitters
    metres = np.where(emitters.is_point, 1, np.hypot(*(emitters.end - emitters.start)[:, :2].T))
    loudest = a_weighted(emitters.power).sum(axis=2).max(axis=1) * metres
    power = np.bincount(emitters.feature, loudest)
    if len(levels := to_decibels(power[power > 0])):
        yield tr(
            "sound power of a whole feature: {lw_min:.1f} to {lw_max:.1f} dB(A), median "
            "{lw_median:.1f}",
            lw_min=levels.min(),
            lw_max=levels.max(),
            lw_median=np.median(levels),
        )


def _heights(heights: Floats) -> Message:
    return tr(
        "height: {height_min:,.1f} to {height_max:,.1f} m, median {height_median:,.1f}",
        height_min=heights.min(),
        height_max=heights.max(),
        height_median=np.median(heights),
    )


def _people(stock: BuildingStock) -> Iterator[Message]:
    yield tr(
        "people: {people:,.0f}, of whom {people_estimated:,.0f} are estimated; at most "
        "{people_max:,.0f} in one building",
        people=stock.people.sum(),
        people_estimated=stock.people[stock.estimated].sum(),
        people_max=stock.people.max(),
    )
    if (lived_in := stock.people > 0).any():
        floor_area = (shapely.area(stock.footprints) * stock.floors)[lived_in].sum()
        yield tr(
            "floor area for each person: {floor_area_per_person:,.1f} m²",
            floor_area_per_person=floor_area / stock.people.sum(),
        )


def _terrain(terrain: Terrain, layer: Layer | None) -> Iterator[Message]:
    """The part that the study uses."""
    if terrain.kind == RASTER:
        _, _, dx, dy, z = terrain.raster
        across = np.hypot(dx * z.shape[1], dy * z.shape[0])
        yield tr("cell: {cell:.3g} m", cell=dx)
    else:
        x, y, z = (terrain.mesh.triangles[axis] for axis in "xyz")
        if layer is not None:  # the mesh goes on, level, beyond its points
            x, y = shapely.total_bounds(layer.shapes).reshape(2, 2).T
        across = np.hypot(np.ptp(x), np.ptp(y))
    yield tr(
        "altitude: {altitude_min:,.1f} to {altitude_max:,.1f} m, within {across:,.0f} m",
        altitude_min=z.min(),
        altitude_max=z.max(),
        across=across,
    )


def _median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])
