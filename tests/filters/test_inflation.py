import numpy as np
import pytest
from kalman import assert_close, flat_problem

from letkf_core import Box, InputError, add_noise, analyse, inflate


def test_inflating_first_equals_inflating_in_the_analysis():
    ensemble, predicted, *rest = flat_problem()
    first = analyse(inflate(ensemble, 1.3), inflate(predicted, 1.3), *rest)
    assert_close(first.ensemble, analyse(ensemble, predicted, *rest, inflation=1.3).ensemble)


def test_inflate_by_level_multiplies_the_variance():
    ensemble, factor = flat_problem().ensemble, np.array([1, 1.2, 2])[:, None, None]
    wider = inflate(ensemble, factor)
    assert_close(wider.var(0), factor * ensemble.var(0))
    assert_close(wider.mean(0), ensemble.mean(0))


def test_noise_keeps_the_mean_and_adds_its_variance():
    noisy = add_noise(np.ones((3, 40_000)), 0.5, np.random.default_rng(0))
    assert_close(noisy.mean(0), 1)
    assert noisy.var(0, ddof=1).mean() == pytest.approx(0.25, rel=0.02)


def test_rtps_blends_spreads_and_rtpp_blends_perturbations():
    problem = flat_problem()
    before = problem.ensemble
    plain, rtps, rtpp = (
        analyse(*problem, localization=Box(2), **option).ensemble
        for option in ({}, {"rtps": 0.7}, {"rtpp": 0.7})
    )
    assert_close(rtps.std(0), 0.3 * plain.std(0) + 0.7 * before.std(0))
    assert_close(rtps.mean(0), plain.mean(0))
    blend = 0.3 * (plain - plain.mean(0)) + 0.7 * (before - before.mean(0))
    assert_close(rtpp, plain.mean(0) + blend)


def test_bad_amounts():
    with pytest.raises(InputError, match=r"factor has shape \(3,\)"):
        inflate(np.ones((2, 4)), [1, 1, 1])
    with pytest.raises(InputError, match=r"std must be .* got -1"):
        add_noise(np.ones((2, 4)), -1, np.random.default_rng(0))
