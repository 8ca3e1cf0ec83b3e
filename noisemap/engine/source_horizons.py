"""What stands in front of line sources: a coarse horizon for every few metres of them.

Like the receptor's horizon, it only decides where paths are worth spending. Entries are worked
out when first needed. Threads share them without a lock, as each is one word with one value.
"""

from typing import NamedTuple

import numpy as np

from noisemap.arrays import Floats, Ints, Record, Records
from noisemap.engine.horizon import detour_over, unit_vectors
from noisemap.propagation.cells import Cells
from noisemap.propagation.compiling import ZERO, index, inlined, kernel
from noisemap.propagation.crossings import GROUND, add_crossings, top_at

SPACING = 12.0  # between viewpoints, at most [m]
DEPTH = 120.0  # how far each looks [m]
GLOW_REACH = 80.0  # of the lines that count for a face [m]
OUTLOOK_MARGIN = GLOW_REACH + DEPTH + SPACING  # what lies further out of range changes nothing
_SECTORS = 64
_DETOUR_STEP = 0.04  # [m]
_LOWEST_WALL = 1.0  # [m]
_X, _Y = unit_vectors(0.5, _SECTORS)


class SourceHorizons(NamedTuple):
    first: Ints  # emitter e has the viewpoints first[e] to first[e + 1]
    entries: Ints  # (sector, viewpoint): 256 * (1 + metres clear) + detour steps; 0 if unknown
    incident_power: (
        Floats  # (face, group, period): Σ power · length / distance of lines; -1 if unknown
    )


def new_outlooks(emitters: Records, faces: int, groups: int, periods: int) -> SourceHorizons:
    first = np.append(0, np.cumsum(np.ceil(emitters["length"] / SPACING - 1e-6).clip(1))).astype(
        np.int32
    )
    return SourceHorizons(
        first,
        np.zeros((_SECTORS, first[-1]), np.uint16),
        np.full((faces, groups, periods), -1, np.float32),
    )


@inlined
def look(
    outlooks: SourceHorizons,
    line: int,
    emitter: Record,
    t: float,
    direction: float,
    edges: Records,
    cells: Cells,
    slots: Ints,
    crossings: Records,
) -> tuple[float, float]:
    """From the share t of an emitter, in a pseudo-angle: the metres clear, and the detour."""
    first = outlooks.first[index(line)]
    count = outlooks.first[index(line + 1)] - first
    viewpoint, sector = min(int(t * count), count - 1), int(direction * _SECTORS) % _SECTORS
    entry = outlooks.entries[index(sector), index(first + viewpoint)]
    if entry == 0:
        entry = _work_out(
            emitter, (viewpoint + 0.5) / count, sector, edges, cells, slots, crossings
        )
        outlooks.entries[sector, first + viewpoint] = entry
    return (entry >> 8) - 1.0, (entry & 255) * _DETOUR_STEP


@kernel
def _work_out(
    emitter: Record,
    t: float,
    sector: int,
    edges: Records,
    cells: Cells,
    slots: Ints,
    crossings: Records,
) -> int:
    x, y = emitter.x0 + t * (emitter.x1 - emitter.x0), emitter.y0 + t * (emitter.y1 - emitter.y0)
    z = emitter.z0 + t * (emitter.z1 - emitter.z0)
    leg = (x, y, x + DEPTH * _X[sector], y + DEPTH * _Y[sector])
    clear, detour = DEPTH, 0.0
    for crossing in crossings[: add_crossings(edges, cells, leg, 0.0, slots, crossings, ZERO)]:
        edge = edges[crossing.edge]
        height = top_at(edge, crossing.fraction) - z
        if edge.kind < GROUND and height > _LOWEST_WALL:
            clear, detour = min(clear, crossing.u), max(detour, detour_over(crossing.u, height))
    return 256 * (1 + int(clear)) + min(int(detour / _DETOUR_STEP), 255)
