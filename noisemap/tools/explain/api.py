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
    """The sources and paths that make the level at one place, as `explain` returns them.

    Levels are in dB(A). A missing level is NaN, for example in a period with no traffic.

    Attributes
    ----------
    levels : dict of str to float
        The level of each indicator at the place.
    sources : pandas.DataFrame
        Every source feature that contributes, loudest first. `share` is its fraction of the
        energy of Lden or Ldn.
    rays : geopandas.GeoDataFrame
        The strongest propagation paths, at most 2,000, loudest first. A ray from a line stands for
        a short piece of it, which is `piece_length` metres long. `way` is "open", "over" or
        "around" an obstacle, or "reflected".
    terms : list of pandas.DataFrame
        A table for each of the first rays, with a row for the sound power and for each
        attenuation term [dB], and a column for each octave band.
    more_terms : dict of int to pandas.DataFrame
        The same table for the strongest ray of each other `way`, by its `rank`.
    assumptions : list of str
        Every assumption, repair and warning about the input.
    """

    def __init__(self, explained: Explained, paths: int) -> None:
        self._explained = explained
        self.levels: dict[str, float] = explained.levels
        self.sources: pd.DataFrame = explained.sources
        self.rays: gpd.GeoDataFrame = explained.rays
        self.terms: list[pd.DataFrame] = [t for r, t in explained.terms.items() if r <= paths]
        self.more_terms: dict[int, pd.DataFrame] = {
            r: t for r, t in explained.terms.items() if r > paths
        }
        self.assumptions: list[str] = [finding.message for finding in explained.model.findings]

    def as_dict(self) -> dict[str, Any]:
        """Return what `noisemap explain --json` prints.

        Returns
        -------
        dict
            The place, its levels, the sources, the paths with their terms, and the assumptions.
        """
        return self._explained.as_json()

    def plot(self) -> "Figure":
        """Draw the rays in plan, and a vertical section of each of the strongest paths.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from matplotlib import pyplot

        from noisemap.tools.explain.results import draw_explanation

        return draw_explanation(self._explained, pyplot.figure())

    def save(self, folder: PathLike) -> list[Path]:
        """Write explain.png, rays.gpkg and explain.json.

        Parameters
        ----------
        folder : path
            It is created if necessary. An earlier explanation in it is replaced.

        Returns
        -------
        list of pathlib.Path
            The files that were written.
        """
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

    Raises
    ------
    InputError
        If the input has errors, or the place is inside a building or out of range of all sources.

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
        model, _ = prepare(study, keywords, Findings(), grid=False, facades=False, place=at)
        return Explanation(explain_place(model, *at, height, paths), paths)
