"""The engine's question, and its answer for the receptors of one neighbourhood."""

import threading
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from noisemap.arrays import Floats, Records
from noisemap.engine.effort import Effort
from noisemap.engine.outlook import OUTLOOK_MARGIN
from noisemap.engine.sources import Sources, index_sources
from noisemap.engine.summation import hear
from noisemap.engine.workspace import PIECES_PER_CAPACITY, Workspace, new_workspace
from noisemap.errors import InputError
from noisemap.propagation.cells import touching
from noisemap.propagation.compiling import BufferFull
from noisemap.propagation.site import Scene, Site
from noisemap.propagation.terms import Method

FIRST_CAPACITY = 1024
_MOST_CAPACITY = 2**20  # 16 million pieces, about 2 GB a thread
_BATCH_SECONDS = 0.1  # a kernel cannot be interrupted, so it gets this much work at a time


class Stopped(Exception):
    """The run was called off while this part of it was computing."""


class Neighbourhood(NamedTuple):
    """All that can be heard from within some bounds; small enough to send to another machine."""

    scene: Scene
    sources: Sources
    method: Method
    effort: Effort
    groups: int

    def lines_and_points(self) -> tuple["Neighbourhood", "Neighbourhood"]:
        """The same place with only its line sources, and with only its point sources."""
        sources, points = self.sources, self.sources.points
        only_points = index_sources(sources.emitters[points], sources.power[points], 0, self.groups)
        return self._replace(sources=sources._replace(points=points[:0])), self._replace(
            sources=only_points
        )

    def no_energy(self, *shape: int) -> Floats:
        return np.zeros((*shape, self.groups, self.sources.power.shape[1]))


@dataclass(frozen=True)
class Problem:
    site: Site
    emitters: Records
    power: Floats
    groups: int
    method: Method
    effort: Effort

    def around(self, bounds: Floats) -> Neighbourhood:
        """For receptors within (west, south, east, north)."""
        reach = bounds + (self.method.max_distance + OUTLOOK_MARGIN) * np.array([-1, -1, 1, 1])
        near = touching(self.emitters, reach)
        scene = self.site.scene(reach)
        sources = index_sources(
            self.emitters[near], self.power[near], len(scene.faces), self.groups
        )
        return Neighbourhood(scene, sources, self.method, self.effort, self.groups)


class Listener:
    """One thread's means to compute energies in a neighbourhood."""

    def __init__(self, place: Neighbourhood, stop: threading.Event | None = None) -> None:
        self.place, self._stop = place, stop
        self._capacity, self._batch = FIRST_CAPACITY, 2
        self.work = self._new_workspace()

    def energy(self, receptors: Records) -> Floats:
        """A-weighted energy by (receptor, group, period), re (20 µPa)²."""
        scene, sources, method, effort, _ = self.place
        energy = self.place.no_energy(len(receptors))
        done = 0
        while done < len(receptors) and len(sources.emitters):
            if self._stop is not None and self._stop.is_set():
                raise Stopped
            batch, started = slice(done, done + self._batch), time.perf_counter()
            try:
                hear(scene, sources, method, effort, receptors[batch], self.work, energy[batch])
            except BufferFull:
                self._grow()
                continue
            done += self._batch
            pace = _BATCH_SECONDS / max(time.perf_counter() - started, 1e-6)
            self._batch = int(np.clip(self._batch * min(pace, 16), 1, 256))
        if not np.isfinite(energy).all():
            x, y = receptors[~np.isfinite(energy).all(axis=(1, 2))][["x", "y"]][0]
            raise ArithmeticError(f"The level at {x:.2f}, {y:.2f} is not a number.")
        return energy

    def _grow(self) -> None:
        self._capacity *= 2
        if self._capacity > _MOST_CAPACITY:
            raise InputError(
                f"One receptor has more than {PIECES_PER_CAPACITY * _MOST_CAPACITY:,} paths, which is the limit.\n"
                "Lower propagation.reflections or propagation.max_distance."
            )
        self.work = self._new_workspace()

    def _new_workspace(self) -> Workspace:
        place = self.place
        return new_workspace(place.scene, place.sources, place.effort.directions, self._capacity)
