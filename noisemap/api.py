"""The public functions, and the result that `run` returns."""

import os
import time
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from noisemap.arrays import Floats
from noisemap.console import reporting
from noisemap.diagnosis.explanation import Explained, explain_place
from noisemap.diagnosis.problems import problem_frame
from noisemap.engine.store import FolderStore
from noisemap.export.frames import receiver_frame, source_frame
from noisemap.export.geotiff import grid_transform
from noisemap.export.results import check_result_folder, save_results
from noisemap.export.webmap import web_map
from noisemap.findings import Findings
from noisemap.layers.opening import collecting
from noisemap.mapping.levels import Levels, compute_levels, tile_identity
from noisemap.mapping.model import Model, build_model
from noisemap.study.loading import load_study
from noisemap.study.settings import ROLES

if TYPE_CHECKING:
    import folium
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pyproj import CRS
    from rasterio.transform import Affine

PathLike = str | os.PathLike[str]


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


class Explanation:
    """Why one place has its level. Levels are in dB(A); `share` is of the day's energy."""

    def __init__(self, explained: Explained) -> None:
        self._explained = explained
        self.levels: dict[str, float] = explained.levels
        self.sources: pd.DataFrame = explained.sources  # every feature heard, loudest first
        self.rays: gpd.GeoDataFrame = explained.rays  # the strongest paths, loudest first
        self.terms: list[pd.DataFrame] = explained.terms  # of the first rays [dB], by band

    def as_dict(self) -> dict[str, Any]:
        """What `noisemap explain --json` prints."""
        return self._explained.as_json()

    def plot(self) -> "Figure":
        """The plan, and the sections of the strongest paths."""
        from matplotlib import pyplot

        from noisemap.export.explanation import draw_explanation

        return draw_explanation(self._explained, pyplot.figure())

    def save(self, folder: PathLike) -> list[Path]:
        """Write explain.png, rays.gpkg and explain.json. Returns the files."""
        from noisemap.export.explanation import save_explanation

        return save_explanation(self._explained, Path(folder))


def explain(
    study: PathLike | None = None,
    *,
    at: tuple[float, float],
    height: float | None = None,
    paths: int = 3,
    progress: bool = True,
    **layers_and_settings: Any,
) -> Explanation:
    """Rank the sources and paths that make the level at one place.

    Parameters
    ----------
    study, progress, **layers_and_settings
        As for `run`.
    at : (x, y)
        The place, in the study's CRS.
    height : float, optional
        Metres above the ground; by default that of the grid.
    paths : int
        For how many of the strongest paths to list every term.

    Returns
    -------
    Explanation

    Examples
    --------
    >>> import geopandas, noisemap, shapely
    >>> fan = geopandas.GeoDataFrame({"lw": [90]}, geometry=[shapely.Point(0, 0)])
    >>> why = noisemap.explain(sources=fan, crs="local", at=(100, 0), progress=False)
    >>> round(float(why.terms[0].loc["Adiv", 500]), 1)
    51.0
    """
    with reporting(progress):
        model, _ = prepare(study, layers_and_settings, Findings())
        return Explanation(explain_place(model, *at, height, paths))


def verify(*cases: PathLike) -> dict[str, dict[str, Any]]:
    """Run test cases of ISO/TR 17534-4 or -3 through the code that maps use.

    Parameters
    ----------
    *cases : path
        Case files, folders of them, or patterns such as "cases/TC*.json".

    Returns
    -------
    dict
        By the case's id: "LA", the eight computed band levels; "paths"; and, where the file has
        published levels, "deviations", "worst_deviation" and "passed".
    """
    from noisemap.conformity.cases import load_cases
    from noisemap.conformity.checking import check_case

    with reporting(True):
        return {name: check_case(case) for name, case in load_cases(map(Path, cases)).items()}


def check(study: PathLike | None = None, **layers_and_settings: Any) -> gpd.GeoDataFrame:
    """Find every problem and assumption in the input, without computing.

    Parameters
    ----------
    study, **layers_and_settings
        As for `run`.

    Returns
    -------
    GeoDataFrame
        With `kind` ("error", "warning", "repair" or "assumption"), `layer`, `feature` and
        `message`, and a row for each offending feature. The study can run if there is no error.

    Examples
    --------
    >>> import geopandas, noisemap, shapely
    >>> garages = geopandas.GeoDataFrame({"spaces": [-5]}, geometry=[shapely.Point(0, 0)])
    >>> noisemap.check(garages=garages, crs="local").iloc[0, :3].tolist()
    ['error', 'garages', '0']
    """
    return problem_frame(find_problems(study, layers_and_settings))


def import_osm(
    extract: PathLike,
    folder: PathLike,
    *,
    clip: tuple[float, float, float, float] | None = None,
    building_height: float = 9.0,
) -> list[str]:
    """Write layers and a study.toml from an OpenStreetMap extract.

    Parameters
    ----------
    extract : path
        An .osm.pbf or .osm file.
    folder : path
        Where to write. Files that are there already, and differ, are never replaced.
    clip : (west, south, east, north), optional
        The part to map, in degrees. What can be heard in it from outside is kept too.
    building_height : float
        Metres, for buildings that have neither a height nor storeys.

    Returns
    -------
    list of str
        What was assumed or left out.
    """
    from noisemap.openstreetmap.extract import import_extract

    return import_extract(Path(extract), Path(folder), clip, building_height)


def find_problems(study: PathLike | None, keywords: Mapping[str, Any]) -> Findings:
    findings = Findings()
    with collecting(findings, "study"):
        prepare(study, keywords, findings)[0].refuse_if_no_receptors()
    return findings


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


def prepare(
    study: PathLike | None, keywords: Mapping[str, Any], findings: Findings
) -> tuple[Model, dict[str, float]]:
    """The checked model, and the seconds that it took."""
    started = time.perf_counter()
    given = {name: value for name, value in keywords.items() if value is not None}
    layers = {name: value for name, value in given.items() if name in ROLES}
    settings = {name: value for name, value in given.items() if name not in ROLES}
    if hasattr(settings.get("crs"), "to_wkt"):
        settings["crs"] = settings["crs"].to_wkt()
    if isinstance(study, pd.DataFrame):
        raise TypeError("Name each layer, as in run(roads=frame).")
    model = build_model(load_study(Path(study) if study else None, settings), layers, findings)
    return model, {"reading": time.perf_counter() - started}
