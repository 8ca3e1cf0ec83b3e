"""The rasters of a result folder as smooth surfaces, with their contours."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from rasterio.transform import Affine

from noisemap.arrays import Floats, Shapes
from noisemap.export.figures.plan import Plan
from noisemap.export.figures.surfaces import Lattice, Surface

MOST_CELLS_ACROSS = 2048  # a larger raster is thinned


class StoredMaps:
    def __init__(self, folder: Path, plan: Plan, names: list[str]) -> None:
        """`names` are those of the rasters that the run wrote; the first is an indicator."""
        self._folder, self._plan, self.names = folder, plan, names
        with rasterio.open(self._path(names[0])) as file:
            self.bounds, self.crs = np.array(file.bounds), file.crs
            step = -(-max(file.shape) // MOST_CELLS_ACROSS)
            self._shape = -(-file.height // step), -(-file.width // step)
            self._transform = file.transform @ Affine.scale(
                file.width / self._shape[1], file.height / self._shape[0]
            )

    def _path(self, name: str) -> Path:
        return self._folder / f"{name}.tif"

    @cached_property
    def _lattice(self) -> Lattice:
        return Lattice(self._shape, self._transform, self._plan.walls)

    def _cells(self, name: str) -> Floats:
        with rasterio.open(self._path(name)) as file:
            return file.read(1, out_shape=self._shape)

    def description(self, name: str) -> str:
        with rasterio.open(self._path(name)) as file:
            return file.descriptions[0]

    def categories(self, name: str) -> list[str]:
        with rasterio.open(self._path(name)) as file:
            tags = file.tags()
        return [tags[f"VALUE_{i}"] for i in range(1, len(tags) + 1) if f"VALUE_{i}" in tags]

    def surface(self, name: str) -> Surface:
        return self._lattice.surface(self._cells(name))

    def category_surface(self, name: str) -> Surface:
        """Each point gets the category that has most weight there. Numbers are not averaged."""
        cells = self._cells(name)
        most, values = np.zeros(self._lattice.shape), np.full(self._lattice.shape, np.nan)
        for number in np.unique(cells[np.isfinite(cells)]):
            share = self._lattice.surface(np.where(np.isnan(cells), np.nan, cells == number)).values
            values[share > most], most = number, np.fmax(most, share)
        return Surface(self._lattice, values)

    def contours(self, surface: Surface, levels: tuple[float, ...]) -> dict[float, Shapes]:
        area = self._plan.area or shapely.box(*self.bounds)
        return {level: surface.contours(level, area) for level in levels}

    @cached_property
    def limits(self) -> dict[str, Shapes]:
        """The contour of each limit, by the indicator that it limits."""
        return {
            # The description of such a raster ends with that indicator.
            self.description(name).rpartition(", ")[2]: self.contours(self.surface(name), (0,))[0]
            for name in self.names
            if name.startswith("exceedance_")
        }

    def contour_layers(
        self, indicators: list[str], breaks: tuple[float, ...]
    ) -> Iterator[tuple[str, gpd.GeoDataFrame]]:
        for name in indicators:
            contours = self.contours(self.surface(name), tuple(map(float, breaks)))
            yield f"contours_{name}", self._frame("level", contours)
        yield "limit_contours", self._frame("indicator", self.limits)

    def _frame(
        self, column: str, lines: Mapping[float, Shapes] | Mapping[str, Shapes]
    ) -> gpd.GeoDataFrame:
        values = [value for value, own in lines.items() for _ in own]
        shapes = np.concatenate([np.zeros(0, object), *lines.values()])
        return gpd.GeoDataFrame({column: values}, geometry=shapes, crs=self.crs)
