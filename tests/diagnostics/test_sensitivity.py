"""Self-sensitivity against the diagonal of HK in the gain form."""

import numpy as np
import pytest
from kalman import assert_close, flat_gaps, flat_problem, gaspari_cohn

from letkf_core import (
    GaspariCohn,
    Grid,
    InputError,
    Observations,
    analyse,
    information_content,
    self_sensitivity,
)


def influence(predicted, variance, inflation):
    covariance = inflation * np.atleast_2d(np.cov(predicted.T))
    return np.diag(covariance @ np.linalg.inv(covariance + np.diag(variance)))


def layered(seed):
    rng = np.random.default_rng(seed)
    what = {"level": rng.choice([0.0, 1, 2], 25), "variable": rng.choice(["a", "b"], 25)}
    options = {"localization": GaspariCohn(4), "vertical": GaspariCohn(3), "levels": [0, 1, 2]}
    options |= {"variables": ["a", "a", "b"], "coupling": {"b": ["b"]}}
    return flat_problem(seed, **what), options | {"inflation": rng.uniform(1, 1.5, (3, 6, 9))}


@pytest.mark.parametrize("estimator", ["own_position", "patch_mean"])
def test_without_localization_both_are_the_global_influence(estimator):
    _, predicted, observations, grid = flat_problem()
    actual = self_sensitivity(predicted, observations, grid, inflation=1.3, estimator=estimator)
    assert_close(actual, influence(predicted, observations.error_std**2, 1.3))


@pytest.mark.parametrize("seed", range(2))
def test_own_position_is_what_the_analysis_gives(seed):
    problem, options = layered(seed)
    expected = analyse(*problem, self_sensitivity=True, **options).self_sensitivity
    assert_close(self_sensitivity(*problem[1:], **options), expected, 1e-14)


def test_an_observation_without_a_level_is_judged_on_the_level_of_its_field():
    rng = np.random.default_rng(0)
    grid, ensemble = Grid.cartesian({"x": np.arange(3)}), rng.normal(size=(6, 3, 3))
    predicted = ensemble[:, :, 1]
    options = {"vertical": GaspariCohn(0.5), "levels": [0, 1, 0], "variables": ["t", "t", "ps"]}

    def analysed(surface_pressure):
        where = {"level": [0, 1, np.nan], "variable": ["t", "t", "ps"]}
        observations = Observations([0.3, -1, surface_pressure], 0.7, {"x": [1, 1, 1]}, **where)
        return analyse(ensemble, predicted, observations, grid, self_sensitivity=True, **options)

    response = (analysed(1).ensemble - analysed(0).ensemble).mean(axis=0)[2, 1]
    assert_close(analysed(0).self_sensitivity[2], response)


@pytest.mark.parametrize("seed", range(2))
def test_patch_mean_averages_the_influence_in_every_patch(seed):
    problem, options = layered(seed)
    _, predicted, observations, _ = problem
    tapers = gaspari_cohn(np.hypot(*flat_gaps(problem)), 4).reshape(-1, 25)
    expected = []
    for i, (level, variable) in enumerate(
        zip(observations.level, observations.variable, strict=True)
    ):
        weight = gaspari_cohn(observations.level - level, 3)
        weight *= (observations.variable == "b") | (variable == "a")
        factors = options["inflation"][2 if variable == "b" else min(int(level), 1)].ravel()
        values = [
            influence(predicted, observations.error_std**2 / np.maximum(t * weight, 1e-30), rho)[i]
            for t, rho in zip(tapers, factors, strict=True)
        ]
        expected.append(np.average(values, weights=tapers[:, i]))
    assert_close(self_sensitivity(*problem[1:], estimator="patch_mean", **options), expected, 1e-8)


@pytest.mark.parametrize("estimator", ["own_position", "patch_mean"])
def test_candidates_need_no_values_and_leave_the_others_alone(estimator):
    _, predicted, whole, grid = flat_problem()
    options = {"localization": GaspariCohn(4), "estimator": estimator}
    extra = np.arange(25) % 3 == 0
    blank = Observations(np.where(extra, np.nan, whole.value), whole.error_std, whole.position)
    actual = self_sensitivity(predicted, blank, grid, candidates=extra, **options)
    assert_close(actual[extra], self_sensitivity(predicted, whole, grid, **options)[extra])
    without = self_sensitivity(predicted[:, ~extra], whole.select(~extra), grid, **options)
    assert_close(actual[~extra], without)
    assert not self_sensitivity(predicted, blank, grid, **options)[extra].any()


def test_information_content_sums_by_any_labels():
    values, kind, north = [0.5, 0.25, 0.125], ["u", "T", "u"], [True, True, False]
    assert information_content(values, kind) == {"T": 0.25, "u": 0.625}
    by_both = {("T", True): 0.25, ("u", False): 0.125, ("u", True): 0.5}
    assert information_content(values, kind, north) == by_both
    assert information_content([], []) == {}
    with pytest.raises(InputError, match="equally long"):
        information_content(values, ["u"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": "patch"}, "did you mean 'patch_mean'"),
        ({"candidates": [1, 2]}, "25 booleans"),
        ({"inflation": np.ones((3, 1, 1))}, "differs by field"),
        ({"inflation": 0}, "inflation must be"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        self_sensitivity(*flat_problem()[1:], **options)
