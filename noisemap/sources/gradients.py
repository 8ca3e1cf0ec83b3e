"""The gradient of a road that lies on the terrain."""

import numpy as np
import shapely

from noisemap.arrays import Floats, Shapes
from noisemap.propagation.terrain import Terrain

# A straight line is fitted to the ground over this length of road [m]. An error of 1 m in one
# altitude then changes the gradient by 0.5 % at most, where two points 10 m apart give 10 %.
SMOOTHING_LENGTH = 100.0
_SHORTEST = 40.0  # a shorter line is extended straight on at both ends [m]
_SAMPLES = np.linspace(-0.5, 0.5, 11)


def terrain_gradient(terrain: Terrain, lines: Shapes, along: Floats) -> Floats:
    """At a distance along each line, positive uphill in its direction [%]."""
    length = shapely.length(lines)
    span = np.clip(length, _SHORTEST, SMOOTHING_LENGTH)
    half = np.minimum(span, length) / 2
    offset = span[:, None] * _SAMPLES
    at = np.clip(along, half, length - half)[:, None] + offset
    within = np.clip(at, 0, length[:, None])
    points = shapely.line_interpolate_point(lines[:, None], within)
    xy = shapely.get_coordinates(points.ravel()).reshape(*at.shape, 2)
    chord = xy[:, -1] - xy[:, 0]
    heading = chord / np.maximum(np.hypot(*chord.T), 1e-9)[:, None]
    xy += (at - within)[..., None] * heading[:, None]
    altitude = terrain.altitude(xy.reshape(-1, 2)).reshape(at.shape)
    return 100 * (altitude * offset).sum(axis=1) / (offset**2).sum(axis=1)
