"""List the pieces of line sources that lie in a receptor's beams."""

import math

import numpy as np

from noisemap.arrays import Floats, Ints, Record
from noisemap.engine.beams import clip, from_apex, segments_in_beam
from noisemap.engine.estimates import estimate_from_deck, estimate_piece
from noisemap.engine.horizon import split_by_visibility
from noisemap.engine.sources import Sources
from noisemap.engine.workspace import (
    TINY_ENERGY,
    SamplingTotals,
    Workspace,
    add_piece,
    systematic_sample,
)
from noisemap.propagation.compiling import index, inlined, shared
from noisemap.propagation.site import Scene

_OVER_HARD_GROUND = 2 * 10**-1.1  # energy at 1 m from a unit of power
_FEW_LINES = 100  # sampling fewer lines than this saves no time
_LEAST_PROBABILITY = 0.05  # however faint a line, the loud ones may all be screened


@inlined
def _inverse_square_sum(emitter: Record, t0: float, t1: float, beam: Record, z: float) -> float:
    """About ∫ ds / d² over a piece, seen from the beam's apex at the altitude z."""
    (x0, y0), (x1, y1) = from_apex(beam, emitter, t0), from_apex(beam, emitter, t1)
    rise = emitter.z1 - emitter.z0
    z0, z1 = emitter.z0 - z + t0 * rise, emitter.z0 - z + t1 * rise
    length, dot = (t1 - t0) * emitter.length, x0 * x1 + y0 * y1 + z0 * z1 + 1
    if dot > length**2:
        return length / dot
    twice_area = math.sqrt(
        (y0 * z1 - z0 * y1) ** 2 + (z0 * x1 - x0 * z1) ** 2 + (x0 * y1 - y0 * x1) ** 2 + length**2
    )
    return math.atan2(twice_area, dot) * length / twice_area


@inlined
def _geometric_factor(emitter: Record, beam: Record, group: int) -> float:
    """About a line's length over its squared distance; 0 if it is of another group."""
    x, y = from_apex(beam, emitter, 0.5)
    return (emitter.group == group) * emitter.length / max(x * x + y * y - emitter.length**2, 25.0)


@inlined
def _sample_lines(
    sources: Sources,
    totals: SamplingTotals,
    beam: Record,
    group: int,
    density: float,
    lines: Ints,
    sample_weights: Floats,
) -> int:
    """Keep about `density` lines per unit of their summed energy, and count them.

    This is systematic sampling with probability proportional to size. The sample weight of a line
    that is kept is one over its probability.
    """
    line_energy, line_rates = totals.line_energy, totals.line_rates
    line_energy[:] = TINY_ENERGY
    for line in lines:
        factor = _geometric_factor(sources.emitters[index(line)], beam, group)
        for period in range(len(line_energy)):
            line_energy[period] += factor * sources.total_power[index(line), period]
    for period in range(len(line_rates)):
        line_rates[period] = density / line_energy[period]
    kept, totals.accumulators[0] = 0, 0.5
    for i in range(len(lines)):
        rate = 0.0
        for period in range(len(line_rates)):
            rate = max(rate, line_rates[period] * sources.total_power[index(lines[i]), period])
        probability = min(
            1.0, _geometric_factor(sources.emitters[index(lines[i])], beam, group) * rate
        )
        probability = max(probability, _LEAST_PROBABILITY) if probability > 0 else 0.0
        lines[index(kept)], sample_weights[index(kept)] = lines[i], 1 / probability
        kept += systematic_sample(totals.accumulators, 0, probability)
    return kept


@shared
def list_pieces(
    scene: Scene,
    sources: Sources,
    work: Workspace,
    reach: float,
    importance_sampling: bool,
    lines: float,
    z: float,
    group: int,
    beams: tuple[int, int],
) -> None:
    """Append a group's pieces in a range of beams, and put their estimates in the totals.

    `lines` is the density for `_sample_lines` in the direct beam, and `z` the receptor's altitude.
    """
    search, totals = work.search, work.totals
    counts, cuts, found = search.counts[0], search.cuts, search.found
    totals.unscreened[:] = totals.in_sight[:] = totals.expected[:] = totals.importance[:] = 0.0
    for number in range(*beams):
        beam = search.beams[number]
        by_parapet = beam.order > 0 and scene.faces[index(beam.face)].depth > 0
        count = segments_in_beam(
            beam, reach, sources.emitters, sources.line_cells, search.marks, found
        )
        sampled = beam.order == 0 and count > _FEW_LINES and lines < np.inf
        if sampled:
            count = _sample_lines(
                sources, totals, beam, group, lines, found[:count], search.sample_weights
            )
        for slot in range(count):
            line = found[index(slot)]
            weight = search.sample_weights[index(slot)] if sampled else beam.sample_weight
            emitter = sources.emitters[index(line)]
            t0, t1 = clip(beam, emitter, reach)
            if t0 >= t1 or emitter.group != group:
                continue
            parts, seen = 1, True
            cuts[0], cuts[1] = t0, t1
            if importance_sampling and beam.order == 0:
                parts, seen = split_by_visibility(search.horizon, beam, emitter, cuts)
            for i in range(parts):
                t0, t1 = min(cuts[i], cuts[i + 1]), max(cuts[i], cuts[i + 1])
                if t0 < t1:
                    share, importance, clear = 1.0, 1.0, True
                    if importance_sampling:
                        middle = (t0 + t1) / 2
                        estimate = estimate_piece(scene, sources, work, beam, line, middle, seen)
                        if emitter.deck_width > 0:
                            estimate = estimate_from_deck(
                                emitter, beam, middle, z, estimate, by_parapet
                            )
                        share, importance, clear = estimate
                    free = (
                        _OVER_HARD_GROUND * weight * _inverse_square_sum(emitter, t0, t1, beam, z)
                    )
                    piece = add_piece(search.pieces, counts, line, number)
                    piece.t0, piece.t1, piece.sample_weight = t0, t1, weight
                    piece.importance, piece.clear = free * importance, clear
                    for period in range(len(totals.expected)):
                        energy = free * sources.total_power[index(line), period]
                        totals.unscreened[period] += energy
                        totals.in_sight[period] += energy * clear
                        totals.expected[period] += energy * share
                        totals.importance[period] += energy * importance
                seen = not seen
