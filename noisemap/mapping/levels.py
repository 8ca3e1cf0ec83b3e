"""Compute a model's tiles, and read levels back from them."""

import itertools
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from noisemap.acoustics.bands import to_energy
from noisemap.acoustics.periods import indicator_levels, indicator_names
from noisemap.arrays import Flags, Floats, Ints, Records
from noisemap.engine.grid import Grid, Window, split
from noisemap.engine.pools import compute_tiles, load_kernels, open_pool
from noisemap.engine.store import Store, identity
from noisemap.engine.tiles import GridReceptors, ListedReceptors, Tile, ranked_type
from noisemap.findings import Finding
from noisemap.mapping.model import Model
from noisemap.mapping.sections import section_receptors
from noisemap.mapping.shortfall import Shortfall
from noisemap.messages import listed, tr

_BLOCK_CELLS = 1024  # along the part of a grid that is in memory at one time


class Progress(Protocol):
    def start(self, total: int, done: int) -> None: ...
    def advance(self, count: int) -> None: ...


class ReceiverEnergy(NamedTuple):
    """The energy at listed receptors, and the features that contribute most to it."""

    energy: Floats  # by (receptor, part, period)
    loudest: Records  # by (receptor, rank): features, as rows of the groups' `features`


@dataclass(frozen=True)
class Levels:
    """A computed model. Energies are by the model's `parts`, so they include the background."""

    model: Model
    store: Store
    timings: dict[str, float]
    computed: int  # receptors, without those that an earlier, interrupted run had done
    resumed: int  # tiles
    # From `check_map`: the share of the map that distant sound rules, and what its edges lack.
    far_share: float | None = None
    shortfall: Shortfall | None = None

    @property
    def names(self) -> list[str]:
        return indicator_names(self.model.study.periods.periods)

    @property
    def grid(self) -> GridReceptors:
        if self.model.grid is None:
            raise ValueError(tr("This run has no grid: grid.enabled was false."))
        return self.model.grid

    def of(self, energy: Floats) -> dict[str, Floats]:
        """Each indicator, from energies whose last axis is the periods."""
        return indicator_levels(energy, self.model.study.periods.periods)

    @cached_property
    def receivers(self) -> ReceiverEnergy:
        return self._receiver_energy(self.model.listed)

    @cached_property
    def facades(self) -> ReceiverEnergy:
        return self._receiver_energy(self.model.facade_receptors)

    @cached_property
    def sections(self) -> ReceiverEnergy:
        return self._receiver_energy(section_receptors(self.model.sections))

    def at_receivers(self) -> dict[str, Floats]:
        return self.of(self.receivers.energy.sum(axis=-2))

    def blocks(self) -> list[Window]:
        tiles = int(_BLOCK_CELLS / max(len(self.model.parts) / 4, 1) ** 0.5) // self.grid.side
        return split(self.grid.grid.whole, max(tiles, 1) * self.grid.side)

    def energy_in(self, block: Window) -> Floats:
        """By (row, column, part, period)."""
        problem = self.model.problem
        energy = np.zeros((block.rows, block.columns, problem.groups, problem.power.shape[1]))
        for tile in split(block, self.grid.side):
            row, column = tile.row - block.row, tile.column - block.column
            part = self.store[self.grid.tile_name(tile)]
            energy[row : row + tile.rows, column : column + tile.columns] = part
        return self._with_background(energy, lambda: self.grid.receptors(problem.site, block)[1])

    def in_block(self, block: Window) -> dict[str, Floats]:
        levels = self.of(self.energy_in(block).sum(axis=-2))
        return {name: values.astype(np.float32) for name, values in levels.items()}

    def on_grid(self, step: int = 1) -> dict[str, Floats]:
        return thinned(self.grid.grid, ((b, self.in_block(b)) for b in self.blocks()), step)

    def _receiver_energy(self, listed: ListedReceptors) -> ReceiverEnergy:
        problem = self.model.problem
        kind = ranked_type(problem.groups, problem.power.shape[1], listed.ranks)
        records = np.zeros(len(listed.receptors), kind)
        for name, rows in itertools.chain.from_iterable(listed.blocks()):
            records[rows] = self.store[name]
        energy = self._with_background(records["energy"].astype(float), lambda: ~listed.indoors)
        return ReceiverEnergy(energy, records["loudest"])

    def _with_background(self, energy: Floats, outdoors: Callable[[], Flags]) -> Floats:
        background = self.model.study.background
        if background is None:
            return energy
        return np.concatenate([energy, outdoors()[..., None, None] * to_energy([background])], -2)


