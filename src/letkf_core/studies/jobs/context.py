"""What a twin experiment shows to its hooks, beside what every cycle does."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from letkf_core.arrays import Array
from letkf_core.cycling.state import Cycle, Hook
from letkf_core.models.protocol import analysed_index
from letkf_core.seeds import stream
from letkf_core.studies.jobs.instruments import Schedule
from letkf_core.studies.settings.model_choice import build_model
from letkf_core.studies.settings.specification import Experiment
from letkf_core.studies.stores.records import Records
from letkf_core.studies.stores.store import Stores


class Setup:
    """What stays fixed during one run of one experiment."""

    def __init__(self, experiment: Experiment, stores: Stores, run: int, threads: int = 1) -> None:
        self.experiment, self.stores, self.run, self.threads = experiment, stores, run, threads
        self.model = build_model(experiment.forecast_choice)
        self.schedule = Schedule(experiment.observing, self.model)
        self.nature = stores.open(experiment.nature.key).isel(run=run)
        steps = slice(experiment.last_cycle * experiment.steps_per_cycle + 1)
        self.truth: Array = self.nature["truth"][steps].to_numpy()  # (step, field, *grid)
        self.values = stores.open(experiment.observations_key)["value"][run, steps].to_numpy()
        self.analysed_fields = [field for field in self.model.fields if field.analysed]
        self.analysed = analysed_index(self.model)

    def rng(self, purpose: str, cycle: int = 0) -> np.random.Generator:
        return stream(self.experiment.nature.seed, purpose, self.run, cycle)


@dataclass(eq=False)
class TwinCycle(Cycle):
    """`records` become the store. A checkpoint holds them too."""

    records: Records = field(default_factory=Records, repr=False)

    scored: bool = field(init=False, repr=False)  # Whether the burn-in is over.
    truth: Array = field(init=False, repr=False)  # (field, *grid)

    def _saved(self) -> tuple[Any, ...]:
        return *super()._saved(), self.records


class StudyHook(Hook):
    def __init__(self, settings: Any, setup: Setup) -> None:
        self.settings, self.setup = settings, setup
