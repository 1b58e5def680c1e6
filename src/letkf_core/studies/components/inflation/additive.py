"""Additive inflation: white noise on the analysis members."""

from letkf_core.filters.inflation import add_noise
from letkf_core.models.protocol import Model
from letkf_core.studies.components.methods._prepared import require_ensemble
from letkf_core.studies.jobs.context import BaseHook, Cycle
from letkf_core.studies.settings.field_values import PerField, per_field
from letkf_core.studies.settings.sections import Component
from letkf_core.studies.settings.specification import Experiment


class Settings(Component):
    std: PerField

    def check(self, experiment: Experiment, model: Model) -> None:
        require_ensemble(experiment)
        per_field("std", self.std, model, 0.0)


class Hook(BaseHook):
    def after_analysis(self, now: Cycle) -> None:
        std = per_field("std", self.settings.std, self.setup.model, 0.0)
        now.increment = add_noise(now.increment, std, self.setup.rng("additive", now.number))
