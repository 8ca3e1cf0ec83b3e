"""Cut the receptors into tiles, each with only the geometry within its reach."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import shapely

from noisemap.arrays import Flags, Floats, Ints, Records, record_type
from noisemap.engine.grid import Grid, Window, split
from noisemap.engine.interpolation import coarsest_stride, fill_grid
from noisemap.engine.problem import Neighbourhood, Problem
from noisemap.engine.workspace import RANKED
from noisemap.propagation.site import Site

_BLOCK = 1280.0  # tiles within about this width share one neighbourhood [m]
_FEWEST_TILES, _MOST_LISTED = 24, 256  # listed receivers: enough tiles to keep all threads busy


class Task(NamedTuple):
    place: Neighbourhood
    receptors: Records  # (n,) listed, or (rows, columns) of a grid
    wanted: Flags
    cell: float | None = None  # set where cells may be interpolated
    ranks: int = 0  # how many of each receptor's loudest features are wanted


class Tile(NamedTuple):
    name: str
    size: int
    task: Callable[[], Task]  # made only when needed, as it holds geometry


def _writable(value: Any) -> Any:
    """Arrays that came over the network may be read-only, which to Numba is another type."""
    if isinstance(value, tuple):
        return type(value)(*map(_writable, value))
    return (
        np.require(value, requirements=["W", "A", "C"]) if isinstance(value, np.ndarray) else value
    )


def compute_tile(task: Task, stop: threading.Event | None = None) -> Floats | Records:
    """Energy by receptor, group and period; 0 where none is wanted.

    With `ranks`, records that hold that as `energy`, beside the `loudest` features.
    """
    task = _writable(task)
    if task.cell is not None:
        energy = fill_grid(task.place, task.receptors, task.wanted, task.cell, stop)[:-1, :-1]
        return energy.astype(np.float32)
    energy = task.place.no_energy(*task.receptors.shape)
    runners = task.place.runners(stop, task.ranks)
    for runner in runners:
        energy[task.wanted] += runner.energy(task.receptors[task.wanted])
    if not task.ranks:
        return energy.astype(np.float32)
    ranked = np.zeros(len(energy), ranked_type(task.place.groups, energy.shape[2], task.ranks))
    both = np.hstack([runner.loudest for runner in runners])
    order = np.argsort(-both["score"], axis=1, kind="stable")[:, : task.ranks]
    ranked["energy"], ranked["loudest"][task.wanted] = energy, np.take_along_axis(both, order, 1)
    return ranked


def ranked_type(groups: int, periods: int, ranks: int) -> np.dtype[Any]:
    return record_type(energy=("f4", (groups, periods)), loudest=(RANKED, (ranks,)))


@dataclass(frozen=True)
class GridReceptors:
    grid: Grid
    height: float
    area: shapely.Geometry | None
    interpolated: bool

    @property
    def side(self) -> int:
        """Cells along a tile."""
        return 64 if self._interpolates else int(np.clip(_BLOCK // self.grid.cell, 1, 32))

    @property
    def _interpolates(self) -> bool:
        return self.interpolated and coarsest_stride(self.grid.cell) > 1

    def tile_name(self, window: Window) -> str:
        return f"grid-{window.row // self.side}-{window.column // self.side}"

    def tiles(self, problem: Problem) -> Iterator[Tile]:
        tiles_across = max(1, int(_BLOCK // (self.side * self.grid.cell)))
        for block in split(self.grid.whole, self.side * tiles_across):
            bounds = self.grid.bounds(block) + self.grid.cell * np.array([0, -1, 1, 0])
            place = cache(partial(problem.around, bounds))
            for window in split(block, self.side):
                task = partial(self._task, problem, place, window)
                yield Tile(self.tile_name(window), window.rows * window.columns, task)

    def _task(self, problem: Problem, place: Callable[[], Neighbourhood], window: Window) -> Task:
        if self._interpolates:  # the next tiles' first row and column close this one's lattice
            window = window._replace(rows=window.rows + 1, columns=window.columns + 1)
        cell = self.grid.cell if self._interpolates else None
        return Task(place(), *self.receptors(problem.site, window), cell)

    def receptors(self, site: Site, window: Window) -> tuple[Records, Flags]:
        """A window's receptors by row and column, and which are outdoors and in the area."""
        xy = self.grid.centres(window)
        receptors = site.receptors(xy, site.terrain.altitude(xy) + self.height)
        wanted = receptors["roofs"] == 0
        if self.area is not None:
            wanted &= shapely.intersects_xy(self.area, xy)
        shape = window.rows, window.columns
        return receptors.reshape(shape), wanted.reshape(shape)


@dataclass(frozen=True)
class ListedReceptors:
    receptors: Records
    name: str = "listed"  # of its tiles
    ranks: int = 0

    @property
    def indoors(self) -> Flags:
        return (self.receptors["roofs"] > 0) & (self.receptors["z"] <= self.receptors["roof"])

    def blocks(self) -> Iterator[list[tuple[str, Ints]]]:
        """For each neighbourhood, its tiles' names and rows."""
        xy = np.column_stack([self.receptors["x"], self.receptors["y"]])
        size = int(np.clip(len(xy) // _FEWEST_TILES, 4, _MOST_LISTED))
        corner = xy.min(axis=0, initial=np.inf)
        block = np.unique((xy - corner) // (1.25 * _BLOCK), axis=0, return_inverse=True)[1].ravel()
        order = np.argsort(block, kind="stable")
        for number, rows in enumerate(np.split(order, np.flatnonzero(np.diff(block[order])) + 1)):
            starts = range(0, len(rows), size)
            if len(rows):
                yield [(f"{self.name}-{number}-{at}", rows[at : at + size]) for at in starts]

    def tiles(self, problem: Problem) -> Iterator[Tile]:
        outdoors = ~self.indoors
        for block in self.blocks():
            members = self.receptors[np.concatenate([rows for _, rows in block])]
            x, y = members["x"], members["y"]
            place = cache(partial(problem.around, np.array([x.min(), y.min(), x.max(), y.max()])))
            for name, rows in block:
                yield Tile(name, len(rows), partial(self._task, place, rows, outdoors[rows]))

    def _task(self, place: Callable[[], Neighbourhood], rows: Ints, wanted: Flags) -> Task:
        return Task(place(), self.receptors[rows], wanted, ranks=self.ranks)
