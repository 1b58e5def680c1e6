"""Weight interpolation."""

import numpy as np
import pytest
from kalman import assert_close, flat_problem
from scipy.interpolate import RegularGridInterpolator

from letkf_core import GaspariCohn, Grid, Observations, analyse

schemes = pytest.mark.parametrize("interpolation", ["linear", "cubic"])


@schemes
@pytest.mark.parametrize("stride", [2, 3, 7, 50])
def test_coarse_points_equal_the_full_analysis_and_perturbations_sum_to_zero(stride, interpolation):
    problem = flat_problem(shape=(12, 16), count=60)
    options = {"localization": GaspariCohn(5), "inflation": 1.1}
    full = analyse(*problem, **options).ensemble
    result = analyse(
        *problem, **options, stride=stride, interpolation=interpolation, keep_weights=True
    )
    rows = [*range(0, 12, stride), 11]
    assert_close(result.ensemble[:, :, rows, ::stride], full[:, :, rows, ::stride])
    assert np.abs(result.ensemble - full).max() > 1e-3
    x = problem.ensemble - problem.ensemble.mean(0)
    assert_close(np.einsum("ifyx,yxij->fyx", x, result.weights.perturbation), 0)


def test_linear_weights_match_scipy_across_an_uneven_seam():
    problem = flat_problem(shape=(12, 16), count=60)
    full, sparse = (
        analyse(*problem, localization=GaspariCohn(5), stride=stride, keep_weights=True).weights
        for stride in (1, 7)
    )
    rows, columns = [0, 7, 11], [0, 7, 14, 16]
    for name in ("mean", "perturbation"):
        nodes = getattr(full, name)[np.ix_(rows, np.mod(columns, 16))]
        expected = RegularGridInterpolator((rows, columns), nodes)(problem.grid.points())
        assert_close(getattr(sparse, name).reshape(expected.shape), expected)


def test_on_the_sphere_the_error_falls_with_the_order_of_the_scheme():
    rng = np.random.default_rng(0)
    lat, lon = np.linspace(90, -90, 46), np.arange(-180, 180, 4.5)
    position = {"lat": rng.uniform(-80, 80, 30), "lon": rng.uniform(0, 360, 30)}
    observations = Observations(rng.normal(size=30), 2, position)
    problem = (rng.normal(size=(5, 46, 80)), rng.normal(size=(5, 30)), observations)

    def run(longitudes, **options):
        grid = Grid.sphere(lat, longitudes)
        return analyse(*problem, grid, localization=GaspariCohn(12000), **options).ensemble

    full, linear, cubic = run(lon), run(lon, stride=3), run(lon, stride=3, interpolation="cubic")
    assert np.abs(cubic - full).max() < np.abs(linear - full).max() / 3 < 0.01
    assert_close(run(lon % 360, stride=3), linear)
