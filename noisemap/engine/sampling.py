"""Integrate the listed pieces of line, by importance sampling.

A piece is integrated by the angle under which the receptor sees it, with one path in each of some
equal steps. Equal angles bring equal energy in the open, so there the sum is exact with any number
of paths, and a map shows no row of separate point sources along a road.

Each piece gets paths in proportion to its importance. Pieces that would get less than one path are
chosen by systematic sampling in two strata, clear and screened, and a ratio estimator scales those
chosen to their whole stratum.
"""

import math

import numpy as np

from noisemap.acoustics.bands import BAND_COUNT
from noisemap.arrays import Floats, Record, Records
from noisemap.engine.accuracy import AccuracyPreset
from noisemap.engine.beams import list_faces
from noisemap.engine.sources import Sources, directivity_towards, source_at
from noisemap.engine.workspace import TINY_ENERGY, SamplingTotals, Workspace, systematic_sample
from noisemap.propagation.compiling import index, inlined, spliced
from noisemap.propagation.paths import combine_terms, compute_path, condition_weights, set_sector
from noisemap.propagation.site import Scene
from noisemap.propagation.terms import FAVOURABLE, HOMOGENEOUS, Method

_SPARE_PER_PIECE = 0.125  # share of the spare paths that one piece may have
_MANY_PIECES = 120  # with more than this, there is little time to spare
# Direct sound that seems clear gets few paths, so its variance, which means terrain or low walls,
# has to trigger refinement sooner.
_CLEAR_VARIANCE = 9.0


@inlined
def path_energy(
    sources: Sources, method: Method, work: Workspace, emitter: int, metres: float
) -> None:
    """Set the sample to the energy that the last path brings from `metres` of its emitter."""
    terms, route, sample = work.attenuation.terms[0], work.profile.route, work.totals.sample
    leaving_x, leaving_y = route[1].x - route[0].x, route[1].y - route[0].y
    combine_terms(
        terms, directivity_towards(sources.emitters[index(emitter)], leaving_x, leaving_y)
    )
    set_sector(method, terms, leaving_x, leaving_y)
    for period in range(len(sample)):
        power = sources.power[index(emitter), period]
        homogeneous = favourable = 0.0
        for band in range(BAND_COUNT):
            homogeneous += power[band] * terms.transfer[HOMOGENEOUS, band]
            favourable += power[band] * terms.transfer[FAVOURABLE, band]
        weights = condition_weights(method, terms, period)
        sample[period] = metres * (weights[0] * homogeneous + weights[1] * favourable)


@inlined
def _add_sample(totals: SamplingTotals, piece: Record, path_count: float) -> float:
    """Add the sample to its piece, and return its sum over the periods.

    The variance is estimated from the differences between successive samples of a stratum.
    """
    previous, total = totals.previous[piece.clear], 0.0
    weight = path_count**2 / 2 * (_CLEAR_VARIANCE if piece.clear and piece.beam == 0 else 1.0)
    for period in range(len(totals.sample)):
        energy = totals.sample[period]
        piece.energy[period] += energy
        total += energy
        if previous[period] >= 0:
            totals.variance[period] += weight * (energy / path_count - previous[period]) ** 2
        previous[period] = energy / path_count
    return total


@spliced
def _integrate_piece(
    scene: Scene,
    sources: Sources,
    method: Method,
    longest_step: float,
    receptor: Record,
    work: Workspace,
    piece: Record,
    path_count: float,
    phase: float,
) -> None:
    """Integrate a piece with `path_count` paths, each at `phase` within its step."""
    emitter, beam = sources.emitters[piece.emitter], work.search.beams[piece.beam]
    x, y, z = emitter.x0 - beam.x, emitter.y0 - beam.y, emitter.z0 - receptor.z
    start = x * (emitter.x1 - emitter.x0) + y * (emitter.y1 - emitter.y0)
    start = (start + z * (emitter.z1 - emitter.z0)) / emitter.length  # from the foot of the apex
    offset = math.sqrt(max(x * x + y * y + z * z - start * start, 1.0))
    near, far = start + piece.t0 * emitter.length, start + piece.t1 * emitter.length
    first = math.atan(near / offset)
    angle = math.atan2((far - near) * offset, offset * offset + near * far)
    if longest_step < np.inf:
        span = math.asinh(far / offset) - math.asinh(near / offset)  # ∫ ds / d
        path_count = max(path_count, span / longest_step, 1.0)
    count = math.ceil(path_count)
    step, weight = angle / count, piece.sample_weight / min(path_count, 1.0)

    order = list_faces(work.search.beams, piece.beam, work.attenuation.faces)
    loudest = 0.0
    for i in range(count):
        tangent = math.tan(first + (i + phase) * step)
        t = (offset * tangent - start) / emitter.length
        work.totals.sample[:] = 0.0
        if compute_path(
            scene, method, work.profile, work.attenuation, source_at(emitter, t), receptor, order
        ):
            metres = offset * (1 + tangent * tangent) * step
            path_energy(sources, method, work, piece.emitter, weight * metres)
        energy = _add_sample(work.totals, piece, max(path_count, 1.0) / count)
        if energy > loudest:
            loudest, piece.loudest_t = energy, max(t, 0.0)


