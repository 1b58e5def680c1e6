import numpy as np
import pytest
from kalman import assert_close, flat_gaps, flat_problem, gaspari_cohn

from letkf_core import AdaptiveInflation, Box, GaspariCohn, Grid, InputError, Observations, analyse

RING = Grid.cartesian({"x": np.arange(40)}, period={"x": 40})


@pytest.mark.parametrize("limited", ["factor", "estimate"])
def test_two_updates_follow_the_scalar_kalman_filter(limited):
    level, limits = np.arange(25) % 3, (0.9, 1.48)
    tapers = {"localization": GaspariCohn(2), "vertical": GaspariCohn(2), "levels": [0, 1, 2]}
    grid = flat_problem().grid
    adaptive = AdaptiveInflation(
        grid, (3, 6, 9), limits=limits, limited=limited, variance=0.04 / 0.21, **tapers
    )
    factor, variance = np.full((3, 6, 9), 1.1), 0.04
    for seed in range(2):
        problem = _, predicted, observations, _ = flat_problem(seed, level=level)
        weight = gaspari_cohn(np.hypot(*flat_gaps(problem)), 2) / observations.error_std**2
        weight = weight * gaspari_cohn(np.arange(3)[:, None] - level, 2)[:, None, None]
        weight[weight < 1e-14] = 0
        excess = (observations.value - predicted.mean(0)) ** 2 - observations.error_std**2
        seen = weight.any(axis=-1)
        estimate = factor.copy()
        estimate[seen] = weight[seen] @ excess / (weight[seen] @ predicted.var(0, ddof=1))
        estimate = np.clip(estimate, *limits) if limited == "estimate" else estimate
        factor = np.clip((0.21 * factor + variance * estimate) / (0.21 + variance), *limits)
        variance = 1.03 * (1 - variance / (variance + 0.21)) * variance
        adaptive.update(predicted, observations)
        assert not seen.all()
        assert_close(adaptive.factor, factor, 1e-8)
    assert analyse(*problem, inflation=adaptive.factor, **tapers).ensemble.shape == (8, 3, 6, 9)


def test_it_finds_the_lacking_variance_and_carries_on_where_nothing_is_observed():
    rng, x = np.random.default_rng(0), np.arange(20).repeat(5)
    wide = {"limits": (0.9, 3.0), "limited": "factor", "growth": 1.01}
    adaptive, history = AdaptiveInflation(RING, localization=Box(3), **wide), []
    lacking = np.where(x < 10, 1.2, 2.0)
    for _ in range(500):
        predicted = rng.normal(size=(20, 100))
        innovation = rng.normal(0, np.sqrt(lacking + 0.25))
        adaptive.update(predicted, Observations(predicted.mean(0) + innovation, 0.5, {"x": x}))
        history.append(adaptive.factor)
    np.testing.assert_allclose(np.mean(history[250:], axis=0)[[4, 15]], [1.2, 2.0], rtol=0.06)
    assert (adaptive.factor[23:37] == 1.1).all()
    before = adaptive.factor
    adaptive.update(np.empty((20, 0)), Observations([], 1.0, {"x": []}))
    adaptive.update(np.ones((20, 2)), Observations([3, np.nan], 1.0, {"x": [4, 15]}))
    np.testing.assert_array_equal(adaptive.factor, before)


def test_the_factor_fits_an_ensemble_with_more_field_axes_than_grid_axes():
    ensemble = np.random.default_rng(0).normal(size=(5, 2, 40, 40))
    predicted, observations = ensemble[:, 0, 0, :1], Observations([9.0], 1.0, {"x": [0]})
    adaptive = AdaptiveInflation(RING, ensemble.shape[1:], localization=Box(2))
    adaptive.update(predicted, observations)
    assert adaptive.factor.shape == (1, 1, 40)
    assert adaptive.factor[0, 0, 0] > adaptive.factor[0, 0, 9] == 1.1


@pytest.mark.parametrize(
    "options",
    [{"limits": (2, 1)}, {"limits": 3}, {"initial": 9}, {"growth": 0.03}, {"shape": (40, 2)}],
)
def test_bad_input_is_named(options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must"):
        AdaptiveInflation(RING, **options)
