"""Estimate the transfer from many source points, from the paths of a few of them.

The few are *samples*. What the site does to a path, beyond spreading, is interpolated between the
samples next to a point. The further away the window is, the further apart the samples may be.
"""

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from noisemap.acoustics.bands import to_energy
from noisemap.arrays import Floats, Ints, Records, widened
from noisemap.emitters import DIRECTIVITY_ANGLES, Emitters
from noisemap.engine.transfer import Transfer
from noisemap.mapping.model import Model
from noisemap.tools.siting.surroundings import obstacles_within

_SPACINGS = (32.0, 16.0, 8.0, 4.0)  # of the samples [m]
_NEAR = 10.0  # in spacings: windows nearer than this to a sample get its own paths
_NEIGHBOURS = 3
_REFLECTED = 0.15  # of an opening's sound, the share that is taken to come back from walls


class Estimates:
    """`points` must radiate evenly; `towards` adds the directivity."""

    def __init__(
        self, model: Model, points: Emitters, receptors: Records, workers: int | None
    ) -> None:
        xy = points.start[:, :2]
        bounds = widened(np.concatenate([xy.min(axis=0), xy.max(axis=0)]), 1)
        self._obstacles = shapely.union_all(obstacles_within(model, bounds))
        shapely.prepare(self._obstacles)
        self._origin = np.append(xy.mean(axis=0), 0)  # single precision needs small coordinates
        windows = np.column_stack([receptors[axis] for axis in "xyz"]) - self._origin
        self._windows = np.ascontiguousarray(windows.T, np.float32)
        xyz = points.start - self._origin
        xyz[:, 2] += points.draped * model.problem.site.terrain.altitude(points.start)
        self._xyz = xyz.astype(np.float32)

        finest, self._weights = self._choose_samples(xy, _SPACINGS[-1])
        own = points.take(finest)
        transfer = Transfer(model.problem, own, np.zeros(len(own), bool), workers)
        levels = [(np.arange(len(finest)), self._weights)]
        for spacing in _SPACINGS[-2::-1]:
            chosen, weights = self._choose_samples(xy[finest[levels[-1][0]]], spacing)
            levels.append((levels[-1][0][chosen], weights))

        squared = self._squared(finest)
        wanted = np.zeros(squared.shape, bool)
        for (samples, _), spacing in zip(levels, (*_SPACINGS[:0:-1], np.inf), strict=True):
            wanted[samples] |= squared[samples] < (_NEAR * spacing) ** 2
        asked = np.zeros((len(receptors), len(own)), bool)
        asked[:, transfer.position] = wanted.T
        # By (sample, weather, window): the transfer times the square of the distance.
        factors = np.zeros((len(own), transfer.weathers, len(receptors)), np.float32)
        for rows, energy in transfer.blocks(receptors, asked):
            factors[:, :, rows] = energy.transpose(1, 2, 0) * squared[:, None, rows]
        for (finer, _), (coarser, weights) in zip(levels[-2::-1], levels[:0:-1], strict=True):
            between = weights @ factors[coarser].reshape(len(coarser), -1)
            between = between.reshape(len(finer), *factors.shape[1:])
            factors[finer] = np.where(wanted[finer, None], factors[finer], between)
        self._factors = factors

    def towards(self, rows: slice, azimuth: Floats, directivity: Floats) -> Floats:
        """The transfer of some of the points, by (point, weather, window)."""
        factors = self._weights[rows] @ self._factors.reshape(len(self._factors), -1)
        spreading = 1 / self._squared(rows)
        for point in np.flatnonzero(~np.isnan(azimuth)):
            east, north = self._windows[:2] - self._xyz[rows][point, :2, None]
            off = abs((np.degrees(np.arctan2(east, north)) - azimuth[point] + 180) % 360 - 180)
            gain = to_energy(np.interp(off, DIRECTIVITY_ANGLES, directivity[point]))
            spreading[point] *= gain + _REFLECTED * (1 - gain)
        return factors.reshape(len(spreading), *self._factors.shape[1:]) * spreading[:, None]

    def _squared(self, rows: Ints | slice) -> Floats:
        """The squares of the distances, by (point, window)."""
        x, y, z = ((self._xyz[rows, axis, None] - self._windows[axis]) ** 2 for axis in range(3))
        return np.maximum(x + y + z, 1)

    def _choose_samples(self, xy: Floats, spacing: float) -> tuple[Ints, csr_array]:
        """Some of the points, and the weights that interpolate from them to all the points.

        A point takes only samples that it can see, as the far side of a wall tells nothing of it.
        """
        cells = np.floor(xy / spacing)
        by_centre = np.argsort(np.hypot(*(xy / spacing - cells - 0.5).T), kind="stable")
        samples, lacking = np.zeros(0, int), by_centre
        while len(lacking):
            first = np.unique(cells[lacking], axis=0, return_index=True)[1]
            samples = np.append(samples, lacking[first])
            nearest = list(range(1, min(_NEIGHBOURS, len(samples)) + 1))
            distance, found = KDTree(xy[samples]).query(xy, nearest)
            ends = np.stack([np.repeat(xy, len(nearest), axis=0), xy[samples[found.ravel()]]], 1)
            hidden = shapely.intersects(self._obstacles, shapely.linestrings(ends))
            seen = (~hidden.reshape(found.shape) & (distance < 1.5 * spacing)) | (distance == 0)
            lacking = by_centre[~seen.any(axis=1)[by_centre]]
        weights = seen / np.maximum(distance, 1e-3) ** 2
        weights = (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
        point = np.repeat(np.arange(len(xy)), len(nearest))
        shape = len(xy), len(samples)
        return samples, csr_array((weights.ravel(), (point, found.ravel())), shape=shape)
