"""Spend paths on the listed pieces of line.

A piece is integrated by the angle under which the receptor sees it. Equal angles bring equal energy
in the open, so there the sum is exact however few paths are spent, and roads show no beads.
"""

import math

import numpy as np

from noisemap.acoustics.bands import BAND_COUNT
from noisemap.arrays import Floats, Record, Records
from noisemap.engine.accuracy import AccuracyPreset
from noisemap.engine.beams import list_faces
from noisemap.engine.sources import Sources, directivity_towards, source_at
from noisemap.engine.workspace import SILENCE, SamplingTotals, Workspace, systematic_sample
from noisemap.propagation.compiling import index, inlined, spliced
from noisemap.propagation.paths import compute_path, condition_weights, multiply_out
from noisemap.propagation.site import Scene
from noisemap.propagation.terms import FAVOURABLE, HOMOGENEOUS, Method

_SPARE_PER_PIECE = 0.125  # share of the spare paths that one piece may have
_MANY_PIECES = 120  # with more than this, there is little time to spare
# Direct sound that seems clear gets few paths, so its scatter, which means terrain or low walls,
# has to raise the alarm sooner.
_CLEAR_VARIANCE = 9.0


@inlined
def weigh_path(
    sources: Sources, method: Method, work: Workspace, emitter: int, metres: float
) -> None:
    """Finish the path just followed. What it brings from `metres` of its emitter is the sample."""
    terms, route, sample = work.outcome.terms[0], work.profile.route, work.ledger.sample
    leaving_x, leaving_y = route[1].x - route[0].x, route[1].y - route[0].y
    multiply_out(terms, directivity_towards(sources.emitters[index(emitter)], leaving_x, leaving_y))
    for period in range(len(sample)):
        power = sources.power[index(emitter), period]
        homogeneous = favourable = 0.0
        for band in range(BAND_COUNT):
            homogeneous += power[band] * terms.transfer[HOMOGENEOUS, band]
            favourable += power[band] * terms.transfer[FAVOURABLE, band]
        weights = condition_weights(method, terms, period)
        sample[period] = metres * (weights[0] * homogeneous + weights[1] * favourable)


@inlined
def _enter_sample(ledger: SamplingTotals, piece: Record, earned: float) -> float:
    """Add the sample to its piece, and its step from the one before to the variance. Its sum."""
    previous, total = ledger.previous[piece.clear], 0.0
    weight = earned**2 / 2 * (_CLEAR_VARIANCE if piece.clear and piece.beam == 0 else 1.0)
    for period in range(len(ledger.sample)):
        energy = ledger.sample[period]
        piece.energy[period] += energy
        total += energy
        if previous[period] >= 0:
            ledger.variance[period] += weight * (energy / earned - previous[period]) ** 2
        previous[period] = energy / earned
    return total


@spliced
def _hear_piece(
    scene: Scene,
    sources: Sources,
    method: Method,
    longest_step: float,
    receptor: Record,
    work: Workspace,
    piece: Record,
    earned: float,
    phase: float,
) -> None:
    """Integrate a piece with the paths that it has `earned`, each at `phase` within its step."""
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
        earned = max(earned, span / longest_step, 1.0)
    count = math.ceil(earned)
    step, weight = angle / count, piece.boost / min(earned, 1.0)

    order = list_faces(work.search.beams, piece.beam, work.outcome.faces)
    loudest = 0.0
    for i in range(count):
        tangent = math.tan(first + (i + phase) * step)
        t = (offset * tangent - start) / emitter.length
        work.ledger.sample[:] = 0.0
        if compute_path(
            scene, method, work.profile, work.outcome, source_at(emitter, t), receptor, order
        ):
            metres = offset * (1 + tangent * tangent) * step
            weigh_path(sources, method, work, piece.emitter, weight * metres)
        energy = _enter_sample(work.ledger, piece, max(earned, 1.0) / count)
        if energy > loudest:
            loudest, piece.loudest_t = energy, max(t, 0.0)


@inlined
def _paths_per_doubt(ledger: SamplingTotals, paths: float, spare: float, rates: Floats) -> None:
    for period in range(len(rates)):
        doubt = max(ledger.doubt[period], SILENCE)
        rates[period] = max(paths / max(ledger.expected[period], doubt), spare / doubt)


@spliced
def spend(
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
    """Share out paths by each piece's doubt in its most telling period, and fill the ledger."""
    ledger = work.ledger
    rates = ledger.arrived  # until `_settle`
    spare = accuracy.spare_paths * min(1.0, _SPARE_PER_PIECE * len(pieces))
    spare /= 1 + (len(pieces) / _MANY_PIECES) ** 3
    _paths_per_doubt(ledger, paths * refinement, spare * refinement, rates)
    ledger.variance[:] = ledger.faint[:] = ledger.stood_for[:] = 0.0
    ledger.previous[:], ledger.savings[:] = -1.0, 0.5
    for piece in pieces:
        loudness, earned, phase = sources.loudness[index(piece.emitter)], 0.0, 0.5
        for period in range(len(rates)):
            earned = max(earned, piece.doubt * loudness[period] * rates[period])
        if earned < 1 and accuracy.guided:
            # Clear pieces bring much more for their doubt than others, so each kind saves alone.
            for period in range(len(rates)):
                ledger.faint[piece.clear, period] += piece.doubt * loudness[period]
            if not systematic_sample(ledger.savings, piece.clear, earned):
                continue
            for period in range(len(rates)):
                ledger.stood_for[piece.clear, period] += piece.doubt * loudness[period] / earned
            piece.stands_in, phase = True, 1 - ledger.savings[piece.clear] / earned
        _hear_piece(
            scene, sources, method, accuracy.longest_step, receptor, work, piece, earned, phase
        )
    _settle(pieces, ledger)


@inlined
def _settle(pieces: Records, ledger: SamplingTotals) -> None:
    """Sum the pieces, scaling those that stand in to exactly what they stand for.

    A beam or line that stands in for others is one throw of the dice, however many pieces it has,
    so its energy adds to the variance as a whole.
    """
    so_far, throw = ledger.sample, -1
    ledger.arrived[:] = 0.0
    for piece in pieces:
        if piece.loudest_t < 0:
            continue
        own_throw = piece.beam if piece.beam > 0 else -2 - piece.emitter
        for period in range(len(ledger.arrived)):
            energy = piece.energy[period]
            if piece.stands_in and energy > 0:
                energy *= ledger.faint[piece.clear, period] / ledger.stood_for[piece.clear, period]
            piece.energy[period] = energy
            ledger.arrived[period] += energy
            before = so_far[period] if own_throw == throw else 0.0
            so_far[period] = before + energy
            # A stand-in's own square is in the variance already.
            growth = so_far[period] ** 2 - before**2 - piece.stands_in * energy**2
            ledger.variance[period] += growth * (1 - 1 / piece.boost) / 2
        throw = own_throw
