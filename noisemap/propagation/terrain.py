"""The ground's altitude, from a raster or from triangles."""

import math
from typing import NamedTuple

import numpy as np

from noisemap.arrays import Floats, Ints, Records, record_type, records
from noisemap.propagation.cells import Cells, crop, index_segments
from noisemap.propagation.compiling import ZERO, BufferFull, entry, inlined, kernel
from noisemap.propagation.crossings import EDGE, add_crossings, top_at

FLAT, RASTER, TRIANGLES = 0, 1, 2

POINT = record_type(u="f8", z="f8")  # in the vertical plane of a path
TRIANGLE = record_type(x=("f8", (3,)), y=("f8", (3,)), z=("f8", (3,)))  # anticlockwise


class TerrainRaster(NamedTuple):
    """Altitudes at the nodes of a grid: bilinear between them, level beyond the outermost."""

    x0: float  # the south-west node
    y0: float
    dx: float
    dy: float
    z: Floats  # (rows from the south, columns), at least 2 by 2


class Mesh(NamedTuple):
    triangles: Records
    triangle_cells: Cells
    edges: Records
    edge_cells: Cells


class Terrain(NamedTuple):
    """Kernels need one type, so the representation that is not in use is present but empty."""

    kind: int
    raster: TerrainRaster
    mesh: Mesh

    def altitude(self, xy: Floats) -> Floats:
        """The ground's altitude at each (x, y)."""
        z = np.zeros(len(xy))
        if self.kind != FLAT:
            _fill_altitudes(self, np.array(xy[:, :2], dtype=float, order="C"), z)
        return z

    def within(self, bounds: Floats) -> "Terrain":
        """The same ground inside (west, south, east, north), without the data beyond."""
        if self.kind == RASTER:
            x0, y0, dx, dy, z = self.raster
            last = np.array(z.shape[::-1]) - 1
            nodes = (np.reshape(bounds, (2, 2)) - (x0, y0)) / (dx, dy)
            low = np.clip(np.floor(nodes[0]), 0, last).astype(int)
            high = np.clip(np.ceil(nodes[1]), 0, last).astype(int)
            part = z[low[1] : high[1] + 1, low[0] : high[0] + 1]
            return raster_terrain(x0 + low[0] * dx, y0 + low[1] * dy, dx, dy, part)
        if self.kind == TRIANGLES:
            triangle_cells, triangles = crop(self.mesh.triangle_cells, bounds)
            edge_cells, edges = crop(self.mesh.edge_cells, bounds)
            mesh = Mesh(
                self.mesh.triangles[triangles], triangle_cells, self.mesh.edges[edges], edge_cells
            )
            return self._replace(mesh=mesh)
        return self


_NO_EDGES = records(EDGE, 0)
_NO_CELLS = index_segments(_NO_EDGES, 1.0)
FLAT_TERRAIN = Terrain(
    FLAT,
    TerrainRaster(0.0, 0.0, 1.0, 1.0, np.zeros((2, 2), np.float32)),
    Mesh(records(TRIANGLE, 0), _NO_CELLS, _NO_EDGES, _NO_CELLS),
)


def raster_terrain(x0: float, y0: float, dx: float, dy: float, z: Floats) -> Terrain:
    """Terrain from altitudes at grid nodes; see `TerrainRaster`."""
    z = np.pad(z, [(0, max(0, 2 - n)) for n in z.shape], mode="edge")
    raster = TerrainRaster(
        float(x0), float(y0), float(dx), float(dy), np.array(z, np.float32, order="C")
    )
    return FLAT_TERRAIN._replace(kind=RASTER, raster=raster)


@entry
def _fill_altitudes(terrain: Terrain, xy: Floats, z: Floats) -> None:
    for i in range(len(z)):
        z[i] = altitude_at(terrain, xy[i, 0], xy[i, 1])


@inlined
def altitude_at(terrain: Terrain, x: float, y: float) -> float:
    if terrain.kind == RASTER:
        return _raster_altitude(terrain.raster, x, y)
    if terrain.kind == TRIANGLES:
        return _mesh_altitude(terrain.mesh.triangles, terrain.mesh.triangle_cells, x, y)
    return 0.0


