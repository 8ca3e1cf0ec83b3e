"""Sum the paths of line sources."""

from noisemap.arrays import Floats, Record, Records
from noisemap.engine.accuracy import AccuracyPreset
from noisemap.engine.horizon import scan
from noisemap.engine.pieces import list_pieces
from noisemap.engine.ranking import rank_features
from noisemap.engine.reflections import list_beams
from noisemap.engine.sampling import spend
from noisemap.engine.sources import Sources
from noisemap.engine.workspace import SILENCE, SamplingTotals, Workspace, start_search
from noisemap.propagation.compiling import entry, inlined, spliced
from noisemap.propagation.site import Scene
from noisemap.propagation.terms import Method


@inlined
def _refinement_needed(
    ledger: SamplingTotals, accuracy: AccuracyPreset, energy: Floats, refinement: float
) -> float:
    """How much finer than usual the paths should have been spent, in the worst period."""
    needed = 0.0
    for period in range(len(energy)):
        total = max(energy[period] + ledger.arrived[period], SILENCE)
        by_scatter = refinement * ledger.variance[period] / (accuracy.scatter * total) ** 2
        needed = max(needed, by_scatter, ledger.expected[period] / total / accuracy.patience)
    return needed


@spliced
def _hear_group(
    scene: Scene,
    sources: Sources,
    method: Method,
    accuracy: AccuracyPreset,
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
            paths, beams = accuracy.direct_paths, (0, 1)
            if reflected:
                density = accuracy.beams * refinement**0.75
                list_beams(scene, sources, method, work, group, density, shade)
                paths, beams = accuracy.reflected_paths, (first_beam, tally.beams)
            lines, reach = accuracy.lines * refinement**2, method.max_distance
            list_pieces(
                scene, sources, work, reach, accuracy.guided, lines, receptor.z, group, beams
            )
            if tally.pieces == first_piece:
                return
            for period in range(len(energy)):
                ledger.expected[period] += energy[period]
            pieces = search.pieces[first_piece : tally.pieces]
            spend(scene, sources, method, accuracy, receptor, work, pieces, paths, refinement)
            # Twice what is needed, and only if that is at least twice what was spent.
            finer = min(
                2 * _refinement_needed(ledger, accuracy, energy, refinement),
                accuracy.most_refinement,
            )
            if finer < 2 * refinement:
                break
            refinement = finer
        for period in range(len(energy)):
            energy[period] += ledger.arrived[period]
            ledger.direct[period] = energy[period]
            shade = max(shade, ledger.unscreened[period] / max(energy[period], SILENCE))


@entry
def sum_line_sources(
    scene: Scene,
    sources: Sources,
    method: Method,
    accuracy: AccuracyPreset,
    receptors: Records,
    work: Workspace,
    energy: Floats,
) -> None:
    """Fill energy[receptor, group, period]. The last receptor's pieces stay in the workspace."""
    for r in range(len(receptors)):
        receptor = receptors[r]
        energy[r] = 0.0
        start_search(work.search, receptor)
        if accuracy.guided:
            scan(scene.faces, scene.face_cells, receptor, method.max_distance, work.search.horizon)
        # Each group has its own paths to spend, so its level does not depend on the others.
        for group in range(energy.shape[1]):
            _hear_group(scene, sources, method, accuracy, receptor, work, group, energy[r, group])
        if work.search.loudest.shape[1] > 0:
            rank_features(sources, work.search, receptors[r].z, work.search.loudest[r])
