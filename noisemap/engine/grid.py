"""The receptor grid."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from noisemap.arrays import Floats


class Window(NamedTuple):
    row: int  # from the north
    column: int
    rows: int
    columns: int


@dataclass(frozen=True)
class Grid:
    """Square cells, north up, with a receptor at the centre of each."""

    west: float
    north: float
    cell: float
    rows: int
    columns: int

    @classmethod
    def covering(cls, bounds: Floats, cell: float) -> "Grid":
        """Cell edges lie on multiples of the cell, so that any two maps of a place line up."""
        west, south = (int(n) for n in np.floor(bounds[:2] / cell + 1e-6))
        east, north = (int(n) for n in np.ceil(bounds[2:] / cell - 1e-6))
        return cls(west * cell, north * cell, cell, max(north - south, 1), max(east - west, 1))

    @property
    def size(self) -> int:
        return self.rows * self.columns

    @property
    def whole(self) -> Window:
        return Window(0, 0, self.rows, self.columns)

    def bounds(self, window: Window) -> Floats:
        """(west, south, east, north)."""
        west, north = self.west + window.column * self.cell, self.north - window.row * self.cell
        return np.array(
            [west, north - window.rows * self.cell, west + window.columns * self.cell, north]
        )

    def centres(self, window: Window) -> Floats:
        """The (x, y) of a window's cells, row by row."""
        row, column = np.indices((window.rows, window.columns)).reshape(2, -1)
        x = self.west + (window.column + column + 0.5) * self.cell
        return np.column_stack([x, self.north - (window.row + row + 0.5) * self.cell])


def split(window: Window, side: int) -> list[Window]:
    """A window in squares of `side` cells, cut short at its southern and eastern edges."""
    south, east = window.row + window.rows, window.column + window.columns
    return [
        Window(row, column, min(side, south - row), min(side, east - column))
        for row in range(window.row, south, side)
        for column in range(window.column, east, side)
    ]
