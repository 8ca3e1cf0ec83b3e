"""From the arguments of a public function to a checked model."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.mapping.model import Model, place_receptors
from noisemap.mapping.scene import build_scene
from noisemap.messages import listed, tr
from noisemap.study.loading import read_study, validate_study
from noisemap.study.settings import ROLES, SITING_ROLES, SOURCE_ROLES, Role, Study
from noisemap.tools._common.paths import PathLike


def prepare(
    study: PathLike | None,
    keywords: Mapping[str, Any],
    findings: Findings,
    *,
    grid: bool = True,
    facades: bool = True,
    place: tuple[float, float] | None = None,
) -> tuple[Model, dict[str, float]]:
    """The checked model, and the seconds that it took.

    See `place_receptors` and `build_scene` for the options.
    """
    started = time.perf_counter()
    settings, frames = study_and_layers(study, keywords, findings)
    if frames.keys() & {*SITING_ROLES}:
        message = tr("Only a search has candidates.\nLeave them out, or call noisemap.site.")
        raise InputError(message, code="candidates-without-search")
    if "alignment" in frames:
        message = tr("Only a design has an alignment.\nLeave it out, or call noisemap.barrier.")
        raise InputError(message, code="alignment-without-design")
    if settings.variants and not settings.variant:
        message = tr(
            "This is the study's base, without its variants ({names}). To compare them, use "
            "'noisemap variants'.",
            names=listed(variant.name for variant in settings.variants),
        )
        findings.note("assumption", "variants", message, code="variants-not-computed")
    scene = build_scene(settings, frames, findings, place)
    model = place_receptors(scene, grid=grid, facades=facades)
    return model, {"reading": time.perf_counter() - started}


def study_and_layers(
    study: PathLike | None, keywords: Mapping[str, Any], findings: Findings | None = None
) -> tuple[Study, dict[Role, Any]]:
    """The settings, and the layers that are given in place of the study's files."""
    if isinstance(study, pd.DataFrame):
        raise TypeError("Name each layer, as in run(roads=frame).")
    given = {name: value for name, value in keywords.items() if value is not None}
    layers: dict[Role, Any] = {role: given[role] for role in ROLES if role in given}
    overrides = {name: value for name, value in given.items() if name not in ROLES}
    if hasattr(overrides.get("crs"), "to_wkt"):
        overrides["crs"] = overrides["crs"].to_wkt()
    path = Path(study) if study else None
    values = read_study(path)
    settings = validate_study(path, values, overrides)
    if findings is not None:
        replaced = {*layers, *overrides.get("layers", {})} & {*values.get("layers", {})}
        for role in sorted(replaced & {*SOURCE_ROLES}):
            message = tr(
                "The study's own layer of {layer} is replaced, and not added to.", layer=role
            )
            findings.note("assumption", role, message, code="layer-replaced")
    return settings, layers
