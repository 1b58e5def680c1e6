"""The two channel studies' plans, and their measures on stores whose answers are known."""

import importlib
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from letkf_core.errors import InputError
from letkf_core.studies.plan import StudyPlan

ROOT = Path(__file__).parents[2]
CYCLES = np.arange(1, 101)
PV = [f"pv@{level}" for level in range(1, 6)]


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "workflow" / "scripts")
    return importlib.import_module


def store(factors, diverged=()):
    """Errors in proportion to `factors` after the burn-in, and huge before it."""
    weather = np.where(CYCLES > 20, 2 + np.sin(CYCLES / 7), 1e3)
    rmse = np.multiply.outer(factors, weather)[:, None, :, None] * np.ones(5)
    cases = [{"burn_in": 20, "method": {"stride": 2 * n + 1}} for n in range(len(factors))]
    lost = [[50.0 if n in diverged else np.nan] for n in range(len(factors))]
    return xr.Dataset(
        {
            "analysis_rmse": (("case", "run", "cycle", "field"), rmse),
            "diverged_at": (("case", "run"), lost),
        },
        {"run": [0], "cycle": CYCLES, "field": PV, "y": np.arange(33), "x": np.arange(64)},
        {"settings": json.dumps({"cases": cases})},
    )


@pytest.mark.parametrize("seed", [None, 5])
@pytest.mark.parametrize("scale", ["standard", "paper"])
@pytest.mark.parametrize("study", ["weight_interpolation", "lekf_vs_3dvar"])
def test_b_is_never_trained_on_the_truth_that_is_scored(script, study, scale, seed):
    plan = StudyPlan(ROOT / "config" / "studies" / f"{study}.yaml", scale, seed)
    training, scored = (plan.jobs[plan.stores[f"{n}.nature"]].settings for n in ("tuning", "var3d"))
    assert training["spin_up"] + training["steps"] <= scored["spin_up"]


def test_a_ratio_is_paired_skips_the_burn_in_and_takes_the_best_rival(script):
    ratio = script("channel.claims").ratio
    stores = {"ours": store([1.0, 3.0]), "rivals": store([8.0, 4.0, 1.0], diverged=[2])}
    assert ratio(stores, {"ours": {"method.stride": 3}}, "rivals") == pytest.approx((0.75,) * 3)
    assert ratio(stores, {"rivals": {"method.stride": 5}}, "ours").low == np.inf
    with pytest.raises(InputError, match="no case with"):
        ratio(stores, {"ours": {"method.stride": 4}}, "rivals")


def test_the_void_is_scored_over_its_own_region_alone(script):
    void = store([1.0, 1.0])
    error = np.full((2, 1, 4, 5, 33, 64), 9.0)
    error[0, ..., 12:23, 23:42], error[1, ..., 12:23, 23:42] = 1.0, 0.82
    dims = ("case", "run", "snapshot", "snapshot_field", "y", "x")
    void = void.assign(analysis_mean=(dims, error + 5), truth=(dims, 0 * error + 5))
    void = void.assign_coords(snapshot=[30, 50, 70, 90], snapshot_field=PV)
    reduction = script("weight_interpolation.claims").void_reduction({"void": void}, stride=3)
    assert reduction == pytest.approx((0.18,) * 3)


def test_a_diagnostic_may_be_missing_only_after_divergence(script):
    healthy, lost = script("channel.cases").cases({"a": store([1.0, 1.0], diverged=[1])}, "a")
    assert lost.increment(60).shape == (33, 64)
    assert lost.increment(60).isnull().all()
    with pytest.raises(InputError, match="lacks analysis_mean"):
        healthy.increment(60)
