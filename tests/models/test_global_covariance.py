import numpy as np
import pytest

from letkf_core.errors import InputError
from letkf_core.filters.var3d import adjoint_error
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.harmonics import Harmonics
from letkf_core.models.speedy.covariance import GlobalCovarianceRoot

LAT = np.arcsin(np.polynomial.legendre.leggauss(24)[0])
GRID = Grid.sphere(lat=np.degrees(LAT), lon=np.arange(48) * 7.5)
VARIABLES = ["u", "v", "ps", "q"]


@pytest.fixture(scope="module")
def samples():
    """Geostrophic eddies, in which pressure is f ψ, and independent humidity."""
    harmonics = Harmonics(GRID)
    n = np.arange(harmonics.exists.shape[1])
    shape = harmonics.exists * np.exp(-(((n - 7) / 4) ** 2)) * (n > 0)
    psi, noise, q = np.random.default_rng(0).normal(size=(3, 200, *shape.shape)) * shape
    u, v = harmonics.wind(psi * np.sqrt(n * (n + 1)), 0 * psi)
    pressure = np.sin(LAT)[:, None] * harmonics.scalar(psi) + 0.1 * harmonics.scalar(noise)
    return np.stack([u, v, pressure, 1e-5 * harmonics.scalar(q)], 1)


@pytest.fixture(scope="module")
def root(samples):
    return GlobalCovarianceRoot(samples, VARIABLES, GRID)


def covariance_with(root, *point):
    unit = np.zeros((len(VARIABLES), *GRID.shape))
    unit[point] = 1
    return root.matvec(root.rmatvec(unit.ravel())).reshape(unit.shape)


def test_the_adjoint_is_exact(root):
    assert adjoint_error(root, np.random.default_rng(1)) < 1e-12


@pytest.mark.parametrize("field", range(4))
@pytest.mark.parametrize("row", [5, 18])
def test_a_column_of_b_matches_the_samples_covariance(root, samples, field, row):
    scale = samples.std((0, 2, 3))[:, None, None]
    shifted = [np.roll(samples, -shift, -1) for shift in range(0, 48, 4)]
    pooled = np.concatenate(shifted)
    expected = np.tensordot(pooled[:, field, row, 0], pooled, 1) / len(pooled) / scale
    column = covariance_with(root, field, row, 0) / scale
    assert np.abs(column - expected).max() < 0.15 * np.abs(expected).max()


@pytest.mark.parametrize(("row", "sense"), [(18, 1), (5, -1)])
def test_wind_circles_a_high_clockwise_in_the_north_only(root, row, sense):
    u, v, _, q = covariance_with(root, 2, row, 10)
    assert sense * u[row + 1, 10] > 0 > sense * u[row - 1, 10]
    assert sense * v[row, 9] > 0 > sense * v[row, 11]
    assert np.abs(q).max() < 1e-12


def test_bad_samples_are_named(samples):
    with pytest.raises(InputError, match="at least two"):
        GlobalCovarianceRoot(samples[:1], VARIABLES, GRID)
    with pytest.raises(InputError, match="u and v"):
        GlobalCovarianceRoot(samples, ["u", "T", "ps", "q"], GRID)
