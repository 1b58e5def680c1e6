"""Missing values, symmetries, extreme errors and bad input."""

import numpy as np
import pytest
from kalman import assert_close, flat_problem

from letkf_core import (
    LEKF,
    AnalysisWarning,
    Box,
    GaspariCohn,
    Gaussian,
    Grid,
    InputError,
    Observations,
    Step,
    analyse,
)


def letkf(*problem, **options):
    return analyse(*problem, localization=Box(2), **options)


def lekf(ensemble, predicted, observations, grid, **options):
    return LEKF(observations, grid, localization=Box(2)).analyse(ensemble, predicted, **options)


both = pytest.mark.parametrize("method", [letkf, lekf])


@both
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_missing_observations_are_left_out_and_counted(method, bad):
    ensemble, predicted, observations, grid = flat_problem()
    value, spoiled = observations.value.copy(), predicted.copy()
    value[3], spoiled[2, 20] = bad, bad
    given = Observations(value, observations.error_std, observations.position)
    with pytest.warns(AnalysisWarning, match="left out 2 of 25"):
        result = method(ensemble, spoiled, given, grid)
    assert result.n_missing == 2
    assert list(np.flatnonzero(result.missing)) == [3, 20]
    kept = ~result.missing
    expected = method(ensemble, predicted[:, kept], observations.select(kept), grid)
    assert_close(result.ensemble, expected.ensemble)


@pytest.mark.parametrize("localization", [None, Box(2), GaspariCohn(2)], ids=repr)
@pytest.mark.parametrize("stride", [1, 2])
def test_no_observations_returns_the_background(localization, stride):
    ensemble, _, _, grid = flat_problem()
    none = Observations([], 1.0, {"y": [], "x": []})
    options = {"inflation": 1.5, "rtps": 0.5, "stride": stride, "self_sensitivity": True}
    result = analyse(ensemble, np.empty((8, 0)), none, grid, localization=localization, **options)
    np.testing.assert_array_equal(result.ensemble, ensemble)
    assert not np.shares_memory(result.ensemble, ensemble)


@both
def test_points_out_of_reach_are_not_inflated(method):
    ensemble, predicted, _, grid = flat_problem(count=1)
    one = Observations([1.0], 1.0, {"y": [0], "x": [0]})
    analysis = method(ensemble, predicted, one, grid, inflation=2.0, rtpp=0.3).ensemble
    expected = np.zeros(grid.shape, dtype=bool)
    expected[:3, [0, 1, 2, 7, 8]] = True
    np.testing.assert_array_equal((analysis != ensemble).any(axis=(0, 1)), expected)


def test_box_edge_is_inclusive_despite_rounding():
    grid = Grid.cartesian({"x": np.arange(20) * 0.1})
    ensemble = np.random.default_rng(0).normal(size=(4, 20))
    one = Observations([1.0], 1.0, {"x": [0.9]})
    analysis = analyse(ensemble, ensemble[:, [9]], one, grid, localization=Box(0.3)).ensemble
    assert list(np.flatnonzero((analysis != ensemble).any(0))) == list(range(6, 13))


@both
@pytest.mark.parametrize("as_masked_array", [False, True])
def test_masked_points_stay_masked_and_harm_nothing(method, as_masked_array):
    problem = flat_problem()
    masked = problem.ensemble.copy()
    masked[:, 1, 2:4, 3] = np.nan
    masked[5, 0, 0, 0] = np.nan
    expected = method(*problem, rtps=0.5).ensemble
    expected = np.where(np.isnan(masked).any(0), masked, expected)
    given = np.ma.array(np.nan_to_num(masked), mask=np.isnan(masked)) if as_masked_array else masked
    assert_close(method(given, *problem[1:], rtps=0.5).ensemble, expected)


