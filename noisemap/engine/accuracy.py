"""What each accuracy spends on a receptor. docs/performance.md has the errors that result."""

from typing import NamedTuple

import numpy as np


class AccuracyPreset(NamedTuple):
    # Guided, the horizons say where paths are worth spending, and faint pieces and beams stand in
    # for one another. Unguided, every piece of every beam is followed.
    guided: bool
    directions: int  # of the receptor's horizon
    # Paths per unit of doubt, as a share of the energy expected; see `guesses`.
    direct_paths: float
    reflected_paths: float
    # Lines searched for direct sound, per unit of the energy that they would bring in the open.
    lines: float
    # Reflected beams per radian of wall in sight.
    beams: float
    # A scene with little in it is searched quickly, so it can afford this many paths regardless.
    spare_paths: float
    # The paths are spent again, up to `most_refinement` times more finely, while their scatter is
    # over this share of the energy, or while `patience` times less arrives than was expected.
    scatter: float
    patience: float
    most_refinement: float
    # No step along a line is longer than this share of its distance.
    longest_step: float = np.inf


ACCURACY_PRESETS = {
    "draft": AccuracyPreset(
        guided=True, directions=512, direct_paths=32.0, reflected_paths=90.0, lines=1000.0,
        beams=6.0, spare_paths=15.0, scatter=0.28, patience=np.inf, most_refinement=3.0,
    ),
    "standard": AccuracyPreset(
        guided=True, directions=2048, direct_paths=350.0, reflected_paths=800.0, lines=np.inf,
        beams=52.0, spare_paths=600.0, scatter=0.13, patience=np.inf, most_refinement=16.0,
    ),
    "exact": AccuracyPreset(
        guided=False, directions=4, direct_paths=400.0, reflected_paths=400.0, lines=np.inf,
        beams=np.inf, spare_paths=0.0, scatter=np.inf, patience=2.0, most_refinement=250.0,
        longest_step=0.02,
    ),
}  # fmt: skip
