import numpy as np
import pytest

from letkf_core.errors import InputError
from letkf_core.models.qg.akima import _quintic, akima_matrix

Y, X = np.indices((17, 32))
CORNERS = np.array([[0.0, 0.0], [3.0, 0.0], [1.0, 4.0]])
ORDERS = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]


def lattice(stride):
    return ((Y % stride == 0) | np.equal(Y, 16)) & (X % stride == 0)


def interpolated(known, field):
    return (akima_matrix(known) @ field[known]).reshape(known.shape)


@pytest.mark.parametrize("known", [lattice(3), lattice(7), (Y + X) % 2 == 0])
def test_it_keeps_the_known_values_and_a_plane(known):
    noise = np.random.default_rng(0).standard_normal(known.shape)
    np.testing.assert_allclose(interpolated(known, noise)[known], noise[known], atol=1e-9)
    np.testing.assert_allclose(interpolated(known, 2.0 - 0.3 * Y), 2.0 - 0.3 * Y, atol=1e-9)


def test_a_quadratic_is_exact_away_from_the_walls_and_the_seam():
    field = (Y - 5.0) ** 2 + 0.5 * X * Y - 0.2 * X**2
    inner = np.s_[4:13, 4:27]
    np.testing.assert_allclose(interpolated(lattice(2), field)[inner], field[inner], atol=1e-8)


def test_a_wave_is_as_good_at_the_seam_as_elsewhere():
    wave = np.cos(2 * np.pi * X / 32 + 1)
    error = np.abs(interpolated(lattice(4), wave) - wave)[4:13]
    assert error.max() < 0.03  # Linear interpolation loses 0.07.


def test_a_triangle_gives_back_a_quartic_from_its_derivatives():
    rng = np.random.default_rng(1)
    quartic = np.polynomial.polynomial
    terms = rng.standard_normal((5, 5)) * (np.add.outer(np.arange(5), np.arange(5)) < 5)

    def derivative(points, order):
        along = quartic.polyder(quartic.polyder(terms, order[0], axis=0), order[1], axis=1)
        return quartic.polyval2d(*points.T, along)

    given = np.stack([derivative(CORNERS, order) for order in ORDERS], axis=1).ravel()
    points = rng.dirichlet(np.ones(3), 9) @ CORNERS
    np.testing.assert_allclose(_quintic(CORNERS, points) @ given, derivative(points, (0, 0)))


def test_value_and_slope_are_continuous_across_a_side():
    given = np.random.default_rng(2).standard_normal((4, 6))
    corners = np.vstack([CORNERS, [2.0, -3.0]])
    across = np.array([[1.2, -1e-5], [1.2, 0.0], [1.2, 1e-5]])
    one, other = (
        _quintic(corners[three], across) @ given[three].ravel() for three in ([0, 1, 2], [0, 1, 3])
    )
    assert one[1] == pytest.approx(other[1])
    assert one[2] - one[0] == pytest.approx(other[2] - other[0], rel=1e-5)


def test_a_wall_without_a_known_point_is_refused():
    with pytest.raises(InputError, match="the last row"):
        akima_matrix(lattice(3) & (Y < 16))
