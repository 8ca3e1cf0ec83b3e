"""The result folder of a design."""

from pathlib import Path
from typing import Any

import numpy as np

from noisemap.export import styles
from noisemap.export.charts import save_chart
from noisemap.export.files import write_csv, write_layer
from noisemap.export.folder import BARRIER_RECORD, ResultFolder
from noisemap.export.fonts import font_finding
from noisemap.export.pages.document import report_files
from noisemap.export.pages.language import Translator
from noisemap.export.records import provenance, recorded_settings
from noisemap.json_rows import as_records
from noisemap.layers.crs import crs_name
from noisemap.mapping.model import Model
from noisemap.tools.barrier import charts
from noisemap.tools.barrier.frames import DesignTables
from noisemap.tools.barrier.report import barrier_report
from noisemap.tools.barrier.verdict import verdict
from noisemap.version import __version__

_TABLES = ("panels", "floors", "unprotected", "curve")
_FILES = (
    "barriers.gpkg", "receptors.gpkg", *(f"{name}.csv" for name in _TABLES),
    "long_section.png", "curve.png",
)  # fmt: skip


def design_folder(model: Model, folder: Path) -> ResultFolder:
    return ResultFolder(folder, BARRIER_RECORD, [*report_files(model.study), *_FILES], model.files)


def save_design(tables: DesignTables, folder: Path) -> dict[str, Any]:
    """Write all the files, and return what went into barrier.json."""
    _note_missing_font(tables)
    with design_folder(tables.model, folder).writing() as (new, record):
        record |= _record(tables)
        for name in _TABLES:
            write_csv(getattr(tables, name), new / f"{name}.csv")
        by_status = styles.categorised(
            "line", "status", {"new": charts.WALL, "existing": "#555555"}
        )
        write_layer(tables.barriers, new / "barriers.gpkg", "barriers", by_status)
        by_outcome = {outcome: colour for outcome, (_, colour) in charts.OUTCOMES.items()}
        style = styles.categorised("point", "outcome", by_outcome)
        judged = "outcome" in tables.receptors
        write_layer(tables.receptors, new / "receptors.gpkg", "receptors", style * judged)
        page = barrier_report(tables, record["settings"])
        save_chart(charts.long_section(tables, page.words), new / "long_section.png", 150)
        save_chart(charts.cost_curve(tables, page.words), new / "curve.png", 150)
        page.save(new)
    return record


def _note_missing_font(tables: DesignTables) -> None:
    """The charts have the study's language, and the names of the lines."""
    words = Translator(tables.model.study.output.language)
    if finding := font_finding([words("Height, m"), *tables.layout.names]):
        tables.model.findings.add(finding)


def design_totals(tables: DesignTables) -> dict[str, float | None]:
    built = tables.panels[tables.panels["height"] > 0]
    return {
        "length": round(float((built["to"] - built["from"]).sum()), 2),
        "area": round(float(built["area"].sum()), 2),
        "cost": round(float(built["cost"].sum()), 2) if tables.priced else None,
        "greatest_height": float(np.max(tables.panels["height"])),
    }


def _record(tables: DesignTables) -> dict[str, Any]:
    model, search = tables.model, tables.search
    barrier = model.study.barrier.model_dump(mode="json", exclude={"alignment"})
    barrier["absorption"] = search.trials.walls.absorption
    settings = recorded_settings(model.study) | {"barrier": barrier}
    return {
        "noisemap": __version__,
        "crs": crs_name(model.crs),
        "verdict": verdict(tables),
        "panels": len(tables.panels),
        "receptors": len(tables.receptors),
        **design_totals(tables),
        "before": search.before.totals,
        "after": search.after.totals,
        "curve": as_records(tables.curve),
        "settings": {name: part for name, part in settings.items() if name != "grid"},
        **provenance(model),
        "timings": {name: round(seconds, 3) for name, seconds in search.timings.items()},
    }
