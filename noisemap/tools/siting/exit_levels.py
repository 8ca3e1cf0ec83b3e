"""What some exits bring to the windows: estimated at first, and computed where it matters."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from noisemap.arrays import Flags, Floats, Ints
from noisemap.emitters import join_emitters
from noisemap.engine.transfer import Transfer
from noisemap.mapping.timeline import HOUR
from noisemap.tools.siting.estimates import Estimates
from noisemap.tools.siting.inputs import Columns, SitingInput
from noisemap.tools.siting.windows import Windows


class ExitLevels:
    """`mean` and `peak` are energies by (exit, variant, weather, window).

    The mean is that of one movement an hour, and the peak that of the loudest movement.
    `computed`, by (exit, window), says where they come from every path.
    """

    def __init__(
        self,
        inputs: SitingInput,
        exits: pd.DataFrame,
        variants: Sequence[Columns],
        windows: Windows,
        workers: int | None,
        density: int,
    ) -> None:
        self._model, self._windows, self._workers = inputs.model, windows, workers
        sources = inputs.sources(exits, variants)
        # A run takes peaks from these very points, but integrates the mean along the lines.
        dense = inputs.sources(exits, variants, density) if density > 1 else sources
        points = join_emitters([sources.points, dense.points])
        lateral = np.concatenate([sources.lateral, dense.lateral])
        owner, variant = np.divmod(points.feature, len(variants))
        # The variants of an exit share most of their points, and differ only in the powers.
        aim = np.nan_to_num(points.azimuth, nan=-1)
        traits = np.column_stack([owner, points.start.round(4), aim, lateral])
        _, first, point = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        self._points = points.take(first)
        self.points_per_exit = len(first) / len(exits)
        limits = np.searchsorted(owner[first], np.arange(len(exits) + 1))
        self._rows = [slice(*ends) for ends in pairwise(limits)]
        self._means, self._peaks = np.zeros((2, len(variants), len(first)), np.float32)
        of_peaks, of_means = np.split(np.stack([variant, point.ravel()]), [len(sources.points)], 1)
        np.add.at(self._means, tuple(of_means), dense.sounds.exposure / HOUR)
        np.maximum.at(self._peaks, tuple(of_peaks), sources.sounds.peak)

        problem = inputs.model.problem
        self._transfer = Transfer(problem, self._points, lateral[first], workers)
        self.weather = self._transfer.weather
        shape = len(exits), len(variants), self._transfer.weathers, len(windows)
        self.mean, self.peak = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
        self.computed = np.zeros((len(exits), len(windows)), bool)
        if blind := inputs.model.study.siting.blind:
            for number, xy in enumerate(exits[["x", "y"]].to_numpy()):
                apart = np.hypot(np.hypot(*(windows.xy - xy).T), windows.height)
                self.computed[number] = apart < blind

    def estimate(self) -> None:
        points = self._points
        even = replace(points, azimuth=np.full(len(points), np.nan))
        estimates = Estimates(self._model, even, self._windows.receptors, self._workers)
        for number, rows in enumerate(self._rows):
            transfer = estimates.towards(rows, points.azimuth[rows], points.directivity[rows])
            transfer[:, :, self.computed[number]] = 0
            self._fill(number, slice(None), transfer)

    def compute(self, pairs: Flags) -> None:
        """Follow every path for some (exit, window) pairs."""
        pairs, transfer = pairs & ~self.computed, self._transfer
        wanted = np.zeros((len(self._windows), len(transfer.position_xyz)), bool)
        for number, rows in enumerate(self._rows):
            windows = np.flatnonzero(pairs[number])
            wanted[np.ix_(windows, transfer.position[rows])] = True
            self.mean[number][..., windows] = self.peak[number][..., windows] = 0  # if out of range
        for block, energy in transfer.blocks(self._windows.receptors, wanted):
            asked = pairs[:, block]
            for number in np.flatnonzero(asked.any(axis=1)).tolist():
                own = energy[asked[number], self._rows[number]].transpose(1, 2, 0)
                self._fill(number, block[asked[number]], own)
        self.computed |= pairs

    def _fill(self, number: int, windows: Ints | slice, transfer: Floats) -> None:
        """From the transfer of an exit's points, by (point, weather, window)."""
        rows = self._rows[number]
        # Not a matrix product: the library would start threads that cost more than they save.
        self.mean[number][..., windows] = np.einsum("vp,pkw->vkw", self._means[:, rows], transfer)
        powers, group = np.unique(self._peaks[:, rows], axis=1, return_inverse=True)
        highest = np.stack(
            [transfer[group.ravel() == g].max(axis=0) for g in range(powers.shape[1])]
        )
        self.peak[number][..., windows] = (powers[..., None, None] * highest).max(axis=1)
