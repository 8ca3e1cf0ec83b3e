"""Fine grids: compute a coarse lattice, and between its points only where the level is not smooth.

Every cell is surveyed, which is cheap. Levels are taken relative to the survey's free field, which
removes the ridges along roads. The lattice is then halved again and again. A new cell is
interpolated if the neighbours that no wall parts it from agree, and it sees as much road as they
do, so that a beam through a gap is not missed. Any other cell is computed.

Point sources throw shadows and beams too sharp for this, and are computed in every cell.
"""

import threading

import numpy as np

from noisemap.arrays import Flags, Floats, Ints, Records
from noisemap.engine.problem import KernelRunner, Neighbourhood
from noisemap.engine.survey import (
    CLEARANCE,
    FARTHEST_NEIGHBOUR,
    IN_SIGHT,
    STEPS,
    UNSCREENED,
    survey,
)
from noisemap.engine.workspace import TINY_ENERGY

_FINE_CELL = 4.0  # coarser grids are computed throughout [m]
_MOST_STRIDE = 16
_SURVEY_DIRECTIONS = 512
_HIDDEN_WEIGHT = 0.25  # in the free field; enough that it does not jump at every corner
_TREND_EXPONENT = 0.6  # the share of the free field's variation in dB that reflections leave

# A cell is computed if any of these is exceeded, or a part of it on the coarser lattices.
_RANGE, _RANGE_OF_ONE_PAIR = 1.8, 1.2  # between its neighbours [dB]
_TREND_CHANGE = 0.5  # of the free-field trend over that of its neighbours [dB]
_VISIBILITY_CHANGE = 0.15  # in the energy from the lines that it sees, as a share of its energy

_DIAGONAL, _STRAIGHT = slice(0, 4), slice(4, 8)


def coarsest_stride(cell: float) -> int:
    """Cells between the points of the first lattice; 1 if the grid is not interpolated."""
    if cell > _FINE_CELL:
        return 1
    return min(2 ** int(np.log2(2 * FARTHEST_NEIGHBOUR / cell)), _MOST_STRIDE)


def fill_grid(
    place: Neighbourhood,
    receptors: Records,
    wanted: Flags,
    cell: float,
    stop: threading.Event | None,
) -> Floats:
    """Energy by (row, column, group, period) for a window of a grid."""
    (lines, points), energy = place.runners(stop), place.no_energy(*wanted.shape)
    if len(place.sources.line_cells.items):
        quick = place._replace(accuracy=place.accuracy._replace(directions=_SURVEY_DIRECTIONS))
        surveyed = np.zeros((*wanted.shape, 3, len(STEPS)))
        surveyed[wanted] = KernelRunner(quick, survey, stop).fill(
            receptors[wanted], surveyed[wanted]
        )
        _fill_lattices(lines, receptors, wanted, cell, surveyed, energy)
    energy[wanted] += points.energy(receptors[wanted])
    return energy


def _fill_lattices(
    lines: KernelRunner,
    receptors: Records,
    wanted: Flags,
    cell: float,
    surveyed: Floats,
    energy: Floats,
) -> None:
    row, column = np.indices(wanted.shape)
    stride = coarsest_stride(cell)
    first = wanted & (row % stride == 0) & (column % stride == 0)
    energy[first] = lines.energy(receptors[first])
    while stride > 1:
        stride //= 2
        on_lattice = wanted & (row % stride == 0) & (column % stride == 0)
        odd = row // stride % 2 + column // stride % 2
        for new, directions in (
            (on_lattice & (odd == 2), _DIAGONAL),
            (on_lattice & (odd == 1), _STRAIGHT),
        ):
            at = np.argwhere(new)
            around = at + stride * np.array(STEPS[directions])[:, None]
            usable = ((around >= 0) & (around < wanted.shape)).all(axis=-1)
            around[~usable] = 0
            clearance = surveyed[new][:, CLEARANCE, directions].T
            usable &= wanted[*around.T].T & (stride * cell < clearance)
            tolerance = max(1 / stride, 0.25)  # errors on the coarser lattices are handed down
            energy[new], smooth = _interpolate(energy, surveyed, at, around, usable, tolerance)
            energy[*at[~smooth].T] = lines.energy(receptors[*at[~smooth].T])


def _interpolate(
    energy: Floats, surveyed: Floats, at: Ints, around: Ints, usable: Flags, tolerance: float
) -> tuple[Floats, Flags]:
    """The energy of the cells `at` from their usable neighbours, and where that is safe."""
    periods = energy.shape[-1]
    in_sight, unscreened = surveyed[..., IN_SIGHT, :periods], surveyed[..., UNSCREENED, :periods]
    free_field = in_sight + _HIDDEN_WEIGHT * unscreened + TINY_ENERGY
    trend = free_field**_TREND_EXPONENT
    here, there = tuple(at.T), (around[..., 0], around[..., 1])
    paired = usable & usable[[1, 0, 3, 2]]  # never extrapolate
    weights = paired / np.maximum(paired.sum(axis=0), 1)

    def mean(values: Floats) -> Floats:
        return np.einsum("nc,nc...->c...", weights, values)

    relative = energy[there] / trend[there][..., None, :]  # (neighbour, cell, group, period)
    result = mean(relative) * trend[here][:, None]
    level = 10 * np.log10(relative.sum(axis=2) + TINY_ENERGY)
    level_range = np.max(level, 0, where=usable[..., None], initial=-np.inf)
    level_range -= np.min(level, 0, where=usable[..., None], initial=np.inf)
    largest_range = np.where(paired.all(axis=0), _RANGE, _RANGE_OF_ONE_PAIR)[:, None]
    trend_change = 10 * np.log10(trend[here] / (mean(trend[there]) + TINY_ENERGY))
    visibility_change = in_sight[here] - mean((in_sight / free_field)[there]) * free_field[here]
    total = result.sum(axis=1)
    smooth = (
        (level_range < tolerance * largest_range)
        & (abs(trend_change) < tolerance * _TREND_CHANGE)
        & (abs(visibility_change) <= tolerance * _VISIBILITY_CHANGE * total)
        & ((total > 0) == (unscreened[here] > 0))  # at the edge of the range
    )
    return result, smooth.all(axis=-1) & paired.any(axis=0)
