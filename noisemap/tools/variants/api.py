"""Compare a study's variants with its base."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from noisemap.arrays import Floats
from noisemap.export.geotiff import grid_transform
from noisemap.mapping.levels import thinned
from noisemap.tools._common.console import reporting
from noisemap.tools._common.paths import PathLike, written
from noisemap.tools.variants.comparison import VariantComparison, compare_variants, read_models
from noisemap.tools.variants.results import save_variants
from noisemap.tools.variants.webmap import variants_map

if TYPE_CHECKING:
    import folium


class VariantsResult:
    """What each variant changes, as `variants` returns it.

    A difference is the variant minus the base, in dB. Each table has a column `variant`. A table
    is None if the study has no such places.

    Attributes
    ----------
    summary : pandas.DataFrame
        A row for the base and for each variant: the totals of a run, the people who gain or lose
        1, 3 and 5 dB over the whole day, and the costs.
    gains : pandas.DataFrame or None
        The people who gain or lose, for each indicator.
    floors : pandas.DataFrame or None
        The loudest window of each building and floor, with columns such as `Lden_diff`.
    buildings : geopandas.GeoDataFrame or None
        The loudest façade of each building, with columns such as `Lden_max_diff`.
    receivers : geopandas.GeoDataFrame or None
        The receivers, with columns such as `Lden_before`, `Lden_after` and `Lden_diff`.
    differences : dict of str to dict of str to numpy.ndarray
        The maps of the differences, by variant and indicator. The first row is the northernmost.
    transform : affine.Affine or None
        Converts a column and row of `differences` to x and y, as in rasterio.
    warnings : list of str
        The warnings about the base and the variants.
    """

    def __init__(self, comparison: VariantComparison) -> None:
        self._comparison, model = comparison, comparison.base.model
        self.summary, self.gains = comparison.summary.copy(), comparison.table("people")
        self.floors, self.buildings = comparison.table("floors"), comparison.table("buildings")
        self.receivers = comparison.table("receivers")
        self.transform = grid_transform(model.grid.grid) if model.grid else None
        self.warnings = [str(own.message) for own in model.findings if own.kind == "warning"]

    @cached_property
    def differences(self) -> dict[str, dict[str, Floats]]:
        """The differences [dB] by variant and indicator; empty without a grid."""
        grid, outcomes = self._comparison.base.model.grid, self._comparison.outcomes
        return {own.name: thinned(grid.grid, own.blocks(), 1) for own in outcomes} if grid else {}

    def save(self, folder: PathLike) -> list[Path]:
        """Write the files that `noisemap variants` writes.

        Parameters
        ----------
        folder : path
            It is created if necessary. An earlier comparison of variants in it is replaced.

        Returns
        -------
        list of pathlib.Path
            The files that were written.
        """
        return written(folder, save_variants(self._comparison, Path(folder)))

    def explore(self) -> "folium.Map":
        """Make the interactive map that switches between the variants.

        Returns
        -------
        folium.Map
        """
        return variants_map(self._comparison)


def variants(
    study: PathLike | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **layers_and_settings: Any,
) -> VariantsResult:
    """Compute a study and its variants, and find what each of them buys.

    Parameters
    ----------
    study : path, optional
        A study file with [[variants]].
    workers, scheduler, progress, **layers_and_settings
        As for `run`. The keyword `variants` is a list of dicts with the keys of [[variants]]. In
        those, `add`, `replace` and `within` may also be GeoDataFrames.

    Returns
    -------
    VariantsResult

    Raises
    ------
    InputError
        Before any computing, for example if a change touches no feature.

    Examples
    --------
    >>> import geopandas, noisemap, shapely
    >>> line = shapely.LineString([(0, 0), (200, 0)])
    >>> roads = geopandas.GeoDataFrame({"aadt": [8000], "speed": [50]}, geometry=[line])
    >>> receivers = geopandas.GeoDataFrame(geometry=[shapely.Point(100, 20)])
    >>> half = {"name": "Half the traffic", "layer": "roads", "scale": {"flow": 0.5}}
    >>> result = noisemap.variants(
    ...     roads=roads,
    ...     receivers=receivers,
    ...     variants=[half],
    ...     crs="local",
    ...     grid={"enabled": False},
    ...     progress=False,
    ... )
    >>> result.receivers["Lden_diff"].round(1).tolist()
    [-3.0]
    """
    with reporting(progress) as bar:
        models = read_models(study, layers_and_settings)
        return VariantsResult(compare_variants(models, workers, scheduler, bar))
