"""Multiplicative inflation within the solve, estimated patch by patch from earlier innovations."""

from typing import Any, Literal

import numpy as np

from letkf_core.errors import InputError
from letkf_core.filters.adaptive import Smoother, estimate_inflation
from letkf_core.models.protocol import Model
from letkf_core.studies.components.methods._local import LocalAnalysesOf, require_letkf
from letkf_core.studies.jobs.context import BaseHook, Cycle, Setup
from letkf_core.studies.settings.sections import Component, Positive
from letkf_core.studies.settings.specification import Experiment


class Settings(Component):
    """The arguments of `AdaptiveInflation`."""

    initial: Positive = 1.1
    limits: tuple[Positive, Positive] = (0.9, 1.48)
    limited: Literal["factor", "estimate"] = "estimate"
    growth: Positive = 1.03
    variance: Positive = 0.03

    def check(self, experiment: Experiment, model: Model) -> None:
        require_letkf(experiment)
        self.smoother.checked_start(self.initial)
        fixed: Any = experiment.inflation.get("multiplicative")
        if fixed is not None and fixed.stage == "solve":
            raise InputError("replaces inflation.multiplicative; set that to null")

    @property
    def smoother(self) -> Smoother:
        return Smoother(self.limits, self.limited, self.growth)


class Hook(BaseHook):
    def __init__(self, settings: Settings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._local, self._smoother = LocalAnalysesOf(setup), settings.smoother
        self._shape = (len(setup.analysed_fields), *setup.model.grid.shape)
        self._start = np.full((1,) * len(self._shape), settings.initial), settings.variance

    def after_forecast(self, now: Cycle) -> None:
        now.options["inflation"], _ = now.memory.setdefault("adaptive inflation", self._start)

    def after_update(self, now: Cycle) -> None:
        factor, variance = now.memory["adaptive inflation"]
        self._record(now, np.broadcast_to(factor, self._shape))
        instruments, value, predicted = now.observations
        local = self._local(instruments)
        estimate = estimate_inflation(local, local.departures(predicted, value), self._shape[:1])
        now.memory["adaptive inflation"] = self._smoother.step(factor, variance, estimate)

    def _record(self, now: Cycle, analysed: np.ndarray[Any, Any]) -> None:
        model = self.setup.model
        factor = np.full((len(model.fields), *model.grid.shape), np.nan)
        factor[self.setup.analysed] = analysed
        mean = factor.reshape(len(factor), -1) @ model.grid.area_weights.ravel()
        now.records.add("inflation_series", now.number, mean, ("field",))
        if now.scored:
            now.records.average("inflation", factor, ("field", *model.grid.names))
