"""Terrain from 3D points, contours and break lines."""

import numpy as np
import shapely
from scipy.spatial import Delaunay

from noisemap.arrays import Floats, Ints, expand, records
from noisemap.propagation.cells import Cells, index_segments, with_items
from noisemap.propagation.crossings import EDGE
from noisemap.propagation.terrain import FLAT_TERRAIN, TRIANGLE, TRIANGLES, Mesh, Terrain

_SNAP = 1e-3  # points closer than this are one [m]
_SHORTEST_BREAK = 0.02  # lines that cross cannot both be kept; stop halving them here [m]
_SKIRT = 1.0  # width of the band over which the data meets a given outside altitude [m]
_MOST_CELLS = 1_000_000


def triangulated_terrain(
    points: Floats,
    breaks: tuple[Floats, Floats],
    bounds: Floats,
    outside: float | None = None,
) -> Terrain:
    """A surface through the (x, y, z) `points` and along the segments of `breaks`.

    It covers `bounds`. Beyond the data the ground has the altitude `outside`, or else that of
    the nearest point on the data's outline.
    """
    vertices, lines = _shared_vertices(points, *breaks)
    origin = np.append(vertices[:, :2].min(axis=0), 0.0)  # Qhull loses digits far from zero
    vertices = vertices - origin
    if outside is not None:  # the skirt is so close that it would change the data's own triangles
        vertices, delaunay = _conforming_delaunay(vertices, lines)
        lines = np.unique(np.sort(_sides(delaunay.simplices), axis=1), axis=0)
    frame = shapely.box(*(np.array(bounds) - np.tile(origin[:2], 2)))
    vertices = np.vstack([vertices, _surroundings(vertices, frame, outside)])
    vertices, delaunay = _conforming_delaunay(vertices, lines)
    return FLAT_TERRAIN._replace(kind=TRIANGLES, mesh=_mesh(vertices + origin, delaunay, origin))


def _shared_vertices(points: Floats, start: Floats, end: Floats) -> tuple[Floats, Ints]:
    """Distinct vertices, and the break lines as pairs of indices into them."""
    every = np.vstack([start, end, points])
    _, first, vertex = np.unique(
        np.round(every[:, :2] / _SNAP), axis=0, return_index=True, return_inverse=True
    )
    lines = vertex.ravel()[: 2 * len(start)].reshape(2, -1).T
    return every[first], lines[lines[:, 0] != lines[:, 1]]


def _surroundings(vertices: Floats, frame: shapely.Polygon, outside: float | None) -> Floats:
    """Rings of points that carry the surface from the data's outline to beyond the frame."""
    outline = shapely.convex_hull(shapely.multipoints(vertices[:, :2]))
    reach = shapely.distance(shapely.points(frame.exterior.coords), outline).max() + 10
    step = outline.length / 200
    rings = []
    for distance in (_SKIRT if outside is not None else min(step, reach), 1.1 * reach + step):
        ring = shapely.segmentize(outline.buffer(distance, quad_segs=4), max(step, distance / 4))
        rings.append(shapely.get_coordinates(ring)[:-1])
    xy = np.vstack(rings)
    if outside is not None:
        return np.column_stack([xy, np.full(len(xy), outside)])
    plan = shapely.points(vertices[:, :2])
    foot = shapely.get_point(shapely.shortest_line(outline, shapely.points(xy)), 0)
    return np.column_stack([xy, vertices[shapely.STRtree(plan).nearest(foot), 2]])


def _conforming_delaunay(vertices: Floats, lines: Ints) -> tuple[Floats, Delaunay]:
    """Halve the break lines that the triangulation misses until it has them all."""
    while True:
        delaunay = Delaunay(vertices[:, :2])
        count = len(vertices)
        missing = ~np.isin(_keys(lines, count), _keys(_sides(delaunay.simplices), count))
        start, end = vertices[lines[:, 0]], vertices[lines[:, 1]]
        missing &= np.hypot(*(end - start)[:, :2].T) > _SHORTEST_BREAK
        if not missing.any():
            return vertices, delaunay
        middle = count + np.arange(missing.sum())
        halves = [np.column_stack([lines[missing, side], middle]) for side in (0, 1)]
        vertices = np.vstack([vertices, (start[missing] + end[missing]) / 2])
        # A new point can fall on an old one, and Qhull would then leave one of them out.
        _, first, vertex = np.unique(
            np.round(vertices[:, :2] / _SNAP), axis=0, return_index=True, return_inverse=True
        )
        vertices, lines = vertices[first], vertex.ravel()[np.vstack([lines[~missing], *halves])]


def _sides(triangles: Ints) -> Ints:
    return triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)


def _keys(pairs: Ints, count: int) -> Ints:
    """One number for each pair of vertices, whichever way round it is."""
    return pairs.min(axis=1).astype(np.int64) * count + pairs.max(axis=1)


def _mesh(vertices: Floats, delaunay: Delaunay, origin: Floats) -> Mesh:
    corners = vertices[delaunay.simplices]  # scipy orders them anticlockwise
    triangles = records(
        TRIANGLE, len(corners), x=corners[..., 0], y=corners[..., 1], z=corners[..., 2]
    )
    sides = _sides(delaunay.simplices)
    _, first, edge_of_side = np.unique(
        _keys(sides, len(vertices)), return_index=True, return_inverse=True
    )
    (x0, y0, z0), (x1, y1, z1) = vertices[sides[first, 0]].T, vertices[sides[first, 1]].T
    edges = records(EDGE, len(first), x0=x0, y0=y0, z0=z0, x1=x1, y1=y1, z1=z1)
    area = np.prod(np.ptp(vertices[:, :2], axis=0))
    size = max(2 * np.median(np.hypot(x1 - x0, y1 - y0)), np.sqrt(area / _MOST_CELLS))
    edge_cells = index_segments(edges, float(size))
    triangle_cells = _index_triangles(edge_cells, edge_of_side, delaunay, origin)
    return Mesh(triangles, triangle_cells, edges, edge_cells)


def _index_triangles(cells: Cells, edge_of_side: Ints, delaunay: Delaunay, origin: Floats) -> Cells:
    """A triangle touches a cell if one of its edges does, or if it holds the cell's centre."""
    beside = np.zeros((2, edge_of_side.max() + 1), np.int64)
    triangle_of_side = np.arange(len(edge_of_side)) // 3
    order = np.argsort(edge_of_side, kind="stable")
    first = np.diff(edge_of_side[order], prepend=-1) > 0
    beside[:] = triangle_of_side[order[first]]
    beside[1, edge_of_side[order[~first]]] = triangle_of_side[order[~first]]

    cell, _ = expand(np.diff(cells.start))
    empty = np.flatnonzero(np.diff(cells.start) == 0)
    row, column = np.divmod(empty, cells.columns)
    centres = np.column_stack([column + 0.5, row + 0.5]) * cells.size + (cells.x0, cells.y0)
    holder = delaunay.find_simplex(centres - origin[:2])
    return with_items(
        cells,
        np.concatenate([cell, cell, empty[holder >= 0]]),
        np.concatenate([*beside[:, cells.items], holder[holder >= 0]]),
    )
