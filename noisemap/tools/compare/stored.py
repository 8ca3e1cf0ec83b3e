"""Read a result folder back."""

import json
import operator
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
import rasterio
from pyproj import CRS

from noisemap.acoustics.periods import indicator_names
from noisemap.arrays import Floats
from noisemap.engine.grid import Grid, Window
from noisemap.errors import InputError, refuse_if_newer
from noisemap.export.folder import RUN_RECORD
from noisemap.messages import Message, tr
from noisemap.study.settings import Study

_READING_ERRORS = (OSError, ValueError, KeyError, TypeError, pyogrio.errors.DataSourceError)
_KEPT_SETTINGS = ("title", "credit", "periods", "grid", "output")


class StoredRun:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        if not (folder / RUN_RECORD.name).is_file():
            message = tr(
                "{folder}: there is no {record}, so it holds no finished run.\nName a folder that "
                "noisemap run has written.",
                folder=folder,
                record=RUN_RECORD.name,
            )
            raise InputError(message, code="run-missing")
        with self._reading(RUN_RECORD.name) as path:
            record = json.loads(path.read_text("utf-8-sig"))
            refuse_if_newer(
                path, operator.index(record["format_version"]), RUN_RECORD.format_version
            )
            self.settings, self.totals = record["settings"], record["totals"]
            self.study = Study.model_validate({n: self.settings[n] for n in _KEPT_SETTINGS})
            self.grid = Grid(**record["grid"]) if record["grid"] else None
            self.calibration = record["inputs"].get("calibration", {}).get("sha256")
            self.has_garages = "garages" in record["inputs"]
            self._outputs = list(record["outputs"])
        with self._reading("results.gpkg") as path:
            self._layers = [name for name, shape in pyogrio.list_layers(path) if shape]
            crs = pyogrio.read_info(path, layer=self._layers[0])["crs"]
            self.crs = None if record["crs"] == "local metres" or crs is None else CRS(crs)
        self.layer = cache(self._read_layer)
        self.names = indicator_names(self.study.periods.periods)

    @property
    def files(self) -> list[Path]:
        return [self.folder / name for name in self._outputs]

    def levels(self, name: str, grid: Grid, window: Window) -> Floats:
        """An indicator's levels in a window of `grid`, which must lie within this run's grid."""
        assert self.grid is not None
        row = window.row + round((self.grid.north - grid.north) / grid.cell)
        column = window.column + round((grid.west - self.grid.west) / grid.cell)
        with self._reading(f"{name}.tif") as path, rasterio.open(path) as raster:
            part = rasterio.windows.Window(column, row, window.columns, window.rows)
            values = raster.read(1, window=part)
            if values.shape != (window.rows, window.columns):
                raise ValueError(tr("it is not of the grid that run.json describes"))
            return values

    def _read_layer(self, name: str) -> gpd.GeoDataFrame | None:
        with self._reading("results.gpkg") as path:
            frame = gpd.read_file(path, layer=name) if name in self._layers else None
            if name == "buildings" and frame is not None and "label" not in frame:  # an older run
                frame["label"] = frame["name"].mask(frame["name"].fillna("") == "", frame["id"])
            return frame

    @property
    def judged(self) -> list[gpd.GeoDataFrame]:
        """The layers in which places are held against the limits, if there are any."""
        layers = (self.layer(name) for name in ("buildings", "receivers"))
        return [frame for frame in layers if frame is not None]

    @property
    def limited(self) -> dict[str, str]:
        """The indicator of each period that has a limit."""
        columns = [column for frame in self.judged for column in frame]
        present = {*columns, *(Path(name).stem for name in self._outputs)}
        periods = [period.name for period in self.study.periods.periods]
        pairs = zip([*periods, "den"], self.names, strict=True)
        return {period: name for period, name in pairs if f"exceedance_{period}" in present}

    def exposure(self) -> pd.DataFrame | None:
        if "exposure.csv" not in self._outputs:
            return None
        with self._reading("exposure.csv") as path:
            table = pd.read_csv(path, index_col=["indicator", "band"])
            return table.drop(columns="people_estimated").astype(float)

    @contextmanager
    def _reading(self, name: str) -> Iterator[Path]:
        try:
            yield self.folder / name
        except InputError:
            raise
        except _READING_ERRORS as error:
            first = error.args[0] if error.args else ""
            reason = first if isinstance(first, Message) else str(error).split("\n")[0]
            message = tr(
                "{file} is missing, damaged or edited ({reason}).\nRun that study again.",
                file=self.folder / name,
                reason=reason,
            )
            raise InputError(message, code="run-damaged") from None
