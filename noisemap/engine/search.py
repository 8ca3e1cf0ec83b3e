"""List the beams of a receptor, and the pieces of line sources in each."""

import math

from noisemap.arrays import Record, Records
from noisemap.engine.beams import clip, gather
from noisemap.engine.effort import Effort
from noisemap.engine.horizon import cut_by_sight, scan
from noisemap.engine.sources import Sources
from noisemap.engine.workspace import Search, add_piece
from noisemap.propagation.cells import Cells
from noisemap.propagation.compiling import BufferFull, inlined, kernel
from noisemap.propagation.paths import mirrored
from noisemap.propagation.terms import Method

_OVER_HARD_GROUND = 2 * 10**-1.1  # energy at 1 m from a unit of power
_REFLECTED_PRIOR = 0.3  # what lies between a face and the sources is not known beforehand


@kernel
def start_search(
    faces: Records,
    face_cells: Cells,
    sources: Sources,
    reach: float,
    effort: Effort,
    receptor: Record,
    search: Search,
) -> None:
    """Open the direct beam, and find the horizon and the point sources in range."""
    tally, beam = search.tally[0], search.beams[0]
    tally.beams, tally.pieces, tally.points = 1, 0, 0
    beam.x, beam.y, beam.order, beam.prior, beam.boost = receptor.x, receptor.y, 0, 1.0, 1.0
    for index in sources.points:
        t0, t1 = clip(beam, sources.emitters[index], reach)
        if t0 < t1:
            search.points[tally.points] = index
            tally.points += 1
    if effort.hidden_prior < 1:
        count = gather(beam, reach, face_cells, search.seen, search.found)
        scan(faces, search.found[:count], receptor, search.horizon)


@inlined
def _cut(
    search: Search, effort: Effort, beam: Record, segment: Record, t0: float, t1: float
) -> tuple[int, bool]:
    """Cut a segment at the horizon, which only the direct beam has."""
    if beam.order == 0 and effort.hidden_prior < 1:
        return cut_by_sight(search.horizon, beam, segment, t0, t1, search.cuts)
    search.cuts[0], search.cuts[1] = t0, t1
    return 1, True


@inlined
def _inverse_square_sum(emitter: Record, t0: float, t1: float, beam: Record, z: float) -> float:
    """About ∫ ds / d² over a piece, seen from the beam's apex at the altitude z."""
    dx, dy, dz = emitter.x1 - emitter.x0, emitter.y1 - emitter.y0, emitter.z1 - emitter.z0
    x, y, z = emitter.x0 - beam.x, emitter.y0 - beam.y, emitter.z0 - z
    x0, y0, z0 = x + t0 * dx, y + t0 * dy, z + t0 * dz
    x1, y1, z1 = x + t1 * dx, y + t1 * dy, z + t1 * dz
    length, dot = (t1 - t0) * emitter.length, x0 * x1 + y0 * y1 + z0 * z1 + 1
    if dot > 4 * length**2:
        return length / dot
    twice_area = math.sqrt(
        (y0 * z1 - z0 * y1) ** 2 + (z0 * x1 - x0 * z1) ** 2 + (x0 * y1 - y0 * x1) ** 2 + length**2
    )
    return math.atan2(twice_area, dot) * length / twice_area


@kernel
def list_pieces(
    sources: Sources,
    reach: float,
    effort: Effort,
    receptor: Record,
    search: Search,
    first_beam: int,
) -> None:
    """List the pieces of line sources in the beams from `first_beam` on, and what they promise."""
    tally, cuts = search.tally[0], search.cuts
    search.expected[:] = 0.0
    for index in range(first_beam, tally.beams):
        beam = search.beams[index]
        if beam.boost == 0:
            continue
        for slot in range(gather(beam, reach, sources.line_cells, search.seen, search.found)):
            line = search.found[slot]
            emitter = sources.emitters[line]
            t0, t1 = clip(beam, emitter, reach)
            if t0 >= t1:
                continue
            count, seen = _cut(search, effort, beam, emitter, t0, t1)
            for i in range(count):
                t0, t1 = min(cuts[i], cuts[i + 1]), max(cuts[i], cuts[i + 1])
                if t0 < t1:
                    promise = _inverse_square_sum(emitter, t0, t1, beam, receptor.z)
                    promise *= _OVER_HARD_GROUND * beam.prior * beam.boost
                    promise *= 1.0 if seen else effort.hidden_prior
                    piece = add_piece(search.pieces, tally, line, index)
                    piece.t0, piece.t1 = t0, t1
                    piece.importance = promise * (effort.seen_density if seen and index == 0 else 1)
                    for period in range(sources.loudness.shape[1]):
                        search.expected[emitter.group, period] += (
                            promise * sources.loudness[line, period]
                        )
                seen = not seen


@inlined
def _add_beam(
    search: Search, parent: int, index: int, face: Record, t0: float, t1: float
) -> Record:
    tally = search.tally[0]
    if tally.beams == len(search.beams):
        raise BufferFull
    beam, source = search.beams[tally.beams], search.beams[parent]
    tally.beams += 1
    beam.x, beam.y = mirrored(face, source.x, source.y)
    x, y, dx, dy = face.x0 - beam.x, face.y0 - beam.y, face.x1 - face.x0, face.y1 - face.y0
    beam.ax, beam.ay, beam.bx, beam.by = x + t0 * dx, y + t0 * dy, x + t1 * dx, y + t1 * dy
    beam.parent, beam.face, beam.order = parent, index, source.order + 1
    return beam


@inlined
def _apparent_width(beam: Record, face: Record, t0: float, t1: float) -> float:
    """About the angle that a part of a face fills, seen from the beam's apex; exact if small."""
    x, y, dx, dy = face.x0 - beam.x, face.y0 - beam.y, face.x1 - face.x0, face.y1 - face.y0
    middle = (t0 + t1) / 2
    return (t1 - t0) * (y * dx - x * dy) / ((x + middle * dx) ** 2 + (y + middle * dy) ** 2)


@kernel
def list_reflections(
    faces: Records, face_cells: Cells, method: Method, effort: Effort, search: Search
) -> None:
    """List the beams of every order after the direct one."""
    tally, cuts, reach = search.tally[0], search.cuts, method.max_distance
    credit, parent = 0.5, 0
    while parent < tally.beams and search.beams[parent].order < method.reflections:
        source = search.beams[parent]
        for slot in range(gather(source, reach, face_cells, search.seen, search.found)):
            face = faces[search.found[slot]]
            if _apparent_width(source, face, 0.0, 1.0) <= 0:
                continue
            t0, t1 = clip(source, face, reach)
            if t0 >= t1:
                continue
            count, seen = _cut(search, effort, source, face, t0, t1)
            for i in range(count):
                t0, t1 = min(cuts[i], cuts[i + 1]), max(cuts[i], cuts[i + 1])
                prior = source.prior * (1.0 if seen else effort.hidden_prior)
                prior *= _REFLECTED_PRIOR if effort.hidden_prior < 1 else 1.0
                boost = source.boost
                worth = _apparent_width(source, face, t0, t1) * prior * boost
                if worth < effort.narrowest_beam:
                    credit += worth / effort.narrowest_beam
                    boost = boost * effort.narrowest_beam / worth if credit >= 1 else 0.0
                    credit %= 1
                if t0 < t1 and (boost > 0 or tally.points > 0):
                    beam = _add_beam(search, parent, search.found[slot], face, t0, t1)
                    beam.prior, beam.boost = prior, boost
                seen = not seen
        parent += 1
