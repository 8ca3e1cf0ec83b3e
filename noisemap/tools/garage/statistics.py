"""What the mean hides: the spread between hours, peaks, percentiles and loud events."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from noisemap.acoustics.bands import to_decibels, to_energy
from noisemap.acoustics.history import history_indices
from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.mapping.timeline import HOUR, Route, arrivals, states, timeline
from noisemap.messages import tr

STATISTICS = (
    "Leq",
    "Leq_p5",
    "Leq_p95",
    "Lmax",
    "L10",
    "L50",
    "L90",
    "events",
    "Leq_alone",
    "Lmax_alone",
)
MOST_VEHICLES = 20_000_000
_MOST_STEPS = 2_000_000  # of the timeline that the percentiles are from
_MOST_STATES = 4000
_FRAMES = 4000  # of equal length, over which the states are shared out


def _loudest(routes: Sequence[Route], transfer: Floats) -> Floats:
    """The peak energy of each kind of vehicle on each route: (receptor, kind), route by route."""
    return np.hstack([(transfer[:, route.point] * route.power).max(axis=2) for route in routes])


class Simulation:
    """Some hours of traffic at `rates` vehicles an hour on each route, shared by all receptors."""

    def __init__(
        self, routes: Sequence[Route], rates: Floats, hours: int, seed: Sequence[int], points: int
    ) -> None:
        if rates.sum() * hours > MOST_VEHICLES:
            message = tr(
                "{hours:,} hours have {vehicles:,.0f} vehicles. The limit is {limit:,}.\n"
                "Simulate fewer hours.",
                hours=hours,
                vehicles=rates.sum() * hours,
                limit=MOST_VEHICLES,
            )
            raise InputError(message, code="too-many-vehicles")
        self.routes, self._hours, self._points = routes, hours, points
        self._rates = np.concatenate([r * way.shares for r, way in zip(rates, routes, strict=True)])
        self.traffic = [
            arrivals(route, rates[i], hours, np.random.default_rng([*seed, i]))
            for i, route in enumerate(routes)
        ]
        counts = [np.zeros((hours, len(route.shares))) for route in routes]
        for count, (time, kind, _) in zip(counts, self.traffic, strict=True):
            np.add.at(count, ((time // HOUR).astype(int), kind), 1)
        self._counts = np.hstack(counts)  # (hour, kind)

        steps = sum(rate * route.point.shape[1] for rate, route in zip(rates, routes, strict=True))
        seconds = HOUR * min(hours, _MOST_STEPS / max(steps, 1))
        self._timeline = timeline(routes, [vehicles.before(seconds) for vehicles in self.traffic])
        self._states, self._lasting = states(self._timeline, seconds, points, _MOST_STATES)

    def history(self, transfer: Floats, times: Floats) -> Floats:
        """The energy by (receptor, time), from a transfer by (receptor, point)."""
        return (self._timeline.at(times, self._points) @ transfer.T).T

    def statistics(
        self, transfer: Floats, background: Floats, threshold: float
    ) -> dict[str, Floats]:
        """The `STATISTICS` of each receptor, over a steady `background` energy at each.

        Lmax is of the loudest single vehicle. `events` counts, an hour, the vehicles that alone
        are over `threshold` [dB]. Leq_alone is the closed form of the mean, with no background.
        """
        exposures = np.hstack(
            [(transfer[:, r.point] * (r.power * r.seconds)).sum(axis=2) for r in self.routes]
        )
        hourly = exposures @ self._counts.T / HOUR + background[:, None]
        peaks = _loudest(self.routes, transfer) * (self._rates > 0)
        low, high = np.percentile(hourly, (5, 95), axis=1)
        values = {
            "Leq": to_decibels(hourly.mean(axis=1)),
            "Leq_p5": to_decibels(low),
            "Leq_p95": to_decibels(high),
            "Lmax": to_decibels(peaks.max(axis=1) + background),
            "events": (peaks > to_energy(threshold)) @ self._counts.mean(axis=0),
            "Lmax_alone": to_decibels(peaks.max(axis=1)),
            "Leq_alone": to_decibels(exposures @ self._rates / HOUR),
        }
        frames = _ordered_frames(self._states, self._lasting, transfer) + background[:, None]
        values = history_indices(to_decibels(frames)) | values
        return {name: values[name] for name in STATISTICS}


def _ordered_frames(states: csr_array, lasting: Floats, transfer: Floats) -> Floats:
    """Each receptor's history as frames of equal length, from the quietest to the loudest."""
    energy = (states @ transfer.T).T
    order = np.argsort(energy, axis=1)
    frames = np.diff(np.round(np.cumsum(lasting[order], axis=1) * _FRAMES), prepend=0).astype(int)
    ordered = np.take_along_axis(energy, order, axis=1)
    return np.repeat(ordered.ravel(), frames.ravel()).reshape(len(energy), _FRAMES)
