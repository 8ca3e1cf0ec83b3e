"""The engine's question, and its answer for the receptors of one neighbourhood."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from noisemap.arrays import Floats, Records, widened
from noisemap.engine.accuracy import AccuracyPreset
from noisemap.engine.decks import with_decks
from noisemap.engine.lines import sum_line_sources
from noisemap.engine.origins import NO_FEATURE_SEGMENTS, origins_of
from noisemap.engine.points import sum_point_sources
from noisemap.engine.source_horizons import HORIZON_MARGIN
from noisemap.engine.sources import Sources, index_sources
from noisemap.engine.workspace import (
    MOST_BATCH,
    PIECES_PER_CAPACITY,
    RANKED,
    Workspace,
    new_workspace,
)
from noisemap.errors import InputError
from noisemap.messages import tr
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
    """All that is in range of some bounds; small enough to send to another machine."""

    scene: Scene
    sources: Sources
    method: Method
    accuracy: AccuracyPreset
    groups: int

    def runners(
        self, stop: threading.Event | None = None, ranks: int = 0
    ) -> tuple["KernelRunner", "KernelRunner"]:
        """One for the line sources, and one for the point sources."""
        return (
            KernelRunner(
                self, sum_line_sources if len(self.sources.line_cells.items) else None, stop, ranks
            ),
            KernelRunner(
                self, sum_point_sources if len(self.sources.points) else None, stop, ranks
            ),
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
    accuracy: AccuracyPreset
    # Needed only to rank features: where each lies, and what each period counts for.
    feature_segments: Records = field(default_factory=NO_FEATURE_SEGMENTS.copy)
    weights: Floats = field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
        # The decks join the site, so that they stay when other sources are put into it.
        if len(self.site.decks) == 0:
            object.__setattr__(self, "site", with_decks(self.site, self.emitters))

    def around(self, bounds: Floats) -> Neighbourhood:
        """For receptors within (west, south, east, north)."""
        reach = widened(bounds, self.method.max_distance + HORIZON_MARGIN)
        near = touching(self.emitters, reach)
        scene = self.site.scene(reach)
        emitters = self.emitters[near]
        origins = origins_of(emitters, self.feature_segments, self.weights)
        sources = index_sources(emitters, self.power[near], len(scene.faces), self.groups, origins)
        return Neighbourhood(scene, sources, self.method, self.accuracy, self.groups)


class KernelRunner:
    """Runs one kernel over receptors in a neighbourhood, with a workspace for one thread.

    After each call, `loudest` has the `ranks` loudest features of each receptor.
    """

    def __init__(
        self,
        place: Neighbourhood,
        kernel: Callable[..., None] | None,
        stop: threading.Event | None,
        ranks: int = 0,
    ) -> None:
        self.place, self._kernel, self._stop, self._ranks = place, kernel, stop, ranks
        self._capacity, self._batch = FIRST_CAPACITY, 2

    @cached_property
    def work(self) -> Workspace:
        scene, sources, _, accuracy, _ = self.place
        return new_workspace(scene, sources, accuracy.directions, self._capacity, self._ranks)

    def energy(self, receptors: Records) -> Floats:
        """A-weighted energy by (receptor, group, period), re (20 µPa)²."""
        energy = self.fill(receptors, self.place.no_energy(len(receptors)))
        if not np.isfinite(energy).all():
            x, y = receptors[~np.isfinite(energy).all(axis=(1, 2))][["x", "y"]][0]
            raise ArithmeticError(f"The level at {x:.2f}, {y:.2f} is not a number.")
        return energy

    def fill(self, receptors: Records, results: Floats) -> Floats:
        """Run the kernel over the receptors, into an array of zeros with a row for each."""
        scene, sources, method, accuracy, _ = self.place
        self.loudest = np.zeros((len(receptors), self._ranks), RANKED)
        done = 0
        while done < len(receptors) and self._kernel is not None:
            if self._stop is not None and self._stop.is_set():
                raise Stopped
            batch, started = slice(done, done + self._batch), time.perf_counter()
            try:
                self._kernel(
                    scene, sources, method, accuracy, receptors[batch], self.work, results[batch]
                )
            except BufferFull:
                results[batch] = 0
                self._grow()
                continue
            self.loudest[batch] = self.work.search.loudest[: len(results[batch])]
            done += self._batch
            pace = _BATCH_SECONDS / max(time.perf_counter() - started, 1e-6)
            self._batch = int(np.clip(self._batch * min(pace, 16), 1, MOST_BATCH))
        return results

    def _grow(self) -> None:
        self._capacity *= 2
        if self._capacity > _MOST_CAPACITY:
            message = tr(
                "One receptor has more than {limit:,} paths, which is the limit.\n"
                "Lower propagation.reflections or propagation.max_distance.",
                limit=PIECES_PER_CAPACITY * _MOST_CAPACITY,
            )
            raise InputError(message, code="too-many-paths")
        del self.work
