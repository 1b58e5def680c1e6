import numpy as np
import pytest
from kalman import assert_close

from letkf_core import Grid
from letkf_core.geometry.distance import distance, nearest_points
from letkf_core.geometry.interpolation import point_stencil


@pytest.mark.parametrize(("scheme", "degree"), [("linear", 1), ("cubic", 3)])
def test_interpolation_is_exact_for_polynomials_on_uneven_axes(scheme, degree):
    rng = np.random.default_rng(0)
    grid = Grid.cartesian({"y": [9, 7, 4, 3, 0], "x": [0, 1, 3, 4, 8, 9]})
    points = rng.uniform(0, 9, (50, 2))

    def field(at):
        return (at[:, 0] - 2) ** degree * (at[:, 1] + 1) ** degree

    assert_close(point_stencil(grid, points, scheme)(field(grid.points())), field(points), 1e-8)


def test_interpolation_wraps_a_global_grid_and_is_nan_outside_a_regional_one():
    whole = Grid.sphere([0, 10], [0, 90, 180, 270])
    assert_close(point_stencil(whole, np.array([[0, -45.0]]))(np.arange(8.0)), [1.5])
    across_greenwich = Grid.sphere([0, 10], [350, 0, 10])
    points = np.array([[0, -5], [0, 355], [0, 5], [0, 20], [11, 0.0]])
    values = point_stencil(across_greenwich, points)(np.arange(6.0))
    assert_close(values, [0.5, 0.5, 1.5, np.nan, np.nan])


def test_area_weights_integrate_over_the_sphere():
    grid = Grid.sphere(np.linspace(90, -90, 91), np.arange(0, 360, 30))
    sine = np.sin(np.radians(grid.axes["lat"]))[:, None]
    assert (grid.area_weights * sine**2).sum() == pytest.approx(1 / 3, abs=2e-4)


def test_distances_and_nearest_points():
    sphere = Grid.sphere([-10, 0, 10], np.arange(0, 360, 10))
    assert_close(distance(sphere, np.array([90.0, 5]), np.array([0.0, 200])), 6371 * np.pi / 2)
    assert list(nearest_points(sphere, np.array([[1, -2.0], [80, 14]]))) == [36, 73]
    ring = Grid.cartesian({"y": range(5), "x": range(10)}, period={"x": 10})
    assert_close(distance(ring, np.array([0, 9.0]), np.array([4, 2.0])), 5)
