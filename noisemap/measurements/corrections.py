"""The corrections of a calibration, as a study applies them."""

import json
from pathlib import Path

import numpy as np

from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.findings import Findings


def read_corrections(path: Path, groups: list[str], findings: Findings) -> Floats:
    """What to add to the power of each group [dB]."""
    try:
        stored = json.loads(path.read_text("utf-8"))["corrections"]
        corrections = np.array([stored.get(group, 0.0) for group in groups], float)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: this is no calibration.\nMake one with calibrate.") from None
    applied = ", ".join(f"{g} {c:+.1f} dB" for g, c in zip(groups, corrections, strict=True))
    findings.note("assumption", "calibration", f"{path.name}: calibrated by {applied}.")
    return corrections
