"""The variants, parameters and rotation in one analysis, against Kalman algebra and the LETKF."""

import numpy as np
import pytest
from kalman import assert_close, gaspari_cohn
from scipy.linalg import sqrtm
from scipy.optimize import minimize

from letkf_core import AnalysisWarning, Grid, InputError, Observations, analyse
from letkf_core.filters.inflation import random_rotation
from letkf_core.filters.variants.modulated import vertical_modes
from letkf_core.geometry.localization import GaspariCohn, Gaussian

MEMBERS, LEVELS, SIZE, COUNT = 6, 4, 12, 15
RNG = np.random.default_rng(0)
RING = Grid.cartesian({"x": np.arange(SIZE)}, period={"x": SIZE})
ENSEMBLE = RNG.normal(3, 1, (MEMBERS, LEVELS, SIZE))
STATIC = RNG.normal(-2, 2, (9, LEVELS, SIZE))
X, LEVEL = RNG.integers(SIZE, size=COUNT), RNG.integers(LEVELS, size=COUNT)
VALUE, STD = RNG.normal(3, 1, COUNT), RNG.uniform(0.4, 1.5, COUNT)
VARIABLES = np.array(list("aabb"))
OBSERVATIONS = Observations(VALUE, STD, {"x": X}, level=LEVEL, variable=VARIABLES[LEVEL])
AT_POINTS = np.eye(LEVELS * SIZE)[LEVEL * SIZE + X]
# Each observation is a weighted sum over its column.
INTEGRATED = (RNG.uniform(size=(COUNT, LEVELS, 1)) * np.eye(SIZE)[X, None]).reshape(COUNT, -1)
LOCAL = [
    {},
    {"radius": 4, "inflation": 1.3},
    {"radius": 5, "stride": 3, "interpolation": "cubic"},
    {"radius": 5, "vertical_radius": 2.5, "coupling": {"a": ["a"]}, "max_observations": 4},
]


def flat(ensemble):
    return ensemble.reshape(len(ensemble), -1)


def run(ensemble=ENSEMBLE, h=AT_POINTS, observations=OBSERVATIONS, grid=RING, **options):
    operator = h if callable(h) else lambda members: flat(members) @ h.T
    options = {"levels": np.arange(LEVELS), "variables": VARIABLES} | options
    return analyse(ensemble, operator(ensemble), observations, grid, operator=operator, **options)


def gain_form(ensemble, covariance, h, radius=None, inflation=1.0):
    """Each column's Kalman mean, and perturbations by the reduced gain of Whitaker and Hamill."""
    mean, covariance = flat(ensemble).mean(axis=0), inflation * covariance
    x, analysis = np.sqrt(inflation) * (flat(ensemble) - mean).T, ensemble.copy()
    for point in range(SIZE):
        gap = np.minimum((X - point) % SIZE, (point - X) % SIZE)
        taper = np.ones(COUNT) if radius is None else gaspari_cohn(gap, radius)
        near = taper > 1e-14
        white = np.sqrt(taper[near]) / STD[near]
        g = white[:, None] * h[near]
        s = g @ covariance @ g.T + np.eye(len(g))
        shift = covariance @ g.T @ np.linalg.solve(s, white * (VALUE - h @ mean)[near])
        reduced = covariance @ g.T @ np.linalg.inv(s + sqrtm(s).real)
        members = mean + shift + (x - reduced @ g @ x).T
        analysis[..., point] = members.reshape(ensemble.shape)[..., point]
    return analysis


@pytest.mark.parametrize("radius", [None, 5])
@pytest.mark.parametrize("samples", [9, 60])  # More than the state has values are condensed.
def test_enoi_is_the_kalman_update_with_the_static_covariance(radius, samples):
    static = np.random.default_rng(1).normal(-2, 2, (samples, LEVELS, SIZE))
    options = {"method": "enoi", "static": static, "amplitude": 0.3, "radius": radius}
    b = 0.3 * np.cov(flat(static).T)
    found = run(ENSEMBLE[:1], INTEGRATED, **options).ensemble
    assert_close(found, gain_form(ENSEMBLE[:1], b, INTEGRATED, radius))
    found = run(ENSEMBLE[:1], INTEGRATED, first_guess="climate", **options).ensemble
    assert_close(found, gain_form(static.mean(axis=0)[None], b, INTEGRATED, radius))


