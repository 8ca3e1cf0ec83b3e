import numpy as np
import pytest
from scenes import STILL_AIR, layer, run_at
from shapely import LineString


@pytest.mark.parametrize("x", [-6, 26])
def test_the_peak_ahead_of_a_drive_is_that_beside_it_at_the_same_distance(x):
    """A van in the open sounds the same in every direction, up to the very end of its way."""
    garages = layer(LineString([(0, 0), (20, 0)]), flow=20)
    found = run_at(
        [(x, 0), (9, 6)], 1.5, garages=garages, propagation=STILL_AIR,
        limits={"night": 45, "peak_margin_night": 15},
    ).receivers["Lmax_night"]  # fmt: skip
    assert np.isfinite(found).all()
    assert found[0] == pytest.approx(found[1], abs=0.1)
