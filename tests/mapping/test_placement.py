import pytest
from scenes import layer, model_of, said
from shapely import Point, box


@pytest.mark.parametrize(("azimuth", "warned"), [(0, True), (180, False), (90, False)])
def test_an_opening_that_faces_into_its_wall_is_reported(azimuth, warned):
    model = model_of(
        garages=layer(Point(5, 0), spaces=50, ramp="enclosed", azimuth=azimuth),
        buildings=layer(box(0, 0, 10, 10), height=9),
    )
    assert ("faces into a building" in said(model)) == warned
