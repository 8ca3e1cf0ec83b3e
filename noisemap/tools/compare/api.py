"""Compare two runs."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from noisemap.arrays import Floats
from noisemap.export.geotiff import grid_transform
from noisemap.mapping.levels import thinned
from noisemap.tools._common.paths import PathLike, written
from noisemap.tools.compare.changes import Changes
from noisemap.tools.compare.results import difference_map, save_changes
from noisemap.tools.compare.stored import StoredRun

if TYPE_CHECKING:
    import folium


class Comparison:
    """The differences between two runs, as `compare` returns them: after minus before.

    Differences of levels are in dB. A missing difference is NaN, for example where only one of
    the runs has a level. A table is None unless both runs have it.

    Attributes
    ----------
    differences : dict of str to numpy.ndarray
        The map of each indicator's difference, on the cells that both runs have. The first row is
        the northernmost. The dict is empty if the runs share no cell.
    transform : affine.Affine or None
        Converts a column and row of `differences` to x and y, as in rasterio.
    receivers : geopandas.GeoDataFrame or None
        The receivers that are at the same place in both runs, with columns such as `Lden_before`,
        `Lden_after` and `Lden_diff`.
    buildings : geopandas.GeoDataFrame or None
        The buildings that have the same footprint in both runs, with the levels of their loudest
        façades in columns such as `Lden_max_diff`.
    floors : pandas.DataFrame or None
        The loudest window of each building and floor, with columns such as `Lden_diff`.
    gains : pandas.DataFrame or None
        For each indicator, the people who gain or lose at least 1, 3 and 5 dB.
    exposure : pandas.DataFrame or None
        The people, buildings and area in each 5 dB band: before, after, and the difference.
    totals : dict of str to dict
        The values "before", "after" and "diff" of each total, such as "people_over_limit".
    warnings : list of str
        What limits the comparison, such as settings that differ between the runs.
    """

    def __init__(self, changes: Changes) -> None:
        self._changes = changes
        self.transform = grid_transform(changes.grid) if changes.grid else None
        self.receivers, self.buildings = changes.receivers, changes.buildings
        self.floors, self.gains = changes.gains.floors, changes.gains.people
        self.exposure, self.totals = changes.exposure, changes.totals
        self.warnings = [str(f.message) for f in changes.findings if f.kind == "warning"]

    @cached_property
    def differences(self) -> dict[str, Floats]:
        """Each indicator's difference [dB], placed by `transform`; empty with no common grid."""
        grid = self._changes.grid
        rasters = thinned(grid, self._changes.blocks(), 1) if grid else {}
        return {name.removesuffix("_diff"): values for name, values in rasters.items()}

    def save(self, folder: PathLike) -> list[Path]:
        """Write the files that `noisemap compare` writes.

        Parameters
        ----------
        folder : path
            It is created if necessary. An earlier comparison in it is replaced.

        Returns
        -------
        list of pathlib.Path
            The files that were written.
        """
        return written(folder, save_changes(self._changes, Path(folder)))

    def explore(self) -> "folium.Map":
        """Make the interactive map of the differences.

        Returns
        -------
        folium.Map
        """
        return difference_map(self._changes)


def compare(before: PathLike, after: PathLike) -> Comparison:
    """Find what a plan changes.

    Parameters
    ----------
    before, after : path
        Folders that `noisemap run` or `Result.save` has written.

    Returns
    -------
    Comparison

    Raises
    ------
    InputError
        If the runs differ in their periods, CRS, cell or height, or have nothing in common.

    Examples
    --------
    >>> import geopandas, noisemap, shapely, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> for lw in (90, 84):
    ...     fan = geopandas.GeoDataFrame({"lw": [lw]}, geometry=[shapely.Point(0, 0)])
    ...     result = noisemap.run(
    ...         sources=fan, crs="local", propagation={"max_distance": 30}, progress=False
    ...     )
    ...     files = result.save(f"{folder.name}/{lw}")
    >>> change = noisemap.compare(f"{folder.name}/90", f"{folder.name}/84")
    >>> round(float(change.differences["Lden"][2, 2]), 1)
    -6.0
    >>> folder.cleanup()
    """
    return Comparison(Changes(StoredRun(Path(before)), StoredRun(Path(after))))
