"""Simulated hours of a study's garages, at its receivers and the façades near them."""

from collections.abc import Iterator
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.bands import to_decibels
from noisemap.arrays import Floats, Records, widened
from noisemap.engine.grid import Grid, Window, split
from noisemap.engine.tiles import GridReceptors, ListedReceptors
from noisemap.engine.transfer import Transfer
from noisemap.errors import InputError
from noisemap.export.labels import LAYER_NAMES
from noisemap.mapping.garage_routes import garage_drives
from noisemap.mapping.levels import Progress
from noisemap.mapping.model import Model
from noisemap.mapping.neighbours import energy_from, existing_energy, neighbours
from noisemap.mapping.peaks import garage_peaks
from noisemap.messages import argument, listed, tr
from noisemap.tools.garage.statistics import STATISTICS, Simulation

_BLOCK_CELLS = 512
_PLOTTED_STEP = 0.125  # [s]
PLOTTED_TIMES = np.arange(0, 3600, _PLOTTED_STEP)


@dataclass(frozen=True)
class History:
    """The first simulated hour at one place."""

    title: str
    levels: Floats  # at PLOTTED_TIMES
    statistics: dict[str, float]


@dataclass(frozen=True)
class GarageSimulation:
    model: Model
    receivers: gpd.GeoDataFrame
    facades: gpd.GeoDataFrame
    movements: Floats  # an hour, by (garage, period)
    histories: list[History]  # by period, where the garages are loudest
    grid: Grid | None
    peaks: Floats | None  # on the grid


def simulate_garages(
    model: Model, workers: int | None, progress: Progress | None
) -> GarageSimulation:
    study, settings = model.study, model.study.simulation
    if "garages" not in model.sources:
        message = tr(
            "The study has no garages.\n"
            "Add a garages layer, or give {spaces} and {distance} with no study.",
            spaces=argument("spaces"),
            distance=argument("distance"),
        )
        raise InputError(message, code="study-without-garages")
    drives, movements = garage_drives(model)
    if not movements.any():
        message = tr(
            "{file}: no garage has any traffic.\nGive 'spaces', or movements an hour, above 0.",
            file=model.layers["garages"].label,
        )
        raise InputError(message, code="garage-without-traffic")
    exits = shapely.points(drives.points.start[:, :2])
    reach = 1e-9 if study.facades.enabled is False else settings.reach
    stock, facades = neighbours(model, exits, reach)
    if model.grid is None and model.receivers.empty and not len(facades):
        message = tr(
            "There is no receiver, and no façade within {reach:g} m of a garage.\n"
            "Give receivers, raise simulation.reach, or enable the grid.",
            reach=settings.reach,
        )
        raise InputError(message, code="no-receptor-near-garage")
    routes, points = drives.routes(), len(drives.points)
    simulations = [
        Simulation(routes, rates, settings.hours, (settings.seed, i), points)
        for i, rates in enumerate(movements.T)
    ]
    receptors = np.concatenate([model.listed.receptors, facades.receptors])
    others = {layer for layer, _ in model.parts} - {"garages"}
    background: Floats = np.zeros((len(receptors), len(simulations)))
    if others and len(receptors):
        existing = np.concatenate(existing_energy(model, facades, True, workers, progress))
        background = energy_from(model, existing, others)
    _note_background(model, others)

    transfer = Transfer(model.problem, drives.points, drives.lateral, workers)
    values = _statistics(model, simulations, transfer, receptors, background, progress)
    places = pd.DataFrame(stock.identities(facades.building))
    places = places.assign(
        floor=facades.floor, x=facades.xy[:, 0], y=facades.xy[:, 1], height=facades.height
    )
    count = len(model.receivers)
    labels = [f"receiver {name}" for name in model.receivers["id"]]
    labels += [f"building {stock.labels[row]}" for row in facades.building]
    histories = list(
        _histories(model, simulations, transfer, receptors, background, values, labels)
    )
    return GarageSimulation(
        model,
        _frame(model, model.receivers, values[:count]),
        _frame(model, places, values[count:]),
        movements,
        histories,
        *_peak_raster(model, shapely.total_bounds(exits), workers, progress),
    )


