"""Forecast impact against the actual change in error, and against the gain matrix."""

import numpy as np
import pytest
from kalman import assert_close, flat_gaps, flat_problem, gaspari_cohn

from letkf_core import (
    GaspariCohn,
    Grid,
    InputError,
    Observations,
    adjoint_impact,
    analyse,
    efso_impact,
    ensemble_impact,
    error_change,
)

CORRELATED = [([18, 20, 21], [[1, 0.5, 0.2], [0.5, 1, 0.4], [0.2, 0.4, 1]])]


def estimates(problem, model, true, norm=1.0, **options):
    """The actual change and the three estimates for a linear model, a matrix."""
    ensemble, predicted, observations, grid = problem

    def forecast(members):
        return (members.reshape(len(members), -1) @ model.T).reshape(members.shape)

    result = analyse(*problem, self_sensitivity=True, **options)
    later, earlier = forecast(result.ensemble), forecast(ensemble)
    weighted = norm * (later.mean(0) + earlier.mean(0) - 2 * true) / 2
    gradient = (model.T @ (weighted * grid.area_weights * grid.size).ravel()).reshape(true.shape)
    tapers = {name: value for name, value in options.items() if name != "inflation"}
    rest = predicted, result.predicted, observations, grid
    return error_change(later, earlier, true, grid, norm=norm), {
        "ensemble": ensemble_impact(earlier, true, *problem[1:], norm=norm, **options),
        "efso": efso_impact(later, earlier, true, *rest, norm=norm, **tapers),
        "adjoint": adjoint_impact(gradient, *problem, **options),
    }


@pytest.mark.parametrize("correlation", [(), CORRELATED, [([0, 5], [[1, -0.6], [-0.6, 1]])]])
@pytest.mark.parametrize("seed", range(2))
def test_every_form_sums_to_the_actual_change_for_a_linear_model(seed, correlation):
    problem, rng = flat_problem(seed, correlation=correlation), np.random.default_rng(seed + 9)
    model = rng.normal(size=(162, 162)) / 12
    true, norm = rng.normal(size=(3, 6, 9)), rng.uniform(0, 2, (3, 6, 9))
    actual, impacts = estimates(problem, model, true, norm, inflation=1.3)
    assert abs(actual) > 0.1
    for impact in impacts.values():
        assert impact.sum() == pytest.approx(actual, rel=1e-10)
        assert_close(impact, impacts["adjoint"])


def test_each_localized_share_is_the_innovation_times_its_column_of_the_gain():
    rng = np.random.default_rng(3)
    what = {"level": rng.choice([0.0, 1, 2], 25), "variable": rng.choice(["a", "b"], 25)}
    problem = flat_problem(correlation=CORRELATED, **what)
    ensemble, predicted, observations, grid = problem
    options = {"localization": GaspariCohn(4), "vertical": GaspariCohn(3), "levels": [0, 1, 2]}
    options |= {"variables": ["a", "a", "b"], "coupling": {"b": ["b"]}}
    options |= {"inflation": rng.uniform(1, 1.5, (3, 6, 9))}
    growth, true = rng.uniform(0.5, 2, (3, 6, 9)), rng.normal(4, 1, (3, 6, 9))
    # A model that moves nothing, so that the localization is as right later as it was at first.
    actual, impacts = estimates(problem, np.diag(growth.ravel()), true, **options)

    def increment(value):
        changed = Observations(
            value, observations.error_std, observations.position, correlation=CORRELATED, **what
        )
        return (analyse(ensemble, predicted, changed, grid, **options).ensemble - ensemble).mean(0)

    halfway = growth * (ensemble.mean(0) + increment(observations.value) / 2) - true
    expected = [
        (growth * increment(np.where(alone, observations.value, predicted.mean(0))) * halfway).sum()
        for alone in np.eye(25, dtype=bool)
    ]
    assert sum(expected) == pytest.approx(actual)
    assert_close(impacts["ensemble"], expected)
    assert_close(impacts["adjoint"], expected)


def test_efso_tapers_the_covariance_of_observation_and_forecast():
    problem, rng = flat_problem(), np.random.default_rng(5)
    forecast, predicted, observations, grid = problem
    earlier, analysed = rng.normal(size=(1, 3, 6, 9)), rng.normal(size=(8, 25))
    true, norm = rng.normal(size=(3, 6, 9)), np.array([1.0, 0, 3])
    covariance = np.einsum("mfyx,mi->fyxi", forecast - forecast.mean(0), analysed) / 7
    covariance *= gaspari_cohn(np.hypot(*flat_gaps(problem)), 4)
    errors = norm[:, None, None] * (forecast.mean(0) + earlier[0] - 2 * true)
    scaled = (observations.value - predicted.mean(0)) / observations.error_std**2
    rest = predicted, analysed, observations, grid
    actual = efso_impact(forecast, earlier, true, *rest, localization=GaspariCohn(4), norm=norm)
    assert_close(actual, scaled * np.einsum("fyxi,fyx->i", covariance, errors) / 2)


def test_the_norm_weighs_by_area_on_the_sphere():
    grid = Grid.sphere(lat=[-60, 0, 60], lon=[0, 180])
    error = np.zeros((1, 3, 2))
    error[0, 1] = 2.0  # The row that covers half the globe.
    assert error_change(error, 0 * error, np.zeros((3, 2)), grid) == pytest.approx(0.5 * 4 * 3)


@pytest.mark.filterwarnings("ignore::letkf_core.errors.AnalysisWarning")
def test_masked_points_and_missing_observations_do_not_count():
    ensemble, predicted, whole, grid = flat_problem()
    value = np.where(np.arange(25) == 4, np.nan, whole.value)
    problem = ensemble, predicted, Observations(value, whole.error_std, whole.position), grid
    true = np.zeros((3, 6, 9))
    true[1, 2] = np.nan
    result = analyse(*problem, self_sensitivity=True)
    later, earlier = result.ensemble.copy(), ensemble.copy()
    later[:, 0, 0, 0] = earlier[:, 0, 0, 0] = np.nan
    for impact in (
        ensemble_impact(earlier, true, *problem[1:]),
        efso_impact(later, earlier, true, predicted, result.predicted, *problem[2:]),
    ):
        assert impact[4] == 0
        assert impact.sum() == pytest.approx(error_change(later, earlier, true, grid))


def test_bad_input_is_named():
    ensemble, *rest = flat_problem()
    true = ensemble[0]
    for arguments, options, message in [
        ((ensemble[:5], true), {}, "earlier_forecast has 5 members, but the predictions have 8"),
        ((ensemble, true[0]), {}, "verification must be shaped like a member"),
        ((ensemble, true * np.nan), {}, "no value is finite"),
        ((ensemble, true), {"norm": [1, 2]}, r"norm of shape \(2,\)"),
    ]:
        with pytest.raises(InputError, match=message):
            ensemble_impact(*arguments, *rest, **options)
    apart = flat_problem(correlation=[([0, 5], [[1, 0.5], [0.5, 1]])])
    with pytest.raises(InputError, match="correlated only at one site"):
        ensemble_impact(ensemble, true, *apart[1:], localization=GaspariCohn(4))
