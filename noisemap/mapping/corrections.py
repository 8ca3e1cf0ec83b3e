"""A calibration as it is stored, and as a study applies it."""

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.stored import Score, Stored, read_stored
from noisemap.messages import lines, listed, tr
from noisemap.study.settings import Study

LARGEST = 40  # [dB]


class Corrections(Stored):
    format: Literal["noisemap calibration"] = "noisemap calibration"
    format_version: Literal[1] = 1
    corrections: dict[str, Annotated[float, Field(ge=-LARGEST, le=LARGEST)]]  # by group [dB]
    uncertainties: dict[str, float | None] = Field(default_factory=dict)  # None: too weak to fit
    places: int | None = None
    errors: dict[Literal["before", "after", "left_out"], Score] = Field(default_factory=dict)
    basis: dict[str, str] = Field(default_factory=dict)
    inputs: dict[str, dict[str, str]] = Field(default_factory=dict)
    assumptions: list[dict[str, Any]] = Field(default_factory=list)
    outputs: list[str] = Field(default_factory=list)


def load_corrections(path: Path) -> Corrections:
    return read_stored(path, Corrections, "calibrate")


def basis_of(study: Study) -> dict[str, str]:
    """The settings that must stay the same for the corrections to remain valid."""
    emission = study.emission
    basis = {f"emission.{role}": Path(emission.model_for(role)).name for role in ("roads", "ramps")}
    propagation = study.propagation.model_dump(exclude={"accuracy"}, exclude_none=True)
    propagation |= {name: study.per_period(name) for name in ("favourable", "c0")}
    propagation["rose"] = propagation.get("rose", "none")
    return basis | {
        "emission.edition": str(emission.edition),
        **{f"propagation.{key}": _text(value) for key, value in propagation.items()},
    }


def _text(value: Any) -> str:
    if isinstance(value, list):
        return _text(value[0]) if len(set(value)) == 1 else f"[{', '.join(map(_text, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_text(own)}" for key, own in value.items()) + "}"
    return f"{value:g}" if isinstance(value, float) else str(value).lower()


def read_corrections(study: Study, groups: list[str], findings: Findings) -> Floats:
    """What the study's calibration adds to the power of each group [dB]."""
    path = Path(study.calibration or "")
    stored = load_corrections(path)
    known = stored.corrections
    if not known.keys() & set(groups):
        raise InputError(
            tr(
                "{file}: it corrects {calibrated}, but the study's groups are {groups}.\n"
                "Set contributions.group_by as it was, or calibrate again.",
                file=path.name,
                calibrated=listed(known),
                groups=listed(groups),
            ),
            code="calibration-groups-differ",
        )
    applied = ", ".join(f"{name} {known[name]:+z.1f} dB" for name in groups if name in known)
    message = tr(
        "{file}: the sources are calibrated by {corrections}.", file=path.name, corrections=applied
    )
    if stored.places and {"before", "left_out"} <= stored.errors.keys():
        validation = tr(
            "At {places:,} measured places, each left out in turn, that takes the RMSE "
            "from {before:.1f} to {after:.1f} dB.",
            places=stored.places,
            before=stored.errors["before"].rmse,
            after=stored.errors["left_out"].rmse,
        )
        message = lines(message, validation)
    findings.note("assumption", "calibration", message, code="calibration-applied")
    if absent := [name for name in groups if name not in known]:
        findings.note(
            "warning",
            "calibration",
            tr("{file}: it does not cover {groups}.", file=path.name, groups=listed(absent)),
            code="calibration-lacks-group",
        )
    if gone := [name for name in known if name not in groups]:
        findings.note(
            "warning",
            "calibration",
            tr("{file}: the study has no {groups}.", file=path.name, groups=listed(gone)),
            code="calibration-group-absent",
        )
    now = basis_of(study)
    if changed := [f"{key} = {old}" for key, old in stored.basis.items() if now.get(key) != old]:
        message = tr(
            "{file}: it was made with {settings}, which the study has changed.\nCalibrate again.",
            file=path.name,
            settings=listed(changed),
        )
        findings.note("warning", "calibration", message, code="calibration-outdated")
    if "propagation.max_distance" not in stored.basis and study.propagation.max_distance == "auto":
        message = tr(
            '{file}: it was made before max_distance = "auto" existed, when the range was 500 m '
            "unless the study set another. Its corrections may make up for distant sound that is "
            "now computed.\nCalibrate again, or set propagation.max_distance as it was.",
            file=path.name,
        )
        findings.note("warning", "calibration", message, code="calibration-outdated")
    return np.array([known.get(name, 0.0) for name in groups])
