"""The LETKF against the Kalman gain form."""

import numpy as np
import pytest
from kalman import (
    Problem,
    assert_close,
    flat_gaps,
    flat_problem,
    gain_form,
    gaspari_cohn,
    local_gain_form,
)

from letkf_core import LETKF, Box, GaspariCohn, Gaussian, Grid, Observations, analyse
from letkf_core.filters.kernel.reference import local_weights

TAPERS = {
    None: lambda dy, dx: np.ones(dy.shape),
    Box(1.5): lambda dy, dx: 1.0 * (np.maximum(dy, dx) <= 1.5),
    Box(2, Gaussian(1.5)): lambda dy, dx: (
        (np.maximum(dy, dx) <= 2) * np.exp(-(dy**2 + dx**2) / 4.5)
    ),
    Gaussian(1, cutoff=2.5): lambda dy, dx: (
        (np.hypot(dy, dx) <= 2.5) * np.exp(-(dy**2 + dx**2) / 2)
    ),
    GaspariCohn(3): lambda dy, dx: gaspari_cohn(np.hypot(dy, dx), 3),
}


@pytest.mark.parametrize("localization", TAPERS, ids=repr)
@pytest.mark.parametrize("members", [2, 7, 20])
def test_matches_the_gain_form(localization, members):
    problem = flat_problem(members=members)
    expected = local_gain_form(problem, TAPERS[localization](*flat_gaps(problem)), 1.1)
    assert_close(analyse(*problem, localization=localization, inflation=1.1).ensemble, expected)


@pytest.mark.parametrize("seed", range(40))
def test_kernel_matches_the_reference_for_any_size_and_conditioning(seed):
    rng = np.random.default_rng(seed)
    members, count, std = rng.integers(2, 50), rng.integers(1, 70), 10 ** rng.uniform(-3, 3)
    fields = (int(rng.integers(1, 10)),)
    problem = flat_problem(seed, members, count, fields, (2, 11), error_std=std)
    ensemble, predicted, observations, _ = problem
    mean, root = local_weights(
        (predicted - predicted.mean(0)).T / std, (observations.value - predicted.mean(0)) / std, 1.2
    )
    expected = ensemble.mean(0) + np.tensordot(
        (mean[:, None] + root).T, ensemble - ensemble.mean(0), 1
    )
    assert_close(analyse(*problem, inflation=1.2).ensemble, expected)


def test_global_covariance_is_the_kalman_filters():
    rng = np.random.default_rng(1)
    ensemble, h = rng.normal(size=(12, 5)), rng.normal(size=(3, 5))
    observations = Observations(rng.normal(size=3), 0.5, {"x": np.zeros(3)})
    p = 1.3 * np.cov(ensemble.T)
    gain = p @ h.T @ np.linalg.inv(h @ p @ h.T + 0.25 * np.eye(3))
    grid = Grid.cartesian({"x": range(5)})
    analysis = analyse(ensemble, ensemble @ h.T, observations, grid, inflation=1.3).ensemble
    mean = ensemble.mean(0)
    assert_close(analysis.mean(0), mean + gain @ (observations.value - h @ mean))
    assert_close(np.cov(analysis.T), (np.eye(5) - gain @ h) @ p)


def test_nonlinear_operator():
    problem = flat_problem()
    problem = problem._replace(predicted=np.tanh(problem.predicted) * problem.predicted)
    expected = local_gain_form(problem, TAPERS[Box(1.5)](*flat_gaps(problem)))
    assert_close(analyse(*problem, localization=Box(1.5)).ensemble, expected)


def test_4d_equals_sequential_analyses_for_a_linear_model():
    rng = np.random.default_rng(2)
    grid, model = Grid.cartesian({"x": range(4)}), rng.normal(size=(4, 4)) / 2
    free = sequential = rng.normal(size=(9, 4))
    values, predicted = rng.normal(size=(3, 4)), []
    for value in values:
        free, sequential = free @ model, sequential @ model
        predicted.append(free)
        sequential = gain_form(sequential, sequential, value, np.eye(4))
    observations = Observations(values.ravel(), 1, {"x": np.tile(range(4), 3)})
    analysis = analyse(free, np.hstack(predicted), observations, grid).ensemble
    assert_close(analysis.mean(0), sequential.mean(0))
    assert_close(np.cov(analysis.T), np.cov(sequential.T))


@pytest.mark.parametrize("localization", [None, GaspariCohn(3)], ids=repr)
@pytest.mark.parametrize("blocks", [[[19, 22, 20], [23, 24]], [[0, 5, 9, 24], [1, 2]]])
def test_block_diagonal_errors_at_one_site_or_across_sites(localization, blocks):
    full, pairs = np.eye(25), []
    for index in blocks:
        matrix = 0.6 ** np.abs(np.subtract.outer(range(len(index)), range(len(index))))
        full[np.ix_(index, index)] = matrix
        pairs.append((index, matrix))
    level = np.arange(25) % 4
    problem = flat_problem(correlation=pairs, level=level)
    vertical = gaspari_cohn(np.arange(3)[:, None, None, None] - level, 2.5)
    taper = TAPERS[localization](*flat_gaps(problem)) * vertical
    result = analyse(
        *problem, localization=localization, vertical=GaspariCohn(2.5), levels=range(3)
    )
    assert_close(result.ensemble, local_gain_form(problem, taper, correlation=full))


