"""By how much a map is too low, because roads stop at the rim of the data."""

from dataclasses import dataclass

import numpy as np
import rasterio.features
import shapely
from rasterio.transform import Affine
from scipy import ndimage

from noisemap.arrays import Floats, Ints
from noisemap.engine.grid import Grid, Window

TOO_LOW = 1.0  # a level that lacks at least this much is marked [dB]
_OUTLINE_CELLS = 400  # along the longer side of the map
_STRIPES = 70  # across it


@dataclass(frozen=True)
class Shortfall:
    """Known on a lattice of the grid's cells, and interpolated between them."""

    grid: Grid
    rows: Ints
    columns: Ints
    values: Floats  # [dB]; NaN where the cell has no level

    @property
    def share(self) -> float:
        """Of the mapped area, the part that is too low."""
        return float((self.values >= TOO_LOW).sum() / max(np.isfinite(self.values).sum(), 1))

    def in_block(self, block: Window) -> Floats:
        return self._at(block.row + np.arange(block.rows), block.column + np.arange(block.columns))

    def _at(self, rows: Ints, columns: Ints) -> Floats:
        nearest = ndimage.distance_transform_edt(
            np.isnan(self.values), return_distances=False, return_indices=True
        )
        places = [
            np.interp(wanted, known, np.arange(len(known)))
            for wanted, known in ((rows, self.rows), (columns, self.columns))
        ]
        filled = np.nan_to_num(self.values[*nearest])
        return ndimage.map_coordinates(filled, np.meshgrid(*places, indexing="ij"), order=1)

    def hatching(self, area: shapely.Geometry | None) -> shapely.Geometry:
        """Diagonal lines over the cells that are too low, for maps."""
        grid = self.grid
        step = -(-max(grid.rows, grid.columns) // _OUTLINE_CELLS)
        low = self._at(np.arange(0, grid.rows, step), np.arange(0, grid.columns, step)) >= TOO_LOW
        transform = Affine(step * grid.cell, 0, grid.west, 0, -step * grid.cell, grid.north)
        patches = rasterio.features.shapes(low.astype(np.uint8), low, transform=transform)
        marked = shapely.union_all([shapely.geometry.shape(patch) for patch, _ in patches])
        west, south, east, north = grid.bounds(grid.whole)
        spacing = max(east - west, north - south) / _STRIPES
        stripes = [
            [(x, south), (x + north - south, north)]
            for x in np.arange(west - (north - south), east, spacing)
        ]
        marked = marked if area is None else shapely.intersection(marked, area)
        parts = shapely.get_parts(shapely.intersection(shapely.MultiLineString(stripes), marked))
        return shapely.MultiLineString(parts[shapely.length(parts) > 0].tolist())
