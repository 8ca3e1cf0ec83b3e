"""Sum what arrives at each receptor.

A line is integrated by the angle under which the receptor sees it. Equal angles bring equal energy
in the open, so the sum is then exact however few paths are spent, and roads show no beads.
"""

import math

import numpy as np

from noisemap.acoustics.bands import BAND_COUNT
from noisemap.arrays import Floats, Record, Records
from noisemap.engine.beams import clip, list_faces
from noisemap.engine.effort import Effort
from noisemap.engine.search import list_pieces, list_reflections, start_search
from noisemap.engine.sources import Sources, directivity_towards, source_at
from noisemap.engine.workspace import Workspace, add_piece
from noisemap.propagation.compiling import entry, inlined, kernel
from noisemap.propagation.lateral import LEFT, RIGHT, follow_lateral, note_direct_path
from noisemap.propagation.paths import condition_weights, follow, transfer
from noisemap.propagation.site import Scene
from noisemap.propagation.terms import FAVOURABLE, HOMOGENEOUS, Method


@inlined
def _add_path(
    sources: Sources, method: Method, work: Workspace, piece: Record, metres: float
) -> float:
    """Add the path just followed to its piece, as `metres` of the emitter. Returns its energy."""
    terms, route = work.outcome.terms[0], work.profile.route
    terms.directivity = directivity_towards(
        sources.emitters[piece.emitter], route[1].x - route[0].x, route[1].y - route[0].y
    )
    total = 0.0
    for period in range(sources.power.shape[1]):
        homogeneous, favourable = condition_weights(method, terms, period)
        energy = 0.0
        for band in range(BAND_COUNT):
            energy += sources.power[piece.emitter, period, band] * (
                homogeneous * transfer(terms, HOMOGENEOUS, band)
                + favourable * transfer(terms, FAVOURABLE, band)
            )
        piece.energy[period] += metres * energy
        total += energy
    return metres * total


