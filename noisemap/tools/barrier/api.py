"""Design a noise barrier."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from noisemap.engine.pools import thread_count
from noisemap.findings import Findings
from noisemap.tools._common.console import reporting
from noisemap.tools._common.paths import PathLike, written
from noisemap.tools._common.preparation import study_and_layers
from noisemap.tools.barrier.frames import DesignTables
from noisemap.tools.barrier.inputs import read_walls
from noisemap.tools.barrier.results import design_folder, design_totals, save_design
from noisemap.tools.barrier.search import design_barrier
from noisemap.tools.barrier.verdict import verdict


class BarrierDesign:
    """A barrier and what it achieves, as `barrier` returns them.

    Levels are in dB(A). A missing level is NaN.

    Attributes
    ----------
    barriers : geopandas.GeoDataFrame
        The new panels with their `height`, and the study's own barriers: a layer for `run`.
    panels : pandas.DataFrame
        The long section, with a row for every panel of the alignment.
    area : float
        Of the new wall, in m².
    cost : float or None
        Of the new wall. It is None if there is no price.
    receptors : geopandas.GeoDataFrame
        The receivers and façade receptors, with their levels `before` and `after`.
    floors : pandas.DataFrame
        The gain of each building and floor.
    unprotected : pandas.DataFrame
        The receptors that are over the limit behind the barrier.
    curve : pandas.DataFrame
        The cost of smaller barriers, and the people whom they protect.
    verdict : list of str
        What the barrier achieves, in the study's `output.language`.
    assumptions : list of str
        The warnings, repairs and assumptions about the input.
    """

    def __init__(self, tables: DesignTables) -> None:
        self._tables, totals = tables, design_totals(tables)
        self.barriers: gpd.GeoDataFrame = tables.barriers.copy()
        self.panels: pd.DataFrame = tables.panels.copy()
        self.area, self.cost = totals["area"], totals["cost"]
        self.receptors: gpd.GeoDataFrame = tables.receptors.copy()
        self.floors: pd.DataFrame = tables.floors.copy()
        self.unprotected: pd.DataFrame = tables.unprotected.copy()
        self.curve: pd.DataFrame = tables.curve.copy()
        language = tables.model.study.output.language
        self.verdict: list[str] = [sentence.translated(language) for sentence in verdict(tables)]
        self.assumptions: list[str] = [finding.message for finding in tables.model.findings]

    def save(self, folder: PathLike) -> list[Path]:
        """Write what `noisemap barrier` writes, in place of an earlier one. Returns the files."""
        return written(folder, save_design(self._tables, Path(folder)))


def barrier(
    study: PathLike | None = None,
    *,
    workers: int | None = None,
    progress: bool = True,
    **layers_and_settings: Any,
) -> BarrierDesign:
    """Find the heights of a barrier that meet the study's limits with the least area or cost.

    Parameters
    ----------
    study, workers, progress, **layers_and_settings
        As for `run`, and also `alignment`: the lines where a wall may stand.
        `barrier={"max_height": 6, …}` says what may be built there.

    Returns
    -------
    BarrierDesign

    Raises
    ------
    InputError
        Before any computing, also if there is no alignment, or neither a limit nor a budget. After
        one run, if no receptor is over the limit.

    Examples
    --------
    >>> import geopandas, noisemap, shapely
    >>> def layer(shape, **columns):
    ...     return geopandas.GeoDataFrame(columns, index=[0], geometry=[shape])
    >>> design = noisemap.barrier(
    ...     roads=layer(shapely.LineString([(-100, 0), (100, 0)]), aadt=20_000, speed=80),
    ...     receivers=layer(shapely.Point(0, 25), height=2),
    ...     alignment=layer(shapely.LineString([(-100, 6), (100, 6)])),
    ...     barrier={"max_height": 4, "height_step": 1, "panel_length": 40},
    ...     limits={"day": 65}, crs="local", progress=False,
    ... )
    >>> design.receptors["outcome"].tolist(), len(design.panels)
    (['protected'], 5)
    """
    return BarrierDesign(_design(None, study, layers_and_settings, workers, progress))


def barrier_into(
    folder: Path, study: PathLike, keywords: Mapping[str, Any], workers: int | None
) -> dict[str, Any]:
    """`barrier` and `save`, with the folder checked before the computing. Returns the record."""
    return save_design(_design(folder, study, keywords, workers, True), folder)


def _design(
    folder: Path | None,
    study: PathLike | None,
    keywords: Mapping[str, Any],
    workers: int | None,
    progress: bool,
) -> DesignTables:
    with reporting(progress) as bar:
        findings, threads = Findings(), thread_count(workers)
        walls = read_walls(*study_and_layers(study, keywords, findings), findings)
        if folder:
            design_folder(walls.model, folder).check()
        return DesignTables(design_barrier(walls, threads, bar))
