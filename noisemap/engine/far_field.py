"""What max_distance = "auto" saves on sound from beyond `Method.near_distance`.

The direct sound is always followed over the whole range. Where little of it comes from the far
field, only some of the reflected beams are followed there. Each of those is weighted by one over
its probability, so no sound is left out. Elsewhere the paths are those of a given range.
"""

from noisemap.arrays import Record, Records
from noisemap.engine.beams import from_apex
from noisemap.engine.workspace import TINY_ENERGY, SamplingTotals
from noisemap.propagation.compiling import index, inlined

# Beams followed, per unit of the far field's share. At 1.5, single levels were 3 dB off.
_BEAMS_PER_SHARE = 6.0
_LEAST_SHARE = 0.02  # a distant source may be heard only by reflection


@inlined
def squared_distance(beam: Record, segment: Record, t: float) -> float:
    """In plan, from the beam's apex to the share t of a segment."""
    x, y = from_apex(beam, segment, t)
    return x * x + y * y


@inlined
def far_beam_probability(
    emitters: Records, direct: Record, pieces: Records, near: float, totals: SamplingTotals
) -> float:
    """From the direct sound's `pieces`, by the period in which most of it comes from afar."""
    far = totals.far_energy
    far[:] = 0.0
    for piece in pieces:
        if piece.loudest_t >= 0:
            emitter = emitters[index(piece.emitter)]
            # A long piece counts as far if one of its ends is.
            outside = squared_distance(direct, emitter, piece.t0) > near * near
            if outside or squared_distance(direct, emitter, piece.t1) > near * near:
                for period in range(len(far)):
                    far[period] += piece.energy[period]
    share = 0.0
    for period in range(len(far)):
        share = max(share, far[period] / max(totals.arrived[period], TINY_ENERGY))
    return min(1.0, _BEAMS_PER_SHARE * (share + _LEAST_SHARE))
