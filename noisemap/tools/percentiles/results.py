"""The files of `dose` on a study."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from noisemap.export import styles
from noisemap.export.files import write_csv, write_layer
from noisemap.export.folder import DOSE_RECORD, ResultFolder
from noisemap.export.geotiff import UNIT, Extremes, Raster, raster_files, write_geotiffs
from noisemap.export.legends import level_scale
from noisemap.export.records import provenance, recorded_settings
from noisemap.mapping.model import Model
from noisemap.tools.percentiles.maps import RASTER_INDICES, DoseMaps
from noisemap.version import __version__

_LAYERS = "dose.gpkg"
_NPL_ABOVE = 10  # its classes lie this far above those of the levels [dB]


def check_dose_map_folder(model: Model, folder: Path) -> None:
    _result_folder(model, folder).check()


def save_dose_maps(maps: DoseMaps, folder: Path) -> dict[str, Any]:
    model = maps.model
    with _result_folder(model, folder).writing() as (new, record):
        extremes: Extremes = {}
        if model.grid:
            grid = model.grid.grid
            blocks = [(grid.whole, maps.rasters)]
            extremes = write_geotiffs(new, model.study, model.crs, grid, _rasters(model), blocks)
        for name in _tables(model):
            frame = getattr(maps, name)
            write_csv(frame.drop(columns="geometry"), new / f"dose_{name}.csv")
            style = styles.graduated("point", "L10_day", level_scale(model.study))
            write_layer(frame.round(2), new / _LAYERS, name, style)
        record |= _record(maps, extremes)
    return record


def _tables(model: Model) -> list[str]:
    return [name for name in ("receivers", "facades") if len(getattr(model, name))]


def _rasters(model: Model) -> list[Raster]:
    scale = level_scale(model.study)
    scales = {"NPL": replace(scale, breaks=tuple(level + _NPL_ABOVE for level in scale.breaks))}
    return [
        Raster(
            f"{index}_{p.name}",
            f"{index}, {p.start:g} to {p.end:g} h",
            UNIT,
            scales.get(index, scale),
        )
        for p in model.study.periods.periods
        for index in RASTER_INDICES
    ]


def _result_folder(model: Model, folder: Path) -> ResultFolder:
    rasters = raster_files(raster.name for raster in _rasters(model)) if model.grid else []
    tables = [f"dose_{name}.csv" for name in _tables(model)]
    names = [*rasters, *tables, *[_LAYERS] * bool(tables)]
    return ResultFolder(folder, DOSE_RECORD, names, model.files)


def _record(maps: DoseMaps, extremes: Extremes) -> dict[str, Any]:
    model = maps.model
    return {
        "noisemap": __version__,
        "hours": maps.hours,
        "seed": model.study.simulation.seed,
        "largest_difference_from_map": maps.largest_difference_from_map,
        "level_ranges": extremes,
        "settings": recorded_settings(model.study),
        **provenance(model),
    }
