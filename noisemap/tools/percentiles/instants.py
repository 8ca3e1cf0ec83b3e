"""Where all vehicles are at evenly spaced instants."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csc_array

from noisemap.arrays import Floats, Ints, expand
from noisemap.errors import InputError
from noisemap.mapping.timeline import HOUR, Arrivals, Route, arrivals
from noisemap.messages import argument, tr
from noisemap.tools.percentiles.traffic import Streams

MOST_VEHICLES, MOST_ON_ONE_ROUTE = 500_000_000, 20_000_000  # in one period
MOST_PRESENT = 10_000  # at one instant


def vehicles_present(streams: Streams) -> float:
    """Their mean number at any one time."""
    return sum(rate / HOUR * route.shares @ route.seconds.sum(axis=1) for route, rate in streams)


def check_size(streams: Streams, hours: float) -> None:
    rates = np.array([0, *(rate for _, rate in streams)])
    most = min(MOST_VEHICLES / max(rates.sum(), 1), MOST_ON_ONE_ROUTE / max(rates.max(), 1))
    if hours > most:
        message = tr(
            "{option} is {hours:g}, and this traffic allows {limit}.\nGive fewer.",
            option=argument("hours"),
            hours=hours,
            limit=int(most),
        )
        raise InputError(message, code="too-many-vehicles")
    if (present := vehicles_present(streams)) > MOST_PRESENT:
        message = tr(
            "{vehicles:,.0f} vehicles are under way at once, and the limit for a simulation is "
            "{limit:,}.\nClip the roads to the district.",
            vehicles=present,
            limit=MOST_PRESENT,
        )
        raise InputError(message, code="too-many-vehicles-at-once")


def sample_traffic(
    streams: Streams, hours: float, count: int, seed: Sequence[int], points: int
) -> csc_array:
    """The factor on each point's power at `count` instants of some hours: (instant, point)."""
    times = np.arange(count) * hours * HOUR / count
    found = [(np.zeros(0, "i4"), np.zeros(0, "i4"), np.zeros(0, "f4"))]
    for i, (route, rate) in enumerate(streams):
        filling = route.seconds.sum(axis=1).max()  # the route starts empty
        vehicles = arrivals(route, rate, hours + filling / HOUR, np.random.default_rng([*seed, i]))
        instant, point, power = vehicle_positions(route, vehicles, times + filling)
        found.append((instant.astype("i4"), point.astype("i4"), power.astype("f4")))
    instant, point, power = map(np.concatenate, zip(*found, strict=True))
    return csc_array((power, (instant, point)), shape=(count, points))


def vehicle_positions(route: Route, vehicles: Arrivals, times: Floats) -> tuple[Ints, Ints, Floats]:
    """The instant, point and power of each vehicle that is under way at one of the rising `times`.

    It is `Timeline.at`, without listing every step: on a district's roads those are billions.
    """
    whole = route.seconds.sum(axis=1)
    first = np.searchsorted(times, vehicles.time)
    vehicle, rank = expand(np.searchsorted(times, vehicles.time + whole[vehicles.kind]) - first)
    instant, kind = first[vehicle] + rank, vehicles.kind[vehicle]
    passed = times[instant] - vehicles.time[vehicle]
    passed = np.where(vehicles.backwards[vehicle], whole[kind] - passed, passed)
    # The kinds' steps are laid end to end, so that one search serves them all.
    steps = route.seconds.shape[1]
    step = np.searchsorted(
        np.cumsum(route.seconds), passed + (np.cumsum(whole) - whole)[kind], "right"
    )
    step = np.clip(step - kind * steps, 0, steps - 1)
    return instant, route.point[kind, step], route.power[kind, step]
