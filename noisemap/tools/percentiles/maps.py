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
from noisemap.tools.percentiles.indices import CARES, FINE, FLOOR, TrafficDoses

RASTER_INDICES = ("L10", "L50", "L90", "NPL")
MOST_RECEPTORS = 1_000_000
_FEW_RECEIVERS = 1000  # more are heard as a grid is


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
        raise InputError(
            f"The study has {count:,} cells, façade points and receivers. The limit for a "
            f"simulation is {MOST_RECEPTORS:,}.\nRaise grid.cell, or give a smaller area."
        )


def map_doses(
    levels: Levels, doses: TrafficDoses, hours: float, progress: Progress | None
) -> DoseMaps:
    model = levels.model
    facades, care = model.facades, CARES[model.study.propagation.accuracy]
    advance: Callable[[int], None] = progress.advance if progress else lambda count: None
    if progress:
        cells = model.grid.grid.size if model.grid else 0
        progress.start(len(model.receivers) + len(facades) + cells, 0)

    fine = FINE if len(model.receivers) <= _FEW_RECEIVERS and care.detail.main_paths_only else care
    heard = levels.receivers.energy
    at_receivers = doses.indices(model.listed.receptors, heard, fine, advance)
    receivers = _table(levels, model.receivers, heard, at_receivers.values)

    places = {"building": np.array(model.stock.ids, object)[facades.building]}
    places |= {"floor": facades.floor} if model.study.facades.every_floor else {}
    places |= {"x": facades.xy[:, 0], "y": facades.xy[:, 1], "height": facades.height}
    heard = levels.facades.energy
    at_facades = doses.indices(facades.receptors, heard, care, advance)

    rasters = {}
    if model.grid:
        grid = model.grid.grid
        receptors = model.grid.receptors(model.problem.site, grid.whole)[0].ravel()
        energy = levels.energy_in(grid.whole)
        found = doses.indices(
            receptors, energy.reshape(grid.size, *energy.shape[2:]), care, advance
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
    on_walls = _table(levels, pd.DataFrame(places), heard, at_facades.values)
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
    message = (
        f"{hours:g} hours are simulated for each period, with seed {model.study.simulation.seed}."
        "\nVehicles come at random, not in platoons, and those of a category are equally loud."
    )
    model.findings.note("assumption", "simulation", message)
    if "sources" in model.sources:
        model.sources["sources"].layer.note("assumption", "its sources are taken as steady.")
    if model.study.background is None:
        message = (
            f"There is no background, so lulls count as {FLOOR:g} dB(A). L90 is then too low where "
            "traffic is thin, and NPL too high.\nSet contributions.background."
        )
        model.findings.note("warning", "simulation", message)
