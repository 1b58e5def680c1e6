"""Forecast impact, denial and adaptive inflation as options of the cycle."""

import numpy as np
import pytest
import yaml
from observation_studies import SmallStudy

from letkf_core import InputError
from letkf_core.studies.components.targeting.denial import harmful

STUDY = yaml.safe_load("""
defaults:
  nature: {model: {name: lorenz96, size: 10}, spin_up: 100, steps: 40}
  observations:
    good: {sites: {name: grid, first: 1}, errors: {X: 0.01}}
    faulty: {sites: {name: points, at: {x: [1]}}, errors: {X: 0.01}, bias: 0.08}
  members: 12
  burn_in: 5
  start: {name: truth, std: 0.01}
  method: {name: letkf}
  inflation: {adaptive: {}}
  diagnostics:
    impact:
      lead: 2
      forms: [ensemble, efso, adjoint]
      verification: truth
      maps: true
      forecasts_at: [9]
experiments:
  all: {}
  denied: {targeting: {denial: {source: all, after: 30}}}
  too_early: {targeting: {denial: {source: all, after: 8}}}
  busy:
    cycles: 14
    method: {localization: {name: gaspari_cohn, radius: 4}}
    targeting:
      denial: {source: all, after: 11}
      sites: {strategy: random, errors: {X: 0.01}}
    diagnostics:
      impact: {verification: analysis}
      self_sensitivity: {estimator: patch_mean}
  linear:
    nature: {model: {name: "observation_studies:Drift"}, spin_up: 0, steps: 12}
    steps_per_cycle: 2
    burn_in: 1
    observations:
      good: {sites: {every: 3}, errors: {X: null, u: 0.5, T: 0.3}}
      faulty: null
    start: {std: 1.0}
    diagnostics:
      impact: {forms: [ensemble, efso], norm: {u: [1, 2]}, forecasts_at: [2]}
      fields: {at: [2]}
""")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return SmallStudy(tmp_path_factory.mktemp("impact"), STUDY)


@pytest.mark.parametrize("form", ["ensemble", "efso"])
def test_a_linear_model_on_the_sphere_is_explained_to_rounding(study, form):
    store = study["linear"]
    actual = store["error_change"].dropna("cycle")
    assert actual["cycle"].to_numpy().tolist() == [2, 3, 4]
    estimate = store[f"{form}_impact_series"].sum(["group", "field"]).sel(cycle=actual["cycle"])
    np.testing.assert_allclose(estimate, actual, rtol=1e-9)
    np.testing.assert_allclose(store["weighted_forecast_mean"], store["forecast_mean"], atol=1e-12)


def test_the_change_is_that_of_the_right_forecasts_in_the_right_norm(study):
    """This model only moves its errors, so the scores at the analysis time give the change."""
    store = study["linear"].sel(cycle=[2, 3, 4])
    squares = store["analysis_rmse"] ** 2 - store["background_rmse"] ** 2
    np.testing.assert_allclose(store["error_change"], squares.to_numpy() @ [1, 2, 0, 0] * 72 / 2)
    moved = np.roll(store["analysis_mean"][0], 4, axis=-1)
    np.testing.assert_allclose(store["forecast_mean"][0], moved, atol=1e-6)


@pytest.mark.parametrize("form", ["ensemble", "efso", "adjoint"])
def test_small_errors_on_lorenz_96_are_explained_closely(study, form):
    actual = study["all"]["error_change"]
    estimate = study["all"][f"{form}_impact_series"].sum(["group", "field"], min_count=1)
    assert actual.count() == 33
    assert abs(estimate - actual).max() < 0.01 * actual.std()


def test_denial_drops_the_faulty_instrument_only_afterwards(study):
    denied, control = study["denied"], study["all"]
    assert denied["denied_count"].sum() == denied["denied_count"].sel(group="faulty", x=1) == 1
    same = (denied["analysis_rmse"] == control["analysis_rmse"]).all("field")
    assert same.to_numpy().tolist() == [True] * 30 + [False] * 10
    assert denied["analysis_rmse"][-3:].mean() < control["analysis_rmse"][-3:].mean()


def test_denial_uses_no_impact_that_is_verified_later(study):
    with pytest.raises(InputError, match="the source has 1"):  # That of cycle 6, known at 8.
        study["too_early"]


def test_an_observation_without_impact_is_flagged_as_rarely_as_promised():
    noise = np.random.default_rng(0).normal(size=(100, 4000))
    assert harmful(noise).mean() == pytest.approx(0.025, abs=0.008)
    assert harmful(noise + 1).all()


def test_the_inflation_responds_to_the_faulty_innovations(study):
    factor = study["all"]["inflation_series"][:, 0].to_numpy()
    assert factor[0] == pytest.approx(1.1)
    assert 1.25 < factor[-1] < 1.48


@pytest.mark.parametrize("cycle", [7, 12])
def test_a_restart_with_forecasts_pending_gives_the_same_bits(study, cycle):
    study.assert_restart_changes_no_bit("busy", cycle)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"diagnostics": {"impact": {"lead": 35}}}, "ends at cycle 41"),
        ({"diagnostics": {"impact": {"forecasts_at": [3]}}}, "no forecast starts at cycle 3"),
        ({"diagnostics": {"impact": {"norm": 0}}}, "zero for every field"),
        ({"asynchronous": True}, "efso applies H to the analysis"),
        ({"inflation": {"multiplicative": {"factor": 1.1}}}, "replaces inflation.multiplicative"),
        ({"inflation": {"adaptive": {"initial": 2}}}, "initial must lie within the limits"),
        ({"method": {"name": "lekf", "localization": {"name": "box", "half_width": 2}}}, "letkf"),
    ],
)
def test_bad_settings_are_refused_before_any_job(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        SmallStudy(tmp_path, {"defaults": STUDY["defaults"], "experiments": {"bad": change}})
