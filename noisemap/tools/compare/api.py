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
    """The later run minus the earlier. A table is None if the runs do not both have it."""

    def __init__(self, changes: Changes) -> None:
        self._changes = changes
        self.transform = grid_transform(changes.grid) if changes.grid else None
        self.receivers, self.buildings = changes.receivers, changes.buildings
        self.exposure, self.totals = changes.exposure, changes.totals
        self.warnings = changes.warnings

    @cached_property
    def differences(self) -> dict[str, Floats]:
        """Each indicator's difference [dB], placed by `transform`; empty with no common grid."""
        grid = self._changes.grid
        rasters = thinned(grid, self._changes.blocks(), 1) if grid else {}
        return {name.removesuffix("_diff"): values for name, values in rasters.items()}

    def save(self, folder: PathLike) -> list[Path]:
        """Write what `noisemap compare` writes. Returns the files."""
        return written(folder, save_changes(self._changes, Path(folder)))

    def explore(self) -> "folium.Map":
        """The interactive map."""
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
