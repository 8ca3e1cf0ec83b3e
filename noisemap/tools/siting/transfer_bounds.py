"""What some exits bring to the windows, known only as closely as is needed.

Each pair of a source position and a window starts with an upper bound from their distance.
Computing its main paths narrows the bound, and computing all its paths gives the exact value.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from noisemap.acoustics.bands import to_energy
from noisemap.arrays import Flags, Floats, Ints
from noisemap.emitters import join_emitters
from noisemap.engine.problem import Problem
from noisemap.engine.transfer import Transfer
from noisemap.mapping.garage_routes import Drives
from noisemap.mapping.timeline import HOUR
from noisemap.tools.siting.windows import Windows

NO_PATHS, MAIN_PATHS, ALL_PATHS = 0, 1, 2  # what has been computed for a pair
_IN_THE_OPEN = 2 * 10**-1.1  # over hard ground, at 1 m from a unit of power
# As multiples of that: the most that arrives, with the walls all round and for each order of
# reflection; and the most that the other paths add to the main ones, which is also at most
# _MISSED_PER_FOUND times the main ones plus _ALWAYS_MISSED. These are measured, not proved;
# benchmarks/siting.py checks the scores.
_MOST, _MOST_MISSED, _MISSED_PER_FOUND, _ALWAYS_MISSED = 5.0, 0.7, 3.0, 0.015
_SCREENED = 0.3  # likewise: a bound under this means that the window is screened


class Options(NamedTuple):
    """Each is one or more exits, among which the traffic is shared."""

    exits: Ints  # (option, member): the exit's number among the drives
    shares: Floats  # (option, member)


class Span(NamedTuple):
    """By (option, window): the least and the most that it can be, in any weather."""

    low: Floats
    high: Floats


class TransferBounds:
    """Means are energies at one movement an hour; peaks are those of the loudest movement."""

    def __init__(
        self,
        problem: Problem,
        drives: Drives,
        options: Options,
        windows: Windows,
        blind: float,
        workers: int | None,
    ) -> None:
        self._windows, self._stations = windows.facades.receptors, windows.stations
        points, self._orders = drives.points, problem.method.reflections
        # The other paths may leave in any direction, so each position also radiates evenly.
        places = np.column_stack([points.start, drives.lateral])
        firsts = np.unique(places, axis=0, return_index=True)[1]
        even = replace(points.take(firsts), azimuth=np.full(len(firsts), np.nan))
        lateral = np.concatenate([drives.lateral, drives.lateral[firsts]])
        self._transfer = Transfer(problem, join_emitters([points, even]), lateral, workers)
        self.weather = self._transfer.weather
        self._position = self._transfer.position[: len(points)]
        self._even = len(points) + np.argsort(self._transfer.position[len(points) :])
        self._gain = to_energy(points.directivity.max()).astype(np.float32)

        self._point, self._mean, self._peak = _slots(drives, options)
        option = np.repeat(np.arange(len(self._point)), self._point.shape[1])
        self._means = csr_array((self._mean.ravel(), (option, self._point.ravel())))
        self._means.resize(len(self._point), len(points))
        uses = np.ones(len(option), np.float32), (self._position[self._point.ravel()], option)
        self._users = csr_array(uses, shape=(len(firsts), len(self._point)))

        xyz = np.column_stack([self._windows[axis] for axis in "xyz"])
        squared = cdist(self._transfer.position_xyz, xyz, "sqeuclidean").astype(np.float32)
        self._open = np.float32(_IN_THE_OPEN) / np.maximum(squared, 1)
        self._stage = np.where(squared < blind**2, ALL_PATHS, NO_PATHS).astype(np.int8)
        self._unknown = _MOST * max(self._orders, 1) * self._open * (self._stage == NO_PATHS)
        self._main_path_bound = np.full(
            self._open.shape, np.inf, np.float32
        )  # the bound, over `_open`
        self._known = np.zeros((len(points), len(windows), self._transfer.weathers), np.float32)

    def spans(self) -> tuple[Span, Span]:
        """Of the mean, and of the peak."""
        low = self._known.min(axis=2)
        high = self._known.max(axis=2) + (self._gain * self._unknown)[self._position]
        return Span(self._means @ low, self._means @ high), Span(*map(self._highest, (low, high)))

    def _highest(self, transfer: Floats) -> Floats:
        highest = transfer[self._point[:, 0]] * self._peak[:, :1]
        for slot in range(1, self._point.shape[1]):
            peak = transfer[self._point[:, slot]] * self._peak[:, slot, None]
            np.maximum(highest, peak, out=highest)
        return highest

    def refine(
        self, pairs: Flags, stage: int, advance: Callable[[int], None] | None = None
    ) -> None:
        """Bring some (option, window) pairs to a stage. `advance` counts off all the windows."""
        wanted = (self._users @ pairs.astype(np.float32) > 0) & (self._stage < stage)
        left = len(self._windows)
        for rows, energy in self._transfer.blocks(self._windows, wanted.T, stage == MAIN_PATHS):
            energy = energy.swapaxes(0, 1)
            # More paths only ever add, and a pair that was not wanted comes back as nothing.
            self._known[:, rows] = np.maximum(self._known[:, rows], energy[: len(self._known)])
            if stage == MAIN_PATHS:
                self._bound_from_main_paths(rows, wanted[:, rows], energy[self._even].max(axis=2))
            left -= len(rows)
            if advance:
                advance(len(rows))
        self._stage[wanted] = stage
        self._unknown[self._stage == ALL_PATHS] = 0
        if advance:
            advance(left)

    def _bound_from_main_paths(self, rows: Ints, wanted: Flags, energy: Floats) -> None:
        in_the_open = self._open[:, rows]
        found = energy / in_the_open
        missed = np.minimum(_MISSED_PER_FOUND * found + _ALWAYS_MISSED, _MOST_MISSED)
        if self._orders > 1:  # sound gets round corners by paths that the main ones do not hint at
            missed = self._orders * (1 + found / 2)
        self._unknown[:, rows] = np.where(wanted, missed * in_the_open, self._unknown[:, rows])
        self._main_path_bound[:, rows] = np.where(
            wanted, found + missed, self._main_path_bound[:, rows]
        )

    def bound_by_end_floors(self, pairs: Flags, advance: Callable[[int], None] | None) -> None:
        """Where the lowest and the highest floor are both screened, so are those between."""
        station, lowest, highest = self._stations
        ends = np.zeros_like(pairs)
        ends[:, lowest] = ends[:, highest] = pairs[:, lowest] | pairs[:, highest]
        self.refine(ends, MAIN_PATHS, advance)
        bound = np.maximum(self._main_path_bound[:, lowest], self._main_path_bound[:, highest])[
            :, station
        ]
        screened = (bound < _SCREENED) & (self._stage == NO_PATHS)
        self._unknown[screened] = bound[screened] * self._open[screened]

    def at(self, option: Ints, window: Ints) -> tuple[Floats, Floats]:
        """What is known of the mean and the peak of some pairs, by (pair, period)."""
        mean, peak = np.zeros((2, len(option), self._known.shape[2]))
        for slot in range(self._point.shape[1]):
            transfer = self._known[self._point[option, slot], window]
            mean += transfer * self._mean[option, slot, None]
            peak = np.maximum(peak, transfer * self._peak[option, slot, None])
        return mean[:, self.weather], peak[:, self.weather]


def _slots(drives: Drives, options: Options) -> tuple[Ints, Floats, Floats]:
    """By (option, slot): the points that sound, and their mean and peak power; 0 if spare."""
    counts = np.bincount(drives.points.feature)[:, None]
    slot = np.arange(counts.max())
    point = (np.cumsum(counts)[:, None] - counts + np.minimum(slot, counts - 1))[options.exits]
    used = (slot < counts)[options.exits]
    mean = drives.sounds.exposure[point] / HOUR * used * options.shares[..., None]
    peak = drives.sounds.peak[point] * used
    shape = len(point), -1
    return point.reshape(shape), mean.reshape(shape).astype("f4"), peak.reshape(shape).astype("f4")
