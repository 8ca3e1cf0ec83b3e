"""Sum the paths of line sources."""

from noisemap.arrays import Floats, Record, Records
from noisemap.engine.accuracy import AccuracyPreset
from noisemap.engine.horizon import scan_horizon
from noisemap.engine.pieces import list_pieces
from noisemap.engine.ranking import rank_features
from noisemap.engine.reflections import list_beams
from noisemap.engine.sampling import allocate_paths
from noisemap.engine.sources import Sources
from noisemap.engine.workspace import TINY_ENERGY, SamplingTotals, Workspace, start_search
from noisemap.propagation.compiling import entry, inlined, spliced
from noisemap.propagation.site import Scene
from noisemap.propagation.terms import Method


@inlined
def _refinement_needed(
    totals: SamplingTotals, accuracy: AccuracyPreset, energy: Floats, refinement: float
) -> float:
    """How many times the usual number of paths were needed, in the worst period."""
    needed = 0.0
    for period in range(len(energy)):
        total = max(energy[period] + totals.arrived[period], TINY_ENERGY)
        by_variance = refinement * totals.variance[period] / (accuracy.relative_error * total) ** 2
        needed = max(
            needed, by_variance, totals.expected[period] / total / accuracy.largest_shortfall
        )
    return needed


@spliced
def _sum_group(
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
    search, totals = work.search, work.totals
    counts, screening = search.counts[0], 1.0
    for reflected in range(2 if method.reflections > 0 else 1):
        first_piece, first_beam, refinement = counts.pieces, counts.beams, 1.0
        while True:
            counts.pieces, counts.beams = first_piece, first_beam
            paths, beams = accuracy.direct_paths, (0, 1)
            if reflected:
                density = accuracy.beams * refinement**0.75
                list_beams(scene, sources, method, work, group, density, screening)
                paths, beams = accuracy.reflected_paths, (first_beam, counts.beams)
            lines, reach = accuracy.lines * refinement**2, method.max_distance
            list_pieces(
                scene,
                sources,
                work,
                reach,
                accuracy.importance_sampling,
                lines,
                receptor.z,
                group,
                beams,
            )
            if counts.pieces == first_piece:
                return
            for period in range(len(energy)):
                totals.expected[period] += energy[period]
            pieces = search.pieces[first_piece : counts.pieces]
            allocate_paths(
                scene, sources, method, accuracy, receptor, work, pieces, paths, refinement
            )
            # Twice what is needed, and only if that is at least twice what was used.
            finer = min(
                2 * _refinement_needed(totals, accuracy, energy, refinement),
                accuracy.most_refinement,
            )
            if finer < 2 * refinement:
                break
            refinement = finer
        for period in range(len(energy)):
            energy[period] += totals.arrived[period]
            totals.direct[period] = energy[period]
            screening = max(screening, totals.unscreened[period] / max(energy[period], TINY_ENERGY))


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
        if accuracy.importance_sampling:
            scan_horizon(
                scene.faces, scene.face_cells, receptor, method.max_distance, work.search.horizon
            )
        # Each group is sampled separately, so its level does not depend on the others.
        for group in range(energy.shape[1]):
            _sum_group(scene, sources, method, accuracy, receptor, work, group, energy[r, group])
        if work.search.loudest.shape[1] > 0:
            rank_features(sources, work.search, receptors[r].z, work.search.loudest[r])