@pytest.mark.parametrize("shift", [1, 4, -11])
@pytest.mark.parametrize("localization", [Box(2), Gaussian(1)], ids=repr)
def test_shifting_a_periodic_problem_shifts_the_answer(shift, localization):
    ensemble, predicted, observations, grid = flat_problem()
    position = {**observations.position, "x": observations.position["x"] + shift}
    moved = Observations(observations.value, observations.error_std, position)
    expected = analyse(ensemble, predicted, observations, grid, localization=localization)
    result = analyse(
        np.roll(ensemble, shift, -1), predicted, moved, grid, localization=localization
    )
    assert_close(result.ensemble, np.roll(expected.ensemble, shift, -1))


@pytest.mark.parametrize("localization", [GaspariCohn(4000), Box(2000)], ids=repr)
def test_conventions_of_the_sphere_agree_and_poles_are_points(localization):
    rng = np.random.default_rng(5)
    lat, lon = np.linspace(-90, 90, 13), np.arange(0, 360, 20.0)
    ensemble, predicted = rng.normal(size=(6, 13, 18)), rng.normal(size=(6, 40))
    ensemble[:, -1] = ensemble[:, -1, :1]
    at_lat, at_lon = np.append(rng.uniform(-90, 90, 38), [90, -90]), rng.uniform(0, 360, 40)
    value = rng.normal(size=40)

    def run(members, grid, longitudes):
        observations = Observations(value, 1, {"lat": at_lat, "lon": longitudes})
        return analyse(members, predicted, observations, grid, localization=localization).ensemble

    expected = run(ensemble, Grid.sphere(lat, lon), at_lon)
    assert np.abs(expected[:, -1] - ensemble[:, -1]).max() > 0.01
    assert_close(expected[:, -1], np.repeat(expected[:, -1, :1], 18, -1))
    other_lon = (at_lon + 180) % 360 - 180
    other_lon[-2:] += 77
    assert_close(run(ensemble, Grid.sphere(lat, lon), other_lon), expected)
    assert_close(run(ensemble, Grid.sphere(lat, (lon + 180) % 360 - 180), at_lon), expected)
    turned = run(np.roll(ensemble, 9, -1)[:, ::-1], Grid.sphere(lat[::-1], lon - 180), at_lon)
    assert_close(turned, np.roll(expected, 9, -1)[:, ::-1])


@both
@pytest.mark.parametrize("std", [[1e-6] * 3, [1e-6, 1, 0.3], [1e-3] * 3])
def test_very_precise_observations(method, std):
    rng = np.random.default_rng(6)
    ensemble, value = rng.normal(size=(10, 3)), rng.normal(size=3)
    grid = Grid.cartesian({"x": range(3)})
    analysis = method(ensemble, ensemble, Observations(value, std, {"x": range(3)}), grid).ensemble
    # The information form stays accurate here, because the covariance has full rank.
    p, precision = np.cov(ensemble.T), np.diag(np.power(std, -2.0))
    mean = ensemble.mean(0)
    gain = p @ np.linalg.inv(p + np.diag(np.square(std)))
    assert_close(analysis.mean(0), mean + gain @ (value - mean))
    variance = np.diag(np.linalg.inv(np.linalg.inv(p) + precision))
    np.testing.assert_allclose(analysis.var(0, ddof=1), variance, rtol=1e-7)


def test_more_precise_observations_than_members_give_the_least_squares_fit():
    rng = np.random.default_rng(7)
    ensemble, value = rng.normal(size=(5, 12)), rng.normal(size=12)
    observations = Observations(value, 1e-6, {"x": range(12)})
    analysis = analyse(ensemble, ensemble, observations, Grid.cartesian({"x": range(12)})).ensemble
    x, mean = (ensemble - ensemble.mean(0)).T, ensemble.mean(0)
    assert_close(analysis.mean(0), mean + x @ np.linalg.lstsq(x, value - mean, rcond=1e-12)[0])


@both
def test_no_spread_warns(method):
    ensemble, predicted, observations, grid = flat_problem()
    same = np.repeat(ensemble[:1], 8, 0)
    with pytest.warns(AnalysisWarning, match="ensemble has no spread"):
        result = method(same, np.repeat(predicted[:1], 8, 0), observations, grid)
    assert_close(result.ensemble, same)
    with pytest.warns(AnalysisWarning, match="predicted values have no spread"):
        method(ensemble, np.repeat(predicted[:1], 8, 0), observations, grid)