@kernel
def _hear_points(
    scene: Scene,
    sources: Sources,
    method: Method,
    receptor: Record,
    work: Workspace,
    first_beam: int,
) -> None:
    """Follow every path of every point source in the beams from `first_beam` on."""
    profile, outcome, detours, search = work
    tally = search.tally[0]
    for beam in range(first_beam, tally.beams):
        for index in search.points[: tally.points]:
            t0, t1 = clip(search.beams[beam], sources.emitters[index], method.max_distance)
            if t0 >= t1:
                continue
            source = source_at(sources.emitters[index], 0.0)
            order = list_faces(search.beams, beam, outcome.faces)
            if not follow(scene, method, profile, outcome, source, receptor, order):
                continue
            _add_path(sources, method, work, add_piece(search.pieces, tally, index, beam), 1.0)
            if order > 0 or not method.lateral:
                continue
            note_direct_path(scene, method, profile, outcome, detours)
            for way in range(4):
                side, condition = (LEFT, RIGHT)[way // 2], way % 2
                if follow_lateral(
                    scene, method, profile, outcome, detours, source, receptor, side, condition
                ):
                    piece = add_piece(search.pieces, tally, index, beam)
                    piece.side, piece.condition = side, condition
                    _add_path(sources, method, work, piece, 1.0)


@inlined
def _hear_piece(
    scene: Scene,
    sources: Sources,
    method: Method,
    effort: Effort,
    receptor: Record,
    work: Workspace,
    piece: Record,
    paths: float,
    phase: float,
) -> None:
    """Integrate a piece with about `paths` paths. One that earned less than one stands for others."""
    emitter, beam = sources.emitters[piece.emitter], work.search.beams[piece.beam]
    x, y, z = emitter.x0 - beam.x, emitter.y0 - beam.y, emitter.z0 - receptor.z
    start = x * (emitter.x1 - emitter.x0) + y * (emitter.y1 - emitter.y0)
    start = (start + z * (emitter.z1 - emitter.z0)) / emitter.length  # from the foot of the apex
    offset = math.sqrt(max(x * x + y * y + z * z - start * start, 1.0))
    near, far = start + piece.t0 * emitter.length, start + piece.t1 * emitter.length
    first = math.atan(near / offset)
    angle = math.atan2((far - near) * offset, offset * offset + near * far)
    if effort.longest_piece < np.inf:
        span = math.asinh(far / offset) - math.asinh(near / offset)  # ∫ ds / d
        paths = max(paths, span / effort.longest_piece, 1.0)
    count = math.ceil(paths)
    step, weight = angle / count, beam.boost / min(paths, 1.0)

    order = list_faces(work.search.beams, piece.beam, work.outcome.faces)
    loudest = 0.0
    for i in range(count):
        tangent = math.tan(first + (i + phase) * step)
        t = (offset * tangent - start) / emitter.length
        source = source_at(emitter, t)
        if follow(scene, method, work.profile, work.outcome, source, receptor, order):
            metres = offset * (1 + tangent * tangent) * step
            energy = _add_path(sources, method, work, piece, weight * metres)
            if energy > loudest:
                loudest, piece.loudest_t = energy, t
    work.search.tally[0].paths += count


@kernel
def _spend(
    scene: Scene,
    sources: Sources,
    method: Method,
    effort: Effort,
    receptor: Record,
    work: Workspace,
    pieces: Records,
    group: int,
    paths: float,
) -> None:
    """Share `paths` among a group's pieces by what each promises, in its most telling period."""
    expected, arrived = work.search.expected[group], work.search.arrived[group]
    arrived[:] = 0.0
    credit = 0.5
    for piece in pieces:
        if sources.emitters[piece.emitter].group != group:
            continue
        share = 0.0
        for period in range(len(expected)):
            piece.energy[period] = 0.0
            if expected[period] > 0:
                share = max(share, sources.loudness[piece.emitter, period] / expected[period])
        earned, phase = paths * share * piece.importance, 0.5
        if earned < 1 and effort.longest_piece == np.inf:
            # Systematic sampling: faint pieces save up until one of them can pay for a path.
            credit += earned
            if credit < 1:
                continue
            credit -= 1
            phase = 1 - credit / earned
        _hear_piece(scene, sources, method, effort, receptor, work, piece, earned, phase)
        for period in range(len(expected)):
            arrived[period] += piece.energy[period]


@kernel
def _hear_lines(
    scene: Scene,
    sources: Sources,
    method: Method,
    effort: Effort,
    receptor: Record,
    work: Workspace,
    first_beam: int,
    energy: Floats,
) -> None:
    """Add the line sources in the beams from `first_beam` on to what `energy` already holds."""
    search = work.search
    begin = search.tally[0].pieces
    list_pieces(sources, method.max_distance, effort, receptor, search, first_beam)
    pieces = search.pieces[begin : search.tally[0].pieces]
    budget = effort.direct_paths if first_beam == 0 else effort.reflected_paths
    # Each group has its own budget, so its level does not depend on the others.
    for group in range(len(energy)):
        expected, arrived = search.expected[group], search.arrived[group]
        for period in range(len(expected)):
            expected[period] += energy[group, period]
        refinement = 1.0
        while True:
            _spend(
                scene, sources, method, effort, receptor, work, pieces, group, budget * refinement
            )
            shortfall = 0.0
            for period in range(len(expected)):
                if expected[period] > 0:
                    total = energy[group, period] + arrived[period]
                    shortfall = max(shortfall, expected[period] / total)
            shortfall = min(shortfall / effort.patience * 2, effort.most_refinement)
            if shortfall < 2 * refinement:
                break
            refinement = shortfall
        for period in range(len(expected)):
            energy[group, period] += arrived[period]


@entry
def hear(
    scene: Scene,
    sources: Sources,
    method: Method,
    effort: Effort,
    receptors: Records,
    work: Workspace,
    energy: Floats,
) -> None:
    """Fill energy[receptor, group, period]. The last receptor's pieces stay in the workspace."""
    search = work.search
    tally = search.tally[0]
    for r in range(len(receptors)):
        receptor = receptors[r]
        energy[r] = 0.0
        start_search(
            scene.faces, scene.face_cells, sources, method.max_distance, effort, receptor, search
        )
        for first_beam in range(2 if method.reflections > 0 else 1):
            if first_beam == 1:
                if tally.pieces == 0 and tally.points == 0:
                    break  # a reflected path is longer still
                list_reflections(scene.faces, scene.face_cells, method, effort, search)
            begin = tally.pieces
            _hear_points(scene, sources, method, receptor, work, first_beam)
            for piece in search.pieces[begin : tally.pieces]:
                for period in range(energy.shape[2]):
                    energy[r, sources.emitters[piece.emitter].group, period] += piece.energy[period]
            _hear_lines(scene, sources, method, effort, receptor, work, first_beam, energy[r])
