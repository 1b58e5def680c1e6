"""The variants behind the causes in the studies on Lorenz-96, and the scoring of all runs."""

import numpy as np
import pytest
import yaml
from experiments import run_study
from keep_reference import ROOT
from lorenz40.all_runs import all_run_squares, all_run_squares_by_point
from observation_impact import measures

from letkf_core.models.lorenz96 import Lorenz96


def test_the_uncorrected_impact_adds_half_the_squared_change_of_the_forecast(tmp_path):
    """J = Δᵀe₋ + ½ΔᵀΔ for the change Δ of the forecast, and dᵀ∇J = Δᵀe₋ + ΔᵀΔ."""
    diagnostics = {
        "impact": {"lead": 1, "forms": ["adjoint"]},
        "observation_impact.uncorrected:UncorrectedImpact": {"lead": 1},
        "fields": {"every": 1},
    }
    small = {"start": {"std": 1e-3}, "observations": {"all": {"errors": {"X": 1e-3}}}}
    small["method"] = {"localization": None}
    store = run_study(tmp_path, {"a": {"diagnostics": diagnostics}}, small)["a"]
    model = Lorenz96(size=12)
    later, earlier = (
        model.advance(store[f"{stage}_mean"].sel(snapshot=range(1, 12)).squeeze().to_numpy(), 0)
        for stage in ("analysis", "background")
    )
    excess = (measures.total(store, "uncorrected") - measures.actual(store))[0, :-1]
    np.testing.assert_allclose(excess, ((later - earlier) ** 2).sum(axis=1) / 2, rtol=0.02)


def test_inflating_the_perturbations_squares_the_factor(tmp_path):
    held = {"initial": 1.2, "limits": [1.2, 1.2]}
    experiments = {
        "squared": {"inflation": {"lorenz40.inflation:OfPerturbations": held}},
        "fixed": {"inflation": {"multiplicative": {"factor": 1.44}}},
    }
    stores = run_study(tmp_path, experiments)
    np.testing.assert_allclose(stores["squared"]["analysis_rmse"], stores["fixed"]["analysis_rmse"])
    np.testing.assert_allclose(stores["squared"]["inflation"], 1.44)


def test_the_errors_by_point_average_to_the_cycles_own_even_in_a_run_that_ended(tmp_path):
    watched = {"burn_in": 2, "diagnostics": {"states": {"mean_every": 1}}}
    stores = run_study(
        tmp_path, {"whole": {}, "ended": {"divergence": {"rmse": 1e-9, "cycles": 7}}}, watched
    )
    scores = stores["whole"]["analysis_rmse"].squeeze().to_numpy()[2:] ** 2
    for name, expected in (("whole", scores), ("ended", [*scores[:5], *[9] * 5])):
        np.testing.assert_allclose(all_run_squares(stores[name], 3).squeeze(), expected)
        by_point = all_run_squares_by_point(stores[name], stores["whole.nature"], 3)
        assert float(by_point.mean()) == pytest.approx(np.mean(expected))


def test_a_run_that_blew_up_counts_with_the_error_of_the_climates_mean():
    model = Lorenz96(size=40)
    states = 8 + np.random.default_rng(0).normal(size=(200, 40))
    for step in range(200):
        states = model.advance(states, step)
    study = yaml.safe_load((ROOT / "config/studies/targeting.yaml").read_text("utf-8"))
    lost_error = study["tables"]["strategies"]["options"]["lost_error"]
    assert states.std() == pytest.approx(lost_error, abs=0.1)
