"""What each accuracy spends on a receptor."""

from typing import NamedTuple

import numpy as np


class Effort(NamedTuple):
    # Paths per receptor and source group, shared out by the energy that each is expected to bring.
    direct_paths: float
    reflected_paths: float
    # If this many times less arrives than was expected, the paths are spent again, more finely.
    patience: float
    most_refinement: float
    # No piece of a line is longer than this share of its distance. At inf, faint pieces stand for
    # one another.
    longest_piece: float
    hidden_prior: float  # the share of the sound expected to get round a wall; 1 needs no horizon
    seen_density: float  # sound in sight varies less, so it needs fewer paths for its energy
    narrowest_beam: float  # narrower beams [rad] stand for one another


EFFORTS = {
    "draft": Effort(100.0, 100.0, 8.0, 2.0, np.inf, 0.03, 0.5, 0.02),
    "standard": Effort(400.0, 600.0, 4.0, 4.0, np.inf, 0.03, 0.5, 0.002),
    "exact": Effort(400.0, 400.0, 2.0, 1000.0, 0.02, 1.0, 1.0, 0.0),
}