@inlined
def _raster_altitude(raster: TerrainRaster, x: float, y: float) -> float:
    z = raster.z
    across = min(max((x - raster.x0) / raster.dx, 0.0), z.shape[1] - 1.0)
    up = min(max((y - raster.y0) / raster.dy, 0.0), z.shape[0] - 1.0)
    column, row = min(int(across), z.shape[1] - 2), min(int(up), z.shape[0] - 2)
    south = z[row, column] + (z[row, column + 1] - z[row, column]) * (across - column)
    north = z[row + 1, column] + (z[row + 1, column + 1] - z[row + 1, column]) * (across - column)
    return south + (north - south) * (up - row)


@kernel
def _mesh_altitude(triangles: Records, cells: Cells, x: float, y: float) -> float:
    column = min(max(int((x - cells.x0) / cells.size), 0), cells.columns - 1)
    row = min(max(int((y - cells.y0) / cells.size), 0), cells.rows - 1)
    cell = row * cells.columns + column
    # The triangle that the point is deepest in: rounding can leave it just outside them all.
    deepest, altitude = -np.inf, 0.0
    for slot in range(cells.start[cell], cells.start[cell + 1]):
        t = triangles[cells.items[slot]]
        a = (t.x[1] - x) * (t.y[2] - y) - (t.y[1] - y) * (t.x[2] - x)
        b = (t.x[2] - x) * (t.y[0] - y) - (t.y[2] - y) * (t.x[0] - x)
        c = (t.x[0] - x) * (t.y[1] - y) - (t.y[0] - y) * (t.x[1] - x)
        depth = min(a, b, c) / (a + b + c)
        if depth > deepest:
            deepest, altitude = depth, (a * t.z[0] + b * t.z[1] + c * t.z[2]) / (a + b + c)
            if depth >= 0:
                break
    return altitude


@inlined
def append_point(points: Records, count: int, u: float, z: float) -> int:
    if count == len(points):
        raise BufferFull
    points[count].u, points[count].z = u, z
    return count + 1


@inlined
def add_section(
    terrain: Terrain,
    leg: tuple[float, float, float, float],
    u0: float,
    slots: Ints,
    scratch: Records,
    points: Records,
    count: int,
) -> int:
    """Append the ground's points between the ends of a leg, and return the new count."""
    if terrain.kind == RASTER:
        return _add_raster_section(terrain.raster, leg, u0, points, count)
    if terrain.kind == TRIANGLES:
        mesh = terrain.mesh
        for i in range(add_crossings(mesh.edges, mesh.edge_cells, leg, u0, slots, scratch, ZERO)):
            z = top_at(mesh.edges[scratch[i].edge], scratch[i].fraction)
            count = append_point(points, count, scratch[i].u, z)
    return count


@inlined
def _first_grid_line(start: float, change: float, spacing: float) -> tuple[float, float]:
    """The share of a leg at which it meets its first grid line, and the share between lines."""
    if change == 0:
        return np.inf, np.inf
    line = math.floor(start / spacing) + (1 if change > 0 else 0)
    return (line * spacing - start) / change, spacing / abs(change)


@kernel
def _add_raster_section(
    raster: TerrainRaster,
    leg: tuple[float, float, float, float],
    u0: float,
    points: Records,
    count: int,
) -> int:
    x, y, x1, y1 = leg
    dx, dy = x1 - x, y1 - y
    length = math.sqrt(dx * dx + dy * dy)
    next_x, stride_x = _first_grid_line(x - raster.x0, dx, raster.dx)
    next_y, stride_y = _first_grid_line(y - raster.y0, dy, raster.dy)
    while min(next_x, next_y) < 1:
        share = min(next_x, next_y)
        if next_x < next_y:
            next_x += stride_x
        else:
            next_y += stride_y
        z = _raster_altitude(raster, x + share * dx, y + share * dy)
        count = append_point(points, count, u0 + max(share, 0.0) * length, z)
    return count
