"""Put emitters in a form that does not depend on how their lines were cut, turned or ordered.

Paths are allocated in the order of the emitters. Without this, the same roads saved another way
would give levels that differ within the stated error.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from noisemap.arrays import Floats, Ints, drawing_order
from noisemap.emitters import Emitters
from noisemap.propagation.polygons import connected_groups


class _Runs(NamedTuple):
    start: Floats  # of each segment, all turned the same way
    end: Floats
    deck: Floats
    absorption: Floats  # of its parapets
    run: Ints  # of each segment
    heads: Ints  # each run's first segment,
    tails: Ints  # and its last


def straightened(emitters: Emitters, across_features: bool) -> tuple[Emitters, Ints]:
    """Join segments that continue one another unchanged. Also returns a row that each came from."""
    start, end, deck, absorption, _, heads, tails = _runs(emitters, across_features)
    place = np.argsort(drawing_order(start[heads] + end[tails]), kind="stable")
    heads, tails = heads[place], tails[place]
    joined = replace(
        emitters.take(heads),
        start=start[heads],
        end=end[tails],
        deck=deck[heads],
        parapet_absorption=absorption[heads],
    )
    return joined, heads


def run_heads(emitters: Emitters) -> Ints:
    """For each segment, the row by which `straightened` knows the run that it joins."""
    runs = _runs(emitters, across_features=True)
    return runs.heads[runs.run]


def _runs(emitters: Emitters, across_features: bool) -> _Runs:
    backwards = (drawing_order(emitters.end) < drawing_order(emitters.start))[:, None]
    start = np.where(backwards, emitters.end, emitters.start)
    end = np.where(backwards, emitters.start, emitters.end)
    deck = np.where(backwards, emitters.deck[:, [0, 2, 1]], emitters.deck)
    absorption = emitters.parapet_absorption
    absorption = np.where(backwards[..., None], absorption[:, ::-1], absorption)
    length = np.linalg.norm(end - start, axis=1, keepdims=True)
    heading = np.tile(np.round((end - start) / np.maximum(length, 1e-9), 6), (2, 1))
    joints = np.column_stack([np.round(np.vstack([end, start]), 5), heading]) + 0.0
    leaving, arriving = np.split(np.unique(joints, axis=0, return_inverse=True)[1].ravel(), 2)
    _, first, second = np.intersect1d(leaving, arriving, return_indices=True)

    alike = (length[first, 0] > 0) & (
        across_features | (emitters.feature[first] == emitters.feature[second])
    )
    radiation = emitters.power, emitters.azimuth, emitters.directivity
    for trait in (*radiation, emitters.draped, emitters.source_g, deck, absorption):
        same = np.isclose(trait[first], trait[second], rtol=1e-9, atol=0, equal_nan=True)
        alike &= same.all(axis=tuple(range(1, same.ndim)))
    run = connected_groups(len(start), first[alike], second[alike])
    order = np.lexsort((drawing_order(start), run))
    limits = np.flatnonzero(np.diff(run[order], prepend=-1, append=-1))
    return _Runs(start, end, deck, absorption, run, order[limits[:-1]], order[limits[1:] - 1])
