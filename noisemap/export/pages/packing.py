"""Rasters and shapes in the compact form that leaflet.js unpacks."""

import base64
import zlib
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Transformer

from noisemap.arrays import Floats, Shapes
from noisemap.engine.grid import Grid

_MERCATOR = 3857
# Values are rounded down to twentieths, which keeps both their class and their nearest tenth.
STEPS_PER_UNIT, ZERO_CODE = 20, 20_000
SHAPE_STEP = 0.05  # [m]
_NODE_SPACING = 500.0  # straight lines between nodes this far apart stray by a centimetre [m]


def deflated(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data)).decode()


def pack_raster(values: Floats) -> str:
    """The steps from cell to cell, low bytes first, as those compress best. Code 0 is no value."""
    codes = np.floor(values.astype(float) * STEPS_PER_UNIT).clip(1 - ZERO_CODE, ZERO_CODE)
    codes = np.nan_to_num(codes + ZERO_CODE).astype("<u2").ravel()
    steps = np.diff(codes, prepend=np.uint16(0)).astype("<u2")
    return deflated(steps.view(np.uint8).reshape(-1, 2).T.tobytes())


def _to_page(crs: CRS | None) -> Transformer:
    """To the page's metres: Web Mercator, or a site plan's own."""
    return Transformer.from_crs(crs or _MERCATOR, _MERCATOR, always_xy=True)


def pack_grid(grid: Grid, step: int, crs: CRS | None) -> dict[str, Any]:
    """A lattice over the page, with the shown column and row at each node."""
    transformer = _to_page(crs)
    west, south, east, north = transformer.transform_bounds(*grid.bounds(grid.whole))
    nodes = int(np.clip(max(east - west, north - south) / _NODE_SPACING, 4, 128))
    x, y = np.meshgrid(np.linspace(west, east, nodes), np.linspace(south, north, nodes))
    x, y = transformer.transform(x.ravel(), y.ravel(), direction="INVERSE")
    return {
        "bounds": [west, south, east, north],
        "nodes": nodes,
        "column": ((x - grid.west) / (grid.cell * step)).round(4).tolist(),
        "row": ((grid.north - y) / (grid.cell * step)).round(4).tolist(),
        "columns": -(-grid.columns // step),
        "rows": -(-grid.rows // step),
    }


def pack_shapes(shapes: Shapes, crs: CRS | None) -> dict[str, list[int]]:
    """Every point, line and ring as a path, and its vertices as steps from the one before."""
    parts, feature = shapely.get_parts(shapely.simplify(shapes, 2 * SHAPE_STEP), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    is_open = shapely.get_dimensions(parts) < 2
    owner = np.concatenate([feature[is_open], feature[part]])
    paths = np.concatenate([parts[is_open], rings])[np.argsort(owner, kind="stable")]
    xy = np.column_stack(_to_page(crs).transform(*shapely.get_coordinates(paths).T.tolist()))
    steps = np.diff((xy / SHAPE_STEP).round().astype(int), axis=0, prepend=0)
    return {
        "dimensions": shapely.get_dimensions(shapes).tolist(),
        "paths": np.bincount(owner, minlength=len(shapes)).tolist(),
        "vertices": shapely.get_num_coordinates(paths).tolist(),
        "steps": steps.ravel().tolist(),
    }
