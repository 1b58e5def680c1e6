"""A job that is killed resumes from its checkpoint, and ends with the same bits."""

import json
import logging
import signal
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from experiments import write_study

from letkf_core.studies.jobs.making import make_store
from letkf_core.studies.plan import StudyPlan
from letkf_core.studies.stores import checkpoints
from letkf_core.studies.stores.checkpoints import Checkpoint
from letkf_core.studies.stores.store import Stores

EVERY_KIND_OF_MEMORY = {
    "nature": {"steps": 25, "runs": 2},
    "observations": {"all": {"sites": {"within": {"x": [5, 12]}}}},
    "targeting": {
        "sites": {
            "strategy": "spread",
            "errors": {"X": 0.5},
            "candidates": {"gap": {"sites": {"name": "grid", "within": {"x": [1, 4]}}}},
        }
    },
    "inflation": {"adaptive": {}, "additive": {"std": 0.05}},
    "diagnostics": {"impact": {"lead": 3}, "fields": {"time_means": True}},
    "divergence": {"rmse": 9, "cycles": 5},
}

# Saves after every cycle, and is killed at the n-th call of a function.
JOB = """
import json, os, signal, sys
from pathlib import Path
import xarray
from letkf_core.studies.stores import checkpoints
from letkf_core.studies.jobs import making as jobs
from letkf_core.studies.stores import store
from letkf_core.models.lorenz96 import Lorenz96

folder, task, moment, calls = json.loads(sys.argv[1])
owner, name = {
    "cycling": (Lorenz96, "update"), "saving": (os, "fsync"), "writing": (store, "write_checksums")
}[moment]
original = getattr(owner, name)

def counted(*arguments):
    global calls
    calls -= 1
    if calls == 0:
        os.kill(os.getpid(), signal.SIGKILL)
    return original(*arguments)

setattr(owner, name, counted)
checkpoints.COMPUTING_PER_SAVING = 0
jobs.make_store(store.Stores(Path(folder)), *task, checkpoint_seconds=0)
"""


def test_a_job_killed_again_and_again_ends_with_the_same_bits(tmp_path, caplog):
    plan = StudyPlan(write_study(tmp_path, {"a": EVERY_KIND_OF_MEMORY}), "standard")
    stores = Stores(tmp_path / "stores")
    for job in plan.jobs.values():
        task = (job.key, job.settings, list(job.inputs), "code")
        make_store(stores, *task)
    unbroken = stores.open(job.key).load()
    stores.path(job.key).rename(tmp_path / "unbroken")
    calls = np.random.default_rng(0).integers(6, 16, 3).tolist()
    for moment in [*zip(["cycling", "saving", "cycling"], calls, strict=True), ("writing", 1)]:
        arguments = json.dumps([str(stores.folder), task, *moment])
        assert subprocess.run([sys.executable, "-c", JOB, arguments]).returncode == -signal.SIGKILL
        assert not stores.path(job.key).exists()
    with caplog.at_level(logging.INFO, "letkf_core"):
        make_store(stores, *task)
    assert "resuming from" in caplog.text
    xr.testing.assert_equal(stores.open(job.key), unbroken)
    assert not list(tmp_path.glob("checkpoints/*")) + list(stores.folder.glob("*/.*"))


@pytest.fixture
def path(tmp_path):
    Checkpoint(tmp_path / "job", "settings", 0).save_if_due([1, 2])
    return tmp_path / "job"


def test_a_checkpoint_of_other_settings_or_code_is_ignored(path):
    assert Checkpoint(path, "settings", 0).load() == [1, 2]
    assert Checkpoint(path, "other", 0).load() is None


@pytest.mark.parametrize("length", [0, 10, -1])
def test_a_truncated_checkpoint_is_ignored(path, length, caplog):
    path.write_bytes(path.read_bytes()[:length])
    assert Checkpoint(path, "settings", 0).load() is None
    assert "damaged" in caplog.text


def test_a_failed_write_keeps_the_last_checkpoint_and_the_run(path, monkeypatch, caplog):
    def full_disk(_):
        raise OSError("No space left on device")

    monkeypatch.setattr(checkpoints.os, "fsync", full_disk)
    Checkpoint(path, "settings", 0).save_if_due([3])
    assert "No space left" in caplog.text
    assert Checkpoint(path, "settings", 0).load() == [1, 2]
