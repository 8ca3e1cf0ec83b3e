"""The energy of sets of emitters at fixed receptors, with no paths for a set that only grew."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields

import numpy as np

from noisemap.arrays import Floats, Records
from noisemap.emitters import Emitters
from noisemap.engine.pools import TilePool, compute_tiles
from noisemap.engine.problem import Problem
from noisemap.engine.tiles import ListedReceptors

_PLACING = [f.name for f in fields(Emitters) if f.name not in ("power", "feature")]


@dataclass
class ScaledEnergy:
    """Energies are by (receptor, period)."""

    problem_of: Callable[[Emitters], Problem]
    receptors: Records
    pool: TilePool
    known: list[tuple[Emitters, Floats]] = field(default_factory=list)

    def of_all(self, parts: Iterable[Emitters], periods: int) -> Floats:
        return sum(map(self.of, parts), np.zeros((len(self.receptors), periods)))

    def of(self, emitters: Emitters) -> Floats:
        for earlier, energy in self.known:
            if (factor := _factor(earlier, emitters)) is not None:
                return energy * factor
        energy = np.zeros((len(self.receptors), emitters.power.shape[1]))
        if emitters.power.any():
            listed, store = ListedReceptors(self.receptors), dict[str, Floats]()
            compute_tiles(listed.tiles(self.problem_of(emitters)), self.pool, store, None)
            for name, rows in itertools.chain.from_iterable(listed.blocks()):
                energy[rows] = store[name].sum(axis=1)
        self.known.append((emitters, energy))
        return energy


def _factor(earlier: Emitters, later: Emitters) -> Floats | None:
    """By period, if that one factor turns every band of every emitter into the later one."""
    if not all(
        np.array_equal(getattr(earlier, name), getattr(later, name), equal_nan=True)
        for name in _PLACING
    ):
        return None
    before, after = earlier.power.sum(axis=(0, 2)), later.power.sum(axis=(0, 2))
    factor = after / np.where(before > 0, before, np.inf)
    is_exact = np.allclose(earlier.power * factor[:, None], later.power, rtol=1e-9, atol=0)
    return factor if is_exact else None
