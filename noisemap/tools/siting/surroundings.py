"""The shapes among which an exit must fit: buildings, barriers, roads and their junctions."""

import numpy as np
import shapely

from noisemap.arrays import Flags, Floats, Shapes
from noisemap.mapping.model import Model
from noisemap.study.settings import Role

_NODING = 0.5  # roads whose ends miss by less than this meet [m]
_RAISED = 2.0  # a road this high above the ground cannot be joined [m]


def shapes_of(model: Model, *roles: Role) -> Shapes:
    found = [model.layers[role].shapes for role in roles if role in model.layers]
    return shapely.force_2d(np.concatenate([np.zeros(0, object), *found]))


def meets(shapes: Shapes, others: Shapes, distance: float) -> Flags:
    found = shapely.STRtree(others).query(shapes, "dwithin", distance=distance)[0]
    return np.isin(np.arange(len(shapes)), found)


def houses_within(model: Model, bounds: Floats) -> shapely.Geometry:
    roofs = model.problem.site.roofs
    return shapely.union_all(roofs.polygons[roofs.tree.query(shapely.box(*bounds))])


def obstacles_within(model: Model, bounds: Floats) -> Shapes:
    """Blocks of buildings, and barriers."""
    barriers = shapes_of(model, "barriers")
    near = barriers[shapely.intersects(barriers, shapely.box(*bounds))]
    return np.concatenate([shapely.get_parts(houses_within(model, bounds)), near])


def at_ground_level(model: Model, role: Role) -> Shapes:
    """The roads or ramps that are nowhere on a bridge."""
    shapes = shapes_of(model, role)
    if role not in model.sources:
        return shapes
    emitters = model.sources[role].emitters
    ground = model.problem.site.terrain.altitude(emitters.start)
    height = emitters.start[:, 2] - np.where(emitters.draped, 0, ground)
    return np.delete(shapes, emitters.feature[height > _RAISED])


def junctions_near(model: Model, shapes: Shapes, distance: float) -> Shapes:
    """Where three or more ways lead off, whether the lines end there or only cross."""
    roads = shapes_of(model, "roads", "ramps")
    roads = roads[meets(roads, shapes, distance + 2 * _NODING)]
    lines = shapely.get_parts(shapely.union_all(roads, grid_size=_NODING))
    lines = lines[shapely.length(lines) > 0]
    ends = shapely.get_coordinates([shapely.get_point(lines, end) for end in (0, -1)])
    nodes, ways = np.unique(ends, axis=0, return_counts=True)
    return shapely.points(nodes[ways >= 3])
