"""Rank the features by their contribution to the receptor just computed."""

import math

from noisemap.arrays import Floats, Record, Records
from noisemap.engine.beams import from_apex
from noisemap.engine.sources import Sources
from noisemap.engine.workspace import TINY_ENERGY, BeamSearch
from noisemap.propagation.compiling import inlined, kernel


@inlined
def _angle(emitter: Record, t0: float, t1: float, beam: Record, z: float) -> float:
    """The angle under which a part of an emitter is seen, from at least 1 m off its line."""
    x, y = from_apex(beam, emitter, 0.0)
    dx, dy, dz = emitter.x1 - emitter.x0, emitter.y1 - emitter.y0, emitter.z1 - emitter.z0
    start = (x * dx + y * dy + (emitter.z0 - z) * dz) / emitter.length
    offset = math.sqrt(max(x * x + y * y + (emitter.z0 - z) ** 2 - start * start, 1.0))
    near, far = start + t0 * emitter.length, start + t1 * emitter.length
    return math.atan2((far - near) * offset, offset * offset + near * far)


@inlined
def _share_on(segment: Record, emitter: Record, piece: Record, beam: Record, z: float) -> float:
    """How much of a piece's energy comes from a segment, if all of it is attenuated alike."""
    dx, dy = emitter.x1 - emitter.x0, emitter.y1 - emitter.y0
    squared = dx * dx + dy * dy
    a = ((segment.x0 - emitter.x0) * dx + (segment.y0 - emitter.y0) * dy) / squared
    b = ((segment.x1 - emitter.x0) * dx + (segment.y1 - emitter.y0) * dy) / squared
    t0, t1 = max(min(a, b), piece.t0), min(max(a, b), piece.t1)
    if t0 >= t1:
        return 0.0
    whole = _angle(emitter, piece.t0, piece.t1, beam, z)
    return _angle(emitter, t0, t1, beam, z) / max(whole, TINY_ENERGY)


@inlined
def _insert(loudest: Records, feature: int, energy: Floats, score: float) -> None:
    place = len(loudest) - 1
    if score <= loudest[place].score:
        return
    while place > 0 and loudest[place - 1].score < score:
        loudest[place] = loudest[place - 1]
        place -= 1
    loudest[place].feature, loudest[place].score = feature, score
    for period in range(len(energy)):
        loudest[place].energy[period] = energy[period]


@kernel
def rank_features(sources: Sources, search: BeamSearch, z: float, loudest: Records) -> None:
    """Fill `loudest` from the pieces in the search, for a receptor at the altitude z."""
    segments, first, stop, weights = sources.origins
    pieces, by_feature = search.pieces[: search.counts[0].pieces], search.by_feature
    for piece in pieces:
        if piece.loudest_t >= 0:
            own = segments[first[piece.emitter] : stop[piece.emitter]]
            emitter, beam = sources.emitters[piece.emitter], search.beams[piece.beam]
            for segment in own:
                share = 1.0 if len(own) == 1 else _share_on(segment, emitter, piece, beam, z)
                for period in range(len(weights)):
                    by_feature[segment.feature, period] += share * piece.energy[period]
    for slot in loudest:
        slot.score = 0.0
    for piece in pieces:
        if piece.loudest_t >= 0:
            for segment in segments[first[piece.emitter] : stop[piece.emitter]]:
                energy, score = by_feature[segment.feature], 0.0
                for period in range(len(weights)):
                    score += weights[period] * energy[period]
                _insert(loudest, segment.feature, energy, score)
                energy[:] = 0.0
