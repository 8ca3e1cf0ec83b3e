"""The façades near some exits, and the existing sound there."""

from collections.abc import Collection
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.arrays import Floats, Ints, Shapes
from noisemap.engine.tiles import ListedReceptors
from noisemap.findings import Findings
from noisemap.layers.obstacles import read_buildings
from noisemap.mapping.buildings import NO_STOCK, BuildingStock, read_stock
from noisemap.mapping.facades import Facades, place_facades
from noisemap.mapping.levels import Progress, compute_levels
from noisemap.mapping.model import Model


class Neighbours(NamedTuple):
    stock: BuildingStock
    facades: Facades


def rows_near(shapes: Shapes, others: Shapes, reach: float) -> Ints:
    """The shapes that are within `reach` of any of the others."""
    return np.unique(shapely.STRtree(others).query_nearest(shapes, reach, all_matches=False)[0])


def neighbours(model: Model, exits: Shapes, reach: float) -> Neighbours:
    """The façade receptors within `reach` of the exits, inside the study's area or not."""
    layer = model.layers.get("buildings")
    rows = rows_near(layer.shapes, exits, reach) if layer else np.zeros(0, int)
    stock, facades = whole_buildings(model, rows)
    return Neighbours(stock, facades.take(rows_near(shapely.points(facades.xy), exits, reach)))


def whole_buildings(model: Model, rows: Ints, every_floor: bool = False) -> Neighbours:
    """Some rows of the buildings layer, with all their receptors."""
    stock = _stock(model, rows) if len(rows) else NO_STOCK
    facades = place_facades(stock, model.problem.site, model.study.facades, every_floor)
    return Neighbours(stock, facades)


def _stock(model: Model, rows: Ints) -> BuildingStock:
    study, terrain, area = model.study, model.problem.site.terrain, None
    layer = copy(model.layers["buildings"])
    if study.exposure.population is None:
        layer.keep(rows)
    else:  # the population is that of the whole area
        area = model.area
    layer.findings = Findings()  # the findings on their heights are recorded already
    buildings = read_buildings(layer, terrain, study.propagation.wall_absorption)
    layer.findings = model.findings
    stock = read_stock(layer, buildings, terrain, area, study.exposure)
    model.findings.raise_errors()
    return stock


def existing_energy(
    model: Model,
    facades: Facades,
    with_receivers: bool,
    workers: int | None,
    progress: Progress | None,
) -> tuple[Floats, Floats]:
    """The energy of the model's parts at its receivers and at some façades, as in a run."""
    bare = replace(model, grid=None, facades=facades, findings=Findings())
    if not with_receivers:
        nobody = ListedReceptors(model.listed.receptors[:0], ranks=model.listed.ranks)
        bare = replace(bare, receivers=model.receivers[:0], listed=nobody)
    levels = compute_levels(bare, {}, {}, workers, None, progress)
    return levels.receivers.energy, levels.facades.energy


def energy_from(model: Model, energy: Floats, layers: Collection[str]) -> Floats:
    """From energy by (place, part, period), that of some layers by (place, period)."""
    return energy[:, np.array([layer in layers for layer, _ in model.parts], bool)].sum(axis=1)
