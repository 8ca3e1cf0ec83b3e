"""Sum what arrives at each receptor."""

import numpy as np

from noisemap.arrays import Floats, Record, Records
from noisemap.engine.beams import IN_SIGHT, clip, list_faces
from noisemap.engine.effort import Effort
from noisemap.engine.horizon import scan
from noisemap.engine.pieces import list_pieces
from noisemap.engine.reflections import list_beams
from noisemap.engine.sampling import spend, weigh_path
from noisemap.engine.sources import Sources, source_at
from noisemap.engine.workspace import SILENCE, Ledger, Search, Workspace, add_piece
from noisemap.propagation.compiling import entry, inlined, kernel
from noisemap.propagation.lateral import LEFT, RIGHT, follow_lateral, note_direct_path
from noisemap.propagation.paths import follow
from noisemap.propagation.site import Scene
from noisemap.propagation.terms import FAVOURABLE, HOMOGENEOUS, Method

# The side and condition of each path of a point source's direct beam. Side 0 is over the top.
_WAYS = ((0, 0), (LEFT, HOMOGENEOUS), (LEFT, FAVOURABLE), (RIGHT, HOMOGENEOUS), (RIGHT, FAVOURABLE))


@inlined
def _start_search(sources: Sources, reach: float, receptor: Record, search: Search) -> None:
    """Open the direct beam, and find the point sources in range."""
    tally, beam = search.tally[0], search.beams[0]
    tally.beams, tally.pieces, tally.points = 1, 0, 0
    beam.x, beam.y, beam.order, beam.detour, beam.boost = receptor.x, receptor.y, 0, IN_SIGHT, 1.0
    for point in sources.points:
        t0, t1 = clip(beam, sources.emitters[point], reach)
        if t0 < t1:
            search.points[tally.points] = point
            tally.points += 1


@inlined
def _hear_point(
    scene: Scene,
    sources: Sources,
    method: Method,
    receptor: Record,
    work: Workspace,
    point: int,
    beam: int,
) -> None:
    profile, outcome, detours, search, ledger = work
    source = source_at(sources.emitters[point], 0.0)
    order = list_faces(search.beams, beam, outcome.faces)
    if not follow(scene, method, profile, outcome, source, receptor, order):
        return
    for side, condition in _WAYS:
        if side == 0 or follow_lateral(
            scene, method, profile, outcome, detours, source, receptor, side, condition
        ):
            weigh_path(sources, method, work, point, 1.0)
            piece = add_piece(search.pieces, search.tally[0], point, beam)
            piece.loudest_t, piece.side, piece.condition = 0.0, side, condition
            for period in range(len(ledger.sample)):
                piece.energy[period] = ledger.sample[period]
        if order > 0 or not method.lateral:
            return
        if side == 0:
            note_direct_path(scene, method, profile, outcome, detours)


@kernel
def _hear_points(
    scene: Scene,
    sources: Sources,
    method: Method,
    receptor: Record,
    work: Workspace,
    energy: Floats,
) -> None:
    """Add every path of every point source in range to energy[group, period], at any accuracy."""
    search = work.search
    tally = search.tally[0]
    list_beams(scene, sources, method, work, np.int64(0), np.inf, 1.0)
    for beam in range(tally.beams):
        for point in search.points[: tally.points]:
            t0, t1 = clip(search.beams[beam], sources.emitters[point], method.max_distance)
            if t0 < t1:
                _hear_point(scene, sources, method, receptor, work, point, beam)
    for piece in search.pieces[: tally.pieces]:
        for period in range(energy.shape[1]):
            energy[sources.emitters[piece.emitter].group, period] += piece.energy[period]


@inlined
def _refinement_needed(ledger: Ledger, effort: Effort, energy: Floats, refinement: float) -> float:
    """How much finer than usual the paths should have been spent, in the worst period."""
    needed = 0.0
    for period in range(len(energy)):
        total = max(energy[period] + ledger.arrived[period], SILENCE)
        by_scatter = refinement * ledger.variance[period] / (effort.scatter * total) ** 2
        needed = max(needed, by_scatter, ledger.expected[period] / total / effort.patience)
    return needed


@kernel
def _hear_lines(
    scene: Scene,
    sources: Sources,
    method: Method,
    effort: Effort,
    receptor: Record,
    work: Workspace,
    group: int,
    energy: Floats,
) -> None:
    """Add a group's line sources to `energy`: first the direct sound, then the reflected."""
    search, ledger = work.search, work.ledger
    tally, shade = search.tally[0], 1.0
    for reflected in range(2 if method.reflections > 0 else 1):
        first_piece, first_beam, refinement = tally.pieces, tally.beams, 1.0
        while True:
            tally.pieces, tally.beams = first_piece, first_beam
            paths, beams = effort.direct_paths, (0, 1)
            if reflected:
                density = effort.beams * refinement**0.75
                list_beams(scene, sources, method, work, group, density, shade)
                paths, beams = effort.reflected_paths, (first_beam, tally.beams)
            lines, reach = effort.lines * refinement**2, method.max_distance
            list_pieces(scene, sources, work, reach, effort.guided, lines, receptor.z, group, beams)
            if tally.pieces == first_piece:
                return
            for period in range(len(energy)):
                ledger.expected[period] += energy[period]
            pieces = search.pieces[first_piece : tally.pieces]
            spend(scene, sources, method, effort, receptor, work, pieces, paths, refinement)
            # Twice what is needed, and only if that is at least twice what was spent.
            finer = min(
                2 * _refinement_needed(ledger, effort, energy, refinement), effort.most_refinement
            )
            if finer < 2 * refinement:
                break
            refinement = finer
        for period in range(len(energy)):
            energy[period] += ledger.arrived[period]
            ledger.direct[period] = energy[period]
            shade = max(shade, ledger.unscreened[period] / max(energy[period], SILENCE))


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
    for r in range(len(receptors)):
        receptor = receptors[r]
        energy[r] = 0.0
        _start_search(sources, method.max_distance, receptor, work.search)
        if work.search.tally[0].points > 0:
            _hear_points(scene, sources, method, receptor, work, energy[r])
        if len(sources.line_cells.items) == 0:
            continue
        if effort.guided:
            scan(scene.faces, scene.face_cells, receptor, method.max_distance, work.search.horizon)
        # Each group has its own paths to spend, so its level does not depend on the others.
        for group in range(energy.shape[1]):
            _hear_lines(scene, sources, method, effort, receptor, work, group, energy[r, group])


@entry
def retrace(
    scene: Scene, sources: Sources, method: Method, receptors: Records, work: Workspace, number: int
) -> None:
    """After `hear` on one receptor, follow the strongest path of one of its pieces again."""
    profile, outcome, detours, search, _ = work
    piece, receptor = search.pieces[number], receptors[0]
    source = source_at(sources.emitters[piece.emitter], piece.loudest_t)
    order = list_faces(search.beams, piece.beam, outcome.faces)
    follow(scene, method, profile, outcome, source, receptor, order)
    if piece.side != 0:
        note_direct_path(scene, method, profile, outcome, detours)
        for side, condition in _WAYS[1:]:  # in order: under ISO 9613-2 the left limits the right
            follow_lateral(
                scene, method, profile, outcome, detours, source, receptor, side, condition
            )
            if side == piece.side and condition == piece.condition:
                break
    weigh_path(sources, method, work, piece.emitter, 1.0)
