"""The filters that show why letkf_basics differs from its paper."""

import numpy as np
import pytest
from letkf_basics.variants import AveragedPatches, RandomSigns

from letkf_core import Box, Grid, Observations, analyse

POINTS = np.arange(12.0)
GRID = Grid.cartesian({"x": POINTS}, period={"x": 12.0})


@pytest.fixture
def case():
    rng = np.random.default_rng(0)
    observations = Observations(value=rng.normal(size=12), error_std=0.5, position={"x": POINTS})
    return rng.normal(size=(5, 12)), observations


def test_averaged_patches_is_the_mean_of_global_analyses_of_each_patchs_observations(case):
    ensemble, observations = case
    averaged = AveragedPatches(observations, GRID, localization=Box(3))
    found = averaged.analyse(ensemble[:, None], ensemble, observations.value, inflation=1.1)
    analyses = []
    for centre in range(-2, 3):
        near = np.arange(centre - 3, centre + 4)
        own = Observations(observations.value[near], 0.5, {"x": POINTS[near]})
        analyses.append(analyse(ensemble, ensemble[:, near], own, GRID, inflation=1.1).ensemble)
    np.testing.assert_allclose(found[:, 0, 0], np.mean(analyses, axis=0)[:, 0])


def test_random_signs_keep_the_covariance_about_the_kalman_mean(case):
    ensemble, observations = case
    exact = analyse(ensemble, ensemble, observations, GRID, inflation=1.1).ensemble
    first, second = (
        RandomSigns(observations, GRID).analyse(
            ensemble, ensemble, observations.value, rng=np.random.default_rng(seed), inflation=1.1
        )
        - exact.mean(axis=0)
        for seed in (0, 1)
    )
    np.testing.assert_allclose(first.T @ first / 4, np.cov(exact.T), atol=1e-12)
    assert not np.allclose(first, second)
