"""Altitudes that are not those of the bare ground: zeros for missing data, and roofs."""

import numpy as np
import shapely
from scipy import ndimage

from noisemap.arrays import Flags, Floats, Shapes
from noisemap.layers.layer import Layer
from noisemap.messages import tr
from noisemap.propagation.terrain import FLAT, RASTER, Terrain

DOUBTFUL_CLIFF = 15.0  # a quay or an embankment is lower [m]
IMPOSSIBLE_CLIFF = 100.0  # no town has a sheer drop this high all round its shore [m]
_MARK_GAP = 90.0  # so that -99 is found on a coast too [m]
_ABRUPT = 4.0  # how many times steeper a step is than the ground beside it
_MOST_BUILDINGS = 300  # that are examined
_SAMPLES = np.linspace(0, 1, 12, endpoint=False)  # along an outline


def zeros_under_cliff(z: Floats, cliff: float) -> tuple[Flags, float]:
    """The blocks of cells that are exactly 0 and have a sheer `cliff` all round, and its height.

    A real shore slopes, or is low in places. The step is measured over two cells, because
    resampling blurs it, and the blurred cells count among the block.
    """
    zero, size = z == 0, np.nan_to_num(abs(z))
    if not zero.any() or size.max() <= cliff:
        return np.zeros(z.shape, bool), 0.0
    shore = zero & ndimage.maximum_filter(size > 0, 3)
    near = ndimage.maximum_filter(size, 5)
    rim, beyond = near[shore], ndimage.maximum_filter(near, 5)[shore]
    sheer = (rim > cliff) & (rim > _ABRUPT * (beyond - rim))
    block, count = ndimage.label(zero)
    length = np.bincount(block[shore], minlength=count + 1)
    is_fill = np.bincount(block[shore], sheer, count + 1) > 0.9 * length
    if not is_fill.any():
        return np.zeros(z.shape, bool), 0.0
    cells = is_fill[block]
    margin = ndimage.maximum_filter(cells, 5) & (size > 0)
    is_blurred = (size < 0.75 * near)[margin].any()
    return cells | (margin & is_blurred), float(np.median(rim[is_fill[block[shore]]]))


def negative_marks(z: Floats) -> Flags:
    """The cells of one value under 0, such as -99, if all the others lie far above it."""
    known = z[np.isfinite(z)]
    lowest = known.min()
    others = known[known > lowest]
    is_mark = lowest < 0 and len(others) > 0 and others.min() - lowest > _MARK_GAP
    return (z == lowest) & is_mark


def gap_above_zero(altitudes: Floats) -> float:
    """How far the other altitudes lie from those that are exactly 0 [m].

    It is 0 if there are none, or if the gap is like that between the others, as with contours.
    """
    others = np.unique(abs(altitudes[np.isfinite(altitudes) & (altitudes != 0)]))
    if not (altitudes == 0).any() or len(others) == 0:
        return 0.0
    usual = np.diff(others).max() if len(others) > 1 else IMPOSSIBLE_CLIFF / _ABRUPT
    return float(others[0]) if others[0] > _ABRUPT * usual else 0.0


def is_sheer(shapes: Shapes, zero: Flags, others: Flags, gap: float) -> bool:
    """Whether the ground would somewhere fall by `gap` more steeply than 1 in 2 to reach a zero."""
    return bool(shapely.STRtree(shapes[others]).query_nearest(shapes[zero], 2 * gap).size)


def report_surface_model(layer: Layer, height: Floats, terrain: Terrain) -> None:
    """Warn if the terrain steps up at the outlines of the buildings, which are `height` high."""
    if terrain.kind == FLAT:
        return
    margin = 0.5 + (max(terrain.raster.dx, terrain.raster.dy) if terrain.kind == RASTER else 2.5)
    rows = np.flatnonzero(shapely.area(layer.shapes) > margin**2)
    rows = rows[:: len(rows) // _MOST_BUILDINGS + 1]
    footprints, built = shapely.force_2d(layer.shapes[rows]), shapely.STRtree(layer.shapes)

    def ground_at(distance: float) -> np.ma.MaskedArray:
        """The altitudes round each footprint at some distance outside it, but not in another."""
        rings = shapely.boundary(shapely.buffer(footprints, distance, quad_segs=2))
        points = shapely.line_interpolate_point(rings[:, None], _SAMPLES, normalized=True)
        points[shapely.is_empty(rings)] = shapely.point_on_surface(
            footprints[shapely.is_empty(rings), None]
        )
        z = np.ma.masked_array(terrain.altitude(shapely.get_coordinates(points)))
        if distance > 0:
            z[built.query(points.ravel(), "within")[0]] = np.ma.masked
        return z.reshape(points.shape)

    if len(rows) == 0:
        return
    inner, outer, further = (np.ma.median(ground_at(n * margin), axis=1) for n in (-1, 1, 2))
    step = inner - outer
    raised = (step > np.clip(height[rows] / 2, 2.5, 6.0)) & (step > _ABRUPT * (outer - further))
    found = raised.filled(False)
    if found.sum() > 0.25 * raised.count():
        layer.report(
            "warning",
            rows[found],
            tr(
                "the terrain steps up by about {step:.0f} m at the outline",
                step=np.ma.median(step[found]),
            ),
            tr(
                "The terrain seems to be a surface model (DSM), which includes roofs and trees, so "
                "each building stands on top of itself. Use a model of the bare ground (DTM)."
            ),
            code="terrain-is-surface-model",
        )
