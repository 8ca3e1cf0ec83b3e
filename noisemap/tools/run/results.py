"""The result folder of a run."""

import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from noisemap.export.figures.run_figures import NO_FIGURES, figure_files, write_figures
from noisemap.export.figures.sections import SECTIONS_FILE
from noisemap.export.files import write_csv
from noisemap.export.folder import RUN_RECORD, ResultFolder
from noisemap.export.geotiff import Extremes, raster_files, write_geotiffs
from noisemap.export.legends import run_rasters
from noisemap.export.pages.document import report_files
from noisemap.export.records import provenance, recorded_settings
from noisemap.export.webmap import web_map
from noisemap.layers.crs import crs_name
from noisemap.mapping.assessment import Assessment
from noisemap.mapping.contributions import group_names
from noisemap.mapping.impact import impact_table_names
from noisemap.mapping.model import Model
from noisemap.mapping.rasters import raster_blocks
from noisemap.tools.run.geopackage import write_geopackage
from noisemap.tools.run.report import Report
from noisemap.version import __version__


def _tables(model: Model) -> list[str]:
    """The tables to write. Each name is an attribute of the assessment and the stem of a file."""
    wanted = {
        "receivers": True,
        "contributions": len(model.receivers),
        "top_sources": len(model.receivers),
        "exposure": model.grid or len(model.stock),
        "over_limit": model.noise_limits and len(model.stock),
        "floors": len(model.facades),
        "facades": len(model.facades),
        "sections": model.sections,
    }
    return [name for name, present in wanted.items() if present]


def _result_folder(model: Model, folder: Path) -> ResultFolder:
    rasters = raster_files(run_rasters(model)) if model.grid else []
    tables = [f"{name}.csv" for name in (*_tables(model), *impact_table_names(model))]
    names = [
        *rasters,
        *tables,
        "results.gpkg",
        *[SECTIONS_FILE] * bool(model.sections),
        *figure_files(model.study, len(model.sections)),
        "map.html",
        *report_files(model.study),
    ]
    return ResultFolder(folder, RUN_RECORD, names, model.files)


def check_result_folder(model: Model, folder: Path) -> None:
    _result_folder(model, folder).check()


def save_results(assessment: Assessment, folder: Path) -> dict[str, Any]:
    """Write all of a run's files, and return what went into run.json."""
    started, model = time.perf_counter(), assessment.model
    with _result_folder(model, folder).writing() as (new, record):
        extremes: Extremes = {}
        if model.grid:
            rasters, blocks = run_rasters(model).values(), raster_blocks(assessment.levels, True)
            extremes = write_geotiffs(
                new, model.study, model.crs, model.grid.grid, [*rasters], blocks
            )
        for name in _tables(model):
            table = getattr(assessment, name).drop(columns="geometry", errors="ignore")
            write_csv(table, new / f"{name}.csv")
        for name, table in assessment.impact_tables.items():
            write_csv(table, new / f"{name}.csv")
        write_geopackage(assessment, new / "results.gpkg")
        web_map(assessment).save(new / "map.html")
        record |= _record(assessment, extremes)
        figures = write_figures(new, record) if model.study.output.figures else NO_FIGURES
        model.findings.extend(f for f in figures.findings if f not in model.findings)
        record |= provenance(model)
        Report(assessment, record, figures).save(new)
        record["timings"]["writing"] = round(time.perf_counter() - started, 3)
    return record


def _record(assessment: Assessment, extremes: Extremes) -> dict[str, Any]:
    levels, model = assessment.levels, assessment.model
    return {
        "noisemap": __version__,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "crs": crs_name(model.crs),
        "grid": model.grid and vars(model.grid.grid),
        "receivers": len(model.receivers),
        "facade_receptors": len(model.facades),
        "groups": group_names(model),
        "level_ranges": {name: extremes[name] for name in levels.names if name in extremes},
        "totals": assessment.totals,
        "share_beyond_800_m": levels.far_share and round(levels.far_share, 3),
        "share_too_low": model.grid
        and round(levels.shortfall.share if levels.shortfall else 0.0, 3),
        "settings": recorded_settings(model.study),
        **provenance(model),
        "receptors_computed": levels.computed,
        "tiles_resumed": levels.resumed,
        "timings": {name: round(seconds, 3) for name, seconds in levels.timings.items()},
    }
