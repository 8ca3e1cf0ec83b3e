"""What `noisemap garage` writes: tables, the Lmax raster, and a plot of an hour."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from noisemap.export import styles
from noisemap.export.charts import is_our_chart, keep_text_plain, save_chart
from noisemap.export.colours import INDEX_COLOURS
from noisemap.export.files import write_csv, write_layer
from noisemap.export.folder import GARAGE_RECORD, ResultFolder
from noisemap.export.geotiff import UNIT, Raster, raster_files, write_geotiffs
from noisemap.export.legends import level_scale
from noisemap.export.loose import check_file, replacing_files
from noisemap.export.records import provenance, recorded_settings
from noisemap.json_rows import as_records
from noisemap.layers.crs import crs_name
from noisemap.mapping.model import Model
from noisemap.tools.garage.simulation import PLOTTED_TIMES, GarageSimulation, History
from noisemap.version import __version__

_DASHES = {"Lmax": ":", "Leq": "-", "L10": "--"}


def draw_histories(histories: Sequence[History], threshold: float, figure: Figure) -> Figure:
    figure.set_size_inches(9, 0.8 + 1.9 * len(histories))
    figure.set_layout_engine("constrained")
    panels = figure.subplots(len(histories), sharex=True, sharey=True, squeeze=False)[:, 0]
    floor = np.nanmin([threshold, *(np.fmin.reduce(h.levels) for h in histories)]) - 3
    for axes, history in zip(panels, histories, strict=True):
        levels = np.nan_to_num(history.levels, nan=floor)
        axes.plot(PLOTTED_TIMES / 60, levels, color="#1D3F66", linewidth=0.6)
        for name, colour in INDEX_COLOURS.items():
            if not np.isnan(level := history.statistics[name]):
                axes.axhline(level, color=colour, ls=_DASHES[name], label=f"{name} {level:.1f}")
        events = f"over {threshold:g}: {history.statistics['events']:.1f} an hour"
        axes.axhline(threshold, color="#777777", linewidth=0.6, label=events)
        axes.set_title(history.title, loc="left", fontsize="medium")
        axes.set(xlim=(0, 60), ylabel=UNIT)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    panels[-1].set(xlabel="minutes of the first simulated hour")
    keep_text_plain(figure)
    return figure


def check_plot(path: Path, inputs: Iterable[Path] = ()) -> None:
    check_file(path, ".png", inputs, is_our_chart)


def save_plot(histories: Sequence[History], threshold: float, path: Path) -> None:
    check_plot(path)
    with replacing_files(path.parent) as place:
        save_chart(draw_histories(histories, threshold, Figure()), place / path.name)


def _result_folder(model: Model, folder: Path) -> ResultFolder:
    rasters = raster_files(["Lmax"]) if model.grid else []
    names = [*rasters, "receivers.csv", "facades.csv", "garage.gpkg"]
    return ResultFolder(folder, GARAGE_RECORD, names, model.files)


def check_garage_folder(model: Model, folder: Path) -> None:
    _result_folder(model, folder).check()


def save_simulation(simulated: GarageSimulation, folder: Path) -> dict[str, Any]:
    """Write all the files, and return what went into garage.json."""
    model, scale = simulated.model, level_scale(simulated.model.study)
    with _result_folder(model, folder).writing() as (new, record):
        if simulated.grid and simulated.peaks is not None:
            raster = Raster("Lmax", "Lmax (the loudest movement at a garage)", UNIT, scale)
            blocks = [(simulated.grid.whole, {"Lmax": simulated.peaks})]
            write_geotiffs(new, model.study, model.crs, simulated.grid, [raster], blocks)
        frames = {"receivers": simulated.receivers, "facades": simulated.facades}
        for name, frame in frames.items():
            write_csv(frame.drop(columns="geometry"), new / f"{name}.csv")
            if len(frame):
                style = styles.graduated("point", "Lmax_night", scale)
                write_layer(frame, new / "garage.gpkg", name, style)
        record |= simulation_record(simulated)
    return record


def simulation_record(simulated: GarageSimulation) -> dict[str, Any]:
    model = simulated.model
    periods = [period.name for period in model.study.periods.periods]
    loudest = pd.DataFrame([{"place": h.title, **h.statistics} for h in simulated.histories])
    simulation = {"simulation": model.study.simulation.model_dump()}
    return {
        "format_version": GARAGE_RECORD.format_version,
        "noisemap": __version__,
        "crs": crs_name(model.crs),
        "receivers": len(simulated.receivers),
        "facade_receptors": len(simulated.facades),
        "movements": dict(
            zip(periods, simulated.movements.sum(axis=0).round(3).tolist(), strict=True)
        ),
        "loudest": as_records(loudest),
        "settings": recorded_settings(model.study) | simulation,
        **provenance(model),
    }
