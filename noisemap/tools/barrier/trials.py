"""Plain runs of designs, at some of the receptors."""

import itertools
from dataclasses import replace
from functools import lru_cache

import numpy as np

from noisemap.acoustics.periods import whole_day_weights
from noisemap.arrays import Flags, Floats, Ints
from noisemap.engine.pools import thread_pool
from noisemap.engine.problem import Problem
from noisemap.engine.tiles import ListedReceptors, compute_tile
from noisemap.mapping.exceedance import facade_limits
from noisemap.mapping.exposure import people_if_over
from noisemap.mapping.levels import Levels, Progress
from noisemap.tools.barrier.panels import Design
from noisemap.tools.barrier.walls import Walls


class Trials:
    """The receptors are the receivers, and then those on façades.

    A *ratio* is the energy at a receptor over the energy that a limit allows there, so 1 is on the
    limit. It is 0 where there is no limit. A study without limits has one criterion, which is the
    whole day's level as it is today.
    """

    def __init__(
        self, walls: Walls, today: Levels, workers: int, progress: Progress | None = None
    ) -> None:
        self.walls, self.panels, self.workers = walls, walls.panels, workers
        self.progress = progress
        self.model = model = walls.model
        self.receptors = np.concatenate([model.listed.receptors, model.facades.receptors])
        energy = np.concatenate([today.receivers.energy, today.facades.energy])
        if limits := model.noise_limits:
            counted = [layer in limits.sources for layer, _ in model.parts]
            by_period = np.column_stack([criterion.weights for criterion in limits.criteria])
            zone = limits.zones.at(model.receivers[["x", "y"]].to_numpy())
            on_facades = facade_limits(limits, model.stock, model.facades)
            allowed = 10 ** (np.vstack([limits.limits(zone), on_facades]) / 10)
        else:
            counted = [True] * len(model.parts)
            by_period = whole_day_weights(model.study.periods.periods)[:, None]
            judged = np.append(~model.listed.indoors, model.stock.judged[model.facades.building])
            allowed = energy.sum(axis=1) @ by_period * judged[:, None]
        # By (receptor, criterion), and by (part, period, criterion).
        self.per_energy = 1 / np.where(allowed > 0, allowed, np.inf)
        weights = np.multiply.outer(np.array(counted, float), by_period)
        groups = model.problem.groups
        self.weights = weights[:groups]
        self._background = np.einsum("rgp,gpc->rc", energy[:, groups:], weights[groups:])
        self.today = np.einsum("rgp,gpc->rc", energy, weights) * self.per_energy
        self._known = {(0 * self.panels.tallest).tobytes(): self.today}
        self._problem = lru_cache(2)(lambda design: walls.scene(np.array(design)).problem)

        # A receiver counts as one person, and so does a building in which nobody lives.
        stock, facades = model.stock, model.facades
        self._people = np.where(stock.people > 0, stock.people, 1.0)
        counting = replace(stock, people=self._people)
        self.people = np.append(np.ones(len(model.receivers)), people_if_over(counting, facades))

    def people_over(self, over: Flags) -> float:
        """What a budget is spent to lower. `over` is by receptor."""
        receivers, added = len(self.model.receivers), self.people * over
        building = self.model.facades.building
        inside = np.bincount(building, added[receivers:], len(self._people))
        return float(added[:receivers].sum() + np.minimum(inside, self._people).sum())

    def problem(self, design: Design) -> Problem:
        return self._problem(tuple(design)) if design.any() else self.model.problem

    def ratios(self, design: Design, rows: Ints) -> Floats:
        """By (row, criterion). Nothing is computed twice."""
        known = self._known.setdefault(design.tobytes(), np.full(self.today.shape, np.nan))
        missing = rows[np.isnan(known[rows, 0])]
        if len(missing):
            listed = ListedReceptors(self.receptors[missing])
            tasks = (tile.task() for tile in listed.tiles(self.problem(design)))
            tiles = itertools.chain.from_iterable(listed.blocks())
            with thread_pool(compute_tile, self.workers) as pool:
                for (_, members), energy in zip(tiles, pool.map(tasks), strict=True):
                    own = missing[members]
                    counted = np.einsum("rgp,gpc->rc", energy.astype(float), self.weights)
                    known[own] = (counted + self._background[own]) * self.per_energy[own]
        return known[rows]
