"""Model states of the analysis: members to branch from, and means to forecast from."""

from letkf_core.models.protocol import Model
from letkf_core.studies.components.diagnostics._checks import check_cycles
from letkf_core.studies.jobs.context import BaseHook, Cycle
from letkf_core.studies.settings.sections import Component, Count
from letkf_core.studies.settings.specification import Experiment
from letkf_core.studies.stores.store import state_dims


class Settings(Component):
    members_at: list[Count] = []
    mean_every: Count | None = None  # After the burn-in.

    def check(self, experiment: Experiment, model: Model) -> None:
        check_cycles(self.members_at, experiment, "members_at")


class Hook(BaseHook):
    def after_update(self, now: Cycle) -> None:
        dims, every = state_dims(now.states[0]), self.settings.mean_every
        if now.number in self.settings.members_at:
            now.records.add(
                "ensemble_state", now.number, now.states, ("member", *dims), time="ensemble_cycle"
            )
        if every and now.scored and now.number % every == 0:
            mean = now.states.mean(axis=0)
            now.records.add("mean_state", now.number, mean, dims, time="state_cycle")
