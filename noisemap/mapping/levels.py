"""Compute a model's tiles, and read levels back from them."""

import itertools
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from noisemap.acoustics.periods import indicator_levels, indicator_names
from noisemap.arrays import Floats
from noisemap.engine.grid import Window, split
from noisemap.engine.pools import compute_tiles, load_kernels, open_pool
from noisemap.engine.store import Store, identity
from noisemap.engine.tiles import GridReceptors, Tile
from noisemap.findings import Finding
from noisemap.mapping.model import Model
from noisemap.text import listed

_BLOCK_CELLS = 1024  # along the part of a grid that is in memory at one time


class Progress(Protocol):
    def start(self, total: int, done: int) -> None: ...
    def advance(self, count: int) -> None: ...


@dataclass(frozen=True)
class Levels:
    """A computed model."""

    model: Model
    store: Store
    timings: dict[str, float]
    computed: int  # receptors, without those that an earlier, interrupted run had done
    resumed: int  # tiles

    @property
    def names(self) -> list[str]:
        return indicator_names(self.model.study.periods.periods)

    @property
    def grid(self) -> GridReceptors:
        if self.model.grid is None:
            raise ValueError("This run has no grid: grid.enabled was false.")
        return self.model.grid

    def at_receivers(self) -> dict[str, Floats]:
        periods = self.model.study.periods.periods
        energy = np.zeros((len(self.model.receivers), len(periods)))
        for name, rows in itertools.chain.from_iterable(self.model.listed.blocks()):
            energy[rows] = self.store[name].sum(axis=-2)
        return indicator_levels(energy, periods)

    def blocks(self) -> list[Window]:
        return split(self.grid.grid.whole, _BLOCK_CELLS // self.grid.side * self.grid.side)

    def in_block(self, block: Window) -> dict[str, Floats]:
        periods = self.model.study.periods.periods
        energy = np.zeros((block.rows, block.columns, len(periods)))
        for tile in split(block, self.grid.side):
            row, column = tile.row - block.row, tile.column - block.column
            part = self.store[self.grid.tile_name(tile)]
            energy[row : row + tile.rows, column : column + tile.columns] = part.sum(axis=-2)
        return {n: a.astype(np.float32) for n, a in indicator_levels(energy, periods).items()}

    def on_grid(self, step: int = 1) -> dict[str, Floats]:
        """Each indicator at one cell in `step` each way: the middle one of those it stands for."""
        grid = self.grid.grid
        rows, columns = (
            np.minimum(np.arange(0, count, step) + step // 2, count - 1)
            for count in (grid.rows, grid.columns)
        )
        levels = {name: np.empty((len(rows), len(columns)), np.float32) for name in self.names}
        for block in self.blocks():
            here_rows = (rows >= block.row) & (rows < block.row + block.rows)
            here_columns = (columns >= block.column) & (columns < block.column + block.columns)
            picked = np.ix_(rows[here_rows] - block.row, columns[here_columns] - block.column)
            for name, values in self.in_block(block).items():
                levels[name][np.ix_(here_rows, here_columns)] = values[picked]
        return levels


def tile_identity(model: Model) -> str:
    """Equal for two models only if they give the same tiles."""
    problem, grid = model.problem, model.grid
    return identity(
        (problem.site.edges, problem.site.finishes, problem.site.terrain, problem.site.default_g),
        (problem.emitters, problem.power, problem.groups, problem.method, problem.effort),
        grid and (grid.grid, grid.height, grid.area, grid.interpolated),
        model.listed.receptors,
    )


def compute_levels(
    model: Model,
    store: Store,
    timings: dict[str, float],
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Levels:
    model.refuse_if_no_receptors()

    def tiles() -> Iterator[Tile]:
        yield from model.listed.tiles(model.problem)
        yield from model.grid.tiles(model.problem) if model.grid else ()

    finished = {tile.name: tile.size for tile in tiles() if tile.name in store}
    with open_pool(workers, scheduler) as pool:
        started = time.perf_counter()
        if not scheduler:
            load_kernels(model.problem, pool)
        loaded = time.perf_counter()
        if progress:
            total = len(model.receivers) + (model.grid.grid.size if model.grid else 0)
            progress.start(total, sum(finished.values()))
        remaining = (tile for tile in tiles() if tile.name not in finished)
        computed = compute_tiles(remaining, pool, store, progress.advance if progress else None)
    timings = timings | {"kernels": loaded - started, "computing": time.perf_counter() - loaded}
    levels = Levels(model, store, timings, computed, len(finished))
    _note_silent_receivers(levels)
    return levels


def _note_silent_receivers(levels: Levels) -> None:
    model = levels.model
    silent = np.isnan(levels.at_receivers()[levels.names[-1]]) & ~model.listed.indoors
    if silent.any():
        ids = tuple(model.receivers["id"][silent].astype(str))
        message = (
            f"{len(ids):,} of {len(silent):,} receivers have no source within "
            f"{model.study.propagation.max_distance:g} m, and so no level (id {listed(ids)})."
        )
        model.findings.add(Finding("warning", "receivers", message, ids))