@pytest.mark.parametrize("stride", [1, 2])
def test_one_thread_and_two_give_the_same_bits(stride):
    problem = flat_problem(shape=(60, 70), count=300, fields=(2,))
    one, two = (
        analyse(*problem, localization=GaspariCohn(6), stride=stride, threads=threads).ensemble
        for threads in (1, 2)
    )
    np.testing.assert_array_equal(one, two)


@both
def test_inputs_are_not_modified_and_any_layout_works(method):
    problem = flat_problem()
    ensemble, predicted = np.asfortranarray(problem.ensemble), problem.predicted.astype(">f8")
    expected = method(*problem, rtps=0.5).ensemble
    assert_close(method(ensemble, predicted, *problem[2:], rtps=0.5).ensemble, expected)
    np.testing.assert_array_equal(problem.ensemble, ensemble)
    np.testing.assert_array_equal(problem.predicted, predicted)


def test_single_precision_stays_single():
    problem = flat_problem()
    result = letkf(problem.ensemble.astype("f4"), *problem[1:]).ensemble
    assert result.dtype == np.float32
    assert_close(result, letkf(*problem).ensemble, 1e-5)


@pytest.mark.parametrize("bad", [0, -1.0, np.nan, np.inf])
@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("error_std", lambda bad: Observations([1, 2], [1, bad], {"x": [0, 1]})),
        ("half_width", Box),
        ("sigma", Gaussian),
        ("cutoff", lambda bad: Gaussian(1, cutoff=bad)),
        ("radius", GaspariCohn),
        ("radius", Step),
        ("inflation", lambda bad: analyse(*flat_problem(), inflation=bad)),
        ("inflation", lambda bad: analyse(*flat_problem(), inflation=[1, bad, 1])),
        ("stride", lambda bad: analyse(*flat_problem(), stride=bad)),
        ("period", lambda bad: Grid.cartesian({"x": [0, 1]}, period={"x": bad})),
    ],
)
def test_bad_sizes_are_named_and_quoted(name, make, bad):
    with pytest.raises(InputError, match=f"{name}.*got {bad}"):
        make(bad)


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("at least 2 members, got 1", lambda e, p, o, g: analyse(e[:1], p[:1], o, g)),
        ("ensemble must be .* got shape", lambda e, p, o, g: analyse(e[..., 1:], p, o, g)),
        ("predicted must be .* got shape", lambda e, p, o, g: analyse(e, p.T, o, g)),
        ("ensemble must be an array of real", lambda e, p, o, g: analyse(e + 0j, p, o, g)),
        ("observations must be of type", lambda e, p, o, g: analyse(e, p, g, o)),
        ("localization must be", lambda *problem: analyse(*problem, localization=3)),
        ("needs levels", lambda *problem: analyse(*problem, vertical=Box(1))),
        ("inflation does not fit", lambda *problem: analyse(*problem, inflation=[1, 1])),
        ("rtps must be between", lambda *problem: analyse(*problem, rtps=2)),
        ("did you mean 'cubic'", lambda *problem: analyse(*problem, interpolation="cubc")),
        ("keep_weights", lambda *p: analyse(*p, inflation=[1, 2, 3], keep_weights=True)),
        ("grid's axes", lambda e, p, o, g: analyse(e, p, Observations(o.value, 1, {"x": 0}), g)),
        ("error_std has shape", lambda *_: Observations([1, 2], [1, 1, 1], {"x": [0, 1]})),
        ("position.*finite", lambda *_: Observations([1], 1, {"x": [np.nan]})),
        ("lat.*between -90 and 90", lambda *_: Grid.sphere([0, 100], [0, 1])),
        ("rise or fall", lambda *_: Grid.cartesian({"x": [0, 2, 1]})),
        (
            "positive definite",
            lambda *_: Observations([1, 2], 1, {"x": 0}, correlation=[([0, 1], np.ones((2, 2)))]),
        ),
    ],
)
def test_bad_input_names_its_cause(message, call):
    with pytest.raises(InputError, match=message):
        call(*flat_problem())
