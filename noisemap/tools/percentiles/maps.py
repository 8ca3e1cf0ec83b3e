"""A study's indices at its receivers, at its façades and on its grid."""

from collections.abc import Callable
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.acoustics.history import INDICES
from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.mapping.levels import Levels, Progress
from noisemap.mapping.model import Model
from noisemap.messages import tr
from noisemap.tools.percentiles.indices import FINE, FLOOR, SIMULATION_PRESETS, TrafficDoses

RASTER_INDICES = ("L10", "L50", "L90", "NPL")
MOST_RECEPTORS = 1_000_000
_FEW_RECEIVERS = 1000  # more are simulated as coarsely as a grid


@dataclass(frozen=True)
class DoseMaps:
    model: Model
    hours: float
    receivers: gpd.GeoDataFrame
    facades: gpd.GeoDataFrame
    rasters: dict[str, Floats]
    # At the receivers and the façades, before the vehicles are scaled to the map [dB].
    largest_difference_from_map: dict[str, float | None]


def check_receptors(model: Model) -> None:
    model.refuse_if_no_receptors()
    count = len(model.receivers) + len(model.facades) + (model.grid.grid.size if model.grid else 0)
    if count > MOST_RECEPTORS:
        message = tr(
            "The study has {count:,} cells, façade points and receivers. The limit for a "
            "simulation is {limit:,}.\nRaise grid.cell, or give a smaller area.",
            count=count,
            limit=MOST_RECEPTORS,
        )
        raise InputError(message, code="too-many-receptors-to-simulate")


def map_doses(
    levels: Levels, doses: TrafficDoses, hours: float, progress: Progress | None
) -> DoseMaps:
    model = levels.model
    facades, preset = model.facades, SIMULATION_PRESETS[model.study.propagation.accuracy]
    advance: Callable[[int], None] = progress.advance if progress else lambda count: None
    if progress:
        cells = model.grid.grid.size if model.grid else 0
        progress.start(len(model.receivers) + len(facades) + cells, 0)

    fine = (
        FINE if len(model.receivers) <= _FEW_RECEIVERS and preset.detail.main_paths_only else preset
    )
    mapped = levels.receivers.energy
    at_receivers = doses.indices(model.listed.receptors, mapped, fine, advance)
    receivers = _table(levels, model.receivers, mapped, at_receivers.values)

    places = model.stock.identities(facades.building)
    places |= {"floor": facades.floor} if model.study.facades.every_floor else {}
    places |= {"x": facades.xy[:, 0], "y": facades.xy[:, 1], "height": facades.height}
    mapped = levels.facades.energy
    at_facades = doses.indices(facades.receptors, mapped, preset, advance)

    rasters = {}
    if model.grid:
        grid = model.grid.grid
        receptors = model.grid.receptors(model.problem.site, grid.whole)[0].ravel()
        energy = levels.energy_in(grid.whole)
        found = doses.indices(
            receptors, energy.reshape(grid.size, *energy.shape[2:]), preset, advance
        )
        columns = _columns(model, found.values, RASTER_INDICES)
        rasters = {
            name: values.reshape(grid.rows, grid.columns) for name, values in columns.items()
        }
    _note_assumptions(model, hours)
    differences = {
        name: _largest(own.difference_from_map)
        for name, own in (("receivers", at_receivers), ("facades", at_facades))
        if len(own.values)
    }
    on_walls = _table(levels, pd.DataFrame(places), mapped, at_facades.values)
    return DoseMaps(model, hours, receivers, on_walls, rasters, differences)


def _largest(differences: Floats) -> float | None:
    known = differences[~np.isnan(differences)]
    return round(float(abs(known).max()), 2) if len(known) else None


def _columns(model: Model, indices: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
    return {
        f"{name}_{period.name}": indices[:, i, INDICES.index(name)]
        for i, period in enumerate(model.study.periods.periods)
        for name in names
    }


def _table(
    levels: Levels, places: pd.DataFrame, energy: Floats, indices: Floats
) -> gpd.GeoDataFrame:
    columns = levels.of(energy.sum(axis=1)) | _columns(levels.model, indices.astype(float), INDICES)
    points = gpd.points_from_xy(places["x"], places["y"])
    return gpd.GeoDataFrame(places.assign(**columns), geometry=points, crs=levels.model.crs)


def _note_assumptions(model: Model, hours: float) -> None:
    message = tr(
        "{hours:g} hours are simulated for each period, with seed {seed}.\n"
        "Vehicles come at random, not in platoons, and those of a category are equally loud.",
        hours=hours,
        seed=model.study.simulation.seed,
    )
    model.findings.note("assumption", "simulation", message, code="traffic-simulated")
    if "sources" in model.sources:
        model.sources["sources"].layer.note(
            "assumption", tr("its sources are taken as steady."), code="sources-steady"
        )
    if model.study.background is None:
        message = tr(
            "There is no background, so the gaps between vehicles count as {level:g} dB(A). L90 is "
            "then too low where traffic is light, and NPL too high.\nSet contributions.background.",
            level=FLOOR,
        )
        model.findings.note("warning", "simulation", message, code="background-missing")
