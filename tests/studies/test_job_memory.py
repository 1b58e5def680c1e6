"""A job's memory does not grow with the number of its runs."""

import gc
import weakref

import pytest
import xarray as xr
from observation_studies import SmallStudy

from letkf_core.studies.jobs import assimilation, nature, observing
from letkf_core.studies.jobs.context import Setup


def test_the_truth_of_a_finished_run_is_freed(tmp_path, monkeypatch):
    truths, held = [], []

    class Watched(Setup):
        def __init__(self, *arguments):
            held.append(sum(truth() is not None for truth in truths))
            super().__init__(*arguments)
            self.loop = self  # As when a network keeps a hook.
            truths.append(weakref.ref(self.truth))

    monkeypatch.setattr(assimilation, "Setup", Watched)
    monkeypatch.setattr(assimilation, "COLLECT_AFTER_BYTES", 0)
    experiment = {
        "nature": {"model": {"name": "lorenz96"}, "spin_up": 5, "steps": 3, "runs": 3},
        "observations": {"all": {"sites": {"name": "grid"}, "errors": {"X": 1.0}}},
        "members": 4,
        "start": {"name": "truth", "std": 1.0},
        "method": {"name": "letkf"},
    }
    study = SmallStudy(tmp_path, {"experiments": {"runs": experiment}})
    study.job("runs")
    gc.disable()
    try:
        study["runs"]
    finally:
        gc.enable()
    assert held == [0, 0, 0]


@pytest.mark.parametrize("model", ["lorenz96", "qg"])
def test_a_nature_run_made_in_batches_is_the_same(tmp_path, monkeypatch, model):
    truths = {"model": {"name": model}, "spin_up": 4, "steps": 3, "runs": 5}
    experiment = {
        "nature": truths | {"climate": {"every": 1, "samples": 2}},
        "observations": {},
        "members": 2,
        "start": {"name": "truth", "std": 1.0},
        "method": {"name": "letkf"},
    }

    def made(name):
        (tmp_path / name).mkdir()
        return SmallStudy(tmp_path / name, {"experiments": {"a": experiment}})["a.nature"]

    whole = made("whole")
    batches, together = [], nature._run_together

    def watched(settings, model, runs):
        batches.append(list(runs))
        return together(settings, model, runs)

    monkeypatch.setattr(nature, "_run_together", watched)
    monkeypatch.setattr(nature, "BATCH_BYTES", 2 * 8 * whole["truth"][0].size)
    parted = made("parted")
    assert batches == [[0, 1], [2, 3], [4]]
    costs = {name: whole.attrs[name] for name in ("cpu_seconds", "peak_mb")}
    xr.testing.assert_identical(parted.assign_attrs(costs), whole)


def test_observations_made_in_batches_are_the_same(tmp_path, monkeypatch):
    experiment = {
        "nature": {"model": {"name": "lorenz96"}, "spin_up": 4, "steps": 3, "runs": 5},
        "observations": {"all": {"sites": {"name": "grid"}, "errors": {"X": 1.0}, "every": 2}},
        "members": 2,
        "start": {"name": "truth", "std": 1.0},
        "method": {"name": "letkf"},
    }

    def made(name):
        (tmp_path / name).mkdir()
        return SmallStudy(tmp_path / name, {"experiments": {"a": experiment}})["a.observations"]

    whole = made("whole")
    monkeypatch.setattr(observing, "BATCH_BYTES", 2 * whole["value"][0].nbytes)
    monkeypatch.setattr(observing, "VALUES_AT_ONCE", 2 * whole.sizes["observation"])
    parted = made("parted")
    assert (whole["value"].encoding["chunks"][0], parted["value"].encoding["chunks"][0]) == (5, 2)
    xr.testing.assert_equal(parted, whole)
