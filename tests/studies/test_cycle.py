import numpy as np
import pytest
import xarray as xr
from experiments import run_study
from kalman import assert_close, gain_form

from letkf_core import progress
from letkf_core.models.lorenz96 import Lorenz96

KEEP = {"diagnostics": {"states": {"members_at": [1, 2, 4], "mean_every": 1}}}


def members(store, cycle):
    return store["ensemble_state"].sel(case=0, run=0, ensemble_cycle=cycle).to_numpy()


@pytest.mark.parametrize("asynchronous", [False, True])
def test_cycles_match_a_loop_written_out_with_the_gain_form(tmp_path, asynchronous):
    experiment = KEEP | {
        "steps_per_cycle": 3,
        "asynchronous": asynchronous,
        "model": {"forcing": 7.6},
        "inflation": {"multiplicative": {"factor": 1.2}},
    }
    stores = run_study(tmp_path, {"a": experiment})
    values, model = stores["a.observations"]["value"][0].to_numpy(), Lorenz96(12, 7.6)
    ensemble = members(stores["a"], 1)
    for cycle in (2, 3, 4):
        window = {}
        for step in range(3 * cycle - 2, 3 * cycle + 1):
            ensemble = model.advance(ensemble)
            window = (window if asynchronous else {}) | {step: ensemble}
        columns = []
        for x in range(12):
            near = np.arange(x - 2, x + 3) % 12
            predicted = np.hstack([states[:, near] for states in window.values()])
            value = np.concatenate([values[step, near] for step in window])
            r = 0.25 * np.eye(len(value))
            columns.append(gain_form(ensemble[:, [x]], predicted, value, r, 1.2))
        ensemble = np.hstack(columns)
    assert_close(members(stores["a"], 4), ensemble)
    last, truth = stores["a"].sel(case=0, run=0, cycle=4), stores["a.nature"]["truth"][0, 12, 0]
    assert_close(last["analysis_rmse"], np.sqrt(np.mean((ensemble.mean(0) - truth.values) ** 2)))
    assert_close(last["analysis_spread"], np.sqrt(ensemble.var(0, ddof=1).mean()))
    assert last["hours"] == 72


def test_a_branch_with_the_same_settings_continues_bit_for_bit(tmp_path):
    branch = {"extends": "a", "start": {"name": "branch", "source": "a", "cycle": 2}}
    noisy = KEEP | {"inflation": {"additive": {"std": 0.1}}}
    stores = run_study(tmp_path, {"a": noisy, "b": branch})
    expected = stores["a"]["analysis_rmse"].sel(cycle=slice(3, None))
    xr.testing.assert_identical(stores["b"]["analysis_rmse"], expected)


def test_the_cycles_left_count_no_run_before_its_branch(tmp_path, monkeypatch):
    branch = {"extends": "a", "start": {"name": "branch", "source": "a", "cycle": 2}}
    heard = []
    monkeypatch.setattr(progress, "advance", lambda *report: heard.append(report))
    stores = run_study(tmp_path, {"a": KEEP, "b": branch}, {"nature": {"runs": 3}})
    cycled = 3 * stores["b"].sizes["cycle"]
    assert heard[-cycled:] == [("Cycling", n + 1, cycled) for n in range(cycled)]


@pytest.mark.parametrize("std", [None, 0.1])
def test_a_branch_of_a_diverged_run_diverges_at_once(tmp_path, std):
    source = {"divergence": {"rmse": 1e-9, "cycles": 1}}
    source |= {"diagnostics": {"states": {"members_at": [4]}}}
    branch = {"start": {"name": "branch", "source": "a", "cycle": 4, "std": std}}
    stores = run_study(tmp_path, {"a": source, "b": branch})
    assert (stores["a"]["diverged_at"].item(), stores["b"]["diverged_at"].item()) == (1, 5)


def test_a_case_of_a_sweep_equals_the_experiment_alone(tmp_path):
    stores = run_study(
        tmp_path,
        {"sweep": {"sweep": {"members": [4, 8]}}, "alone": {"members": 8}},
        KEEP | {"nature": {"runs": 2}},
    )
    assert list(stores["sweep"]["members"]) == [4, 8]
    for name in ("analysis_rmse", "ensemble_state"):
        np.testing.assert_array_equal(stores["sweep"][name][1], stores["alone"][name][0])
    assert not np.array_equal(*stores["alone"]["analysis_rmse"][0])


