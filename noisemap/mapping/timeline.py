"""Vehicles that come at random, and when each sounds from where."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from noisemap.arrays import Flags, Floats, Ints, expand

HOUR = 3600.0


class Route(NamedTuple):
    """A way that vehicles take, as steps at each of which they sound from one point for a time."""

    shares: Floats  # of the kinds of vehicle; they sum to 1
    point: Ints  # (kind, step): a point of the transfer
    power: Floats  # (kind, step): the factor on that point's power
    seconds: Floats  # (kind, step)
    backwards: float = 0.0  # the share that takes the steps in reverse


class Arrivals(NamedTuple):
    time: Floats  # [s], rising
    kind: Ints
    backwards: Flags

    def before(self, end: float) -> "Arrivals":
        early = self.time < end
        return Arrivals(self.time[early], self.kind[early], self.backwards[early])


def arrivals(route: Route, rate: float, hours: float, random: np.random.Generator) -> Arrivals:
    """A Poisson process of `rate` vehicles an hour: its gaps are −ln(U) / rate, with U uniform."""
    times, now, end = [np.zeros(0)], 0.0, hours * HOUR
    while rate > 0 and now < end:
        gaps = -np.log(1 - random.random(int(rate * hours) + 16)) * HOUR / rate
        times.append(now + np.cumsum(gaps))
        now = times[-1][-1]
    time = np.concatenate(times)
    time = time[time < end]
    kind = random.choice(len(route.shares), len(time), p=route.shares)
    return Arrivals(time, kind, random.random(len(time)) < route.backwards)


class Timeline(NamedTuple):
    """Every step of every vehicle."""

    begin: Floats  # [s]
    end: Floats
    point: Ints
    power: Floats

    def at(self, times: Floats, points: int) -> csr_array:
        """The factor on each point's power at rising `times`: (time, point).

        Times a transfer by (point, receptor), it is the history of the energy at the receptors.
        """
        first, stop = np.searchsorted(times, self.begin), np.searchsorted(times, self.end)
        step, rank = expand(stop - first)
        places = first[step] + rank, self.point[step]
        return csr_array((self.power[step], places), shape=(len(times), points))


def timeline(routes: Sequence[Route], traffic: Sequence[Arrivals]) -> Timeline:
    """From each route's arrivals. Vehicles do not wait for one another, so they may overlap."""
    columns = []
    for route, (time, kind, backwards) in zip(routes, traffic, strict=True):
        marks = np.pad(np.cumsum(route.seconds, axis=1), ((0, 0), (1, 0)))[kind]
        marks = time[:, None] + np.where(backwards[:, None], marks[:, -1:] - marks, marks)
        begin, end = np.sort([marks[:, :-1], marks[:, 1:]], axis=0)
        columns.append([a.ravel() for a in (begin, end, route.point[kind], route.power[kind])])
    return Timeline(*map(np.concatenate, zip(*columns, strict=True)))


def states(line: Timeline, seconds: float, points: int, most: int) -> tuple[csr_array, Floats]:
    """The distinct states of the first `seconds`, as in `Timeline.at`, and their shares of it.

    Sparse traffic has few, however long it goes on. With over `most`, it stops short at that many.
    """
    # A state is known by the sum of random tags of what sounds. Whole numbers wrap round exactly.
    sound = np.unique(line.point + 1j * line.power, return_inverse=True)[1]
    tags = np.random.default_rng(0).integers(1, 2**62, sound.max(initial=0) + 1)[sound]
    times = np.concatenate([[0.0], line.begin, line.end]).clip(max=seconds)
    order = np.argsort(times, kind="stable")
    times, tag = times[order], np.cumsum(np.concatenate([[0], tags, -tags])[order])
    lengths = np.diff(times, append=seconds)
    times, tag, lengths = (values[lengths > 0] for values in (times, tag, lengths))

    _, first, state = np.unique(tag, return_index=True, return_inverse=True)
    firsts = np.sort(first)
    stop = firsts[most] if len(firsts) > most else len(tag)
    lasting = np.bincount(state[:stop], lengths[:stop], len(first))[np.argsort(first)[:most]]
    return line.at(times[firsts[:most]], points), lasting / lasting.sum()
