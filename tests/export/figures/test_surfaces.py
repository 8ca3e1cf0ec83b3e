import numpy as np
import pytest
import shapely
from rasterio.transform import Affine

from noisemap.export.figures.surfaces import Lattice

TRANSFORM = Affine(10, 0, 0, 0, -10, 200)
X, Y = np.meshgrid(np.arange(5, 200, 10), np.arange(195, 0, -10))
NO_WALLS = np.zeros(0, object)


def test_the_contours_of_a_plane_are_its_straight_lines():
    surface = Lattice(X.shape, TRANSFORM, NO_WALLS).surface(40 + 0.1 * X + 0.05 * Y)
    [line] = surface.contours(55, shapely.box(10, 10, 190, 190))
    x, y = shapely.get_coordinates(line).T
    np.testing.assert_allclose(40 + 0.1 * x + 0.05 * y, 55, atol=1e-3)
    assert line.length == pytest.approx(np.hypot(90, 180), abs=3)
    assert len(surface.contours(90)) == 0


@pytest.mark.parametrize(
    "quiet",
    [
        shapely.Polygon([(-50, -50), (250, -50), (250, 163), (93, 71), (-50, 38)]),
        shapely.box(-50, -50, 250, 100),  # its wall is halfway between two rows of cells
        shapely.Point(101, 99).buffer(33),  # a courtyard
    ],
)
def test_no_level_leaks_through_a_wall(quiet):
    lattice = Lattice(X.shape, TRANSFORM, np.array([quiet.boundary]))
    surface = lattice.surface(np.where(shapely.contains_xy(quiet, X, Y), 42.0, 72.0))
    behind = shapely.contains_xy(quiet, *np.meshgrid(lattice.x, lattice.y))
    known = np.isfinite(surface.values)
    assert known.mean() > 0.99
    np.testing.assert_allclose(surface.values[known], np.where(behind, 42, 72)[known], atol=1e-3)
    assert [len(surface.contours(level)) for level in (45, 55, 70)] == [0, 0, 0]


def test_a_yard_without_a_cell_gets_no_level_from_the_street():
    house = shapely.box(80, 80, 120, 120).difference(shapely.box(97, 97, 103, 103))
    lattice = Lattice(X.shape, TRANSFORM, np.array([house]))
    surface = lattice.surface(np.where(shapely.contains_xy(house, X, Y), np.nan, 70.0))
    x, y = np.meshgrid(lattice.x, lattice.y)
    within = (abs(x - 100) < 20) & (abs(y - 100) < 20)
    assert np.isnan(surface.values[within]).all()
    assert np.isfinite(surface.values[~within]).all()
