"""Cloud Optimized GeoTIFFs, written a block at a time."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.transform import Affine
from rasterio.windows import Window

from noisemap.acoustics.periods import PENALTY_DB
from noisemap.engine.grid import Grid
from noisemap.mapping.levels import Levels

UNIT = "dB(A)"


def grid_transform(grid: Grid, step: int = 1) -> Affine:
    return Affine(grid.cell * step, 0, grid.west, 0, -grid.cell * step, grid.north)


def describe(levels: Levels) -> dict[str, str]:
    """What each indicator is, in a line."""
    periods = levels.model.study.periods.periods
    penalties = ", ".join(f"{p.name} +{PENALTY_DB[p.name]:g} dB" for p in periods[1:])
    meanings = [*(f"Leq from {p.start:g} to {p.end:g} h" for p in periods), f"24 h, {penalties}"]
    return {name: f"{name} ({text})" for name, text in zip(levels.names, meanings, strict=True)}


def write_geotiffs(levels: Levels, folder: Path) -> dict[str, tuple[float, float] | None]:
    """Write one file for each indicator. Returns each one's lowest and highest level."""
    grid, study = levels.grid.grid, levels.model.study
    extremes = {name: np.full(2, np.nan) for name in levels.names}
    with rasterio.Env(GDAL_CACHEMAX=64 * 2**20):
        with ExitStack() as stack:
            drafts = {
                name: stack.enter_context(
                    rasterio.open(
                        folder / f"{name}.draft", "w", "GTiff", grid.columns, grid.rows, 1,
                        levels.model.crs, grid_transform(grid), "float32", np.nan, tiled=True,
                    )
                )
                for name in levels.names
            }  # fmt: skip
            for name, description in describe(levels).items():
                drafts[name].units, drafts[name].descriptions = (UNIT,), (description,)
                drafts[name].update_tags(
                    TITLE=study.title, CREDIT=study.credit, HEIGHT=f"{study.grid.height:g}"
                )
            for block in levels.blocks():
                window = Window(block.column, block.row, block.columns, block.rows)
                for name, values in levels.in_block(block).items():
                    drafts[name].write(values, 1, window=window)
                    so_far = np.append(values, extremes[name])
                    extremes[name] = np.array([np.fmin.reduce(so_far), np.fmax.reduce(so_far)])
        for name in levels.names:
            # Nearest: a mean of decibels is no level.
            rasterio.shutil.copy(
                folder / f"{name}.draft", folder / f"{name}.tif", driver="COG",
                compress="DEFLATE", predictor="YES", resampling="NEAREST",
            )  # fmt: skip
            (folder / f"{name}.draft").unlink()
    return {
        name: None if np.isnan(low) else (round(float(low), 2), round(float(high), 2))
        for name, (low, high) in extremes.items()
    }
