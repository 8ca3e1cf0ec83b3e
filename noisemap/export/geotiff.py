"""Cloud Optimized GeoTIFFs, written a block at a time, each with its QGIS style."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
import rasterio.shutil
from pyproj import CRS
from rasterio.transform import Affine

from noisemap.arrays import Floats
from noisemap.engine.grid import Grid, Window
from noisemap.export.colours import Scale
from noisemap.export.styles import write_raster_style
from noisemap.study.settings import Study

UNIT = "dB(A)"
Extremes = dict[str, tuple[float, float] | None]


class Raster(NamedTuple):
    name: str  # of the file
    description: str
    unit: str
    scale: Scale
    bands: tuple[str, ...] = ()  # their names, if there are several


def grid_transform(grid: Grid) -> Affine:
    return Affine(grid.cell, 0, grid.west, 0, -grid.cell, grid.north)


def raster_files(names: Iterable[str]) -> list[str]:
    return [f"{name}.{suffix}" for name in names for suffix in ("tif", "qml")]


def write_geotiffs(
    folder: Path,
    study: Study,
    crs: CRS | None,
    grid: Grid,
    rasters: Sequence[Raster],
    blocks: Iterable[tuple[Window, Mapping[str, Floats]]],
) -> Extremes:
    """Write the rasters, and return the minimum and maximum of each.

    Each block holds a part of every raster, as an array of (row, column) or (row, column, band).
    """
    extremes = {raster.name: np.full(2, np.nan) for raster in rasters}
    with rasterio.Env(GDAL_CACHEMAX=64 * 2**20):
        with ExitStack() as stack:
            drafts = {
                raster.name: stack.enter_context(_draft(folder, study, crs, grid, raster))
                for raster in rasters
            }
            for block, parts in blocks:
                window = rasterio.windows.Window(block.column, block.row, block.columns, block.rows)
                for name, draft in drafts.items():
                    draft.write(np.moveaxis(np.atleast_3d(parts[name]), 2, 0), window=window)
                    so_far = np.append(parts[name], extremes[name])
                    extremes[name] = np.array([np.fmin.reduce(so_far), np.fmax.reduce(so_far)])
        for raster in rasters:
            draft, final = folder / f"{raster.name}.draft", folder / f"{raster.name}.tif"
            # Overviews take the nearest cell, because decibels must not be averaged.
            rasterio.shutil.copy(
                draft, final, driver="COG", compress="DEFLATE", predictor="YES",
                resampling="NEAREST", bigtiff="IF_SAFER",
            )  # fmt: skip
            draft.unlink()
            write_raster_style(final, raster.scale)
    return {
        name: None if np.isnan(low) else (round(float(low), 2), round(float(high), 2))
        for name, (low, high) in extremes.items()
    }


def _draft(
    folder: Path, study: Study, crs: CRS | None, grid: Grid, raster: Raster
) -> rasterio.io.DatasetWriter:
    bands = raster.bands or (raster.description,)
    draft = rasterio.open(
        folder / f"{raster.name}.draft", "w", "GTiff", grid.columns, grid.rows, len(bands), crs,
        grid_transform(grid), "float32", np.nan, tiled=True, interleave="band",
    )  # fmt: skip
    draft.units, draft.descriptions = (raster.unit,) * len(bands), bands
    draft.update_tags(TITLE=study.title, CREDIT=study.credit, HEIGHT=f"{study.grid.height:g}")
    draft.update_tags(**{f"VALUE_{i}": name for i, name in enumerate(raster.scale.names, 1)})
    return draft
