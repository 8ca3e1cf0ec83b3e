"""Simulate the vehicles that use a garage exit."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.export.geotiff import grid_transform
from noisemap.findings import Findings
from noisemap.json_rows import as_records
from noisemap.mapping.model import place_receptors
from noisemap.mapping.scene import build_scene
from noisemap.messages import argument, tr
from noisemap.study.settings import Study
from noisemap.tools._common.console import reporting
from noisemap.tools._common.paths import PathLike, written
from noisemap.tools._common.preparation import study_and_layers
from noisemap.tools.garage import results as export
from noisemap.tools.garage.near_field import NearField, near_field
from noisemap.tools.garage.simulation import GarageSimulation, History, simulate_garages

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from rasterio.transform import Affine


class _Simulated:
    def __init__(self, study: Study, histories: list[History], findings: Findings) -> None:
        self._study, self._histories, self._findings = study, histories, findings

    @property
    def assumptions(self) -> list[str]:
        """The warnings, repairs and assumptions about the input."""
        return [finding.message for finding in self._findings]

    def plot(self) -> "Figure":
        """The level through a simulated hour; in a study, where the garages are loudest."""
        from matplotlib import pyplot

        return export.draw_histories(*self._plotted(), pyplot.figure())

    def save_plot(self, path: PathLike) -> None:
        """Write that plot as a PNG."""
        export.save_plot(*self._plotted(), Path(path))

    def _plotted(self) -> tuple[list[History], float]:
        if not self._histories:
            message = tr(
                "No receiver or façade is in range of a garage, so there is no history to plot.\n"
                "Give a receiver near one."
            )
            raise InputError(message, code="no-history-to-plot")
        return self._histories, self._study.simulation.threshold


class NearGarage(_Simulated):
    """The levels at one distance from a garage exit, as `garage` returns them without a study.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each kind of `hour`, with its `movements` an hour and its statistics: `Leq`,
        `Leq_p5`, `Leq_p95`, `Lmax`, `L10`, `L50`, `L90`, `Leq_alone` and `Lmax_alone` in dB(A),
        and `events`, the number of vehicles an hour that are louder than the threshold.
        The two levels that end in `_alone` leave out the background.
    assumptions : list of str
        The warnings, repairs and assumptions about the input.
    """

    def __init__(self, study: Study, near: NearField, distance: float) -> None:
        super().__init__(study, near.histories, near.findings)
        self.table: pd.DataFrame = near.table
        self._given = {"distance": distance, "background": near.background}

    def as_dict(self) -> dict[str, Any]:
        """What `noisemap garage --json` prints."""
        return {
            **self._given,
            **self._study.simulation.model_dump(exclude={"reach"}),
            "levels": as_records(self.table),
            "assumptions": [finding.as_json() for finding in self._findings],
        }


class GarageResult(_Simulated):
    """The levels around a study's garages, as `garage` returns them for a study.

    Levels are in dB(A). A missing level is NaN.

    Attributes
    ----------
    receivers : geopandas.GeoDataFrame
        A row for each receiver. It has each statistic of `NearGarage.table` for each period, in
        columns such as `Lmax_night`.
    facades : geopandas.GeoDataFrame
        The same for each façade point within `simulation.reach` of a garage.
    lmax : numpy.ndarray or None
        The highest Lmax of any period, on the part of the grid that is in range of a garage. The
        first row is the northernmost. It is None if the study has no grid.
    transform : affine.Affine or None
        From a column and row of `lmax` to x and y, as in rasterio.
    assumptions : list of str
        The warnings, repairs and assumptions about the input.
    """

    def __init__(self, simulation: GarageSimulation) -> None:
        super().__init__(simulation.model.study, simulation.histories, simulation.model.findings)
        self._simulation = simulation
        self.receivers: gpd.GeoDataFrame = simulation.receivers.copy()
        self.facades: gpd.GeoDataFrame = simulation.facades.copy()
        self.lmax: Floats | None = simulation.peaks
        self.transform: Affine | None = simulation.grid and grid_transform(simulation.grid)

    def as_dict(self) -> dict[str, Any]:
        """What `noisemap garage --json` prints."""
        return export.simulation_record(self._simulation)

    def save(self, folder: PathLike) -> list[Path]:
        """Write what `noisemap garage --out` writes. Returns the files."""
        return written(folder, export.save_simulation(self._simulation, Path(folder)))


def garage(
    study: PathLike | None = None,
    *,
    distance: float | None = None,
    spaces: float | None = None,
    flow: float | None = None,
    preset: str | None = None,
    van_share: float | None = None,
    ramp: str | None = None,
    background: float | None = None,
    workers: int | None = None,
    progress: bool = True,
    **layers_and_settings: Any,
) -> NearGarage | GarageResult:
    """Simulate the cars and vans that use garage exits: in a study, or at one distance.

    Parameters
    ----------
    study, workers, progress, **layers_and_settings
        As for `run`. `simulation={"hours": …, "seed": …, "threshold": …}` sets the simulation.
    distance : float, optional
        Metres from the exit. With it, no layers are used, and the garage is given by the rest.
    spaces, flow : float, optional
        One of the two: parking spaces, or movements an hour.
    preset, van_share, ramp : optional
        As the columns of a garages layer. Give any other as `defaults={"garages": {…}}`.
    background : float, optional
        A steady level in dB(A), by default 35. A study has its own: its other sources.

    Returns
    -------
    NearGarage or GarageResult
        The first for a distance, the second for a study.

    Examples
    --------
    >>> import noisemap
    >>> near = noisemap.garage(spaces=200, distance=15)
    >>> near.table[["hour", "movements", "Lmax"]].round(1)
           hour  movements  Lmax
    0      peak      130.0  62.5
    1    normal       70.0  62.5
    2  off_peak       20.0  62.5
    """
    given = {"spaces": spaces, "flow": flow, "preset": preset, "van_share": van_share, "ramp": ramp}
    return simulate(study, layers_and_settings, given, distance, background, workers, progress)


def simulate(
    study: PathLike | None,
    keywords: Mapping[str, Any],
    columns: Mapping[str, Any],
    distance: float | None,
    background: float | None,
    workers: int | None,
    progress: bool,
    folder: Path | None = None,
) -> NearGarage | GarageResult:
    """If a study's results are meant for a `folder`, it is checked before the computing."""
    columns = {name: value for name, value in columns.items() if value is not None}
    findings = Findings()
    settings, layers = study_and_layers(study, keywords, findings)
    if not (study or layers or settings.layers):
        if distance is None:
            message = tr(
                "There is no study and no distance.\n"
                "Give a study with garages, or describe one garage with {spaces} and {distance}.",
                spaces=argument("spaces"),
                distance=argument("distance"),
            )
            raise InputError(message, code="garage-not-given")
        return NearGarage(settings, near_field(settings, columns, distance, background), distance)
    if columns or distance is not None or background is not None:
        message = tr(
            "A study has its own garages, receivers and background.\nLeave out the distance and "
            "all that describes one garage, or leave out the study."
        )
        raise InputError(message, code="garage-given-twice")
    with reporting(progress) as bar:
        # The façades that count are those near a garage, so the study's are not placed.
        model = place_receptors(build_scene(settings, layers, findings), facades=False)
        if folder:
            export.check_garage_folder(model, folder)
        return GarageResult(simulate_garages(model, workers, bar))
