"""What the cycle shows to its methods and hooks."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from letkf_core.arrays import Array
from letkf_core.filters.result import AnalysisResult
from letkf_core.seeds import stream
from letkf_core.studies.jobs.instruments import Instruments, Schedule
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
        index = np.flatnonzero([field.analysed for field in self.model.fields])
        # Selects the analysed fields from all of them; a slice, where it can be, copies nothing.
        self.analysed: Any = slice(index[0], index[-1] + 1) if np.ptp(index) < len(index) else index

    def advance(self, states: Array, step: int) -> Array:
        """From `step` of the nature run to the next, with the forecast model."""
        return self.model.advance(states, self.experiment.nature.spin_up + step)

    def rng(self, purpose: str, cycle: int = 0) -> np.random.Generator:
        return stream(self.experiment.nature.seed, purpose, self.run, cycle)


class Batch(NamedTuple):
    """The observations of one analysis, and the background's predictions of them."""

    instruments: Instruments
    value: Array
    predicted: Array


@dataclass
class Cycle:
    """The state of a run. A checkpoint holds it, so hooks keep all that changes in `memory`.

    The attributes without a default are filled in as each cycle goes, and are not saved.
    """

    number: int
    states: Array  # The background until the update, then the analysis.
    records: Records = field(default_factory=Records)
    memory: dict[str, Any] = field(default_factory=dict)
    diverged: bool = False

    step: int = field(init=False)
    scored: bool = field(init=False)  # Whether the burn-in is over.
    truth: Array = field(init=False)  # (field, *grid)
    background: Array = field(init=False)  # (member, field, *grid)
    observations: Batch = field(init=False)
    options: dict[str, Any] = field(init=False)  # Keyword arguments for the method's analysis.
    result: AnalysisResult = field(init=False)
    increment: Array = field(init=False)  # (member, analysed field, *grid)
    analysis: Array = field(init=False)  # (member, field, *grid), read back from the new states.

    def __reduce__(self) -> tuple[Any, ...]:
        return Cycle, (self.number, self.states, self.records, self.memory, self.diverged)


class BaseHook:
    """An option of the cycle. It overrides the moments at which it acts."""

    def __init__(self, settings: Any, setup: Setup) -> None:
        self.settings, self.setup = settings, setup

    def after_forecast(self, now: Cycle) -> None:
        """May change `states` and `background` together, and set `options`."""

    def before_analysis(self, now: Cycle) -> None:
        """May replace `observations`, and set `options`."""

    def after_analysis(self, now: Cycle) -> None:
        """May change `increment`."""

    def after_update(self, now: Cycle) -> None:
        """The cycle is complete: record what is wanted."""
