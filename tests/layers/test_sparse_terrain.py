import numpy as np
import pytest
import shapely
from scenes import ORIGIN, layer, model_of, road

SQUARE = [(-400, -400), (400, -400), (400, 400), (-400, 400)]


@pytest.mark.parametrize("places", [SQUARE, [*SQUARE, (0, -400), (50, 30)], SQUARE[:3]])
def test_a_few_spot_heights_on_a_plane_give_that_plane(places):
    def plane(xy):
        return 100 + xy @ (0.05, 0.02)

    xy = np.array(places, float)
    spots = layer(*shapely.points(*xy.T, plane(xy)))
    terrain = model_of(roads=road(), terrain=spots).problem.site.terrain
    inside = np.array([(10, 0), (200, 0), (0, -300), (380, 100)], float)
    assert terrain.altitude(ORIGIN + inside) == pytest.approx(plane(inside), abs=0.01)
