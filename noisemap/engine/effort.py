"""What each accuracy spends on a receptor. docs/performance.md has the errors that result."""

from typing import NamedTuple

import numpy as np


class Effort(NamedTuple):
    # Guided, the horizons say where paths are worth spending, and faint pieces and beams stand in
    # for one another. Unguided, every piece of every beam is followed.
    guided: bool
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


EFFORTS = {
    "draft": Effort(True, 45.0, 70.0, 600.0, 8.0, 40.0, 0.4, np.inf, 4.0),
    "standard": Effort(True, 350.0, 850.0, np.inf, 62.0, 300.0, 0.1, np.inf, 16.0),
    "exact": Effort(False, 400.0, 400.0, np.inf, np.inf, 0.0, np.inf, 2.0, 250.0, longest_step=0.02),
}
