"""The cap on local observations, against a choice made by sorting."""

import numpy as np
import pytest
from kalman import assert_close, flat_gaps, flat_problem, gaspari_cohn, local_gain_form

from letkf_core import (
    LEKF,
    LETKF,
    AdaptiveInflation,
    AnalysisWarning,
    Box,
    GaspariCohn,
    Gaussian,
    Grid,
    InputError,
    Observations,
    Step,
    adjoint_impact,
    analyse,
    self_sensitivity,
)


def nearest(problem, taper, cap, weight=1.0):
    """`taper` times `weight`, with zeros for all but the `cap` nearest."""
    taper = taper * weight
    distance = np.where(taper > 0, np.hypot(*flat_gaps(problem)), np.inf)
    order = np.lexsort((-np.broadcast_to(weight, taper.shape), distance))
    return taper * (np.argsort(order) < cap)


def tapers(problem):
    return gaspari_cohn(np.hypot(*flat_gaps(problem)), 4)


@pytest.mark.parametrize("cap", [1, 4, 9, 1000])
@pytest.mark.parametrize("kind", [Step, GaspariCohn, Gaussian, Box])
def test_a_point_takes_its_nearest_observations(kind, cap):
    problem = flat_problem(count=40)
    gap = np.maximum(*flat_gaps(problem)) if kind is Box else np.hypot(*flat_gaps(problem))
    expected = local_gain_form(problem, nearest(problem, kind(3)(gap), cap), 1.1)
    result = analyse(*problem, localization=kind(3, max_observations=cap), inflation=1.1)
    assert_close(result.ensemble, expected)


def test_each_level_and_variable_chooses_among_those_that_it_can_use():
    level, variable = np.arange(40) * 0.37 % 3, np.where(np.arange(40) % 3, "T", "q")
    problem = flat_problem(count=40, level=level, variable=variable)
    weight = gaspari_cohn(np.arange(3)[:, None] - level, 2)
    weight[2] *= variable == "q"
    weight[:, 5] = 0
    expected = local_gain_form(problem, nearest(problem, tapers(problem), 3, weight[:, None, None]))
    letkf = LETKF(
        *problem[2:],
        localization=GaspariCohn(4, max_observations=3),
        vertical=GaspariCohn(2),
        levels=range(3),
        variables=["T", "T", "q"],
        coupling={"q": ["q"]},
    )
    value = np.where(np.arange(40) == 5, np.nan, problem.observations.value)
    with pytest.warns(AnalysisWarning, match="left out 1"):
        assert_close(letkf.analyse(*problem[:2], value).ensemble, expected)


def test_correlated_errors_are_cut_to_the_chosen_observations():
    full, block = np.eye(25), 0.5 + 0.5 * np.eye(4)
    full[19:23, 19:23] = block
    problem = flat_problem(correlation=[(range(19, 23), block)])
    expected = local_gain_form(problem, nearest(problem, tapers(problem), 4), correlation=full)
    result = analyse(*problem, localization=GaspariCohn(4, max_observations=4))
    assert_close(result.ensemble, expected)


@pytest.mark.parametrize("basis", ["members", "eigenvectors"])
def test_the_lekf_heeds_the_cap(basis):
    problem, box = flat_problem(count=40), Box(2, max_observations=5)
    result = LEKF(*problem[2:], localization=box, basis=basis).analyse(*problem[:2])
    taper = nearest(problem, 1.0 * (np.maximum(*flat_gaps(problem)) <= 2), 5)
    assert_close(result.ensemble, local_gain_form(problem, taper))


def test_the_diagnostics_see_the_analysis_with_its_cap():
    rng = np.random.default_rng(0)
    x, grid = np.array([2, 2, 2, 2, 3, 5, 6, 6, 9]), Grid.cartesian({"x": range(10)})
    ensemble, value, gradient = rng.normal(size=(6, 10)), rng.normal(size=9), rng.normal(size=10)
    problem = ensemble[:, x], Observations(value, 0.7, {"x": x}), grid
    options = {"localization": GaspariCohn(6, max_observations=3)}
    letkf = LETKF(*problem[1:], **options)
    means = [letkf.analyse(ensemble, problem[0], value + e).ensemble.mean(0) for e in np.eye(10, 9)]
    gain = np.array(means[:9]) - means[9]
    sensitivity = self_sensitivity(*problem, **options)
    assert_close(sensitivity, gain[range(9), x])
    assert sensitivity[3] == 0 < sensitivity[2]
    assert self_sensitivity(*problem, **options, estimator="patch_mean")[3] == 0
    impact = adjoint_impact(gradient, ensemble, *problem, **options)
    assert_close(impact, gain @ gradient * (value - problem[0].mean(0)))


def test_adaptive_inflation_learns_from_the_chosen_observations():
    _, predicted, observations, grid = problem = flat_problem(count=40)
    taper = nearest(problem, tapers(problem), 6) / observations.error_std**2
    excess = (observations.value - predicted.mean(0)) ** 2 - observations.error_std**2
    estimate = np.clip(taper @ excess / (taper @ predicted.var(0, ddof=1)), 0.1, 9)
    capped = GaspariCohn(4, max_observations=6)
    adaptive = AdaptiveInflation(grid, localization=capped, initial=1, limits=(0.1, 9), variance=1)
    adaptive.update(predicted, observations)
    assert_close(adaptive.factor, (1 + estimate) / 2)


@pytest.mark.parametrize("bad", [0, -1, 2.5, True, "3"])
@pytest.mark.parametrize("kind", [Step, GaspariCohn, Gaussian, Box])
def test_a_bad_cap_is_named(kind, bad):
    with pytest.raises(InputError, match=f"max_observations.*got {bad!r}"):
        kind(1, max_observations=bad)


def test_a_cap_is_refused_where_it_would_mean_nothing():
    with pytest.raises(InputError, match="taper cannot have max_observations"):
        Box(3, Gaussian(2, max_observations=5))
    with pytest.raises(InputError, match="vertical cannot have max_observations"):
        analyse(*flat_problem(level=0), vertical=Step(1, max_observations=5), levels=range(3))
