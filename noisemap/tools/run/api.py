"""Compute a noise map."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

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
from noisemap.mapping.map_checks import check_map
from noisemap.study.settings import ROLES, Study
from noisemap.tools._common.console import reporting
from noisemap.tools._common.paths import PathLike, written
from noisemap.tools._common.preparation import prepare
from noisemap.tools.run.results import check_result_folder, save_results

if TYPE_CHECKING:
    import folium
    from matplotlib.axes import Axes
    from pyproj import CRS
    from rasterio.transform import Affine

LayerInput: TypeAlias = gpd.GeoDataFrame | pd.DataFrame | PathLike | None
Section = Mapping[str, Any] | None


class Result:
    """The levels and tables that `run` has computed.

    Levels are in dB(A). A missing level is NaN, for example inside a building or where no source
    is within range. Each table is a copy, so changing it does not change what `save` writes.

    Attributes
    ----------
    levels : dict of str to numpy.ndarray
        The map of each indicator, such as "Lday" or "Lden". The first row is the northernmost.
        The dict is empty if the study has no grid.
    transform : affine.Affine or None
        Converts a column and row of `levels` to x and y, as in rasterio. None if there is no grid.
    crs : pyproj.CRS or None
        The CRS of all results. None for a site plan in local metres.
    receivers : geopandas.GeoDataFrame
        The receivers in their input order, with `id`, `x`, `y`, `height`, each indicator, and the
        exceedance if the study has limits.
    facades : geopandas.GeoDataFrame
        The façade receptors. Their levels leave out the reflection from their own façade.
    buildings : geopandas.GeoDataFrame
        The assessed buildings, with their people, the levels of their loudest and quietest
        façades, and the exceedance if the study has limits.
    floors : pandas.DataFrame
        A row for each building and floor, with its loudest and quietest side, and the verdict if
        the study has limits.
    sources : geopandas.GeoDataFrame
        Every source feature, with `layer`, `feature`, `name` and its total sound power in each
        period, such as `lw_total_day`. Roads and ramps also have `aadt` and `flow_source`.
    sections : pandas.DataFrame
        The points of the vertical sections, with `section`, `distance`, `altitude` and each
        indicator.
    exposure : pandas.DataFrame
        The people, buildings and area in each 5 dB band of each indicator.
    contributions : pandas.DataFrame
        The level of each source group at each receiver.
    top_sources : pandas.DataFrame
        The five loudest source features at each receiver.
    impact : dict of str to pandas.DataFrame
        The tables of [impact] by the names of their files, such as "impact" and
        "compliance_distances". The dict is empty if the study has no such section.
    assumptions : list of str
        Every assumption, repair and warning about the input.
    """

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
    def floors(self) -> pd.DataFrame:
        """Each building's floors: loudest and quietest side, and any limits."""
        return self._assessment.floors.copy()

    @property
    def sources(self) -> gpd.GeoDataFrame:
        """Every source feature: layer, feature, name, and its whole power as lw_total_day, …"""
        return self._assessment.sources.copy()

    @property
    def sections(self) -> pd.DataFrame:
        """The points of the vertical sections: section, distance, altitude and each indicator."""
        return self._assessment.sections.copy()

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
    def impact(self) -> dict[str, pd.DataFrame]:
        """The tables of [impact], by the names of their files."""
        return {name: table.copy() for name, table in self._assessment.impact_tables.items()}

    @property
    def assumptions(self) -> list[str]:
        """Every assumption, repair and warning about the input."""
        return [finding.message for finding in self._levels.model.findings]

    def save(self, folder: PathLike) -> list[Path]:
        """Write the files that `noisemap run` writes.

        Parameters
        ----------
        folder : path
            It is created if necessary. The results of an earlier run in it are replaced.

        Returns
        -------
        list of pathlib.Path
            The files that were written.

        Raises
        ------
        InputError
            If the folder cannot be written, or a file that no run wrote would be replaced.
        """
        return written(folder, save_results(self._assessment, Path(folder)))

    def plot(self, indicator: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw the map with Matplotlib.

        Parameters
        ----------
        indicator : str, optional
            An indicator such as "Lnight", or "exceedance". The default is Lden or Ldn.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from matplotlib import pyplot

        rasters = {n: r for n, r in shown_rasters(self._levels.model).items() if r.unit}
        if indicator not in (None, *rasters):
            raise ValueError(f"There is no {indicator!r}; this run has {', '.join(rasters)}.")
        axes = ax or pyplot.subplots(figsize=(9, 8), layout="compressed")[1]
        draw_labelled_map(self._assessment, rasters[indicator or self._levels.names[-1]], axes)
        return axes

    def explore(self) -> "folium.Map":
        """Make the interactive map that `save` writes as map.html.

        Returns
        -------
        folium.Map
        """
        return web_map(self._assessment)


def run(
    study: PathLike | None = None,
    *,
    roads: LayerInput = None,
    ramps: LayerInput = None,
    garages: LayerInput = None,
    sources: LayerInput = None,
    buildings: LayerInput = None,
    barriers: LayerInput = None,
    ground: LayerInput = None,
    terrain: "LayerInput | list[PathLike]" = None,
    receivers: LayerInput = None,
    area: LayerInput = None,
    zones: LayerInput = None,
    sections: LayerInput = None,
    traffic: LayerInput = None,
    counts: LayerInput = None,
    junctions: LayerInput = None,
    title: str | None = None,
    credit: str | None = None,
    crs: "str | int | CRS | None" = None,
    calibration: str | None = None,
    layers: Section = None,
    columns: Section = None,
    defaults: Section = None,
    layer_crs: Section = None,
    layer_unit: Section = None,
    z: Section = None,
    rows: Section = None,
    repeats: Section = None,
    periods: Section = None,
    emission: Section = None,
    propagation: Section = None,
    grid: Section = None,
    facades: Section = None,
    limits: Section = None,
    exposure: Section = None,
    contributions: Section = None,
    impact: Section = None,
    output: Section = None,
    simulation: Section = None,
    siting: Section = None,
    variants: list[Mapping[str, Any]] | None = None,
    variant: str | None = None,
    barrier: Section = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **other_keys: Any,
) -> Result:
    """Compute a noise map.

    Each layer is a table or the path of a file; a table is not changed. Each dict has the keys of
    the section with the same name in the study file.

    Parameters
    ----------
    study : path, optional
        A study file. A layer or setting that is also given below replaces the file's.
    roads : GeoDataFrame or path, optional
        Lines with traffic.
    ramps : GeoDataFrame or path, optional
        Lines with traffic that changes its speed along them.
    garages : GeoDataFrame or path, optional
        Garage exits, as points or lines, and car parks, as polygons.
    sources : GeoDataFrame or path, optional
        Points, lines or polygons with a given sound power.
    buildings : GeoDataFrame or path, optional
        Footprints with a height.
    barriers : GeoDataFrame or path, optional
        Lines with a height.
    ground : GeoDataFrame or path, optional
        Polygons with a ground factor.
    terrain : GeoDataFrame, path or list of paths, optional
        An elevation raster, or points and lines with altitudes.
    receivers : GeoDataFrame or path, optional
        Points at which to compute the level.
    area : GeoDataFrame or path, optional
        Polygons that limit the map.
    zones : GeoDataFrame or path, optional
        Polygons with noise limits.
    sections : GeoDataFrame or path, optional
        Lines along which to compute vertical sections.
    traffic : DataFrame or path, optional
        A table that is joined to the roads by id.
    counts : GeoDataFrame or path, optional
        Counting stations, as points. Their flows are carried along their streets.
    junctions : GeoDataFrame or path, optional
        Traffic lights and roundabouts, as points.
    title : str, optional
        The title of the map and the report.
    credit : str, optional
        The credit for the input data, which is shown on every map.
    crs : str, int or pyproj.CRS, optional
        The projected CRS to compute in, or "local" for a site plan in metres.
    calibration : str, optional
        The path of a calibration.json that `calibrate` has written.
    layers : dict, optional
        The path of each layer, as in ``{"roads": "roads.gpkg"}``.
    columns : dict, optional
        Your own column names for each layer, as in ``{"roads": {"speed": "VMAX"}}``.
    defaults : dict, optional
        Values for missing columns and empty cells, as in ``{"roads": {"speed": 50}}``.
    layer_crs : dict, optional
        The CRS of a layer whose file does not state it, as in ``{"roads": 4326}``.
    layer_unit : dict, optional
        The unit of a layer's heights and altitudes, or of a drawing, as in ``{"buildings": "ft"}``.
    z : dict, optional
        What the Z coordinates of each layer mean: "height", "altitude" or "ignore".
    rows : dict, optional
        The rows of a layer to use, as in ``{"roads": {"year": 2024}}``.
    repeats : dict, optional
        The layers whose repeated rows are added up, as in ``{"sources": "add"}``.
    periods : dict, optional
        The hours of the day, evening and night, as in ``{"scheme": "cn"}``.
    emission : dict, optional
        The emission models for roads and ramps, and their settings.
    propagation : dict, optional
        The method, range, reflections and weather, as in ``{"max_distance": 300}``.
    grid : dict, optional
        The cell size and height of the map, as in ``{"cell": 5}``.
    facades : dict, optional
        The façade receptors, as in ``{"every_floor": True}``.
    limits : dict, optional
        The noise limits, as in ``{"night": 50}``.
    exposure : dict, optional
        How people are estimated and assigned to façades.
    contributions : dict, optional
        The source groups and the background level.
    impact : dict, optional
        The project and its years, as in ``{"project": ["Ring Road"], "years": [2027, 2033]}``.
    output : dict, optional
        The language and colours of the pages, as in ``{"language": "zh"}``.
    simulation : dict, optional
        Settings for `garage` and `dose_map`. They are checked, but not used here.
    siting : dict, optional
        Settings for `site`. They are checked, but not used here.
    barrier : dict, optional
        Settings for `barrier`. They are checked, but not used here.
    variants : list of dict, optional
        The study's variants, for `variants`. They are not computed here, unless `variant` is given.
    variant : str, optional
        The name of the variant to compute in place of the base.
    workers : int, optional
        Threads to compute on. By default, one for each core.
    scheduler : str, optional
        The address of a Dask scheduler to compute on instead.
    progress : bool
        Show a progress bar on standard error.
    **other_keys
        Any other key of the study file. An unknown key raises an `InputError`.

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
    arguments, study_keys = dict(locals()), (*ROLES, *Study.model_fields)
    given = {name: arguments[name] for name in study_keys if arguments.get(name) is not None}
    with reporting(progress) as bar:
        model, timings = prepare(study, given | other_keys, Findings())
        levels = compute_levels(model, {}, timings, workers, scheduler, bar)
        levels = check_map(levels, workers, scheduler)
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
        levels = check_map(levels, workers, scheduler)
        assessment = assess(levels, workers)
    record = save_results(assessment, folder)
    store.discard()
    return record
