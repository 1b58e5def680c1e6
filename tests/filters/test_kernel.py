"""Each route through the kernel: its accuracy, and that a point's bits are its own."""

import os
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from kalman import Problem, assert_close, flat_gaps, flat_problem, gaspari_cohn, local_gain_form

import letkf_core
from letkf_core import LETKF, Box, GaspariCohn, Gaussian, Grid, Observations, Step, analyse
from letkf_core.filters.kernel import solver
from letkf_core.filters.kernel.lanes.poles import GROUP, pole_table
from letkf_core.filters.kernel.observation_space import analyse_at_observations
from letkf_core.filters.kernel.reference import local_weights


def by_reference(problem, taper, inflation):
    ensemble, predicted, observations, grid = problem
    rows = (predicted - predicted.mean(0)).T / observations.error_std[:, None]
    innovation = (observations.value - predicted.mean(0)) / observations.error_std
    analysis = np.empty_like(ensemble)
    for at in np.ndindex(grid.shape):
        near = taper[at] > 0
        root = np.sqrt(taper[at][near])
        mean, w = local_weights(rows[near] * root[:, None], innovation[near] * root, inflation)
        members = ensemble[..., *at]
        analysis[..., *at] = members.mean(0) + (mean[:, None] + w).T @ (members - members.mean(0))
    return analysis


def test_every_rule_of_poles_gives_the_inverse_root_over_its_range():
    for top, rule, other in zip(*pole_table(False), pole_table(True)[1], strict=True):
        spectrum = np.geomspace(1, top, 500)
        root, change = (
            (w / (spectrum[:, None] + s)).sum(1) for s, w in (rule[GROUP:].T, other[GROUP:].T)
        )
        assert_close(root * np.sqrt(spectrum), 1, 1e-13)
        assert_close(1 + change * (spectrum - 1), spectrum**-0.5, 1e-13)


@pytest.mark.parametrize("seed", range(40))
def test_local_analyses_match_the_reference_for_any_size_and_conditioning(seed):
    rng = np.random.default_rng(seed)
    members, count = rng.integers(2, 45), rng.integers(1, 150)
    std = 10 ** (rng.uniform(-5, 2) + rng.uniform(0, 2 * (seed % 2), count))
    fields = (int(rng.choice([1, 4, 9, 140])),)
    problem = flat_problem(seed, members, count, fields, (3, 11), error_std=std)
    radius = rng.uniform(2, 9)
    distance = np.hypot(*flat_gaps(problem))
    localization = [Step(radius), Gaussian(radius, cutoff=radius), GaspariCohn(radius)][seed % 3]
    expected = by_reference(problem, localization(distance), 1.2)
    result = analyse(*problem, localization=localization, inflation=1.2).ensemble
    assert_close(result, expected, 1e-10 * max(1, np.abs(expected - problem.ensemble).max() / 10))


def exact_mean(ensemble, predicted, value, std):
    """x̄ + PHᵀ(HPHᵀ + R)⁻¹d in rational numbers."""
    x, y, value, std = map(
        np.vectorize(Fraction, otypes=[object]), (ensemble, predicted, value, std)
    )
    k, mean = len(x), x.sum(0) / len(x)
    innovation, x, y = value - y.sum(0) / k, x - mean, y - y.sum(0) / k
    system = np.column_stack([y.T @ y + (k - 1) * np.diag(std * std), innovation])
    for n in range(len(system)):
        pivot = system[n] / system[n, n]
        system -= np.outer(system[:, n], pivot)
        system[n] = pivot
    return (mean + x.T @ y @ system[:, -1]).astype(float)


