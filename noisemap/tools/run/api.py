"""Compute a noise map."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from noisemap.arrays import Floats
from noisemap.engine.store import FolderStore
from noisemap.export.geotiff import grid_transform
from noisemap.export.legends import shown_rasters
from noisemap.export.picture import draw_labelled_map
from noisemap.export.webmap import web_map
from noisemap.findings import Findings
from noisemap.mapping.assessment import Assessment, assess
from noisemap.mapping.levels import compute_levels, tile_identity
from noisemap.tools._common.console import reporting
from noisemap.tools._common.paths import PathLike, written
from noisemap.tools._common.preparation import prepare
from noisemap.tools.run.results import check_result_folder, save_results

if TYPE_CHECKING:
    import folium
    from matplotlib.axes import Axes
    from pyproj import CRS
    from rasterio.transform import Affine


class Result:
    """The levels of one run, in dB(A). No level is NaN."""

    def __init__(self, assessment: Assessment) -> None:
        self._assessment, self._levels = assessment, assessment.levels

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

    @property
    def receivers(self) -> gpd.GeoDataFrame:
        """The listed receivers, in order: id, x, y, height, each indicator, and any limits."""
        return self._assessment.receivers.copy()

    @property
    def facades(self) -> gpd.GeoDataFrame:
        """The façade receptors, with their incident levels."""
        return self._assessment.facades.copy()

    @property
    def buildings(self) -> gpd.GeoDataFrame:
        """The assessed buildings: people, loudest and quietest side, and any limits."""
        return self._assessment.buildings.copy()

    @property
    def sources(self) -> gpd.GeoDataFrame:
        """Every source feature: layer, feature, name, and its whole power as lw_total_day, …"""
        return self._assessment.sources.copy()

    @property
    def exposure(self) -> pd.DataFrame:
        """People, buildings and area for each indicator and 5 dB band."""
        return self._assessment.exposure.copy()

    @property
    def contributions(self) -> pd.DataFrame:
        """The level of each source group at each receiver."""
        return self._assessment.contributions.copy()

    @property
    def top_sources(self) -> pd.DataFrame:
        """The five loudest features at each receiver."""
        return self._assessment.top_sources.copy()

    @property
    def assumptions(self) -> list[str]:
        """All that was assumed, repaired or doubted in the input."""
        return [finding.message for finding in self._levels.model.findings]

    def save(self, folder: PathLike) -> list[Path]:
        """Write what `noisemap run` writes, in place of an earlier run. Returns the files."""
        return written(folder, save_results(self._assessment, Path(folder)))

    def plot(self, indicator: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw an indicator, by default Lden or Ldn, or "exceedance", with Matplotlib."""
        from matplotlib import pyplot

        rasters = {n: r for n, r in shown_rasters(self._levels.model).items() if r.unit}
        if indicator not in (None, *rasters):
            raise ValueError(f"There is no {indicator!r}; this run has {', '.join(rasters)}.")
        axes = ax or pyplot.subplots(figsize=(9, 8), layout="compressed")[1]
        draw_labelled_map(self._assessment, rasters[indicator or self._levels.names[-1]], axes)
        return axes

    def explore(self) -> "folium.Map":
        """The interactive map."""
        return web_map(self._assessment)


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
    **layers_and_settings
        The layers roads, ramps, garages, sources, buildings, barriers, ground, terrain, receivers,
        area, zones and traffic, each a GeoDataFrame, a DataFrame or a path; they are not changed.
        Any other key of the study file, with a dict for a section, as in grid={"cell": 5}.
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
        levels = compute_levels(model, {}, timings, workers, scheduler, bar)
        return Result(assess(levels, workers))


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
        assessment = assess(levels, workers)
    record = save_results(assessment, folder)
    store.discard()
    return record
