"""The transfer from each of many point sources. Those at one position share its paths."""

import math
from typing import NamedTuple

import numpy as np

from noisemap.arrays import Flags, Floats, Ints, Record, Records
from noisemap.engine.beams import clip, list_faces, may_meet_box
from noisemap.engine.horizon import scan_horizon, split_by_visibility
from noisemap.engine.points import SIDES_AND_CONDITIONS
from noisemap.engine.reflections import list_beams
from noisemap.engine.sampling import path_energy
from noisemap.engine.sources import Sources, source_at
from noisemap.engine.workspace import BeamSearch, Workspace, start_search
from noisemap.propagation.compiling import ZERO, entry, index, inlined, spliced
from noisemap.propagation.crossings import GROUND, top_at
from noisemap.propagation.lateral import compute_lateral_path, note_direct_path
from noisemap.propagation.paths import compute_path
from noisemap.propagation.profile import Profile
from noisemap.propagation.site import Scene
from noisemap.propagation.terms import Method

_MAIN_PATH_DIFFERENCE = 1.0  # a lateral path with this path difference brings about 1 % [m]


class Positions(NamedTuple):
    first: Ints  # position p has the emitters first[p] to first[p + 1]
    lateral: Flags  # whether its sound also goes round the sides of obstacles


@inlined
def _least_lateral_difference(edges: Records, profile: Profile) -> float:
    """About the least path difference of a lateral path, which must clear each pierced wall."""
    section, source, receptor = profile.section[0], profile.route[0], profile.route[1]
    slope = (section.z_receptor - section.z_source) / max(section.length, 1e-9)
    left = right = section.length
    for crossing in profile.crossings[: section.crossings]:
        edge = edges[index(crossing.edge)]
        ray = section.z_source + slope * crossing.u
        if edge.kind != GROUND and top_at(edge, crossing.fraction) > ray:
            first = _length_via(source, edge.x0, edge.y0, receptor)
            second = _length_via(source, edge.x1, edge.y1, receptor)
            left = max(left, first if crossing.sign > 0 else second)
            right = max(right, second if crossing.sign > 0 else first)
    return min(left, right) - section.length


@inlined
def _length_via(start: Record, x: float, y: float, end: Record) -> float:
    there = math.sqrt((x - start.x) ** 2 + (y - start.y) ** 2)
    return there + math.sqrt((x - end.x) ** 2 + (y - end.y) ** 2)


@spliced
def _sum_position_paths(
    scene: Scene,
    sources: Sources,
    method: Method,
    receptor: Record,
    work: Workspace,
    points: tuple[int, int],
    beam: int,
    largest_difference: float,
    energy: Floats,
) -> None:
    profile, attenuation, lateral, search, totals = work
    source = source_at(sources.emitters[points[0]], 0.0)
    order = list_faces(search.beams, beam, attenuation.faces)
    if not compute_path(scene, method, profile, attenuation, source, receptor, order):
        return
    for side, condition in SIDES_AND_CONDITIONS:
        if side == 0 or compute_lateral_path(
            scene, method, profile, attenuation, lateral, source, receptor, side, condition
        ):
            for point in range(*points):
                path_energy(sources, method, work, point, 1.0)
                for period in range(len(totals.sample)):
                    energy[sources.emitters[index(point)].origin, period] += totals.sample[period]
        if side == 0:
            if order > 0 or largest_difference == 0:
                return
            if _least_lateral_difference(scene.edges, profile) > largest_difference:
                return
            note_direct_path(scene, method, profile, attenuation, lateral)


@inlined
def _keep_beams_in_sight(scene: Scene, search: BeamSearch, receptor: Record, reach: float) -> None:
    """Of the beams, which must be of the first order, keep those whose face the receptor sees."""
    scan_horizon(scene.faces, scene.face_cells, receptor, reach, search.horizon)
    counts, cuts, kept = search.counts[0], search.cuts, 1
    for number in range(1, counts.beams):
        face = search.beams[number].face
        if search.horizon.in_view[face]:
            cuts[0], cuts[1] = 0.0, 1.0
            parts, seen = split_by_visibility(
                search.horizon, search.beams[0], scene.faces[face], cuts
            )
            search.beams[kept] = search.beams[number]
            kept += seen or parts > 1
    counts.beams = kept


@entry
def point_transfer(
    scene: Scene,
    sources: Sources,
    method: Method,
    positions: Positions,
    main_paths_only: bool,
    receptors: Records,
    wanted: Flags,
    work: Workspace,
    energy: Floats,
) -> None:
    """Add to energy[receptor, emitter's origin, period] where wanted[receptor, position].

    `main_paths_only` keeps only the path over the top, short lateral paths, and faces in sight.
    """
    search, reach = work.search, method.max_distance
    west, south, east, north = np.inf, np.inf, -np.inf, -np.inf
    for emitter in sources.emitters:
        west, south = min(west, emitter.x0 - 1), min(south, emitter.y0 - 1)
        east, north = max(east, emitter.x0 + 1), max(north, emitter.y0 + 1)
    for r in range(len(receptors)):
        start_search(search, receptors[r])
        list_beams(scene, sources, method, work, ZERO, np.inf, 1.0)
        if main_paths_only:
            _keep_beams_in_sight(scene, search, receptors[r], reach)
        asked = 0
        for position in range(len(positions.lateral)):
            search.points[asked] = position
            asked += wanted[r, position]
        for beam in range(search.counts[0].beams):
            if not may_meet_box(search.beams[index(beam)], west, south, east, north):
                continue
            for position in search.points[:asked]:
                points = positions.first[position], positions.first[position + 1]
                t0, t1 = clip(search.beams[index(beam)], sources.emitters[points[0]], reach)
                if t0 < t1:
                    limit = _MAIN_PATH_DIFFERENCE if main_paths_only else np.inf
                    limit = limit if method.lateral and positions.lateral[position] else 0.0
                    _sum_position_paths(
                        scene, sources, method, receptors[r], work, points, beam, limit, energy[r]
                    )
