"""How many paths each accuracy computes for a receptor. docs/performance.md has the errors."""

from typing import NamedTuple

import numpy as np


class AccuracyPreset(NamedTuple):
    # With importance sampling, the horizons decide how many paths each piece gets, and faint pieces
    # and beams are sampled. Without it, every piece of every beam is computed.
    importance_sampling: bool
    directions: int  # of the receptor's horizon
    # Paths per unit of importance, as a share of the energy expected; see estimates.py.
    direct_paths: float
    reflected_paths: float
    # Lines searched for direct sound, per unit of the energy that they would bring in the open.
    lines: float
    # Reflected beams per radian of wall in sight.
    beams: float
    # A scene with little in it is searched quickly, so it can afford this many paths regardless.
    spare_paths: float
    # Adaptive refinement: a receptor is computed again, up to `most_refinement` times more finely,
    # while the standard error is over this share of the energy, or while the energy is
    # `largest_shortfall` times less than was expected.
    relative_error: float
    largest_shortfall: float
    most_refinement: float
    # No step along a line is longer than this share of its distance.
    longest_step: float = np.inf


ACCURACY_PRESETS = {
    "draft": AccuracyPreset(
        importance_sampling=True, directions=512, direct_paths=32.0, reflected_paths=90.0,
        lines=1000.0, beams=6.0, spare_paths=15.0,
        relative_error=0.28, largest_shortfall=np.inf, most_refinement=3.0,
    ),
    "standard": AccuracyPreset(
        importance_sampling=True, directions=2048, direct_paths=350.0, reflected_paths=800.0,
        lines=np.inf, beams=52.0, spare_paths=600.0,
        relative_error=0.13, largest_shortfall=np.inf, most_refinement=16.0,
    ),
    "exact": AccuracyPreset(
        importance_sampling=False, directions=4, direct_paths=400.0, reflected_paths=400.0,
        lines=np.inf, beams=np.inf, spare_paths=0.0,
        relative_error=np.inf, largest_shortfall=2.0, most_refinement=250.0, longest_step=0.02,
    ),
}  # fmt: skip
