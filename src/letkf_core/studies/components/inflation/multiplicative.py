"""Multiplicative inflation of the covariance, constant or by level."""

from typing import Literal

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.filters.inflation import inflate
from letkf_core.models.protocol import Model
from letkf_core.studies.jobs.context import BaseHook, Cycle, Setup
from letkf_core.studies.settings.field_values import PerField, per_field
from letkf_core.studies.settings.sections import Component, component_name
from letkf_core.studies.settings.specification import Experiment


class Settings(Component):
    """`stage`: within the local solve, or of the whole background, or of the whole analysis."""

    factor: PerField
    stage: Literal["solve", "background", "analysis"] = "solve"

    def check(self, experiment: Experiment, model: Model) -> None:
        if per_field("factor", self.factor, model, 1.0).min() <= 0:
            raise InputError(f"factor: must be above zero, got {self.factor}")
        by_field = not isinstance(self.factor, float)
        if by_field and self.stage == "solve" and component_name(experiment.method) == "lekf":
            raise InputError("factor: the LEKF solves with one number; use stage background")


class Hook(BaseHook):
    def __init__(self, settings: Settings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._factor: float | Array = (
            settings.factor
            if isinstance(settings.factor, float)
            else per_field("factor", settings.factor, setup.model, 1.0)
        )

    def after_forecast(self, now: Cycle) -> None:
        if self.settings.stage == "solve":
            now.options["inflation"] = self._factor
        elif self.settings.stage == "background":
            # Through the model, so that derived fields, and hence H, see the wider ensemble.
            model, before = self.setup.model, now.background[:, self.setup.analysed]
            now.states = model.update(now.states, inflate(before, self._factor) - before)
            now.background = model.read(now.states)

    def after_analysis(self, now: Cycle) -> None:
        if self.settings.stage == "analysis":
            before = now.background[:, self.setup.analysed]
            now.increment = inflate(before + now.increment, self._factor) - before