@pytest.mark.parametrize("radius", [None, 5])
def test_the_hybrid_is_the_kalman_update_with_the_blended_covariance(radius):
    options = {"static": STATIC, "amplitude": 0.5, "static_share": 0.3, "inflation": 1.2}
    found = run(h=INTEGRATED, method="hybrid", radius=radius, **options).ensemble
    blend = 0.7 * np.cov(flat(ENSEMBLE).T) + 0.15 * np.cov(flat(STATIC).T)
    assert_close(found, gain_form(ENSEMBLE, blend, INTEGRATED, radius, 1.2))


@pytest.mark.parametrize("radius", [None, 5])
def test_getkf_is_the_kalman_update_with_the_covariance_tapered_between_levels(radius):
    options = {"method": "getkf", "vertical_radius": 3, "radius": radius, "inflation": 1.2}
    nowhere = Observations(VALUE, STD, {"x": X})  # They need no level.
    found = run(h=INTEGRATED, observations=nowhere, retained=1, **options).ensemble
    level = np.arange(LEVELS).repeat(SIZE)
    tapered = np.cov(flat(ENSEMBLE).T) * gaspari_cohn(level[:, None] - level, 3)
    assert_close(found, gain_form(ENSEMBLE, tapered, INTEGRATED, radius, 1.2))
    wavy = np.arange(LEVELS)[:, None] + 0.2 * RNG.normal(size=(LEVELS, 1)) * (-1) ** np.arange(SIZE)
    assert_close(run(h=INTEGRATED, retained=1, levels=wavy, **options).ensemble, found)


@pytest.mark.parametrize("taper", [GaspariCohn(3), GaspariCohn(20), Gaussian(4), Gaussian(200)])
def test_fewer_modes_stay_close_to_the_taper_and_keep_every_variance(taper):
    levels = np.append(np.arange(40.0), np.nan)
    modes = vertical_modes(levels, taper, 0.95)
    assert len(modes) < 40 * 2.2 / taper.reach + 3
    assert_close(np.sum(modes**2, axis=0), 1)
    assert np.ptp(modes[0]) == 0 and modes[0, 0] > 0.1
    assert np.abs((modes.T @ modes)[:40, :40] - taper(levels[:40, None] - levels[:40])).max() < 0.35
    assert (modes.T @ modes)[40].min() > 0


@pytest.mark.parametrize("options", LOCAL)
def test_each_variant_has_the_letkf_as_a_limit(options):
    expected = run(**options).ensemble
    for own in (
        {"method": "hybrid", "static": STATIC, "static_share": 0},
        {"method": "esmda", "iterations": 1},
        {"method": "iterative", "iterations": 1},
        {"method": "iterative", "iterations": 3, "tolerance": 0},  # H is linear.
    ):
        assert_close(run(**options, **own).ensemble, expected)
    assert run(method="iterative", **options).iterations == 1
    plain = {key: v for key, v in options.items() if key not in ("inflation", "vertical_radius")}
    expected = run(**plain).ensemble
    assert_close(run(method="getkf", **plain).ensemble, expected)
    mean = ENSEMBLE.mean(axis=0, keepdims=True)
    assert_close(run(mean, method="enoi", static=ENSEMBLE, **plain).ensemble[0], expected.mean(0))


def test_iterating_a_linear_h_changes_nothing_on_a_mesh_with_levels_by_column():
    rng = np.random.default_rng(2)
    points = {"x": rng.uniform(0, 5, SIZE), "y": rng.uniform(0, 5, SIZE)}
    levels = np.arange(LEVELS)[:, None] + rng.uniform(0, 0.5, SIZE)
    where = {name: at[X] for name, at in points.items()}
    observations = Observations(VALUE, STD, where, level=levels[LEVEL, X])
    options = {
        "radius": 4,
        "vertical_radius": 2,
        "levels": levels,
        "grid": Grid.from_points(points),
    }
    expected = run(observations=observations, **options).ensemble
    again = run(observations=observations, method="iterative", tolerance=0, iterations=2, **options)
    assert_close(again.ensemble, expected)


