"""A variant's levels, from those of the base and the effect of what has changed.

Two plain runs sample different paths, so they differ a little even where a change has no effect.
Here the change is computed by itself:

    energy = (base - that of the power lost) × the effect of the site + that of the power gained

The effect of the site is the ratio of two runs that sample the same paths, one past the obstacles
of the base and one past those of the variant. Where the change is large, this would magnify the
error of the base, and the variant is computed plainly.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from noisemap.arrays import Flags, Floats, Ints
from noisemap.engine.grid import split
from noisemap.engine.pools import TilePool, compute_tiles
from noisemap.engine.problem import Problem
from noisemap.engine.tiles import ListedReceptors, Task, Tile, ranked_type
from noisemap.mapping.levels import Levels, Progress
from noisemap.mapping.model import Model
from noisemap.mapping.scene import StudyScene
from noisemap.mapping.scene_change import SceneChange, same_receptors
from noisemap.propagation.site import Site

_LARGE = 1.25  # a change of the energy by this factor, or 1 dB, stands out from the sampling error
_NEGLIGIBLE = 0.002  # of the energy, or 0.01 dB


def variant_levels(
    base: Levels,
    reference: StudyScene,
    model: Model,
    pool: TilePool,
    progress: Progress | None,
) -> Levels:
    """`reference` is the base with its lines cut as in `model`, which has the grid of the base."""
    receptors, change = _Receptors(model, pool, progress), SceneChange(reference, model)
    before = receptors.energy_of(base)
    known = receptors.outdoors & before.any(axis=(1, 2)) & change.is_separable
    lost = receptors.compute(change.problem(reference.problem.site, change.lost), known)
    is_large = (lost * _LARGE > before * (_LARGE - 1)) | ~known[:, None, None]
    energy = before - lost

    if len(change.lines):
        hull = shapely.convex_hull(shapely.multilinestrings(change.lines))
        reach = model.problem.method.max_distance
        wanted = ~is_large.all(axis=(1, 2)) & shapely.dwithin(hull, receptors.points, reach)
        old, new = (
            np.add(*np.split(receptors.compute(problem, wanted), 2, axis=1))
            for problem in change.paired_problems()
        )
        is_large |= (new > _LARGE * old) | (old > _LARGE * new)
        energy *= np.divide(new, old, out=np.ones_like(old), where=old > 0)

    wanted = ~is_large.all(axis=(1, 2))
    energy += receptors.compute(change.problem(model.problem.site, change.gained), wanted)
    energy = np.where(abs(energy - before) < _NEGLIGIBLE * before, before, energy)
    plain = receptors.compute(model.problem, is_large.any(axis=(1, 2)) & receptors.outdoors)
    return Levels(
        model, receptors.stored(np.where(is_large, plain, energy)), {"computing": 0}, 0, 0
    )


class _Receptors:
    """All of a model's receptors in one row: its receivers, its façades and its cells."""

    def __init__(self, model: Model, pool: TilePool, progress: Progress | None) -> None:
        self._model, self._pool, self._progress = model, pool, progress
        self._listed = (model.listed, model.facade_receptors)
        self._rows: dict[str, Ints] = {}  # by tile, in its shape
        every, outdoors, first = [], [], 0
        for listed in self._listed:
            tiles = itertools.chain.from_iterable(listed.blocks())
            self._rows |= {name: first + rows for name, rows in tiles}
            every.append(listed.receptors)
            outdoors.append(~listed.indoors)
            first += len(listed.receptors)
        if grid := model.grid:
            for window in split(grid.grid.whole, grid.side):
                cells, wanted = grid.receptors(model.problem.site, window)
                rows = first + np.arange(wanted.size).reshape(wanted.shape)
                self._rows[grid.tile_name(window)], first = rows, first + wanted.size
                every.append(cells.ravel())
                outdoors.append(wanted.ravel())
        self.outdoors: Flags = np.concatenate(outdoors)
        self.points = shapely.points(*(np.concatenate([r[axis] for r in every]) for axis in "xy"))

    def energy_of(self, base: Levels) -> Floats:
        """By (receptor, part, period); 0 where the base has no such receptor or part."""
        problem, parts = base.model.problem, base.model.groups.parts
        energy = np.zeros((len(self.outdoors), len(parts) + 1, problem.power.shape[1]), "f4")
        earlier = np.concatenate([base.model.listed.receptors, base.model.facades.receptors])
        rows = same_receptors(np.concatenate([own.receptors for own in self._listed]), earlier)
        listed = np.concatenate([base.receivers.energy, base.facades.energy])[:, : len(parts)]
        energy[np.flatnonzero(rows >= 0), :-1] = listed[rows[rows >= 0]]
        for name, cells in self._rows.items():
            if cells.ndim == 2:
                energy[cells, :-1] = base.store[name]
        return energy[:, [parts.index(p) if p in parts else -1 for p in self._model.groups.parts]]

    def compute(self, problem: Problem, wanted: Flags) -> Floats:
        """By (receptor, group, period). It may be 0 at those that are not `wanted`."""
        energy = np.zeros((len(wanted), problem.groups, problem.power.shape[1]), "f4")
        if not len(problem.emitters):
            return energy
        tiles = [
            tile._replace(task=partial(_narrowed, tile, wanted[self._rows[tile.name]]))
            for tile in self._tiles(problem)
            if wanted[self._rows[tile.name]].any()
        ]
        progress, store = self._progress if tiles else None, dict[str, Floats]()
        if progress:
            progress.start(sum(tile.size for tile in tiles), 0)
        # Taken off the list, so that each neighbourhood is freed when its tiles are done.
        remaining = (tiles.pop() for _ in range(len(tiles)))
        compute_tiles(remaining, self._pool, store, progress.advance if progress else None)
        for name, own in store.items():
            energy[self._rows[name]] = own
        return energy

    def _tiles(self, problem: Problem) -> Iterator[Tile]:
        for listed in self._listed:
            yield from _standing_on(problem.site, listed).tiles(problem)
        yield from self._model.grid.tiles(problem) if self._model.grid else ()

    def stored(self, energy: Floats) -> dict[str, Floats]:
        """As `Levels` reads them, but with no ranking of the features."""
        store = {name: energy[rows] for name, rows in self._rows.items()}
        _, groups, periods = energy.shape
        for listed in self._listed:
            for name, rows in itertools.chain.from_iterable(listed.blocks()):
                ranked = np.zeros(len(rows), ranked_type(groups, periods, listed.ranks))
                ranked["energy"], store[name] = store[name], ranked
        return store


def _narrowed(tile: Tile, wanted: Flags) -> Task:
    """Cells that are interpolated need their neighbours, so their tile is computed whole."""
    task = tile.task()._replace(ranks=0)
    return task if task.cell is not None else task._replace(wanted=task.wanted & wanted)


def _standing_on(site: Site, listed: ListedReceptors) -> ListedReceptors:
    own = listed.receptors
    receptors = site.receptors(np.column_stack([own["x"], own["y"]]), own["z"])
    receptors["outward"] = own["outward"]
    return replace(listed, receptors=receptors)
