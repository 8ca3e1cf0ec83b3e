"""The parts that the commands' JSON records share."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from noisemap.mapping.model import Model
from noisemap.study.settings import Study


def provenance(model: Model) -> dict[str, Any]:
    """What was read, and what was assumed of it."""
    return {
        "inputs": model.inputs,
        "assumptions": [finding.as_json() for finding in model.findings],
    }


def recorded_settings(study: Study) -> dict[str, Any]:
    """The settings as they took effect, without the folders of this computer."""
    settings = study.model_dump(mode="json", exclude={"layers", "siting", "simulation"})
    settings["emission"]["temperature"] = study.emission_temperature
    settings["periods"] |= {p.name: [p.start, p.end] for p in study.periods.periods}
    settings["facades"]["enabled"] = study.assesses_facades
    names = {role: Path(path).name for role, path in study.other_files.items()}
    settings["calibration"] = names.get("calibration")
    for role in ("roads", "ramps"):
        settings["emission"][role] = names.get(f"{role}_model", settings["emission"][role])
    return settings


def as_records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """For JSON: two decimals, and null for no value."""
    shown = pd.DataFrame(table).drop(columns="geometry", errors="ignore").round(2)
    return shown.astype(object).where(shown.notna(), None).to_dict("records")


def as_record(values: Mapping[str, Any]) -> dict[str, Any]:
    """The same for one row."""
    return {name: _rounded(v) if isinstance(v, float) else v for name, v in values.items()}


def _rounded(value: float) -> float | None:
    return round(value, 2) if math.isfinite(value) else None