def test_esmda_has_the_kalman_mean_and_covariance():
    found = flat(run(h=INTEGRATED, method="esmda", iterations=5, inflation=1.2).ensemble)
    expected = flat(gain_form(ENSEMBLE, np.cov(flat(ENSEMBLE).T), INTEGRATED, None, 1.2))
    assert_close(found.mean(axis=0), expected.mean(axis=0))
    assert_close(np.cov(found.T), np.cov(expected.T))


def test_the_iteration_finds_the_minimum_of_the_nonlinear_cost():
    """The ensemble ends narrow, so that its regression is the derivative of H."""

    def h(members):
        return np.exp(0.7 * (flat(members) @ AT_POINTS.T - 3))

    mean, x = ENSEMBLE.mean(axis=0), ENSEMBLE - ENSEMBLE.mean(axis=0)
    value = h((mean + 0.9 * x[0] - 0.6 * x[1])[None])[0] + 0.01 * np.sin(X)

    def cost(w):
        misfit = (value - h((mean + np.tensordot(w, x, 1))[None])[0]) / 0.01
        return (MEMBERS - 1) * w @ w + misfit @ misfit

    best = mean + np.tensordot(minimize(cost, np.zeros(MEMBERS)).x, x, 1)

    def gap(**options):
        found = run(h=h, observations=Observations(value, 0.01, {"x": X}), **options)
        return np.abs(found.ensemble.mean(axis=0) - best).max()

    assert gap(method="iterative") < 1e-3 < 0.2 < gap()
    assert gap(method="esmda", iterations=8) < gap() / 4


def test_the_iteration_says_when_h_fails_and_a_transform_prevents_that():
    def h(members):
        with np.errstate(invalid="ignore"):
            return np.log(flat(members) @ AT_POINTS.T)

    problem = np.exp(ENSEMBLE - 3), h, Observations(np.full(COUNT, -4.0), 0.3, {"x": X})
    with pytest.warns(AnalysisWarning, match="stopped after step 1"):
        assert np.isfinite(run(*problem, method="iterative", radius=3).ensemble).all()
    logs = {"a": "log", "b": "log"}
    found = run(*problem, method="iterative", radius=3, transform=logs).ensemble
    assert_close(np.log(found), run(ENSEMBLE - 3, AT_POINTS, problem[2], radius=3).ensemble)


@pytest.mark.parametrize(
    "own",
    [
        {"method": "hybrid", "static": STATIC},
        {"method": "enoi", "static": STATIC},
        {"method": "getkf", "vertical_radius": 2},
        {"method": "iterative"},
        {"method": "esmda"},
    ],
    ids=lambda own: own["method"],
)
def test_masked_values_unobserved_points_and_single_precision_stay(own):
    ensemble = ENSEMBLE[: 1 if own["method"] == "enoi" else None].astype(np.float32)
    ensemble[0, 0, 2] = np.nan
    observations = Observations([4.0, np.nan], 1, {"x": [1, 2]})
    with pytest.warns(AnalysisWarning, match="left out 1 of 2"):
        found = run(ensemble, lambda members: members[:, 1, 1:3], observations, radius=3, **own)
    assert found.ensemble.dtype == np.float32 and found.missing.tolist() == [False, True]
    np.testing.assert_array_equal(found.ensemble[..., 4:11], ensemble[..., 4:11])
    np.testing.assert_array_equal(found.ensemble[:, 0, 2], ensemble[:, 0, 2])
    assert (found.ensemble[:, 1, :3] != ensemble[:, 1, :3]).all()


def test_rotation_keeps_mean_and_covariance_and_follows_the_seed():
    plain, rotated = flat(run(radius=4).ensemble), flat(run(radius=4, rotate=True).ensemble)
    assert_close(rotated.mean(axis=0), plain.mean(axis=0))
    assert_close(np.cov(rotated.T), np.cov(plain.T))
    assert np.abs(rotated - plain).max() > 0.5
    assert (flat(run(radius=4, rotate=True).ensemble) == rotated).all()
    assert np.abs(flat(run(radius=4, rotate=True, seed=1).ensemble) - rotated).max() > 0.5


