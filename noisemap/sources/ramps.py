"""Ramps: traffic whose speed changes along the line."""

from dataclasses import dataclass

import numpy as np
import shapely

from noisemap.arrays import Floats
from noisemap.emitters import Emitters
from noisemap.layers.layer import Layer
from noisemap.messages import tr
from noisemap.sources.carriageway import Carriageway, ModelledTraffic, read_traffic
from noisemap.sources.periodic import Context
from noisemap.sources.profiles import is_known
from noisemap.sources.ramp_speeds import read_profiles
from noisemap.sources.roadway import join_parts

_LONGEST_STEP = 5.0  # of constant power [m]


class Ramps:
    """A layer of ramps, with their flows and speed profiles by (ramp, period, category)."""

    def __init__(self, layer: Layer, context: Context) -> None:
        self.flow = read_traffic(layer, context)
        self.carriageway = Carriageway(layer, context, usual_direction="forward")
        in_parts = join_parts(layer, np.ones(len(layer), bool))
        self.backward = self.carriageway.forward_share == 0
        self.lines = np.where(self.backward, shapely.reverse(layer.shapes), layer.shapes)
        self.lines[in_parts] = shapely.get_geometry(self.lines[in_parts], 0)
        self.profiles = read_profiles(layer, context, self.flow, self.lines)

        distinct = [set(own[is_known(own)]) for own in self.profiles]
        length = shapely.length(layer.shapes)
        varies = np.array([any(np.ptp(p.speed_ranges()) > 0 for p in own) for own in distinct])
        covered = np.array([min((p.length for p in own), default=np.inf) for own in distinct])
        remedy = tr("Draw each ramp as one line, from its entry to its exit.")
        problem = tr("the line is in parts that do not follow one another")
        refused = in_parts & (varies | (covered < length))
        layer.report("error", refused, problem, remedy, code="ramp-in-parts")
        layer.stop_if_refused()
        self.segments = self.carriageway.segments(np.where(varies, _LONGEST_STEP, np.inf))
        row, along = self.segments.row, self.segments.along
        # From the entry, whichever way the line is drawn.
        self.along = np.where(self.backward[row], length[row] - along[::-1], along)

    def speeds(self, mean: bool = False) -> Floats:
        """By (segment, period, category). With `mean`, each profile gives way to its mean speed."""
        speeds = np.full((len(self.segments.row), *self.flow.shape[1:]), np.nan)
        limits = np.searchsorted(self.segments.row, np.arange(len(self.flow) + 1))
        for row, own in enumerate(self.profiles):
            here = slice(limits[row], limits[row + 1])
            for profile in set(own[is_known(own)]):
                # At constant acceleration, the mean of the ends gives exactly the time spent.
                speed = profile.speed(self.along[:, here]).mean(axis=0)
                speeds[here, own == profile] = profile.mean_speed if mean else speed[:, None]
        return speeds

    def emitters(self, speeds: Floats) -> Emitters:
        return self.carriageway.emitters(self.segments, self.flow[self.segments.row], speeds)


@dataclass(frozen=True)
class ModelledRamps(ModelledTraffic):
    ramps: Ramps  # with their profiles

    def power_at(self, speeds: Floats) -> Floats:
        """What the power of `emitters` would be at other speeds."""
        power = self.context.weights @ self.ramps.emitters(speeds).power
        return power * self.gain[:, None, None]


def model_ramps(layer: Layer, context: Context) -> ModelledRamps:
    ramps = Ramps(layer, context)
    speeds = ramps.speeds()
    emitters = ramps.emitters(speeds)
    return ModelledRamps(layer, context, emitters, ramps.carriageway, ramps.flow, speeds, ramps)
