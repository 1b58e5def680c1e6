"""Summing each site's observations once changes nothing but rounding."""

import numpy as np
import pytest
from kalman import Problem, assert_close, flat_gaps, gaspari_cohn, local_gain_form

from letkf_core import LETKF, GaspariCohn, Gaussian, Grid, Observations, analyse


def soundings(members, shape=(5, 11)):
    """Sixty sites with a few observations each, which are listed in no order."""
    rng = np.random.default_rng(members)
    site = rng.integers(60, size=240)
    axes = {"y": np.arange(float(shape[0])), "x": np.arange(float(shape[1]))}
    position = {name: rng.uniform(0, axis[-1], 60)[site] for name, axis in axes.items()}
    observations = Observations(
        rng.normal(size=240), rng.uniform(0.5, 2, 240), position, level=rng.integers(3, size=240)
    )
    ensemble, predicted = rng.normal(size=(members, 3, *shape)), rng.normal(size=(members, 240))
    return Problem(ensemble, predicted, observations, Grid.cartesian(axes, {"x": shape[1]}))


@pytest.mark.parametrize("members", [2, 3, 7, 8, 9, 16, 20, 33])
def test_it_gives_the_kalman_analysis(members):
    problem = soundings(members)
    expected = local_gain_form(problem, gaspari_cohn(np.hypot(*flat_gaps(problem)), 4), 1.1)
    result = analyse(*problem, localization=GaspariCohn(4), inflation=1.1, sum_by_site=True)
    assert_close(result.ensemble, expected)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"localization": GaspariCohn(4), "stride": 2},
        {"localization": GaspariCohn(5, max_observations=30)},
        {"localization": GaspariCohn(5), "vertical": Gaussian(0.4), "levels": [0, 1, 9]},
        {
            "localization": GaspariCohn(5),
            "vertical": Gaussian(0.7),
            "levels": np.linspace(0, 2, 165).reshape(3, 5, 11),
        },
    ],
)
def test_it_agrees_with_the_sum_by_observation(options):
    problem = soundings(6)
    problem.predicted[2, ::7] = np.nan
    filters = (LETKF(*problem[2:], sum_by_site=on, **options) for on in (False, True))
    with pytest.warns(UserWarning):
        assert_close(*(letkf.analyse(*problem[:2]).ensemble for letkf in filters))


def test_a_points_bits_do_not_depend_on_its_batch_or_on_threads():
    ensemble, predicted, observations, grid = soundings(10, (40, 37))
    options = {"localization": GaspariCohn(14), "sum_by_site": True}
    whole = LETKF(observations, grid, threads=1, **options).analyse(ensemble, predicted).ensemble
    letkf = LETKF(observations, grid, threads=3, **options)
    assert np.array_equal(letkf.analyse(ensemble, predicted).ensemble, whole)
    for window in (np.s_[3:4, 5:6], np.s_[1:30, 2:5]):
        part = letkf.analyse(ensemble[..., *window], predicted, window=window).ensemble
        assert np.array_equal(part, whole[..., *window])