def thinned_cells(grid: Grid, step: int) -> tuple[Ints, Ints]:
    """The rows and columns of one cell in `step` each way: the middle one of its square."""
    rows, columns = (
        np.minimum(np.arange(0, count, step) + step // 2, count - 1)
        for count in (grid.rows, grid.columns)
    )
    return rows, columns


def thinned(
    grid: Grid, blocks: Iterable[tuple[Window, Mapping[str, Floats]]], step: int
) -> dict[str, Floats]:
    """Rasters from their blocks, at the `thinned_cells`."""
    rows, columns = thinned_cells(grid, step)
    rasters: dict[str, Floats] = defaultdict(lambda: np.empty((len(rows), len(columns)), "f4"))
    for block, parts in blocks:
        here_rows = (rows >= block.row) & (rows < block.row + block.rows)
        here_columns = (columns >= block.column) & (columns < block.column + block.columns)
        picked = np.ix_(rows[here_rows] - block.row, columns[here_columns] - block.column)
        for name, values in parts.items():
            rasters[name][np.ix_(here_rows, here_columns)] = values[picked]
    return dict(rasters)


def tile_identity(model: Model) -> str:
    """Equal for two models only if they give the same tiles."""
    problem, grid = model.problem, model.grid
    return identity(
        (
            problem.site.edges,
            problem.site.wall_materials,
            problem.site.terrain,
            problem.site.default_g,
        ),
        (problem.emitters, problem.power, problem.groups, problem.method, problem.accuracy),
        grid and (grid.grid, grid.height, grid.area, grid.interpolated),
        (
            problem.feature_segments,
            problem.weights,
            model.listed.receptors,
            model.facades.receptors,
            *(section.receptors for section in model.sections),
        ),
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
        yield from model.facade_receptors.tiles(model.problem)
        yield from section_receptors(model.sections).tiles(model.problem) if model.sections else ()
        yield from model.grid.tiles(model.problem) if model.grid else ()

    finished = {tile.name: tile.size for tile in tiles() if tile.name in store}
    with open_pool(workers, scheduler) as pool:
        started = time.perf_counter()
        if not scheduler:
            load_kernels(model.problem, pool)
        loaded = time.perf_counter()
        if progress:
            progress.start(sum(tile.size for tile in tiles()), sum(finished.values()))
        remaining = (tile for tile in tiles() if tile.name not in finished)
        computed = compute_tiles(remaining, pool, store, progress.advance if progress else None)
    timings = timings | {"kernels": loaded - started, "computing": time.perf_counter() - loaded}
    levels = Levels(model, store, timings, computed, len(finished))
    _note_receivers_out_of_range(levels)
    return levels


def _note_receivers_out_of_range(levels: Levels) -> None:
    model = levels.model
    silent = (levels.receivers.loudest["score"][:, 0] == 0) & ~model.listed.indoors
    if silent.any():
        ids = tuple(model.receivers["id"][silent].astype(str))
        message = tr(
            "{affected:,} of {total:,} receivers have no source within {max_distance:g} "
            "m (id {ids}).",
            affected=len(ids),
            total=len(silent),
            max_distance=model.study.propagation.longest_path,
            ids=listed(ids),
        )
        model.findings.add(
            Finding("warning", "receivers", message, ids, code="receiver-out-of-range")
        )