def _note_background(model: Model, others: set[str]) -> None:
    if others:
        names = listed(LAYER_NAMES[name] for name in sorted(others))
        message = tr("The background is the Leq of {layers}, taken as steady.", layers=names)
        model.findings.note("assumption", "garages", message, code="background-steady")
    else:
        message = tr(
            "There is no background, so a percentile level is missing where it falls in silence.\n"
            "Give one as contributions.background."
        )
        model.findings.note("assumption", "garages", message, code="background-missing")


def _statistics(
    model: Model,
    simulations: list[Simulation],
    transfer: Transfer,
    receptors: Records,
    background: Floats,
    progress: Progress | None,
) -> Floats:
    """By (receptor, period, statistic)."""
    # Out of the garages' range there is the background alone.
    values = np.repeat(to_decibels(background)[..., None], len(STATISTICS), axis=2)
    values[..., [STATISTICS.index(name) for name in ("Leq_alone", "Lmax_alone")]] = np.nan
    indoors = ListedReceptors(receptors).indoors
    values[..., STATISTICS.index("events")] = np.where(indoors, np.nan, 0)[:, None]
    if progress:
        progress.start(len(receptors), 0)
    for rows, energy in transfer.blocks(receptors):
        for period, simulation in enumerate(simulations):
            own, threshold = energy[..., transfer.weather[period]], model.study.simulation.threshold
            found = simulation.statistics(own, background[rows, period], threshold)
            values[rows, period] = np.column_stack(list(found.values()))
        if progress:
            progress.advance(len(rows))
    return values


def _histories(
    model: Model,
    simulations: list[Simulation],
    transfer: Transfer,
    receptors: Records,
    background: Floats,
    values: Floats,
    labels: list[str],
) -> Iterator[History]:
    alone = values[..., STATISTICS.index("Leq_alone")]
    if np.isnan(alone).all():
        return
    place = np.nanargmax(np.fmax.reduce(alone, axis=1))
    energy = transfer.energy(receptors[place : place + 1])
    for i, period in enumerate(model.study.periods.periods):
        own = simulations[i].history(energy[..., transfer.weather[i]], PLOTTED_TIMES)[0]
        yield History(
            f"{period.name}, at {labels[place]}",
            to_decibels(own + background[place, i]),
            dict(zip(STATISTICS, values[place, i], strict=True)),
        )


def _frame(model: Model, places: pd.DataFrame, values: Floats) -> gpd.GeoDataFrame:
    names = [f"{name}_{p.name}" for p in model.study.periods.periods for name in STATISTICS]
    table = places.assign(**dict(zip(names, values.reshape(-1, len(names)).T, strict=True)))
    return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.x, table.y), crs=model.crs)


def _peak_raster(
    model: Model, bounds: Floats, workers: int | None, progress: Progress | None
) -> tuple[Grid | None, Floats | None]:
    """The highest Lmax of any period, on the part of the study's grid that is in range."""
    if model.grid is None:
        return None, None
    whole = model.grid.grid
    reach, own = widened(bounds, model.study.propagation.margin), whole.bounds(whole.whole)
    shared = np.concatenate([np.maximum(reach, own)[:2], np.minimum(reach, own)[2:]])
    grid = Grid.covering(shared, whole.cell) if (shared[:2] < shared[2:]).all() else whole
    cells = GridReceptors(grid, model.grid.height, model.grid.area, interpolated=False)
    peaks = np.full((grid.rows, grid.columns), np.nan, np.float32)
    if progress:
        progress.start(grid.size, 0)
    for block in split(grid.whole, min(_BLOCK_CELLS, max(grid.rows // 3, 64))):
        receptors, wanted = cells.receptors(model.problem.site, block)
        found = garage_peaks(model, receptors[wanted], workers)
        _within(peaks, block)[wanted] = np.fmax.reduce(found, axis=1)
        if progress:
            progress.advance(wanted.size)
    return grid, peaks


def _within(raster: Floats, block: Window) -> Floats:
    return raster[block.row : block.row + block.rows, block.column : block.column + block.columns]
