"""Calibrate a study against measured levels."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.files import locate
from noisemap.layers.opening import collecting
from noisemap.mapping.levels import compute_levels
from noisemap.mapping.model import Model, place_receptors
from noisemap.mapping.scene import build_scene
from noisemap.messages import tr
from noisemap.study.settings import LAYER_TABLES
from noisemap.tools._common.console import reporting
from noisemap.tools._common.paths import PathLike, written
from noisemap.tools._common.preparation import study_and_layers
from noisemap.tools.calibrate.agreement import (
    Agreement,
    check_measurements,
    compare_with_measurements,
)
from noisemap.tools.calibrate.measured import read_measured
from noisemap.tools.calibrate.results import (
    check_calibration_folder,
    residual_map,
    save_calibration,
)

if TYPE_CHECKING:
    import folium


class Calibration:
    """A correction for each source group, and how well the study agrees with the measurements.

    `calibrate` returns it. An error or a residual is the computed level minus the measured one.

    Attributes
    ----------
    corrections : dict of str to float
        What to add to the sound power of each source group, in dB.
    errors : pandas.DataFrame
        The columns `mae`, `rmse` and `bias`, in dB. The rows "before" and "after" are without and
        with the corrections. In the row "left_out", each place is computed with the corrections
        that the other places give.
    residuals : geopandas.GeoDataFrame
        A row for each measured level, as in residuals.csv.
    assumptions : list of str
        The warnings, repairs and assumptions about the input.
    """

    def __init__(self, agreement: Agreement) -> None:
        self._agreement = agreement

    @property
    def corrections(self) -> dict[str, float]:
        """What to add to each group's power [dB]."""
        names, values = self._agreement.model.groups.names, self._agreement.offsets.values
        return dict(zip(names, values.tolist(), strict=True))

    @property
    def errors(self) -> pd.DataFrame:
        """`mae`, `rmse` and `bias` [dB] in the rows "before", "after" and "left_out"."""
        return pd.DataFrame({k: v.model_dump() for k, v in self._agreement.errors.items()}).T

    @property
    def residuals(self) -> gpd.GeoDataFrame:
        """A row for each measured level, as in residuals.csv."""
        return self._agreement.residuals.copy()

    @property
    def assumptions(self) -> list[str]:
        """The warnings, repairs and assumptions about the input."""
        return [finding.message for finding in self._agreement.model.findings]

    def save(self, folder: PathLike) -> list[Path]:
        """Write what `noisemap calibrate` writes. The last file is a study's `calibration`."""
        return written(folder, save_calibration(self._agreement, Path(folder)))

    def explore(self) -> "folium.Map":
        """The map of the residuals."""
        return residual_map(self._agreement)


def calibrate(
    study: PathLike | None = None,
    measurements: PathLike | pd.DataFrame | None = None,
    *,
    workers: int | None = None,
    progress: bool = True,
    **layers_and_settings: Any,
) -> Calibration:
    """Find the correction of each source group that brings a study closest to measured levels.

    Parameters
    ----------
    study, workers, progress, **layers_and_settings
        As for `run`. A calibration that the study already names is set aside.
    measurements : path, DataFrame or GeoDataFrame
        Points like receivers, with one or more of `Lday`, `Levening`, `Lnight` and `Lden`.

    Returns
    -------
    Calibration

    Examples
    --------
    >>> import geopandas, noisemap, shapely
    >>> fan = geopandas.GeoDataFrame({"lw": [90], "height": [2]}, geometry=[shapely.Point(0, 0)])
    >>> places = geopandas.GeoDataFrame(geometry=shapely.points([10, 20, 30, 40], 0))
    >>> scene = {"sources": fan, "crs": "local", "progress": False, "grid": {"enabled": False}}
    >>> computed = noisemap.run(receivers=places, **scene).receivers
    >>> measured = places.assign(Lday=computed["Lday"] + 3)
    >>> round(noisemap.calibrate(measurements=measured, **scene).corrections["sources"], 1)
    3.0
    """
    if measurements is None:
        message = tr("There are no measurements.\nGive them as calibrate(study, measurements).")
        raise InputError(message, code="measurements-not-given")
    return Calibration(agree(study, measurements, layers_and_settings, workers, progress))


def agree(
    study: PathLike | None,
    measurements: PathLike | pd.DataFrame,
    keywords: Mapping[str, Any],
    workers: int | None,
    progress: bool,
    folder: Path | None = None,
) -> Agreement:
    """If the results are meant for a `folder`, it is checked before the computing."""
    with reporting(progress) as bar:
        model, measured = _model_at(measurements, study, keywords)
        check_measurements(model, measured)
        if folder:
            check_calibration_folder(model, folder)
        levels = compute_levels(model, {}, {}, workers, None, bar)
        return compare_with_measurements(levels, measured)


def _model_at(
    measurements: PathLike | pd.DataFrame, path: PathLike | None, keywords: Mapping[str, Any]
) -> tuple[Model, Floats]:
    """The uncalibrated model, whose only receptors are the measured places."""
    if not isinstance(measurements, pd.DataFrame):
        locate(measurements, "measurements")
    findings = Findings()
    study, layers = study_and_layers(path, keywords, findings)
    if "receivers" in study.layers:
        # What the study's file says of its receivers' columns and CRS is not true of another file.
        own = [table for table in LAYER_TABLES if "receivers" not in (keywords.get(table) or {})]
        study = study.without_entries("receivers", own)
    if study.emission.year is not None:
        message = tr(
            "The measurements are checked against the flows of {base_year}, not of {year}.",
            base_year=study.emission.base_year,
            year=study.emission.year,
        )
        findings.note("assumption", "calibration", message, code="calibration-base-year")
    scene = build_scene(study.as_measured(), layers | {"receivers": measurements}, findings)
    if "receivers" not in scene.layers:
        findings.raise_errors()
        message = tr("The measurements have no rows.\nGive a row for each place.")
        raise InputError(message, code="measurements-empty")
    with collecting(findings, "receivers"):  # first, so that the levels count as used columns
        measured = read_measured(scene.layers["receivers"], study.periods.periods)
    return place_receptors(scene, grid=False, facades=False, measured=True), measured
