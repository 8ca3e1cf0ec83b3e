"""A calibration as it is stored, and as a study applies it."""

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.stored import Score, Stored, read_stored
from noisemap.messages import listed
from noisemap.study.settings import Study

LARGEST = 40  # [dB]


class Corrections(Stored):
    format: Literal["noisemap calibration"] = "noisemap calibration"
    format_version: Literal[1] = 1
    corrections: dict[str, Annotated[float, Field(ge=-LARGEST, le=LARGEST)]]  # by group [dB]
    uncertainties: dict[str, float | None] = Field(default_factory=dict)  # None: it was not heard
    places: int | None = None
    errors: dict[Literal["before", "after", "left_out"], Score] = Field(default_factory=dict)
    basis: dict[str, str] = Field(default_factory=dict)
    inputs: dict[str, dict[str, str]] = Field(default_factory=dict)
    assumptions: list[dict[str, Any]] = Field(default_factory=list)
    outputs: list[str] = Field(default_factory=list)


def load_corrections(path: Path) -> Corrections:
    return read_stored(path, Corrections, "calibrate")


def basis_of(study: Study) -> dict[str, str]:
    """The settings without which corrections lose their meaning."""
    emission = study.emission
    basis = {f"emission.{role}": Path(emission.model_for(role)).name for role in ("roads", "ramps")}
    return basis | {
        "emission.edition": str(emission.edition),
        "propagation.method": study.propagation.method,
    }


def read_corrections(study: Study, groups: list[str], findings: Findings) -> Floats:
    """What the study's calibration adds to the power of each group [dB]."""
    path = Path(study.calibration or "")
    stored = load_corrections(path)
    known = stored.corrections
    if not known.keys() & set(groups):
        raise InputError(
            f"{path.name}: it corrects {listed(known)}, but the study's groups are "
            f"{listed(groups)}.\nSet contributions.group_by as it was, or calibrate again."
        )
    applied = ", ".join(f"{name} {known[name]:+z.1f} dB" for name in groups if name in known)
    message = f"{path.name}: the sources are calibrated by {applied}."
    if stored.places and {"before", "left_out"} <= stored.errors.keys():
        before, after = stored.errors["before"].rmse, stored.errors["left_out"].rmse
        message += (
            f"\nAt {stored.places:,} measured places, each left out in turn, that takes the RMSE "
            f"from {before:.1f} to {after:.1f} dB."
        )
    findings.note("assumption", "calibration", message)
    if absent := [name for name in groups if name not in known]:
        findings.note("warning", "calibration", f"{path.name}: it does not cover {listed(absent)}.")
    if gone := [name for name in known if name not in groups]:
        findings.note("warning", "calibration", f"{path.name}: the study has no {listed(gone)}.")
    now = basis_of(study)
    if changed := [f"{key} = {old}" for key, old in stored.basis.items() if now.get(key) != old]:
        message = f"{path.name}: it was made with {listed(changed)}, which the study has changed."
        findings.note("warning", "calibration", f"{message}\nCalibrate again.")
    return np.array([known.get(name, 0.0) for name in groups])