def test_rotations_have_no_preferred_direction():
    rng = np.random.default_rng(0)
    assert_close(np.mean([random_rotation(4, rng) for _ in range(1000)], axis=0), 0.25, 0.06)


def with_parameter():
    """The last field is a number for each member."""
    ensemble = ENSEMBLE.copy()
    ensemble[:, 3] = ENSEMBLE[:, 0].mean(axis=1, keepdims=True)
    return {"ensemble": ensemble, "variables": list("aaap")}


def test_a_global_parameter_is_the_kalman_estimate_or_the_mean_of_the_local_ones():
    problem, pooled = with_parameter(), {"parameters": {"p": "global"}}
    ensemble = problem["ensemble"]
    expected = gain_form(ensemble, np.cov(flat(ensemble).T), INTEGRATED)
    assert_close(run(h=INTEGRATED, **problem, **pooled).ensemble, expected)
    problem |= {"observations": OBSERVATIONS.select(X < 3), "h": AT_POINTS[X < 3], "radius": 2}
    local = run(**problem).ensemble[:, 3]
    reached = (local != ensemble[:, 3]).any(axis=0)
    assert 0 < reached.sum() < SIZE
    found = run(vertical_radius=0.5, **problem, **pooled).ensemble[:, 3]
    assert_close(found, np.tile(local[:, reached].mean(axis=1, keepdims=True), SIZE))


def test_a_parameters_spread_neither_grows_nor_collapses():
    def spread(**options):
        return run(radius=3, **options).ensemble[:, 2:].std(axis=0, ddof=1)

    prior, wide, plain = ENSEMBLE[:, 2:].std(axis=0, ddof=1), spread(inflation=2), spread()
    assert (wide > prior).any() and (wide < prior).any() and 0 < np.mean(plain < 0.7) < 1
    assert_close(spread(inflation=2, parameters={"b": "local"}), np.minimum(wide, prior))
    assert_close(spread(min_spread={"b": 0.7}), np.maximum(plain, 0.7))
    means = [run(radius=3, min_spread=floor).ensemble.mean(axis=0) for floor in (None, {"b": 0.7})]
    assert_close(*means)


def test_a_bound_does_not_take_a_parameters_spread():
    options = {"radius": 3, "bounds": {"b": (None, -5)}}
    assert np.ptp(run(**options).ensemble[:, 2:]) == 0
    guarded = run(min_spread={"b": 0.1}, **options).ensemble[:, 2:]
    assert_close(guarded.std(axis=0, ddof=1), 0.1)
    assert_close(guarded.max(axis=0), -5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "hybrid"}, "needs the option static"),
        ({"method": "hybrid", "static": STATIC[:, :3]}, r"shaped like a member, \(4, 12\)"),
        ({"method": "hybrid", "static": STATIC[:1]}, "static needs at least 2"),
        ({"method": "hybrid", "static": 0 * STATIC}, "static has no spread"),
        ({"method": "hybrid", "static": STATIC, "static_share": 1}, "below 1, which is enoi"),
        ({"method": "enoi", "static": STATIC}, "members must be 1, got 6"),
        ({"method": "getkf", "vertical": "step:1"}, "must be a correlation"),
        ({"method": "iterative", "iterations": 0}, "iterations must be a whole number"),
        ({"method": "iterative", "lag": 1}, "lag is an option of the cycle"),
        ({"iau": 2}, "iau is an option of the cycle"),
        ({"rotate": "yes"}, "rotate must be true or false"),
        ({"rotate": True, "exclude": "a"}, "rotate cannot go with exclude"),
        ({"parameters": {"b": "global"}}, "one value for each member"),
        ({"parameters": {"c": "local"}}, "a variable in parameters cannot be 'c'"),
        ({"parameters": ["b"]}, "must map a variable to global or local"),
        ({"min_spread": {"b": 0}}, "min_spread of b must be a finite number above zero"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        run(**options)
