"""A value that loses to another column, and disagrees with it, draws a warning."""

import pytest
from scenes import layer, model_of, road
from shapely import box


def overruled(**keywords):
    return [f.message for f in model_of(**keywords).findings if f.code == "value-overruled"]


@pytest.mark.parametrize(("right", "warned"), [(3, True), (1, False), (None, False)])
def test_a_parapet_that_holds_for_neither_side(right, warned):
    roads = road(height=6, width=10, parapet=1, parapet_left=2, parapet_right=right)
    found = overruled(roads=roads)
    assert ["'parapet' (1)" in text and "'parapet_left'" in text for text in found] == [
        True
    ] * warned


@pytest.mark.parametrize(("night", "warned"), [(55, True), (50, False)])
def test_a_zone_whose_own_limit_is_not_that_of_its_class(night, warned):
    """Class 2 of GB 3096 has 50 dB at night."""
    zones = layer(box(-50, -50, 50, 50), zone="2", limit_night=night)
    found = overruled(roads=road(), zones=zones, limits={"preset": "gb3096"})
    assert ["'zone' (2)" in text and "'limit_night'" in text for text in found] == [True] * warned
