"""Small studies run in this process, on Lorenz-96 and on a toy globe with levels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytest
import yaml

from letkf_core import Field, Grid
from letkf_core.studies.jobs.assimilation import assimilate
from letkf_core.studies.jobs.making import make_store
from letkf_core.studies.plan import StudyPlan
from letkf_core.studies.settings.specification import Experiment
from letkf_core.studies.stores.checkpoints import Checkpoint
from letkf_core.studies.stores.store import Stores


@dataclass(frozen=True)
class Drift:
    """Everything moves east by one point a step."""

    step_hours = 6.0
    fields = tuple(Field(n, z, units) for n, units in (("u", "m/s"), ("T", "K")) for z in (5, 8))

    @cached_property
    def grid(self):
        return Grid.sphere(lat=np.linspace(-75, 75, 6), lon=np.arange(0, 360, 30))

    def initial_state(self, rng):
        return rng.normal(size=(4, 6, 12))

    def advance(self, states, step):
        return np.roll(states, 1, axis=-1)

    def read(self, states):
        return states

    def update(self, states, increment):
        return states + increment


class Killed(Exception):
    pass


class KilledAt(Checkpoint):
    """Saves after one cycle, and stops the job there."""

    def __init__(self, path, cycle):
        super().__init__(path, "test", 0.0)
        self.cycle = cycle

    def save_if_due(self, work):
        if work.current.number == self.cycle:
            super().save_if_due(work)
            raise Killed


class SmallStudy:
    """Makes each store when it is first asked for."""

    def __init__(self, folder, content):
        (folder / "study.yaml").write_text(yaml.safe_dump({"title": "Test", **content}))
        self.plan, self.stores = StudyPlan(folder / "study.yaml", "standard"), Stores(folder / "s")

    def job(self, name):
        """The job, with its inputs made."""
        job = self.plan.jobs[self.plan.stores.get(name, name)]
        for key in job.inputs:
            self[key]
        return job

    def __getitem__(self, name):
        job = self.job(name)
        if not self.stores.path(job.key).exists():
            make_store(self.stores, job.key, job.settings, list(job.inputs), "test")
        store = self.stores.open(job.key)
        return store.isel({dim: 0 for dim in ("case", "run") if store.sizes.get(dim) == 1})

    def assert_restart_changes_no_bit(self, name, cycle):
        cases = [Experiment.model_validate(case) for case in self.job(name).settings["cases"]]
        path = self.stores.folder / f"{name}.pickle"
        with pytest.raises(Killed):
            assimilate(cases, {}, self.stores, KilledAt(path, cycle))
        # A run that began again would be killed again.
        resumed = assimilate(cases, {}, self.stores, KilledAt(path, cycle))
        assert resumed.identical(assimilate(cases, {}, self.stores))
