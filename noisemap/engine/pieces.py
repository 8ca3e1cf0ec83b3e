"""List the pieces of line sources that lie in a receptor's beams."""

import math

import numpy as np

from noisemap.arrays import Floats, Ints, Record
from noisemap.engine.beams import clip, from_apex, gather
from noisemap.engine.estimates import estimate_piece, guess_from_deck
from noisemap.engine.horizon import cut_by_sight
from noisemap.engine.sources import Sources
from noisemap.engine.workspace import (
    SILENCE,
    SamplingTotals,
    Workspace,
    add_piece,
    systematic_sample,
)
from noisemap.propagation.compiling import index, inlined, shared
from noisemap.propagation.site import Scene

_OVER_HARD_GROUND = 2 * 10**-1.1  # energy at 1 m from a unit of power
_FEW_LINES = 100  # no fewer are worth thinning out
_LEAST_CHANCE = 0.05  # however faint a line, the loud ones may all be screened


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
def _thin_out(
    sources: Sources,
    ledger: SamplingTotals,
    beam: Record,
    group: int,
    density: float,
    lines: Ints,
    boosts: Floats,
) -> int:
    """Keep about `density` lines per unit of their summed energy, and count them.

    Each one kept stands for its `boosts` of those like it.
    """
    total = ledger.sample
    total[:] = SILENCE
    for i in range(len(lines)):
        emitter = sources.emitters[index(lines[i])]
        x, y = from_apex(beam, emitter, 0.5)
        boosts[i] = (
            (emitter.group == group) * emitter.length / max(x * x + y * y - emitter.length**2, 25.0)
        )
        for period in range(len(total)):
            total[period] += boosts[i] * sources.loudness[index(lines[i]), period]
    for period in range(len(total)):
        total[period] = density / total[period]
    kept, ledger.savings[0] = 0, 0.5
    for i in range(len(lines)):
        worth = 0.0
        for period in range(len(total)):
            worth = max(worth, total[period] * sources.loudness[index(lines[i]), period])
        chance = min(1.0, boosts[i] * worth)
        chance = max(chance, _LEAST_CHANCE) if chance > 0 else 0.0
        lines[index(kept)], boosts[index(kept)] = lines[i], 1 / chance
        kept += systematic_sample(ledger.savings, 0, chance)
    return kept


@shared
def list_pieces(
    scene: Scene,
    sources: Sources,
    work: Workspace,
    reach: float,
    guided: bool,
    lines: float,
    z: float,
    group: int,
    beams: tuple[int, int],
) -> None:
    """Append a group's pieces in a range of beams, and enter what they promise in the ledger.

    `lines` is the density for `_thin_out` in the direct beam, and `z` the receptor's altitude.
    """
    search, ledger = work.search, work.ledger
    tally, cuts, found = search.tally[0], search.cuts, search.found
    ledger.unscreened[:] = ledger.in_sight[:] = ledger.expected[:] = ledger.doubt[:] = 0.0
    for number in range(*beams):
        beam = search.beams[number]
        count = gather(beam, reach, sources.emitters, sources.line_cells, search.seen, found)
        thinned = beam.order == 0 and count > _FEW_LINES and lines < np.inf
        if thinned:
            count = _thin_out(sources, ledger, beam, group, lines, found[:count], search.boosts)
        for slot in range(count):
            line, boost = found[index(slot)], search.boosts[index(slot)] if thinned else beam.boost
            emitter = sources.emitters[index(line)]
            t0, t1 = clip(beam, emitter, reach)
            if t0 >= t1 or emitter.group != group:
                continue
            parts, seen = 1, True
            cuts[0], cuts[1] = t0, t1
            if guided and beam.order == 0:
                parts, seen = cut_by_sight(search.horizon, beam, emitter, cuts)
            for i in range(parts):
                t0, t1 = min(cuts[i], cuts[i + 1]), max(cuts[i], cuts[i + 1])
                if t0 < t1:
                    share, doubt, clear = 1.0, 1.0, True
                    if guided:
                        middle = (t0 + t1) / 2
                        guess = estimate_piece(scene, sources, work, beam, line, middle, seen)
                        if emitter.deck_width > 0:
                            guess = guess_from_deck(emitter, beam, middle, z, guess)
                        share, doubt, clear = guess
                    free = _OVER_HARD_GROUND * boost * _inverse_square_sum(emitter, t0, t1, beam, z)
                    piece = add_piece(search.pieces, tally, line, number)
                    piece.t0, piece.t1, piece.boost = t0, t1, boost
                    piece.doubt, piece.clear = free * doubt, clear
                    for period in range(len(ledger.expected)):
                        energy = free * sources.loudness[index(line), period]
                        ledger.unscreened[period] += energy
                        ledger.in_sight[period] += energy * clear
                        ledger.expected[period] += energy * share
                        ledger.doubt[period] += energy * doubt
                seen = not seen
