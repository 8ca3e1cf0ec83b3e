"""From the arguments of a public function to a checked model."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.mapping.model import Model, build_model
from noisemap.study.loading import layers_named_in, load_study
from noisemap.study.settings import ROLES, SOURCE_ROLES, Role, Study
from noisemap.tools._common.paths import PathLike


def prepare(
    study: PathLike | None, keywords: Mapping[str, Any], findings: Findings
) -> tuple[Model, dict[str, float]]:
    """The checked model, and the seconds that it took."""
    started = time.perf_counter()
    settings, frames = study_and_layers(study, keywords)
    if "candidates" in frames:
        raise InputError("Only a search has candidates.\nLeave them out, or call noisemap.site.")
    given = {*frames, *keywords.get("layers", {})}
    for role in sorted(given & layers_named_in(Path(study)) & set(SOURCE_ROLES)) if study else ():
        message = f"The study's own layer of {role} is replaced, and not added to."
        findings.note("assumption", role, message)
    model = build_model(settings, frames, findings)
    return model, {"reading": time.perf_counter() - started}


def study_and_layers(
    study: PathLike | None, keywords: Mapping[str, Any]
) -> tuple[Study, dict[Role, Any]]:
    """The settings, and the layers that are given in place of the study's files."""
    if isinstance(study, pd.DataFrame):
        raise TypeError("Name each layer, as in run(roads=frame).")
    given = {name: value for name, value in keywords.items() if value is not None}
    layers: dict[Role, Any] = {role: given[role] for role in ROLES if role in given}
    settings = {name: value for name, value in given.items() if name not in ROLES}
    if hasattr(settings.get("crs"), "to_wkt"):
        settings["crs"] = settings["crs"].to_wkt()
    return load_study(Path(study) if study else None, settings), layers