def test_stages_of_inflation_and_relaxation(tmp_path):
    def inflated(stage):
        return {"inflation": {"multiplicative": {"factor": [1.44], "stage": stage}}}

    experiments = {stage: inflated(stage) for stage in ("solve", "background", "analysis")}
    experiments |= {"plain": {}, "rtps": {"inflation": {"relaxation": {"rtps": 1}}}}
    stores = run_study(tmp_path, experiments, KEEP)
    assert_close(members(stores["solve"], 4), members(stores["background"], 4))
    assert_close(members(stores["analysis"], 1).std(0), 1.2 * members(stores["plain"], 1).std(0))
    assert_close(stores["rtps"]["analysis_spread"], stores["rtps"]["background_spread"])


def test_networks_share_the_noise_of_the_instruments_they_share(tmp_path):
    few = {"all": {"sites": {"every": 3}, "errors": {"X": 1.0}, "every": 2, "bias": 5}}
    twice = {"again": {"sites": {"name": "grid"}, "errors": {"X": 0.5}}}
    experiments = {"a": {}, "few": {"observations": few}, "twice": {"observations": twice}}
    stores = run_study(tmp_path, experiments, {"nature": {"steps": 600}, "cycles": 2})
    truth = stores["a.nature"]["truth"][0, 1:, 0].to_numpy()
    noise = (stores["a.observations"]["value"][0, 1:].to_numpy() - truth) / 0.5
    sparse = stores["few.observations"]["value"][0, 1:].to_numpy() - truth[:, ::3]
    assert_close(sparse[1::2], 5 + noise[1::2, ::3])
    assert np.isnan(sparse[::2]).all()
    assert (noise.mean(), noise.std()) == pytest.approx((0, 1), abs=0.04)
    doubled = stores["twice.observations"]["value"][0, 1:].to_numpy() - np.tile(truth, 2)
    lagged = np.corrcoef(np.hstack([doubled[1:], doubled[:-1]]).T)
    assert np.abs(lagged - np.eye(48)).max() < 0.2


def test_divergence_and_blow_up_are_recorded_and_end_cleanly(tmp_path):
    experiments = {
        "blind": {"observations": {"all": None}, "divergence": {"rmse": 1, "cycles": 5}},
        "unstable": {"sweep": {"start.std": [1e60, 1]}, **KEEP},
    }
    forecast = {"f": {"name": "forecast", "source": "unstable", "steps": 2}}
    stores = run_study(tmp_path, experiments, {"nature": {"steps": 60}}, products=forecast)
    rmse, at = (
        stores["blind"]["analysis_rmse"].squeeze(),
        int(stores["blind"]["diverged_at"].item()),
    )
    assert at == rmse["cycle"][rmse.rolling(cycle=5).mean() > 1][0]
    assert rmse.count() == at < 60 == len(rmse)
    assert_close(stores["unstable"]["diverged_at"][:, 0], [1, np.nan])
    assert list(stores["f"]["forecast_rmse"].count(["run", "cycle", "lead", "field"])) == [0, 174]


def test_forecasts_and_fields_agree_with_the_stored_states(tmp_path):
    fields = {"diagnostics": {"fields": {"every": 1, "time_means": True}}, "burn_in": 1}
    forecast = {"f": {"name": "forecast", "source": "a", "steps": 2}}
    stores = run_study(tmp_path, {"a": fields}, KEEP, products=forecast)
    store, model = stores["a"].isel(case=0, run=0), Lorenz96(12)
    ahead = model.advance(model.advance(members(stores["a"], 4).mean(0, keepdims=True)))
    error = ahead - stores["a.nature"]["truth"][0, 6].to_numpy()
    assert_close(stores["f"]["forecast_rmse"].sel(cycle=4, lead=2), np.sqrt(np.mean(error**2)))
    assert list(stores["f"]["cycle"]) == list(range(2, 11))
    assert_close(store["analysis_mean"][:, 0], store["mean_state"], 1e-5)
    mean_square = (store["analysis_rmse"][1:] ** 2).mean()
    assert_close(store["analysis_squared_error"].mean(), mean_square)
