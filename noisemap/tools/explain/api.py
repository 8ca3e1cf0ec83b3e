"""Explain the level at one place."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from noisemap.findings import Findings
from noisemap.tools._common.console import reporting
from noisemap.tools._common.paths import PathLike
from noisemap.tools._common.preparation import prepare
from noisemap.tools.explain.explanation import Explained, explain_place

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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

        from noisemap.tools.explain.results import draw_explanation

        return draw_explanation(self._explained, pyplot.figure())

    def save(self, folder: PathLike) -> list[Path]:
        """Write explain.png, rays.gpkg and explain.json. Returns the files."""
        from noisemap.tools.explain.results import save_explanation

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
    return explain_study(study, layers_and_settings, at, height, paths, progress)


def explain_study(
    study: PathLike | None,
    keywords: Mapping[str, Any],
    at: tuple[float, float],
    height: float | None,
    paths: int,
    progress: bool,
) -> Explanation:
    with reporting(progress):
        model, _ = prepare(study, keywords, Findings(), grid=False, facades=False)
        return Explanation(explain_place(model, *at, height, paths))
