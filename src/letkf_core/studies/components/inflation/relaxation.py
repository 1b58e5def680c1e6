"""Relaxation to the prior spread (RTPS) and to the prior perturbations (RTPP)."""

from letkf_core.models.protocol import Model
from letkf_core.studies.components.methods._prepared import require_ensemble
from letkf_core.studies.jobs.context import BaseHook, Cycle
from letkf_core.studies.settings.sections import Component, Fraction
from letkf_core.studies.settings.specification import Experiment


class Settings(Component):
    rtps: Fraction = 0.0
    rtpp: Fraction = 0.0

    def check(self, experiment: Experiment, model: Model) -> None:
        require_ensemble(experiment)


class Hook(BaseHook):
    def after_forecast(self, now: Cycle) -> None:
        now.options.update(rtps=self.settings.rtps, rtpp=self.settings.rtpp)
