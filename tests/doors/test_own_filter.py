"""The `Filter` protocol, from arrays and from the command."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from kalman import assert_close, flat_problem, gain_form
from own_classes import Halfway, Nudging
from stochastic_enkf import StochasticEnKF
from user_files import RADIUS, make_ensemble, make_table

from letkf_core import (
    LEKF,
    LETKF,
    AnalysisWarning,
    Box,
    Field,
    Filter,
    GaspariCohn,
    InputError,
    Var3D,
    analyse,
    datasets,
    observation_operator,
)
from letkf_core.filters.method import signature_of

ROOT = Path(__file__).parents[2]


def test_the_built_in_filters_meet_the_protocol():
    _, _, observations, grid = flat_problem()
    filters = (
        LETKF(observations, grid),
        LEKF(observations, grid, localization=Box(2)),
        Var3D(observations, grid, covariance=np.eye(3)),
    )
    assert all(isinstance(prepared, Filter) for prepared in filters)
    assert not isinstance(grid, Filter)


def test_the_stochastic_enkf_has_the_kalman_mean_and_with_many_members_its_spread():
    problem = flat_problem(members=4000, count=8, fields=(), shape=(2, 3))
    ensemble, predicted, observations, _ = problem
    result = analyse(*problem, method=StochasticEnKF, inflation=1.2).ensemble.reshape(4000, -1)
    x, y = (np.sqrt(1.2) * (a - a.mean(0)) for a in (ensemble.reshape(4000, -1), predicted))
    gain = x.T @ y @ np.linalg.inv(y.T @ y + 3999 * np.diag(observations.error_std**2))
    mean = ensemble.mean(0).ravel() + gain @ (observations.value - predicted.mean(0))
    assert_close(result.mean(0), mean)
    assert_close(np.cov(result.T), (x.T - gain @ y.T) @ x / 3999, 0.04)


def test_random_numbers_follow_the_seed_and_the_observed_values():
    ensemble, predicted, observations, grid = flat_problem()

    def perturbations(seed, shift=0):
        moved = observations.with_value(observations.value + shift)
        result = analyse(ensemble, predicted, moved, grid, method=StochasticEnKF, seed=seed)
        return result.ensemble - result.ensemble.mean(0)

    np.testing.assert_array_equal(perturbations(1), perturbations(1))
    assert np.abs(perturbations(1) - perturbations(2)).max() > 0.1
    assert np.abs(perturbations(1) - perturbations(1, 0.5)).max() > 0.1


@pytest.mark.parametrize("as_matrix", [True, False])
def test_3dvar_from_arrays_gives_the_kalman_mean(as_matrix):
    ensemble, _, observations, grid = flat_problem(fields=(1,))
    operator = observation_operator(observations, grid, [Field("x")])
    matrix = operator(np.eye(grid.size)).T
    states, mean = ensemble.reshape(8, -1), ensemble.mean(0, keepdims=True)
    result = analyse(
        mean,
        operator(mean),
        observations,
        grid,
        method="var3d",
        covariance=(states - states.mean(0)).T / np.sqrt(7),
        operator=matrix if as_matrix else operator,
        tolerance=1e-13,
    )
    r = np.diag(observations.error_std**2)
    expected = gain_form(states, states @ matrix.T, observations.value, r).mean(0)
    assert_close(result.ensemble.ravel(), expected)
    assert result.iterations > 0


def test_a_filter_never_sees_a_missing_observation():
    ensemble, predicted, observations, grid = flat_problem()
    predicted[2, 3] = np.nan
    with pytest.warns(AnalysisWarning, match="the first is number 3"):
        result = analyse(ensemble, predicted, observations, grid, method=Nudging)
    assert np.flatnonzero(result.missing).tolist() == [3]
    departure = np.delete(observations.value - predicted, 3, axis=1).mean()
    assert_close(result.ensemble, ensemble + departure / 2)


def test_any_filter_can_be_relaxed():
    problem = flat_problem()
    result = analyse(*problem, method=StochasticEnKF, rtps=1.0).ensemble
    assert_close(result.std(0), problem.ensemble.std(0))
    assert_close(result.mean(0), analyse(*problem, method=StochasticEnKF).ensemble.mean(0))


def test_a_subclass_that_analyses_otherwise_does_not_inherit_the_traits():
    assert signature_of(type("Same", (LETKF,), {})).traits.local_transform
    own_constructor = type("Other", (LETKF,), {"__init__": lambda self, observations, grid: None})
    assert not signature_of(own_constructor).traits.local_transform
    assert not signature_of(Halfway).traits.local_transform


def returning(analyse):
    return type("Mine", (), {"__init__": lambda self, observations, grid: None, "analyse": analyse})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": Nudging, "stride": 2}, "stride is not an option of the method Nudging"),
        ({"method": Nudging, "shar": 1}, "did you mean 'share'"),
        ({"method": Nudging, "keep_weights": True}, "takes no keep_weights"),
        ({"method": StochasticEnKF, "inflation": [1, 1, 2]}, "must be one number"),
        ({"method": "own_classes:Reobserving"}, "needs `operator`: pass it H"),
        ({"method": "own_classes:Smoother"}, "needs `rerun`: only `cycle`"),
        ({"method": "own_classes:Nudgin"}, "cannot be imported: .* no attribute 'Nudgin'"),
        ({"method": "own_classes:Ends"}, "must be a class with a method `analyse`"),
        ({"method": "letfk"}, "did you mean 'letkf'"),
        ({"method": "var3d"}, "needs the option covariance"),
        ({"max_observations": 2}, "needs a localization"),
        ({"method": StochasticEnKF, "radius": 2, "max_observations": 2}, "StochasticEnKF does not"),
        ({"radius": 2, "localization": Box(1)}, "give only one"),
        ({"method": returning(lambda self, ensemble: 0)}, r"take \(self, ensemble, predicted, v"),
        ({"method": returning(lambda self, e, p, v: None)}, "must return an array"),
        ({"method": returning(lambda self, e, p, v: e[1:])}, r"returned shape \(7,"),
        ({"method": returning(lambda self, e, p, v, inflation=2: e)}, "must default to 1.0"),
        ({"method": returning(lambda self, e, p, v, localization=3: e)}, "default to None"),
        ({"method": returning(lambda self, e, p, v, levels=0: e)}, "argument of __init__"),
    ],
)
def test_what_a_filter_cannot_do_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        analyse(*flat_problem(), **options)


def test_a_filter_cannot_modify_the_callers_ensemble():
    with pytest.raises(ValueError, match="read-only"):
        analyse(*flat_problem(), method=returning(lambda self, e, p, v: e.__iadd__(1)))


def test_a_filter_that_gives_nan_does_not_reach_a_dataset():
    with pytest.raises(InputError, match="Mine made 1,944 values of t NaN"):
        datasets.analyse(
            make_ensemble(), make_table(), method=returning(lambda s, e, p, v: e * np.nan)
        )


def test_the_command_finds_the_example_in_the_working_folder(tmp_path):
    shutil.copy(ROOT / "examples/stochastic_enkf.py", tmp_path)
    ensemble, table = make_ensemble(), make_table()
    ensemble["q"][:, 0, 0, 0] = np.nan
    ensemble.to_netcdf(tmp_path / "in.nc")
    table.to_csv(tmp_path / "obs.csv", index=False)
    arguments = "analyse in.nc obs.csv -o out.nc --report report.csv --seed 3 --radius 4000"
    # -P leaves the working folder off the path, as the installed command does.
    command = [sys.executable, "-P", "-m", "letkf_core", *arguments.split()]
    subprocess.run(
        [*command, "--method", "stochastic_enkf:StochasticEnKF"], cwd=tmp_path, check=True
    )
    options = {"localization": GaspariCohn(RADIUS), "method": StochasticEnKF, "seed": 3}
    expected = datasets.analyse(ensemble, table, **options)
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "out.nc"), expected.ensemble)
    assert expected.ensemble["q"].isnull().sum() == 6
    assert expected.report["self_sensitivity"].isna().all()
    summary = expected.summary
    assert (summary["rms_analysis_departure"] < summary["rms_background_departure"]).all()
