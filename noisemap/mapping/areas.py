"""The area of a map in each band of level (Directive 2002/49/EC, Annex II, 2.8)."""

import itertools

import numpy as np
import shapely
from scipy.spatial import KDTree

from noisemap.arrays import Flags, Floats, Ints, Shapes
from noisemap.engine.grid import Window
from noisemap.mapping.exposure import BAND_NAMES, band_of
from noisemap.mapping.levels import Levels

_NO_SOUND = -np.inf  # open ground that no source reaches is the quietest


def band_areas(levels: Levels) -> dict[str, Floats]:
    """For each indicator, the area in each band [m²].

    The cells under a roof take the level of the quietest open cell that touches them.
    """
    model, size = levels.model, len(BAND_NAMES)
    roofs = model.problem.site.roofs.polygons
    with_roofs = model.study.exposure.area == "all" and len(roofs) > 0
    cells = {name: np.zeros(size) for name in levels.names}
    quietest = {name: np.full(len(roofs), np.inf) for name in levels.names}
    covered = np.zeros(len(roofs))
    for block in levels.blocks():
        in_block = levels.in_block(block)
        for name, values in in_block.items():
            cells[name] += np.bincount(band_of(values).ravel(), minlength=size)
        if not with_roofs:
            continue
        roof, in_area = _roof_numbers(levels, block), _in_area(levels, block)
        own = roof[1:-1, 1:-1]
        covered += np.bincount(own[(own >= 0) & in_area], minlength=len(roofs))
        for down, right in itertools.product(range(3), repeat=2):
            beside = roof[down : down + block.rows, right : right + block.columns]
            touches = (own < 0) & in_area & (beside >= 0)
            for name, values in in_block.items():
                found = np.fmax(values[touches], _NO_SOUND)
                np.minimum.at(quietest[name], beside[touches], found)
    for name, counts in cells.items():
        counts += np.bincount(band_of(_with_enclosed(roofs, quietest[name])), covered, size)
        counts[-1] = np.nan  # cells with no level include all that is outside the area
    return {name: counts * levels.grid.grid.cell**2 for name, counts in cells.items()}


def _roof_numbers(levels: Levels, block: Window) -> Ints:
    """The roof over each cell of a block and of one more cell around it; -1 in the open."""
    wider = Window(block.row - 1, block.column - 1, block.rows + 2, block.columns + 2)
    site = levels.model.problem.site
    xy = levels.grid.grid.centres(wider)
    point, roof = site.roofs.tree.query(shapely.points(xy), "within")
    numbers = np.full(len(xy), -1)
    numbers[point] = roof
    return numbers.reshape(wider.rows, wider.columns)


def _in_area(levels: Levels, block: Window) -> Flags:
    shape, area = (block.rows, block.columns), levels.grid.area
    if area is None:
        return np.ones(shape, bool)
    return shapely.intersects_xy(area, levels.grid.grid.centres(block)).reshape(shape)


def _with_enclosed(roofs: Shapes, quietest: Floats) -> Floats:
    """A roof that touches no open cell, such as a tower's on a podium, takes its neighbour's."""
    touches = quietest < np.inf
    filled = quietest.copy()
    if touches.any() and not touches.all():
        middles = shapely.get_coordinates(shapely.centroid(roofs))
        filled[~touches] = quietest[touches][KDTree(middles[touches]).query(middles[~touches])[1]]
    return np.where(np.isfinite(filled), filled, np.nan)
