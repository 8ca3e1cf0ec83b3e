"""Garage exits as routes through points."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.acoustics.bands import a_weighted
from noisemap.arrays import Flags, Floats
from noisemap.emitters import Emitters
from noisemap.engine.transfer import as_points
from noisemap.layers.layer import Layer
from noisemap.mapping.model import Model
from noisemap.mapping.timeline import Route
from noisemap.propagation.site import Site
from noisemap.sources.garage_sounds import Sounds, read_sounds
from noisemap.sources.garages import mean_power
from noisemap.sources.models import make_emitters

_STEP = 2.0  # a drive is heard from points at most this far apart [m]
_CLOSE = 2.5  # this near a building, half as far: a window there would hear them one by one [m]
_ENTERING = 0.5  # the share of movements that go in, and so take the steps in reverse


class Drives(NamedTuple):
    sounds: Sounds  # whose places are all points
    lateral: Flags

    @classmethod
    def of(cls, sounds: Sounds, site: Site | None = None) -> "Drives":
        steps = np.full(len(sounds.places), _STEP)
        if site:
            plan = np.stack([sounds.places.start, sounds.places.end], axis=1)[..., :2]
            close = site.roofs.tree.query(shapely.linestrings(plan), "dwithin", distance=_CLOSE)
            steps[close[0]] /= 2
        points, row, share = as_points(sounds.places, steps)
        stepped = Sounds(points, sounds.power[row], sounds.seconds[row] * share, sounds.shares)
        return cls(stepped, sounds.places.is_point[row])

    @property
    def points(self) -> Emitters:
        return self.sounds.places

    def routes(self) -> list[Route]:
        """One for each garage; its kinds are the car and the van."""
        routes = []
        for garage, shares in enumerate(self.sounds.shares):
            steps = np.flatnonzero(self.points.feature == garage)
            point = np.tile(steps, (len(shares), 1))
            power, seconds = self.sounds.power[steps].T, self.sounds.seconds[point]
            routes.append(Route(shares, point, power, seconds, _ENTERING))
        return routes


def read_garages(layer: Layer, model: Model) -> tuple[Sounds, Emitters, Floats]:
    """A layer's sounds, its emitters, and its movements an hour by (garage, period)."""
    terrain = model.problem.site.terrain
    made = make_emitters(layer, model.context)
    sounds = read_sounds(layer, terrain)
    # The mean power tells the movements, whatever has become of an evening that the study lacks.
    mean = a_weighted(made.power).sum(axis=2)
    movements = np.zeros((len(layer), mean.shape[1]))
    movements[made.feature] = mean / mean_power(sounds)[:, None]
    return sounds, made, movements


def model_garages(model: Model) -> tuple[Drives, Floats]:
    """A model's garages, and their movements an hour by (garage, period)."""
    layer, mapped = model.sources["garages"]
    sounds, made, movements = read_garages(layer, model)
    # The map's emitters have been moved out of walls, and perhaps calibrated.
    before, after = (emitters.power.sum(axis=(1, 2)) for emitters in (made, mapped))
    gain = np.divide(after, before, out=np.ones(len(made)), where=before > 0)
    places = replace(sounds.places, start=mapped.start, end=mapped.end)
    sounds = replace(sounds, places=places, power=sounds.power * gain[:, None])
    return Drives.of(sounds, model.problem.site), movements
