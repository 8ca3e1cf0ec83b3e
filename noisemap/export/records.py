"""The parts that the commands' JSON records share."""

from pathlib import Path
from typing import Any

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
    settings = study.model_dump(mode="json", exclude={"layers", "siting", "barrier", "simulation"})
    settings["emission"]["temperature"] = study.emission_temperature
    settings["periods"] |= {p.name: [p.start, p.end] for p in study.periods.periods}
    settings["facades"]["enabled"] = study.assesses_facades
    names = {role: Path(path).name for role, path in study.other_files.items()}
    settings["calibration"] = names.get("calibration")
    for role in ("roads", "ramps"):
        settings["emission"][role] = names.get(f"{role}_model", settings["emission"][role])
    settings["impact"]["traffic"] = {str(y): names[f"traffic_{y}"] for y in study.impact.traffic}
    if not study.impact.project:
        del settings["impact"]
    return settings