@pytest.mark.parametrize("std", [1, 1 / 300, 1e-3, 2e-4, 1e-5, 1e-8])
@pytest.mark.parametrize("kind", ["few", "many", "repeated", "mixed"])
def test_the_mean_matches_the_exact_kalman_gain_however_precise_the_observations(kind, std):
    rng = np.random.default_rng(0)
    ensemble = rng.normal(size=(7, 1, 12))
    at = {"few": range(4), "many": range(10), "repeated": [0, 1, 2] * 3, "mixed": range(9)}[kind]
    predicted, errors = ensemble[:, 0, at], np.full(len(at), float(std))
    if kind == "mixed":
        errors[3:] = 1.0
    value = rng.normal(size=12)[at] + errors * rng.normal(size=len(at))
    problem = ensemble, predicted, Observations(value, errors, {"x": at})
    expected = exact_mean(ensemble[:, 0], predicted, value, errors)
    for localization in None, Step(20):
        result = analyse(*problem, Grid.cartesian({"x": range(12)}), localization=localization)
        assert_close(result.ensemble.mean(0)[0], expected)


@pytest.mark.parametrize("count", [20, 80])
def test_a_spread_of_300_errors_needs_no_fallback(count, monkeypatch):
    problem = flat_problem(members=40, count=count, fields=(9,), error_std=1 / 300)
    expected = by_reference(problem, Gaussian(5)(np.hypot(*flat_gaps(problem))), 1.0)
    monkeypatch.delattr(solver, "in_two_steps")
    assert_close(analyse(*problem, localization=Gaussian(5)).ensemble, expected)


@pytest.mark.parametrize("std", [1 / 300, 1e-3])
def test_precise_observations_of_few_directions_need_no_singular_values(std, monkeypatch):
    rng = np.random.default_rng(0)
    ensemble, _, observations, grid = flat_problem(members=20, count=30)
    h = rng.normal(size=(5, 30)) / 3
    value = rng.normal(size=5) @ h + std * rng.normal(size=30)
    observations = Observations(value, std, observations.position)
    problem = Problem(ensemble, ensemble[:, 0, 0, :5] @ h, observations, grid)
    expected = by_reference(problem, Gaussian(5)(np.hypot(*flat_gaps(problem))), 1.1)
    monkeypatch.delattr(solver, "local_weights")
    assert_close(analyse(*problem, localization=Gaussian(5), inflation=1.1).ensemble, expected)


def test_values_too_large_to_square_harm_no_other_point():
    problem = flat_problem(shape=(6, 30), count=120)
    spoiled = problem.predicted.copy()
    spoiled[:, 0] *= 1e170
    far = np.hypot(*flat_gaps(problem))[..., 0] > 3
    clean, result = (
        analyse(problem.ensemble, each, *problem[2:], localization=GaspariCohn(3)).ensemble
        for each in (problem.predicted, spoiled)
    )
    np.testing.assert_array_equal(result[..., far], clean[..., far])
    assert np.isfinite(result).all()


def uneven_problem(members, fields):
    """Points with no, few and many observations; sites with one and with many; some precise."""
    rng = np.random.default_rng(members)
    grid = Grid.cartesian({"y": np.arange(30), "x": np.arange(50)}, period={"x": 50})
    sites = np.round(rng.random((260, 2)) ** 2 * [29, 40]).repeat(rng.choice([1, 1, 1, 7], 260), 0)
    count = len(sites)
    y, x = rng.permutation(sites).T
    observations = Observations(
        rng.normal(size=count),
        10 ** rng.choice([0, -1, -4.0], count, p=[0.8, 0.195, 0.005]),
        {"y": y, "x": x},
        level=rng.integers(3, size=count),
    )
    ensemble = rng.normal(size=(members, fields, 30, 50))
    return Problem(ensemble, rng.normal(size=(members, count)), observations, grid)