def test_vertical_and_variable_localization():
    level = np.where(np.arange(25) % 5 == 0, np.nan, np.arange(25) % 3)
    variable = np.where(np.arange(25) % 2, "T", "q")
    problem = flat_problem(fields=(2, 3), level=level, variable=variable)
    gap = np.nan_to_num(np.array([0, 1, np.nan])[:, None] - level)
    allowed = np.stack([np.ones(25), variable == "q"])
    layer = allowed[:, None] * (np.abs(gap) <= 1)
    expected = local_gain_form(
        problem, layer[:, :, None, None] * TAPERS[Box(1.5)](*flat_gaps(problem))
    )
    result = analyse(
        *problem,
        localization=Box(1.5),
        vertical=Box(1),
        levels=[0, 1, np.nan],
        variables=[["T"], ["q"]],
        coupling={"q": ["q"]},
    )
    assert_close(result.ensemble, expected)


@pytest.mark.parametrize("shape", [(3,), (3, 1, 1), (6, 9), (6, 1), (3, 6, 9)])
def test_inflation_by_level_and_by_point(shape):
    problem = flat_problem()
    inflation = np.random.default_rng(3).uniform(1, 1.5, shape)
    full = inflation[:, None, None] if shape == (3,) else inflation
    expected = local_gain_form(problem, TAPERS[Box(1.5)](*flat_gaps(problem)), full)
    assert_close(analyse(*problem, localization=Box(1.5), inflation=inflation).ensemble, expected)


@pytest.mark.parametrize("localization", [GaspariCohn(5000), Box(2500)], ids=repr)
def test_sphere_matches_haversine_distances(localization):
    rng = np.random.default_rng(4)
    grid = Grid.sphere(np.linspace(-90, 90, 7), np.arange(0, 360, 45))
    lat, lon = rng.uniform(-90, 90, 30), rng.uniform(-180, 180, 30)
    observations = Observations(rng.normal(size=30), 1, {"lon": lon, "lat": lat})
    problem = Problem(rng.normal(size=(6, 7, 8)), rng.normal(size=(6, 30)), observations, grid)
    a, b = np.radians(grid.axes["lat"])[:, None, None], np.radians(lat)
    east = np.abs(np.angle(np.exp(1j * np.radians(grid.axes["lon"][:, None] - lon))))
    if isinstance(localization, Box):
        gap = np.maximum(np.abs(a - b), east * np.minimum(np.cos(a), np.cos(b)))
        taper = 1.0 * (6371 * gap <= 2500)
    else:
        haversine = np.sin((a - b) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin(east / 2) ** 2
        taper = gaspari_cohn(2 * 6371 * np.arcsin(np.sqrt(haversine)), 5000)
    result = analyse(*problem, localization=localization)
    assert_close(result.ensemble, local_gain_form(problem, taper))


def test_nonsymmetric_root_has_the_same_covariance_about_the_kalman_mean():
    problem = flat_problem(fields=(), shape=(2, 3))
    symmetric = analyse(*problem, inflation=1.1).ensemble.reshape(8, -1)
    other = analyse(*problem, inflation=1.1, square_root="nonsymmetric").ensemble.reshape(8, -1)
    deviations = other - symmetric.mean(0)
    assert_close(deviations.T @ deviations / 7, np.cov(symmetric.T))
    assert np.abs(other - symmetric).max() > 0.1


def test_kept_weights_rebuild_the_analysis():
    problem = flat_problem()
    result = analyse(*problem, localization=Box(1), inflation=1.2, stride=2, keep_weights=True)
    x, weights = problem.ensemble - problem.ensemble.mean(0), result.weights
    mean = problem.ensemble.mean(0) + np.einsum("ifyx,yxi->fyx", x, weights.mean)
    assert_close(result.ensemble.mean(0), mean)
    assert_close(result.ensemble - mean, np.einsum("ifyx,yxij->jfyx", x, weights.perturbation))


@pytest.mark.parametrize("stride", [1, 3])
def test_prepared_filter_takes_new_values_and_windows(stride):
    problem = flat_problem(shape=(30, 40), count=200)
    ensemble, predicted, observations, grid = problem
    options = {"localization": GaspariCohn(5), "stride": stride}
    letkf = LETKF(observations, grid, **options)
    letkf.analyse(ensemble, predicted, observations.value + 1)
    whole = analyse(*problem, **options).ensemble
    np.testing.assert_array_equal(letkf.analyse(ensemble, predicted).ensemble, whole)
    shifted = letkf.analyse(ensemble, predicted + 5, observations.value + 5).ensemble
    assert_close(shifted, whole)
    window = (slice(7, 9), slice(31, 40))
    part = letkf.analyse(ensemble[..., *window], predicted, window=window).ensemble
    np.testing.assert_array_equal(part, whole[..., *window])