@inlined
def _paths_per_importance(
    totals: SamplingTotals, paths: float, spare: float, rates: Floats
) -> None:
    for period in range(len(rates)):
        importance = max(totals.importance[period], TINY_ENERGY)
        rates[period] = max(paths / max(totals.expected[period], importance), spare / importance)


@spliced
def allocate_paths(
    scene: Scene,
    sources: Sources,
    method: Method,
    accuracy: AccuracyPreset,
    receptor: Record,
    work: Workspace,
    pieces: Records,
    paths: float,
    refinement: float,
) -> None:
    """Give each piece paths by its importance in the period that needs most, and sum them."""
    totals = work.totals
    rates = totals.path_rates
    spare = accuracy.spare_paths * min(1.0, _SPARE_PER_PIECE * len(pieces))
    spare /= 1 + (len(pieces) / _MANY_PIECES) ** 3
    _paths_per_importance(totals, paths * refinement, spare * refinement, rates)
    totals.variance[:] = totals.faint_importance[:] = totals.sampled_importance[:] = 0.0
    totals.previous[:], totals.accumulators[:] = -1.0, 0.5
    for piece in pieces:
        total_power, path_count, phase = sources.total_power[index(piece.emitter)], 0.0, 0.5
        for period in range(len(rates)):
            path_count = max(path_count, piece.importance * total_power[period] * rates[period])
        if path_count < 1 and accuracy.importance_sampling:
            # Clear pieces bring much more energy for their importance, so they are a stratum.
            for period in range(len(rates)):
                totals.faint_importance[piece.clear, period] += (
                    piece.importance * total_power[period]
                )
            if not systematic_sample(totals.accumulators, piece.clear, path_count):
                continue
            for period in range(len(rates)):
                totals.sampled_importance[piece.clear, period] += (
                    piece.importance * total_power[period] / path_count
                )
            piece.sampled, phase = True, 1 - totals.accumulators[piece.clear] / path_count
        _integrate_piece(
            scene, sources, method, accuracy.longest_step, receptor, work, piece, path_count, phase
        )
    _sum_pieces(pieces, totals)


@inlined
def _sum_pieces(pieces: Records, totals: SamplingTotals) -> None:
    """Sum the pieces. A ratio estimator scales the sampled ones to all faint ones of their stratum.

    A sampled beam or line is one cluster, however many pieces it has, so its energy adds to the
    variance as a whole.
    """
    cluster_energy, cluster = totals.cluster_energy, -1
    totals.arrived[:] = 0.0
    for piece in pieces:
        if piece.loudest_t < 0:
            continue
        own_cluster = piece.beam if piece.beam > 0 else -2 - piece.emitter
        for period in range(len(totals.arrived)):
            energy = piece.energy[period]
            if piece.sampled and energy > 0:
                energy *= (
                    totals.faint_importance[piece.clear, period]
                    / totals.sampled_importance[piece.clear, period]
                )
            piece.energy[period] = energy
            totals.arrived[period] += energy
            before = cluster_energy[period] if own_cluster == cluster else 0.0
            cluster_energy[period] = before + energy
            # A sampled piece's own square is in the variance already.
            growth = cluster_energy[period] ** 2 - before**2 - piece.sampled * energy**2
            totals.variance[period] += growth * (1 - 1 / piece.sample_weight) / 2
        cluster = own_cluster