@pytest.mark.parametrize(
    ("members", "fields", "options"),
    [
        (13, 3, {"localization": GaspariCohn(5)}),
        (22, 40, {"localization": Box(4, Gaussian(3))}),
        (10, 2, {"localization": Step(4)}),
        (10, 2, {"localization": Box(4), "stride": 3}),
        (17, 2, {"localization": GaspariCohn(5), "stride": 2, "interpolation": "cubic"}),
        (9, 3, {"localization": Step(5, max_observations=11), "vertical": GaspariCohn(3)}),
    ],
)
def test_a_tile_with_only_its_own_observations_has_the_same_bits(members, fields, options):
    ensemble, predicted, observations, grid = problem = uneven_problem(members, fields)
    options = {**options, "levels": np.arange(fields)}
    whole = analyse(*problem, **options, inflation=1.1, threads=2).ensemble
    rng, gaps = np.random.default_rng(0), np.maximum(*flat_gaps(problem))
    for _ in range(6):
        first = rng.integers([30, 50])
        window = tuple(map(slice, first, first + rng.integers(1, 14, 2)))
        needed = gaps[window].min(axis=(0, 1)) <= 9
        letkf = LETKF(observations.select(needed), grid, **options, threads=1)
        part = letkf.analyse(
            ensemble[..., *window], predicted[:, needed], inflation=1.1, window=window
        )
        np.testing.assert_array_equal(part.ensemble, whole[..., *window])


def test_analyses_at_observations_have_the_same_bits_in_any_group():
    _, predicted, observations, grid = uneven_problem(12, 1)
    options, count = (GaspariCohn(5), GaspariCohn(3), 1.1), len(observations)
    whole = analyse_at_observations(observations, predicted, grid, np.ones(count, bool), *options)
    for only in np.arange(count) % 3 == 0, np.arange(count) == 5:
        part = analyse_at_observations(observations, predicted, grid, only, *options)
        for some, every in zip(part, whole, strict=True):
            np.testing.assert_array_equal(some, every[..., only])


@pytest.mark.parametrize("stride", [1, 3])
@pytest.mark.parametrize(
    "window", [np.s_[2:2, :], np.s_[:, 4:4], np.s_[::-1, ::-1], np.s_[::2, 1::4]]
)
def test_a_window_may_be_empty_reversed_or_thinned(window, stride):
    ensemble, predicted, observations, grid = flat_problem(count=200)
    letkf = LETKF(observations, grid, localization=Gaussian(1), stride=stride)
    part = letkf.analyse(ensemble[..., *window], predicted, window=window).ensemble
    np.testing.assert_array_equal(part, letkf.analyse(ensemble, predicted).ensemble[..., *window])


def test_keeping_the_weights_does_not_change_the_analysis():
    problem = flat_problem()
    plain, kept = (
        analyse(*problem, localization=Gaussian(1), keep_weights=k) for k in (False, True)
    )
    np.testing.assert_array_equal(kept.ensemble, plain.ensemble)
    x = problem.ensemble - problem.ensemble.mean(0)
    spread = np.einsum("ifyx,yxij->jfyx", x, kept.weights.perturbation)
    assert_close(spread, plain.ensemble - plain.ensemble.mean(0))


def test_a_processor_without_wide_vectors_gets_the_same_analysis(tmp_path):
    script = (
        "import sys, numpy, kalman, letkf_core.simd as simd\n"
        "from letkf_core import GaspariCohn, analyse\n"
        "assert simd.LANES == 4\n"
        "result = analyse(*kalman.flat_problem(), localization=GaspariCohn(3))\n"
        "numpy.save(sys.argv[1], result.ensemble)\n"
    )
    paths = Path(letkf_core.__file__).parents[1], Path(__file__).parents[1]
    settings = {"NUMBA_CPU_NAME": "generic", "PYTHONPATH": os.pathsep.join(map(str, paths))}
    command = [sys.executable, "-c", script, tmp_path / "out.npy"]
    subprocess.run(command, env=os.environ | settings | {"NUMBA_CPU_FEATURES": ""}, check=True)
    problem = flat_problem()
    expected = local_gain_form(problem, gaspari_cohn(np.hypot(*flat_gaps(problem)), 3))
    assert_close(np.load(tmp_path / "out.npy"), expected)
