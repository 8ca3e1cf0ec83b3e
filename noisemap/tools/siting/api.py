"""Find the best place for a garage exit."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from noisemap.engine.pools import thread_count
from noisemap.export.pages.language import Translator
from noisemap.findings import Findings
from noisemap.tools._common.console import reporting
from noisemap.tools._common.paths import PathLike, written
from noisemap.tools._common.preparation import study_and_layers
from noisemap.tools.siting import frames
from noisemap.tools.siting.inputs import read_siting_input
from noisemap.tools.siting.results import check_siting_folder, save_search
from noisemap.tools.siting.rules import rule_table
from noisemap.tools.siting.search import Search, plan_search, search
from noisemap.tools.siting.verdict import verdict
from noisemap.tools.siting.webmap import siting_map

if TYPE_CHECKING:
    import folium


class SitingResult:
    """The ranked candidates of a search for a garage exit, as `site` returns them.

    Levels are in dB(A). A missing level is NaN.

    Attributes
    ----------
    options : pandas.DataFrame
        The best few, lettered from A, with their measures and their scores with those measures.
    rules : pandas.DataFrame
        Each rule of each option, with its level, limit, building and floor, as in rules.csv.
    candidates : geopandas.GeoDataFrame
        A point for each feasible position and direction, with its `rank` and its scores, as in
        candidates.csv. These are for the garage as it is described, without measures.
    left_out : geopandas.GeoDataFrame
        The candidates that are not feasible, each with its `reason`.
    combinations : pandas.DataFrame or None
        The ranked sets of exits. It is None if the garage has only one exit.
    measures : pandas.DataFrame
        What each set of measures gains at the best few options, as in measures.csv.
    winner : geopandas.GeoDataFrame
        Option A with its measures, ramps and drives, as a garages layer for `run`.
    verdict : list of str
        What is recommended and why, in the study's `output.language`.
    assumptions : list of str
        The warnings, repairs and assumptions about the input.
    """

    def __init__(self, found: Search) -> None:
        self._search, words = found, Translator(found.inputs.model.study.output.language)
        self.options: pd.DataFrame = frames.option_table(found)
        self.rules: pd.DataFrame = rule_table(found)
        self.candidates: gpd.GeoDataFrame = frames.candidate_frame(found)
        self.left_out: gpd.GeoDataFrame = frames.left_out_frame(found)
        self.combinations: pd.DataFrame | None = frames.combination_table(found)
        self.measures: pd.DataFrame = found.measures.copy()
        self.winner: gpd.GeoDataFrame = found.winner.copy()
        self.verdict: list[str] = verdict(found).lines(words)

    @property
    def assumptions(self) -> list[str]:
        """The warnings, repairs and assumptions about the input."""
        return [finding.message for finding in self._search.inputs.model.findings]

    def save(self, folder: PathLike) -> list[Path]:
        """Write what `noisemap site` writes, in place of an earlier search. Returns the files."""
        return written(folder, save_search(self._search, Path(folder)))

    def explore(self) -> "folium.Map":
        """The interactive map."""
        return siting_map(self._search)


def site(
    study: PathLike | None = None,
    *,
    workers: int | None = None,
    progress: bool = True,
    **layers_and_settings: Any,
) -> SitingResult:
    """Try positions and directions for a garage exit, and rank them by the levels at the windows.

    Parameters
    ----------
    study, workers, progress, **layers_and_settings
        As for `run`, and also `candidates`: the points, lines or polygons where the exit may go.
        `land` is where its drive may run, and `outline` is the garage that its ramp must reach.
        `siting={"spaces": 200, …}` gives the garage, and how to search.

    Returns
    -------
    SitingResult

    Raises
    ------
    InputError
        Before any computing, also if no candidate is feasible, no building is in reach, or the
        garage has no traffic.

    Examples
    --------
    >>> import geopandas, noisemap, shapely
    >>> house = geopandas.GeoDataFrame({"height": [9]}, geometry=[shapely.box(0, 0, 10, 10)])
    >>> plot = geopandas.GeoDataFrame(geometry=shapely.points([(5, 20), (5, 40)]))
    >>> found = noisemap.site(
    ...     buildings=house, candidates=plot, siting={"spaces": 80}, crs="local", progress=False
    ... )
    >>> found.candidates.loc[[0, 15], ["rank", "y"]]
        rank     y
    0      1  40.0
    15    16  20.0
    """
    return SitingResult(_search(None, study, layers_and_settings, workers, progress))


def site_into(
    folder: Path, study: PathLike, keywords: Mapping[str, Any], workers: int | None
) -> dict[str, Any]:
    """`site` and `save`, with the folder checked before the computing. Returns the record."""
    return save_search(_search(folder, study, keywords, workers, True), folder)


def _search(
    folder: Path | None,
    study: PathLike | None,
    keywords: Mapping[str, Any],
    workers: int | None,
    progress: bool,
) -> Search:
    with reporting(progress) as bar:
        findings = Findings()
        plan = plan_search(
            read_siting_input(*study_and_layers(study, keywords, findings), findings)
        )
        if folder:
            check_siting_folder(plan, folder)
        return search(plan, thread_count(workers), bar)
