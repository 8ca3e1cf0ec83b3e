"""Sum the paths of point sources. Every one of them is computed, at any accuracy."""

import numpy as np

from noisemap.arrays import Floats, Record, Records
from noisemap.engine.accuracy import AccuracyPreset
from noisemap.engine.beams import clip, list_faces
from noisemap.engine.ranking import rank_features
from noisemap.engine.reflections import list_beams
from noisemap.engine.sampling import path_energy
from noisemap.engine.sources import Sources, source_at
from noisemap.engine.workspace import Workspace, add_piece, start_search
from noisemap.propagation.compiling import ZERO, entry, spliced
from noisemap.propagation.lateral import LEFT, RIGHT, compute_lateral_path, note_direct_path
from noisemap.propagation.paths import compute_path
from noisemap.propagation.site import Scene
from noisemap.propagation.terms import FAVOURABLE, HOMOGENEOUS, Method

# The side and condition of each path of a point source's direct beam. Side 0 is over the top.
SIDES_AND_CONDITIONS = (
    (0, 0),
    (LEFT, HOMOGENEOUS),
    (LEFT, FAVOURABLE),
    (RIGHT, HOMOGENEOUS),
    (RIGHT, FAVOURABLE),
)


@spliced
def _sum_point_paths(
    scene: Scene,
    sources: Sources,
    method: Method,
    receptor: Record,
    work: Workspace,
    point: int,
    beam: int,
) -> None:
    profile, attenuation, lateral, search, totals = work
    source = source_at(sources.emitters[point], 0.0)
    order = list_faces(search.beams, beam, attenuation.faces)
    if not compute_path(scene, method, profile, attenuation, source, receptor, order):
        return
    for side, condition in SIDES_AND_CONDITIONS:
        if side == 0 or compute_lateral_path(
            scene, method, profile, attenuation, lateral, source, receptor, side, condition
        ):
            path_energy(sources, method, work, point, 1.0)
            piece = add_piece(search.pieces, search.counts[0], point, beam)
            piece.loudest_t, piece.side, piece.condition = 0.0, side, condition
            for period in range(len(totals.sample)):
                piece.energy[period] = totals.sample[period]
        if order > 0 or not method.lateral:
            return
        if side == 0:
            note_direct_path(scene, method, profile, attenuation, lateral)


@entry
def sum_point_sources(
    scene: Scene,
    sources: Sources,
    method: Method,
    accuracy: AccuracyPreset,
    receptors: Records,
    work: Workspace,
    energy: Floats,
) -> None:
    """Fill energy[receptor, group, period]. The last receptor's pieces stay in the workspace."""
    search, reach = work.search, method.max_distance
    counts = search.counts[0]
    for r in range(len(receptors)):
        energy[r] = 0.0
        start_search(search, receptors[r])
        near = 0
        for point in sources.points:
            t0, t1 = clip(search.beams[0], sources.emitters[point], reach)
            search.points[near] = point
            near += t0 < t1
        if near > 0:
            list_beams(scene, sources, method, work, ZERO, np.inf, 1.0)
        for beam in range(counts.beams):
            for point in search.points[:near]:
                t0, t1 = clip(search.beams[beam], sources.emitters[point], reach)
                if t0 < t1:
                    _sum_point_paths(scene, sources, method, receptors[r], work, point, beam)
        for piece in search.pieces[: counts.pieces]:
            for period in range(energy.shape[2]):
                energy[r, sources.emitters[piece.emitter].group, period] += piece.energy[period]
        if search.loudest.shape[1] > 0:
            rank_features(sources, search, receptors[r].z, search.loudest[r])
