"""The eleven indices at a model's receptors, from its simulated traffic."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from noisemap.acoustics.bands import to_decibels, to_energy
from noisemap.acoustics.history import INDICES, history_indices, pollution_level
from noisemap.arrays import Floats, Ints, Records
from noisemap.mapping.model import Model
from noisemap.mapping.timeline import HOUR
from noisemap.study.source_types import MOVING
from noisemap.tools.percentiles.instants import check_size, sample_traffic, vehicles_present
from noisemap.tools.percentiles.thinning import IN_FULL, Detail, ThinnedTransfer
from noisemap.tools.percentiles.traffic import model_traffic

FLOOR = 25.0  # with no background, no instant counts as quieter [dB(A)]
_TILE = 400.0  # receptors within this width share a list of points [m]
_MOST_GAIN = 2.0  # what the map has beyond this many times the vehicles' sound is steady
_MOST_LEVELS = 2**21  # in memory at one time


class SimulationPreset(NamedTuple):
    """How closely the traffic is simulated for one kind of receptor."""

    detail: Detail
    vehicle_samples: float  # vehicles times instants, which sets the cost
    instants: tuple[int, int]  # the fewest and the most


FINE = SimulationPreset(Detail(32, main_paths_only=False), 8e6, (4000, 1_000_000))
SIMULATION_PRESETS = {
    "draft": SimulationPreset(Detail(4, main_paths_only=True), 3e5, (2000, 4000)),
    "standard": SimulationPreset(Detail(12, main_paths_only=True), 1e6, (4000, 10_000)),
    "exact": FINE._replace(detail=IN_FULL, instants=(4000, 100_000)),
}


class Indices(NamedTuple):
    values: Floats  # by (receptor, period, index)
    # The Leq of the vehicles as they were simulated, before they are scaled to the map, less the
    # map's level. By (receptor, period) [dB]; levels under FLOOR count as FLOOR.
    difference_from_map: Floats


class TrafficDoses:
    def __init__(self, model: Model, hours: float, workers: int | None) -> None:
        self._model, self._hours, self._traffic = model, hours, model_traffic(model)
        for streams in self._traffic.streams:
            check_size(streams, hours)
        self._transfer = ThinnedTransfer(model.problem, self._traffic, workers)
        self._mean = self._traffic.mean_factors().astype(np.float32)
        self._present = max(*map(vehicles_present, self._traffic.streams), 1.0)
        self._sampled = cache(self._sample)

    def instants(self, preset: SimulationPreset) -> int:
        """How many are sampled; at most one a second."""
        affordable = np.clip(preset.vehicle_samples / self._present, *preset.instants)
        return int(min(affordable, self._hours * HOUR))

    def indices(
        self,
        receptors: Records,
        mapped: Floats,
        preset: SimulationPreset,
        advance: Callable[[int], None],
    ) -> Indices:
        """From the map's energy by (receptor, part, period)."""
        layers = np.array([[role == layer for role, _ in self._model.parts] for layer in MOVING])
        moving, total = layers @ mapped, mapped.sum(axis=1)
        found = self._of(total[..., None])  # where no vehicle is in range
        unscaled = np.maximum(total - moving.sum(axis=1), 0)  # so far, the steady sources
        for tile in _tiles(receptors, np.flatnonzero(moving.any(axis=(1, 2)))):
            done = 0
            for rows, period, energy, vehicles in self._histories(
                receptors[tile], moving[tile], total[tile], preset
            ):
                found[tile[rows], period] = self._of(energy)
                unscaled[tile[rows], period] += vehicles
                if period == 0:
                    advance(len(rows))
                    done += len(rows)
            advance(len(tile) - done)
        advance(int(np.sum(~moving.any(axis=(1, 2)))))
        simulated, wanted = to_decibels(np.maximum([unscaled, total], to_energy(FLOOR)))
        return Indices(found, np.where(total > 0, simulated - wanted, np.nan))

    def _histories(
        self, receptors: Records, moving: Floats, total: Floats, preset: SimulationPreset
    ) -> Iterator[tuple[Ints, int, Floats, Floats]]:
        """Some receptors' rows, a period, their energy by (receptor, instant), and the mean energy
        that the vehicles bring before they are scaled to the map.
        """
        near = self._transfer.near(receptors)
        if not len(near):
            return
        sampled = [factors[:, near].tocsr() for factors in self._sampled(self.instants(preset))]
        drawn = [factors.mean(axis=0) for factors in sampled]
        layer = self._traffic.layer[near]
        mean = self._mean[near, :, None] * (layer[:, None, None] == np.arange(len(MOVING)))
        size = max(_MOST_LEVELS // self.instants(preset), 1)
        for rows, transfers in self._transfer.blocks(receptors, near, preset.detail):
            for period, transfer in enumerate(transfers):
                # The map computes more paths, so each layer's long-term mean is taken from it.
                expected, wanted = transfer @ mean[:, period], moving[rows, :, period]
                gain = np.minimum(wanted / np.maximum(expected, 1e-30), _MOST_GAIN)
                steady = np.maximum(total[rows, period] - (gain * expected).sum(axis=1), 0)
                scaled = transfer * gain.astype(np.float32)[:, layer]
                unscaled = transfer @ drawn[period]
                for part in (slice(at, at + size) for at in range(0, len(rows), size)):
                    energy = (sampled[period] @ scaled[part].T).T + steady[part, None]
                    yield rows[part], period, np.ascontiguousarray(energy), unscaled[part]

    def _sample(self, count: int) -> list[csc_array]:
        seed, points = self._model.study.simulation.seed, len(self._traffic.points)
        return [
            sample_traffic(streams, self._hours, count, (seed, period), points)
            for period, streams in enumerate(self._traffic.streams)
        ]

    def _of(self, energy: Floats) -> Floats:
        """The indices on a last axis, in place of the instants."""
        mean = energy.mean(axis=-1)
        if self._model.study.background is None:
            energy = np.maximum(energy, np.minimum(to_energy(FLOOR), mean)[..., None])
        indices = history_indices(to_decibels(energy)) | {"Leq": to_decibels(mean)}
        indices["NPL"] = pollution_level(indices["Leq"], indices["Lstd"])
        return np.stack([indices[name] for name in INDICES], axis=-1).astype(np.float32)


def _tiles(receptors: Records, rows: Ints) -> Iterator[Ints]:
    cells = np.column_stack([receptors[axis][rows] // _TILE for axis in "xy"])
    tile = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
    return (rows[tile == number] for number in np.unique(tile))
