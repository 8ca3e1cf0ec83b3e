"""All of a model's vehicles, on roads, on ramps and at garages, as routes through points."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.bands import a_weighted
from noisemap.arrays import Flags, Floats, Ints
from noisemap.emitters import Emitters, join_emitters
from noisemap.engine.transfer import as_points
from noisemap.errors import InputError
from noisemap.mapping.garage_routes import garage_drives
from noisemap.mapping.model import Model
from noisemap.mapping.timeline import HOUR, Route
from noisemap.messages import tr
from noisemap.sources.carriageway import ModelledTraffic
from noisemap.sources.vehicles import vehicle_mix
from noisemap.study.source_types import MOVING, SourceRole

MOST_METRES = 2_000_000
_STEP = 2.0  # a vehicle radiates from points at most this far apart [m]
Streams = list[tuple[Route, float]]  # each route with its vehicles an hour


class Traffic(NamedTuple):
    points: Emitters
    lateral: Flags
    layer: Ints  # of each point, in MOVING
    streams: list[Streams]  # by period

    def mean_factors(self) -> Floats:
        """The long-term mean of the factor on each point's power, by (point, period)."""
        mean = np.zeros((len(self.points), len(self.streams)))
        for period, streams in enumerate(self.streams):
            for route, rate in streams:
                exposure = route.shares[:, None] * route.power * route.seconds
                np.add.at(mean[:, period], route.point, rate / HOUR * exposure)
        return mean


def model_traffic(model: Model) -> Traffic:
    roles = [
        role
        for role in MOVING
        if role in model.sources and model.sources[role].emitters.power.any()
    ]
    if not roles:
        message = tr("The study has no traffic, so its levels are steady.\nUse `noisemap run`.")
        raise InputError(message, code="study-without-traffic")
    parts = [_VEHICLES[role](model, role) for role in roles]
    streams: list[Streams] = [[] for _ in model.study.periods.periods]
    first = 0
    for part in parts:
        for every, own in zip(streams, part.streams, strict=True):
            every += [(route._replace(point=route.point + first), rate) for route, rate in own]
        first += len(part.points)
    return Traffic(
        join_emitters([part.points for part in parts]),
        np.concatenate([part.lateral for part in parts]),
        np.concatenate([part.layer for part in parts]),
        streams,
    )


def _garages(model: Model, role: SourceRole) -> Traffic:
    drives, movements = garage_drives(model)
    streams = [
        [(route, rate) for route, rate in zip(drives.routes(), rates, strict=True) if rate > 0]
        for rates in movements.T
    ]
    layer = np.full(len(drives.points), MOVING.index(role))
    return Traffic(drives.points, drives.lateral, layer, streams)


def _lines(model: Model, role: SourceRole) -> Traffic:
    """The map's own power, however it was modelled or calibrated, is shared among the vehicles."""
    source = model.sources[role]
    assert isinstance(source, ModelledTraffic)
    layer, emitters = source.layer, source.emitters
    metres = np.linalg.norm(emitters.end - emitters.start, axis=1)
    if metres.sum() > MOST_METRES:
        message = tr(
            "{file}: it has {kilometres:,.0f} km, and the limit for a simulation "
            "is {limit:,.0f}.\nClip it to the district.",
            file=layer.label,
            kilometres=metres.sum() / 1000,
            limit=MOST_METRES / 1000,
        )
        raise InputError(message, code="roads-too-long-to-simulate")
    flow, density, share = vehicle_mix(source)
    loudness = a_weighted(emitters.power).sum(axis=2)
    power = loudness[..., None] * share / np.where(density > 0, density, 1)
    sounding = np.flatnonzero(loudness.any(axis=1))
    spectrum = emitters.power[sounding].sum(axis=1) / loudness[sounding].sum(axis=1)[:, None]
    points, row, part = as_points(replace(emitters.take(sounding), power=spectrum[:, None]), _STEP)
    segment = sounding[row]

    streams: list[Streams] = [[] for _ in range(flow.shape[1])]
    order = np.argsort(points.feature, kind="stable")
    for steps in np.split(order, np.flatnonzero(np.diff(points.feature[order])) + 1):
        own = segment[steps]
        for period, flows in enumerate(flow[points.feature[steps[0]]]):
            if len(kinds := np.flatnonzero(flows)):
                present = density[own, period][:, kinds].T * metres[own] * part[steps]
                route = Route(
                    flows[kinds] / flows.sum(),
                    np.tile(steps, (len(kinds), 1)),
                    power[own, period][:, kinds].T,
                    HOUR * present / flows[kinds, None],
                )
                streams[period].append((route, flows.sum()))
    count = len(points)
    return Traffic(points, np.zeros(count, bool), np.full(count, MOVING.index(role)), streams)


_VEHICLES = {"roads": _lines, "ramps": _lines, "garages": _garages}  # for each of MOVING
