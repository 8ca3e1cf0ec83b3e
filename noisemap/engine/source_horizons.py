"""What stands in front of line sources: a coarse horizon for every few metres of them.

Like the receptor's horizon, it only decides how many paths each piece gets. Entries are
computed when first needed. Threads share them with no lock: each is one word with one value.
"""

from typing import NamedTuple

import numpy as np

from noisemap.arrays import Floats, Ints, Record, Records
from noisemap.engine.horizon import unit_vectors, wall_path_difference
from noisemap.propagation.cells import Cells
from noisemap.propagation.compiling import ZERO, index, inlined, kernel
from noisemap.propagation.crossings import GROUND, add_crossings, top_at

SPACING = 12.0  # between viewpoints, at most [m]
DEPTH = 120.0  # how far each looks [m]
INCIDENT_REACH = 80.0  # of the lines that count for a face [m]
HORIZON_MARGIN = INCIDENT_REACH + DEPTH + SPACING  # what lies further out of range changes nothing
_SECTORS = 64
_DIFFERENCE_STEP = 0.04  # [m]
_LOWEST_WALL = 1.0  # [m]
_X, _Y = unit_vectors(0.5, _SECTORS)


class SourceHorizons(NamedTuple):
    first: Ints  # emitter e has the viewpoints first[e] to first[e + 1]
    # (sector, viewpoint): 256 * (1 + metres clear) + steps of path difference; 0 if unknown
    entries: Ints
    # (face, group, period): Σ power · length / distance of the lines near it; -1 if unknown
    incident_power: Floats


def new_source_horizons(emitters: Records, faces: int, groups: int, periods: int) -> SourceHorizons:
    first = np.append(0, np.cumsum(np.ceil(emitters["length"] / SPACING - 1e-6).clip(1))).astype(
        np.int32
    )
    return SourceHorizons(
        first,
        np.zeros((_SECTORS, first[-1]), np.uint16),
        np.full((faces, groups, periods), -1, np.float32),
    )


@inlined
def source_horizon(
    horizons: SourceHorizons,
    line: int,
    emitter: Record,
    t: float,
    direction: float,
    edges: Records,
    cells: Cells,
    slots: Ints,
    crossings: Records,
) -> tuple[float, float]:
    """From the share t of an emitter, in a pseudo-angle: metres clear, and the path difference."""
    first = horizons.first[index(line)]
    count = horizons.first[index(line + 1)] - first
    viewpoint, sector = min(int(t * count), count - 1), int(direction * _SECTORS) % _SECTORS
    entry = horizons.entries[index(sector), index(first + viewpoint)]
    if entry == 0:
        entry = _compute_entry(
            emitter, (viewpoint + 0.5) / count, sector, edges, cells, slots, crossings
        )
        horizons.entries[sector, first + viewpoint] = entry
    return (entry >> 8) - 1.0, (entry & 255) * _DIFFERENCE_STEP


@kernel
def _compute_entry(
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
    clear, path_difference = DEPTH, 0.0
    for crossing in crossings[: add_crossings(edges, cells, leg, 0.0, slots, crossings, ZERO)]:
        edge = edges[crossing.edge]
        height = top_at(edge, crossing.fraction) - z
        if edge.kind < GROUND and height > _LOWEST_WALL:
            clear = min(clear, crossing.u)
            path_difference = max(path_difference, wall_path_difference(crossing.u, height))
    return 256 * (1 + int(clear)) + min(int(path_difference / _DIFFERENCE_STEP), 255)
