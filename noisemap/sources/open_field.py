"""The transfer from an infinite road to a microphone beside it, by the study's own propagation."""

import numpy as np

from noisemap.acoustics.bands import BAND_COUNT
from noisemap.arrays import Floats
from noisemap.emitters import new_emitters
from noisemap.engine.accuracy import ACCURACY_PRESETS
from noisemap.engine.problem import Problem
from noisemap.engine.sources import place_emitters
from noisemap.propagation.decks import ROAD_HEIGHT
from noisemap.propagation.site import build_site
from noisemap.study.method import propagation_method
from noisemap.study.settings import Study

_HALF_LENGTH = 500.0  # of the road, at least [m]


def open_field_transfer(study: Study, distance: float, height: float) -> Floats:
    """A-weighted energy from 1 pW/m, by (the study's period, band), over flat and hard ground."""
    reach = max(_HALF_LENGTH, 20.0 * distance)
    method = propagation_method(study)
    # The road has no direction here, so a rose counts with its mean.
    shares = method.favourable.mean(axis=1, keepdims=True)
    method = method._replace(max_distance=reach, reflections=0, favourable=shares)
    start, end = (np.array([[x, distance, ROAD_HEIGHT]]) for x in (-reach, reach))
    bands = [
        new_emitters(
            start, end, np.tile(band, (1, len(method.c0), 1)), np.zeros(1, int), source_g=0.0
        )
        for band in np.eye(BAND_COUNT)
    ]
    site = build_site()
    problem = Problem(
        site, *place_emitters(bands, site.terrain), BAND_COUNT, method, ACCURACY_PRESETS["exact"]
    )
    lines, _ = problem.around(np.zeros(4)).runners()
    return lines.energy(site.receptors(np.zeros((1, 2)), np.array([height])))[0].T
