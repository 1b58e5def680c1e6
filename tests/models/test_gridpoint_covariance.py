import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from letkf_core import Field, Grid, InputError
from letkf_core.filters.var3d import adjoint_error
from letkf_core.models.speedy.gridpoint_covariance import GridpointCovarianceRoot

GRID = Grid.sphere(lat=np.arange(-85, 90, 10), lon=np.arange(0, 360, 12))
SIGMA = (0.9, 0.5)
FIELDS = [Field(name, 1000 * sigma) for name in ("u", "v", "T", "q") for sigma in SIGMA]
FIELDS.append(Field("ps", 900.0))
U, V, T, Q, PS = 0, 2, 4, 6, 8


@pytest.fixture(scope="module")
def samples():
    """Winds that are geostrophic outside the tropics. Correlations have a length of √2 steps."""
    noise = np.random.default_rng(0).normal(size=(300, 9, *GRID.shape))
    fields = gaussian_filter(noise, (0, 0, 1, 1), mode="wrap")
    lower = -np.log(0.9) * fields[:, T]
    upper = lower + np.log(0.9 / 0.5) * (fields[:, T] + fields[:, T + 1]) / 2
    geopotential = np.stack([lower, upper], 1) + 0.26 * fields[:, PS:]
    lat = GRID.axes["lat"][:, None]
    balance = (np.abs(lat) > 20) * 10 / np.sin(np.radians(lat))
    fields[:, U:V] -= balance * np.gradient(geopotential, axis=2)
    fields[:, V:T] += balance * (np.roll(geopotential, -1, 3) - np.roll(geopotential, 1, 3)) / 2
    fields[:, Q] *= 1e-4 * (2 + np.cos(np.radians(GRID.axes["lon"])))
    return fields


@pytest.fixture(scope="module")
def root(samples):
    return GridpointCovarianceRoot(samples, FIELDS, GRID)


def covariance_with(root, *point):
    unit = np.zeros((9, *GRID.shape))
    unit[point] = 1
    return root.matvec(root.rmatvec(unit.ravel())).reshape(unit.shape)


def test_the_adjoint_is_exact(root):
    assert adjoint_error(root, np.random.default_rng(1)) < 1e-12


@pytest.mark.parametrize("column", [0, 15])
def test_each_point_has_its_own_variance_and_levels_are_independent(root, samples, column):
    covariance = covariance_with(root, Q, 9, column)
    assert covariance[Q, 9, column] == pytest.approx(np.mean(samples[:, Q, 9, column] ** 2))
    assert not np.delete(covariance, Q, axis=0).any()


@pytest.mark.parametrize("field", [T, T + 1, PS])
@pytest.mark.parametrize("row", [4, 13])
def test_a_column_for_mass_matches_the_samples_covariance(root, samples, field, row):
    pooled = np.concatenate([np.roll(samples, -shift, -1) for shift in range(0, 30, 3)])
    expected = np.tensordot(pooled[:, field, row, 0], pooled, 1) / len(pooled)
    missed = covariance_with(root, field, row, 0) - expected
    for part in (field, slice(U, T)):
        assert np.abs(missed[part]).max() < 0.2 * np.abs(expected[part]).max()


def test_mass_moves_no_wind_where_the_samples_have_no_balance(root):
    tropics, north = (np.abs(covariance_with(root, PS, row, 0)[V, row]).max() for row in (9, 13))
    assert tropics < 0.05 * north


def test_bad_samples_and_fields_are_named(samples):
    with pytest.raises(InputError, match="at least two"):
        GridpointCovarianceRoot(samples[:1], FIELDS, GRID)
    with pytest.raises(InputError, match="from the ground"):
        GridpointCovarianceRoot(samples[:2], FIELDS[::-1], GRID)
