"""The result folder of a run."""

import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from noisemap.acoustics.periods import indicator_names
from noisemap.export.files import write_csv, write_json
from noisemap.export.folder import RECORD, check_folder, replacing
from noisemap.export.frames import receiver_frame
from noisemap.export.geotiff import write_geotiffs
from noisemap.export.webmap import web_map
from noisemap.layers.crs import crs_name
from noisemap.mapping.levels import Levels
from noisemap.mapping.model import Model
from noisemap.version import __version__

FORMAT_VERSION = 1


def output_names(model: Model) -> list[str]:
    rasters = indicator_names(model.study.periods.periods) if model.grid else []
    return [*(f"{name}.tif" for name in rasters), "receivers.csv", "map.html", RECORD]


def check_result_folder(model: Model, folder: Path) -> None:
    check_folder(folder, output_names(model), model.files)


def save_results(levels: Levels, folder: Path) -> dict[str, Any]:
    """Write all of a run's files, and return what went into run.json."""
    started = time.perf_counter()
    check_result_folder(levels.model, folder)
    with replacing(folder) as new:
        ranges = write_geotiffs(levels, new) if levels.model.grid else {}
        write_csv(receiver_frame(levels).drop(columns="geometry"), new / "receivers.csv")
        web_map(levels).save(new / "map.html")
        record = _record(levels, ranges, time.perf_counter() - started)
        write_json(record, new / RECORD)
    return record


def _record(levels: Levels, ranges: dict[str, Any], writing: float) -> dict[str, Any]:
    model = levels.model
    settings = model.study.model_dump(mode="json", exclude={"layers"})
    settings["emission"]["temperature"] = model.study.emission_temperature
    settings["periods"] |= {p.name: [p.start, p.end] for p in model.study.periods.periods}
    return {
        "format_version": FORMAT_VERSION,
        "noisemap": __version__,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "crs": crs_name(model.crs),
        "grid": model.grid and vars(model.grid.grid),
        "receivers": len(model.receivers),
        "level_ranges": ranges,
        "settings": settings,
        "inputs": model.inputs,
        "assumptions": [finding.as_json() for finding in model.findings],
        "receptors_computed": levels.computed,
        "tiles_resumed": levels.resumed,
        "timings": {n: round(s, 3) for n, s in (levels.timings | {"writing": writing}).items()},
        "outputs": output_names(model),
    }
