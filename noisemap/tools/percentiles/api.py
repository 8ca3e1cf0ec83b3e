"""The eleven indices in a study."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd

from noisemap.arrays import Floats
from noisemap.export.geotiff import grid_transform
from noisemap.findings import Findings
from noisemap.mapping.idle_settings import warn_if_changed
from noisemap.mapping.levels import compute_levels
from noisemap.mapping.model import Model
from noisemap.messages import argument, tr
from noisemap.tools._common.arguments import check_range
from noisemap.tools._common.console import reporting
from noisemap.tools._common.paths import PathLike, written
from noisemap.tools._common.preparation import prepare
from noisemap.tools.percentiles.indices import TrafficDoses
from noisemap.tools.percentiles.maps import DoseMaps, check_receptors, map_doses
from noisemap.tools.percentiles.results import check_dose_map_folder, save_dose_maps

if TYPE_CHECKING:
    from pyproj import CRS
    from rasterio.transform import Affine

HOURS = 24


class DoseMap:
    """The indices of a study's simulated traffic, as `dose_map` returns them.

    Levels are in dB(A). A missing level is NaN.

    Attributes
    ----------
    receivers : geopandas.GeoDataFrame
        A row for each receiver. It has the map's levels, such as `Lday`, and then each index for
        each period, in columns such as `L10_day`.
    facades : geopandas.GeoDataFrame
        The same for each façade point.
    levels : dict of str to numpy.ndarray
        L10, L50, L90 and NPL of each period on the grid, by names such as "L90_night". The first
        row is the northernmost. The dict is empty if the study has no grid.
    transform : affine.Affine or None
        From a column and row of `levels` to x and y, as in rasterio.
    crs : pyproj.CRS or None
        The study's CRS. It is None for a site plan in local metres.
    assumptions : list of str
        The warnings, repairs and assumptions about the input.
    """

    def __init__(self, maps: DoseMaps) -> None:
        self._maps = maps

    @property
    def receivers(self) -> gpd.GeoDataFrame:
        """The map's `Lday` and so on, then each index and period, as `L10_day`."""
        return self._maps.receivers.copy()

    @property
    def facades(self) -> gpd.GeoDataFrame:
        """The same at each façade point."""
        return self._maps.facades.copy()

    @property
    def levels(self) -> dict[str, Floats]:
        """L10, L50, L90 and NPL of each period, as arrays with north first; empty with no grid."""
        return self._maps.rasters

    @property
    def transform(self) -> "Affine | None":
        """From a column and row of `levels` to x and y, as in rasterio."""
        grid = self._maps.model.grid
        return grid_transform(grid.grid) if grid else None

    @property
    def crs(self) -> "CRS | None":
        """The study's CRS; None for a site plan in local metres."""
        return self._maps.model.crs

    @property
    def assumptions(self) -> list[str]:
        """The warnings, repairs and assumptions about the input."""
        return [finding.message for finding in self._maps.model.findings]

    def save(self, folder: PathLike) -> list[Path]:
        """Write what `noisemap dose STUDY.toml` writes. Returns the files."""
        return written(folder, save_dose_maps(self._maps, Path(folder)))


def dose_map(
    study: PathLike | None = None,
    *,
    hours: float = HOURS,
    workers: int | None = None,
    progress: bool = True,
    **layers_and_settings: Any,
) -> DoseMap:
    """Simulate a study's vehicles one by one, for L10, L90, NPL and the other indices.

    Parameters
    ----------
    study, workers, progress, **layers_and_settings
        As for `run`. The seed is that of the section `simulation`.
    hours : float
        How long each period's traffic is simulated.

    Returns
    -------
    DoseMap

    Examples
    --------
    >>> import geopandas, noisemap, shapely
    >>> line = shapely.LineString([(-200, 0), (200, 0)])
    >>> roads = geopandas.GeoDataFrame({"flow": [600], "speed": [50]}, geometry=[line])
    >>> receivers = geopandas.GeoDataFrame(geometry=[shapely.Point(0, 15)])
    >>> found = noisemap.dose_map(
    ...     roads=roads, receivers=receivers, crs="local", grid={"enabled": False}, progress=False
    ... ).receivers.iloc[0]
    >>> bool(found.L90_day < found.L50_day < found.Leq_day < found.L10_day)
    True
    """
    return DoseMap(simulate(study, layers_and_settings, hours, workers, progress))


def simulate(
    study: PathLike | None,
    keywords: Mapping[str, Any],
    hours: float,
    workers: int | None,
    progress: bool,
    folder: Path | None = None,
) -> DoseMaps:
    """If the results are meant for a `folder`, it is checked before the computing."""
    check_range("hours", hours, 0.1, 20_000)
    with reporting(progress) as bar:
        model, timings = prepare(study, keywords, Findings())
        check_receptors(model)
        _warn_of_garage_settings(model)
        if folder:
            check_dose_map_folder(model, folder)
        doses = TrafficDoses(model, hours, workers)
        return map_doses(compute_levels(model, {}, timings, workers, None, bar), doses, hours, bar)


def _warn_of_garage_settings(model: Model) -> None:
    reason = tr("it is only for noisemap garage")
    warn_if_changed(model.study, "simulation.threshold simulation.reach", reason, model.findings)
    reason = tr("the simulated time is set by {option} here", option=argument("hours"))
    warn_if_changed(model.study, "simulation.hours", reason, model.findings)
