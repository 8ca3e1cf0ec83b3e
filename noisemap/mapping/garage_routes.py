"""Garage exits and car parks as routes through points."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.arrays import Flags, Floats, Ints
from noisemap.emitters import Emitters
from noisemap.engine.transfer import as_points
from noisemap.mapping.scene import StudyScene
from noisemap.mapping.timeline import Route
from noisemap.propagation.site import Site
from noisemap.sources.garage_sounds import Sounds
from noisemap.sources.garages import ModelledGarages

_CLOSE = 2.5  # within this distance of a building, the points are twice as dense [m]
_INSET = 0.002  # of a segment's length, so that an end at a wall stays outside the building
_ENTERING = 0.5  # the share of movements that go in, and so take the steps in reverse


class Drives(NamedTuple):
    sounds: Sounds  # whose places are all points
    lateral: Flags

    @classmethod
    def of(cls, sounds: Sounds, site: Site | None = None) -> "Drives":
        steps = sounds.spacing.copy()
        if site:
            plan = np.stack([sounds.places.start, sounds.places.end], axis=1)[..., :2]
            close = site.roofs.tree.query(shapely.linestrings(plan), "dwithin", distance=_CLOSE)
            steps[close[0]] /= 2
        points, row, share = _with_ends(sounds, *as_points(sounds.places, steps))
        stepped = replace(
            sounds,
            places=points,
            power=sounds.power[row],
            seconds=sounds.seconds[row] * share,
            spacing=steps[row],
        )
        return cls(stepped, sounds.places.is_point[row])

    @property
    def points(self) -> Emitters:
        return self.sounds.places

    def routes(self) -> list[Route]:
        """One for each garage. An exit's kinds are the car and the van."""
        routes = []
        for garage, shares in enumerate(self.sounds.shares):
            steps = np.flatnonzero(self.points.feature == garage)
            if self.sounds.is_park[garage]:
                routes.append(self._parking(steps))
                continue
            point = np.tile(steps, (len(shares), 1))
            power, seconds = self.sounds.power[steps].T, self.sounds.seconds[point]
            routes.append(Route(shares, point, power, seconds, _ENTERING))
        return routes

    def _parking(self, points: Ints) -> Route:
        """A movement in a car park sounds from one point, so each point is a kind of movement."""
        seconds = self.sounds.seconds[points]
        lasting = np.full((len(points), 1), seconds.sum())
        return Route(
            seconds / seconds.sum(), points[:, None], self.sounds.power[points, :1], lasting
        )


def _with_ends(
    sounds: Sounds, points: Emitters, row: Ints, share: Floats
) -> tuple[Emitters, Ints, Floats]:
    """Add a point of no duration at both ends of each way, for the peak at a window ahead of it."""
    places = sounds.places
    segments = np.flatnonzero(~places.is_point & ~sounds.is_park[places.feature])
    garage = places.feature[segments]
    first = segments[np.diff(garage, prepend=-1) > 0]
    last = segments[np.diff(garage, append=len(sounds.is_park)) > 0]
    inwards = _INSET * (places.end - places.start)
    xyz = np.vstack([(places.start + inwards)[first], points.start, (places.end - inwards)[last]])
    row = np.concatenate([first, row, last])
    share = np.pad(share, (len(first), len(last)))
    order = np.argsort(row, kind="stable")
    return replace(places.take(row), start=xyz, end=xyz).take(order), row[order], share[order]


def garage_drives(scene: StudyScene) -> tuple[Drives, Floats]:
    """A scene's garages, and their movements an hour by (garage, period)."""
    garages = scene.sources["garages"]
    assert isinstance(garages, ModelledGarages)
    return Drives.of(garages.sounds, scene.problem.site), garages.movements
