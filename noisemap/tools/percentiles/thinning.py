"""The transfer from very many points: far ones borrow the paths of one among them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from noisemap.arrays import Floats, Ints, Records, widened
from noisemap.engine.problem import Problem
from noisemap.engine.transfer import Transfer
from noisemap.study.source_types import MOVING
from noisemap.tools.percentiles.traffic import Traffic

_FINEST_CELL = 4.0  # [m]; each further size is twice the one before
_LEAST_STOREY = 3.0  # a viaduct and the street under it share no paths [m]
_FEW_POINTS = 500  # so few cost no more in full than a district does thinned
_MOST_PAIRS = 2**22  # of a receptor and a point, at one time


class Detail(NamedTuple):
    fineness: float  # a cell of points that share paths is at least this many times its size away
    main_paths_only: bool  # see `Transfer.blocks`


IN_FULL = Detail(np.inf, main_paths_only=False)


class ThinnedTransfer:
    def __init__(self, problem: Problem, traffic: Traffic, workers: int | None) -> None:
        self._problem, self._traffic, self._workers = problem, traffic, workers
        points, site = traffic.points, problem.site
        self._xyz = points.start.copy()
        self._xyz[:, 2] += points.draped * site.terrain.altitude(points.start)
        indoors = site.roofs.value_at(self._xyz) > self._xyz[:, 2]
        alone = traffic.layer == MOVING.index("garages")  # each has its own aim and spectrum
        kind = np.where(alone | indoors, -1 - np.arange(len(points)), traffic.layer)
        sizes = _FINEST_CELL * 2.0 ** np.arange(np.log2(problem.method.max_distance / _FINEST_CELL))
        weight = traffic.mean_factors().sum(axis=1) + 1e-9
        proxies = (_proxies(self._xyz, kind, weight, size) for size in sizes)
        self._proxy = np.array([np.arange(len(points)), *proxies])  # by (size of cell, point)
        self._outdoors = ~indoors

    def near(self, receptors: Records) -> Ints:
        """The points that may be in range of some of the receptors, and their proxies."""
        x, y = receptors["x"], receptors["y"]
        box = widened(
            np.array([x.min(), y.min(), x.max(), y.max()]), self._problem.method.max_distance
        )
        inside = ((self._xyz[:, :2] >= box[:2]) & (self._xyz[:, :2] <= box[2:])).all(axis=1)
        return np.unique(self._proxy[:, inside & self._outdoors])

    def blocks(
        self, receptors: Records, near: Ints, detail: Detail
    ) -> Iterator[tuple[Ints, list[Floats]]]:
        """Some receptors' rows, and for each period their energy by (receptor, near point)."""
        traffic = self._traffic
        transfer = Transfer(
            self._problem, traffic.points.take(near), traffic.lateral[near], self._workers
        )
        local = np.full(len(self._xyz), -1)
        local[near] = own = np.arange(len(near))
        proxy = np.where(local[self._proxy[:, near]] < 0, own, local[self._proxy[:, near]])
        detail = detail if len(near) > _FEW_POINTS else IN_FULL
        size = max(_MOST_PAIRS // len(near), 8)
        for at in range(0, len(receptors), size):
            some = receptors[at : at + size]
            source, factor = self._borrowing(some, self._xyz[near], proxy, detail.fineness)
            wanted = np.zeros((len(some), len(transfer.position_xyz)), bool)
            for row, asked in enumerate(wanted):
                asked[transfer.position[source[row, factor[row] > 0]]] = True
            for rows, energy in transfer.blocks(some, wanted, detail.main_paths_only):
                by_weather = [
                    np.take_along_axis(energy[..., weather], source[rows], 1) * factor[rows]
                    for weather in range(transfer.weathers)
                ]
                yield at + rows, [by_weather[weather] for weather in transfer.weather]

    def _borrowing(
        self, receptors: Records, xyz: Floats, proxy: Ints, fineness: float
    ) -> tuple[Ints, Floats]:
        """By (receptor, point): whose transfer it takes, and the factor for its own distance."""
        reach, own = self._problem.method.max_distance, np.arange(len(xyz))
        source, factor = (np.empty((len(receptors), len(xyz)), kind) for kind in ("i4", "f4"))
        x, y, z = np.ascontiguousarray(xyz.T)
        for row, receptor in enumerate(receptors):  # a row at a time stays in the cache
            plan = (x - receptor["x"]) ** 2 + (y - receptor["y"]) ** 2
            square = plan + (z - receptor["z"]) ** 2 + 0.01
            size = np.frexp(np.sqrt(square) / (fineness * _FINEST_CELL))[1].clip(0, len(proxy) - 1)
            source[row], in_range = proxy[size, own], plan <= reach**2
            lost = np.flatnonzero(in_range & ~in_range[source[row]])
            while len(lost):  # a proxy beyond the range is silent, so take a smaller cell's
                size[lost] -= 1
                source[row, lost] = proxy[size[lost], lost]
                lost = lost[~in_range[source[row, lost]]]
            factor[row] = square[source[row]] / square * in_range
        return source, factor


def _proxies(xyz: Floats, kind: Ints, weight: Floats, size: float) -> Ints:
    """For each point, the one of its kind and its cell that is nearest to the cell's sound."""
    cells = xyz // (size, size, max(size / 4, _LEAST_STOREY))
    cell = pd.DataFrame(cells).assign(kind=kind).groupby([0, 1, 2, "kind"]).ngroup().to_numpy()
    centre = np.column_stack([np.bincount(cell, weight * axis) for axis in xyz.T])
    offset = np.linalg.norm(xyz - (centre / np.bincount(cell, weight)[:, None])[cell], axis=1)
    order = np.lexsort((offset, cell))
    return order[np.unique(cell[order], return_index=True)[1]][cell]
