"""Fine grids: compute a coarse lattice, and between its points only where the level is not smooth.

The lattice is halved again and again. Each new cell lies between two pairs of known ones. It is
interpolated if no wall and no source is near and the two pairs predict the same; else computed.
Point sources throw shadows and beams too sharp for that, and are computed in every cell.
"""

import threading

import numpy as np
from scipy.ndimage import distance_transform_edt

from noisemap.arrays import Flags, Floats, Ints, Records, subdivide
from noisemap.engine.problem import Listener, Neighbourhood
from noisemap.propagation.cells import ends, touching
from noisemap.propagation.crossings import GROUND

_FINE_CELL = 5.0  # coarser grids are computed throughout [m]
_COARSEST = 16.0  # spacing of the first lattice, at most [m]
_MOST_STRIDE = 16
_DISAGREEMENT = 0.3  # between the two predictions [dB]
_STEEPEST = 2.0  # between the cells that they are made from [dB]
_BEND = 0.25  # of the level along a pair, judged by the cells beyond it [dB]
_NO_LEVEL = -1000.0  # [dB]

_DIAGONAL, _STRAIGHT = ((1, 1), (1, -1)), ((1, 0), (0, 1))


def coarsest_stride(cell: float) -> int:
    """Cells between the points of the first lattice; 1 if the grid is not interpolated."""
    return min(2 ** int(np.log2(_COARSEST / cell)), _MOST_STRIDE) if cell < _FINE_CELL else 1


def fill_grid(
    place: Neighbourhood,
    receptors: Records,
    wanted: Flags,
    cell: float,
    stop: threading.Event | None,
) -> Floats:
    """Energy by (row, column, group, period) for a window of a grid."""
    lines, points = place.lines_and_points()
    listener, energy = Listener(lines, stop), place.no_energy(*wanted.shape)
    clearance = _clearance(place, receptors, cell)
    row, column = np.indices(wanted.shape)
    stride = coarsest_stride(cell)
    first = wanted & (row % stride == 0) & (column % stride == 0)
    energy[first] = listener.energy(receptors[first])
    while stride > 1:
        stride //= 2
        on_lattice = wanted & (row % stride == 0) & (column % stride == 0)
        odd = row // stride % 2 + column // stride % 2
        for new, pairs in (
            (on_lattice & (odd == 2), _DIAGONAL),
            (on_lattice & (odd == 1), _STRAIGHT),
        ):
            at = np.nonzero(new)
            energy[new], smooth = _predict(energy, wanted, at, stride * np.array(pairs))
            smooth &= clearance[new] > stride * np.hypot(*pairs[0])
            rough = at[0][~smooth], at[1][~smooth]
            energy[rough] = listener.energy(receptors[rough])
    energy[wanted] += Listener(points, stop).energy(receptors[wanted])
    return energy


def _predict(
    energy: Floats, known: Flags, at: tuple[Ints, ...], steps: Ints
) -> tuple[Floats, Flags]:
    """The energy of some cells from their neighbours along two steps, and where that is safe."""
    reach = 3 * abs(steps).max()
    energy = np.pad(
        np.where(known[..., None, None], energy, np.nan),
        [(reach, reach)] * 2 + [(0, 0)] * 2,
        constant_values=np.nan,
    )
    offsets = steps[:, None, :] * np.array([-3, -1, 1, 3])[:, None] + reach
    around = energy[at[0] + offsets[..., :1], at[1] + offsets[..., 1:]]  # (pair, 4, cell, …)
    with np.errstate(divide="ignore"):
        level = np.maximum(10 * np.log10(around.sum(axis=-2)), _NO_LEVEL)
    near = level[:, 1:3]
    straight = near.mean(axis=1)
    # A parabola through the pair and the cell beyond either end; the mean of both is the cubic.
    bends = (
        np.stack(
            [
                (2 * level[:, 1] - level[:, 0] - level[:, 2]),
                (2 * level[:, 2] - level[:, 1] - level[:, 3]),
            ]
        )
        / 8
    )
    known_bends = np.maximum((~np.isnan(bends)).sum(axis=0), 1)
    guesses = straight + np.nansum(bends, axis=0) / known_bends
    smooth = (
        (abs(guesses[0] - guesses[1]) < _DISAGREEMENT)
        & (np.ptp(near, axis=(0, 1)) < _STEEPEST)
        & ~(abs(bends) > _BEND).any(axis=(0, 1))
    ).all(axis=-1)
    mean = around[:, 1:3].mean(axis=(0, 1))
    shares = mean / np.maximum(mean.sum(axis=-2, keepdims=True), np.finfo(float).tiny)
    return shares * 10 ** (guesses.mean(axis=0)[:, None] / 10), smooth


def _clearance(place: Neighbourhood, receptors: Records, cell: float) -> Floats:
    """For each cell, about how many cells away the nearest wall or line source is."""
    margin = 2 * _MOST_STRIDE
    west, north = receptors["x"][0, 0] - margin * cell, receptors["y"][0, 0] + margin * cell
    free = np.ones(np.add(receptors.shape, 2 * margin), bool)
    bounds = np.array(
        [west, north - (len(free) - 1) * cell, west + (free.shape[1] - 1) * cell, north]
    )
    edges = place.scene.edges
    start, end, _ = subdivide(
        *ends(edges[touching(edges, bounds) & (edges["kind"] != GROUND)]), cell / 2
    )
    column, row = np.rint((np.vstack([start, end]) - (west, north)) / (cell, -cell)).astype(int).T
    inside = (row >= 0) & (row < free.shape[0]) & (column >= 0) & (column < free.shape[1])
    free[row[inside], column[inside]] = False
    if free.all():
        return np.full(receptors.shape, np.inf)
    return distance_transform_edt(free)[margin:-margin, margin:-margin]
