"""Compute a noise map."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd

from noisemap.arrays import Floats
from noisemap.console import reporting
from noisemap.engine.store import FolderStore
from noisemap.export.frames import receiver_frame, source_frame
from noisemap.export.geotiff import grid_transform
from noisemap.export.results import check_result_folder, save_results
from noisemap.export.webmap import web_map
from noisemap.findings import Findings
from noisemap.mapping.levels import Levels, compute_levels, tile_identity

if TYPE_CHECKING:
    import folium
    from matplotlib.axes import Axes
    from pyproj import CRS
    from rasterio.transform import Affine

from noisemap.api.paths import PathLike
from noisemap.api.preparation import prepare


class Result:
    """The levels of one run, in dB(A). No level is NaN."""

    def __init__(self, levels: Levels) -> None:
        self._levels = levels

    @cached_property
    def levels(self) -> dict[str, Floats]:
        """Each indicator ("Lday", …, "Lden") as an array with north first; empty with no grid."""
        return self._levels.on_grid() if self._levels.model.grid else {}

    @property
    def transform(self) -> "Affine | None":
        """From a column and row of `levels` to x and y, as in rasterio."""
        grid = self._levels.model.grid
        return grid_transform(grid.grid) if grid else None

    @property
    def crs(self) -> "CRS | None":
        """The study's CRS; None for a site plan in local metres."""
        return self._levels.model.crs

    @cached_property
    def receivers(self) -> gpd.GeoDataFrame:
        """The listed receivers, in their order: id, x, y, height and each indicator."""
        return receiver_frame(self._levels)

    @cached_property
    def sources(self) -> gpd.GeoDataFrame:
        """Every source feature: layer, feature, name, and its whole power as lw_total_day, …"""
        return source_frame(self._levels.model)

    @property
    def assumptions(self) -> list[str]:
        """All that was assumed, repaired or doubted in the input."""
        return [finding.message for finding in self._levels.model.findings]

    def save(self, folder: PathLike) -> list[Path]:
        """Write what `noisemap run` writes, in place of an earlier run. Returns the files."""
        return [Path(folder, name) for name in save_results(self._levels, Path(folder))["outputs"]]

    def plot(self, indicator: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw an indicator, by default Lden or Ldn, with Matplotlib."""
        from matplotlib import pyplot

        from noisemap.export.picture import draw_map

        names = self._levels.names
        if indicator not in (None, *names):
            raise ValueError(f"There is no {indicator!r}; this run has {', '.join(names)}.")
        axes = ax or pyplot.subplots(figsize=(9, 8), layout="compressed")[1]
        draw_map(self._levels, indicator or names[-1], axes)
        return axes

    def explore(self) -> "folium.Map":
        """The interactive map."""
        return web_map(self._levels)


def run(
    study: PathLike | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **layers_and_settings: Any,
) -> Result:
    """Compute a noise map.

    Parameters
    ----------
    study : path, optional
        A study file. The keywords below take the place of what it says.
    roads, ramps, garages, sources, buildings, barriers, ground, terrain, receivers, area, traffic
        Layers, each a GeoDataFrame, a DataFrame or a path. They are not changed.
    crs, periods, emission, propagation, grid, columns, defaults, layer_crs, z, title, credit
        Settings as in the study file, with a dict for each section.
    workers : int, optional
        Threads to compute on. By default, one for each core.
    scheduler : str, optional
        The address of a Dask scheduler to compute on instead.
    progress : bool
        Show a progress bar on standard error.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        Before any computing, with every problem that was found in the input.

    Examples
    --------
    >>> import geopandas, noisemap, shapely
    >>> line = shapely.LineString([(500_000, 6_700_000), (500_200, 6_700_000)])
    >>> roads = geopandas.GeoDataFrame(
    ...     {"aadt": [8000], "heavy_share": [0.1], "speed": [50]}, geometry=[line], crs=3067
    ... )
    >>> result = noisemap.run(roads=roads, propagation={"max_distance": 100}, progress=False)
    >>> list(result.levels), result.levels["Lden"].shape
    (['Lday', 'Levening', 'Lnight', 'Lden'], (20, 40))
    """
    with reporting(progress) as bar:
        model, timings = prepare(study, layers_and_settings, Findings())
        return Result(compute_levels(model, {}, timings, workers, scheduler, bar))


def run_into(
    folder: Path,
    study: PathLike | None,
    keywords: Mapping[str, Any],
    workers: int | None,
    scheduler: str | None,
    progress: bool,
) -> dict[str, Any]:
    """`run` and `save` with the tiles on disk, so that it can resume. Returns the run's record."""
    with reporting(progress) as bar:
        model, timings = prepare(study, keywords, Findings())
        check_result_folder(model, folder)
        store = FolderStore(folder, tile_identity(model))
        levels = compute_levels(model, store, timings, workers, scheduler, bar)
    record = save_results(levels, folder)
    store.discard()
    return record
