"""Major roads that just stop at the rim of the data, and how they would go on."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.acoustics.bands import BAND_COUNT, a_weighted, to_decibels
from noisemap.arrays import Flags, Floats, Ints, Shapes, line_segments
from noisemap.emitters import Emitters, new_emitters
from noisemap.mapping.scene import StudyScene
from noisemap.propagation.decks import ROAD_HEIGHT
from noisemap.study.source_types import roles_in

# Sound powers in the loudest period [dB(A) per metre]. The first is about that of 3 million
# vehicles a year at 50 km/h, from which Directive 2002/49/EC calls a road major.
_MAJOR_ROAD, _MOTORWAY = 79.0, 86.0
_NETWORK_LINES, _DISTRICT_BUILDINGS = 10, 20  # a scene with fewer is a drawing, not an extract
_JOINED = 3.0  # a line this near to an end may continue it [m]
_BACKWARDS = np.cos(np.radians(140))  # a line that leaves at a wider angle does not
_AHEAD = 200.0  # an end is at the rim if the road would leave the data within this distance [m]
_HEADING_OVER = 50.0  # [m]


class RoadEnds(NamedTuple):
    continuations: Emitters  # one for each end: straight on from it, as far as the range
    layers: list[str]
    names: list[str]  # of the roads


def find_road_ends(scene: StudyScene) -> RoadEnds:
    roads = {
        role: scene.sources[role] for role in roles_in("road traffic") if role in scene.sources
    }
    lines = np.concatenate([np.zeros(0, object), *(own.layer.shapes for own in roads.values())])
    houses = scene.buildings.footprints if scene.buildings else np.zeros(0, object)
    is_network = shapely.get_num_geometries(lines).sum() >= _NETWORK_LINES
    is_district = scene.area is not None or len(houses) >= _DISTRICT_BUILDINGS
    least = _MAJOR_ROAD if is_network else _MOTORWAY if is_district else np.inf

    periods = len(scene.study.periods.periods)
    places: list[Floats] = [np.zeros((0, 2))]
    headings: list[Floats] = [np.zeros((0, 2))]
    powers: list[Floats] = [np.zeros((0, periods, BAND_COUNT))]
    layers: list[str] = []
    names: list[str] = []
    for role, own in roads.items():
        level = to_decibels(a_weighted(own.emitters.power).sum(axis=2).max(axis=1))
        loud = own.emitters.take(level >= least)
        if len(loud) == 0:
            continue
        xy, heading, emitter = _line_ends(own.layer.shapes, loud)
        cut = ~_is_continued(xy, heading, lines)
        cut &= _leaves_the_data(xy + _AHEAD * heading, lines, houses, scene.area, is_network)
        rows = loud.feature[emitter[cut]]
        places.append(xy[cut])
        headings.append(heading[cut])
        powers.append(loud.power[emitter[cut]])
        layers += [role] * len(rows)
        labels = own.layer.texts("name", rows), own.layer.texts("id", rows)
        fids = own.layer.frame.index[rows]
        names += [
            name or f"{role} {key or fid}" for name, key, fid in zip(*labels, fids, strict=True)
        ]

    xy, height = np.vstack(places), np.full((len(names), 1), ROAD_HEIGHT)
    beyond = xy + scene.problem.method.max_distance * np.vstack(headings)
    continuations = new_emitters(
        np.hstack([xy, height]),
        np.hstack([beyond, height]),
        np.concatenate(powers),
        np.arange(len(names)),
        source_g=0.0,
    )
    return RoadEnds(continuations, layers, names)


def _line_ends(shapes: Shapes, emitters: Emitters) -> tuple[Floats, Floats, Ints]:
    """The ends of lines at which one of the emitters lies, their headings, and those emitters."""
    parts = shapely.get_parts(shapely.force_2d(shapes[np.unique(emitters.feature)]))
    parts = np.concatenate([parts, shapely.reverse(parts)])
    ends = shapely.get_point(parts, 0)
    xy = shapely.get_coordinates(ends)
    step = xy - shapely.get_coordinates(shapely.line_interpolate_point(parts, _HEADING_OVER))
    plan = shapely.linestrings(np.stack([emitters.start[:, :2], emitters.end[:, :2]], axis=1))
    end, emitter = shapely.STRtree(plan).query_nearest(ends, max_distance=0.1, all_matches=False)
    heading = step[end] / np.maximum(np.hypot(*step[end].T), 1e-9)[:, None]
    return xy[end], heading, emitter


def _is_continued(xy: Floats, heading: Floats, lines: Shapes) -> Flags:
    """Whether some line leads on from each end, or to a side. Its own line leads only back."""
    start, end, _ = line_segments(lines)
    vertices = np.stack([start[:, :2], end[:, :2]], axis=1)
    tree = shapely.STRtree(shapely.linestrings(vertices))
    own, segment = tree.query(shapely.points(xy), "dwithin", distance=_JOINED)
    step = vertices[segment] - xy[own, None]
    length, forwards = np.linalg.norm(step, axis=2), (step * heading[own, None]).sum(axis=2)
    leads_on = ((length > 0.1) & (forwards > _BACKWARDS * length)).any(axis=1)
    return np.bincount(own, leads_on, len(xy)) > 0


def _leaves_the_data(
    xy: Floats, lines: Shapes, houses: Shapes, area: shapely.Geometry | None, is_network: bool
) -> Flags:
    def outside(shapes: Shapes) -> Flags:
        hull = shapely.convex_hull(shapely.linestrings(shapely.get_coordinates(shapes)))
        return ~shapely.intersects_xy(hull, xy)

    beyond_all = outside(np.concatenate([lines, houses]))
    if area is None:
        return beyond_all
    # The roads may have been cut to the area although the buildings were not.
    return (outside(lines) & ~shapely.intersects_xy(area, xy)) | (beyond_all & is_network)
