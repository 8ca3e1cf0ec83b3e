"""The energy that each of many point sources brings to each receptor, by the engine's paths."""

import threading
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from noisemap.arrays import Flags, Floats, Ints, Records, subdivide
from noisemap.emitters import Emitters
from noisemap.engine.accuracy import ACCURACY_PRESETS
from noisemap.engine.pools import thread_count, thread_pool
from noisemap.engine.positions import Positions, point_transfer
from noisemap.engine.problem import KernelRunner, Problem
from noisemap.engine.sources import place_emitters
from noisemap.engine.tiles import ListedReceptors
from noisemap.propagation.profile import AS_MAPPED

_BLOCK_ENTRIES, _BLOCK_RECEPTORS = 2**21, 256


def as_points(emitters: Emitters, step: float | Floats) -> tuple[Emitters, Ints, Floats]:
    """Put a point in the middle of each piece of at most `step` metres, in the segments' order.

    Also returns the emitter that each came from, and its share of that. Powers are not changed.
    """
    start, end, row = subdivide(emitters.start, emitters.end, step)
    middle = (start + end) / 2
    return replace(emitters.take(row), start=middle, end=middle), row, 1 / np.bincount(row)[row]


class Transfer:
    """From some points, in a problem's site and by its method. Its own sources play no part.

    Each point has one spectrum: `power` is (point, 1, band). A point that stands for a piece of
    line is not `lateral`, as the engine leads no line's sound round the sides of obstacles.

    Periods with the same weather have the same transfer, so results are by weather, and
    `weather[period]` is a period's. Points at one position share its paths, and
    `position[point]` is a point's.
    """

    def __init__(
        self, problem: Problem, points: Emitters, lateral: Flags, workers: int | None = None
    ) -> None:
        self.count, self._workers = len(points), thread_count(workers)
        method = problem.method
        weathers, weather = np.unique(
            np.column_stack([method.favourable, method.c0]), axis=0, return_inverse=True
        )
        self.weather, self.weathers = weather.ravel(), len(weathers)
        method = method._replace(favourable=weathers[:, :-1].copy(), c0=weathers[:, -1].copy())

        source_g = np.nan_to_num(points.source_g, nan=AS_MAPPED)
        traits = np.column_stack([points.start, points.draped, source_g, lateral])
        _, sample, position = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        self.position = position.ravel()
        placed, power = place_emitters([points], problem.site.terrain)
        if len(placed) < len(points):
            raise ValueError("Every point of a transfer needs some power.")
        order = np.argsort(self.position[placed["origin"]], kind="stable")
        placed, power = placed[order], np.repeat(power[order], self.weathers, axis=1)
        self._positions = Positions(
            np.append(0, np.cumsum(np.bincount(self.position))), lateral[sample]
        )
        firsts = placed[self._positions.first[:-1]]
        self.position_xyz = np.column_stack([firsts["x0"], firsts["y0"], firsts["z0"]])

        # A path is no longer than the range, so all that it meets is that near its source.
        xy = self.position_xyz[:, :2]
        own = Problem(problem.site, placed, power, 1, method, ACCURACY_PRESETS["draft"])
        self._place = own.around(np.concatenate([xy.min(axis=0), xy.max(axis=0)]))

    def energy(self, receptors: Records) -> Floats:
        """A-weighted energy by (receptor, point, weather), re (20 µPa)²; 0 indoors."""
        energy = np.zeros((len(receptors), self.count, self.weathers), np.float32)
        for rows, block in self.blocks(receptors):
            energy[rows] = block
        return energy

    def blocks(
        self, receptors: Records, wanted: Flags | None = None, main_paths_only: bool = False
    ) -> Iterator[tuple[Ints, Floats]]:
        """The same in bounded memory: some receptors' rows, and their energy, again and again.

        Receptors that are out of range are left out. `wanted` is by (receptor, position).
        `main_paths_only` gives a quick lower bound, from the few paths that usually bring the most.
        """
        xy = np.column_stack([receptors["x"], receptors["y"]])
        nearest = KDTree(self.position_xyz[:, :2]).query(xy)[0]
        outdoors = ~ListedReceptors(receptors).indoors
        in_range = outdoors & (nearest <= self._place.method.max_distance)
        rows = np.flatnonzero(in_range if wanted is None else in_range & wanted.any(axis=1))
        size = min(_BLOCK_ENTRIES // self.count, _BLOCK_RECEPTORS, len(rows) // self._workers // 4)
        size = max(size, 1)

        def compute_block(rows: Ints, stop: threading.Event) -> tuple[Ints, Floats]:
            everything = np.ones((len(rows), len(self.position_xyz)), bool)
            asked = everything if wanted is None else np.ascontiguousarray(wanted[rows])
            return rows, self._block_energy(receptors[rows], asked, main_paths_only, stop)

        with thread_pool(compute_block, self._workers) as pool:
            yield from pool.map(rows[at : at + size] for at in range(0, len(rows), size))

    def _block_energy(
        self, receptors: Records, wanted: Flags, main_paths_only: bool, stop: threading.Event
    ) -> Floats:
        place, method = self._place, self._place.method
        if main_paths_only:
            place = place._replace(method=method._replace(reflections=min(method.reflections, 1)))

        def kernel(scene: Any, sources: Any, method: Any, _: Any, rows: Ints, *rest: Any) -> None:
            asked = receptors[rows], wanted[rows]
            point_transfer(scene, sources, method, self._positions, main_paths_only, *asked, *rest)

        energy = np.zeros((len(receptors), self.count, self.weathers), np.float32)
        KernelRunner(place, kernel, stop).fill(np.arange(len(receptors)), energy)
        if not np.isfinite(energy).all():
            raise ArithmeticError("The transfer to a receptor is not a number.")
        return energy
