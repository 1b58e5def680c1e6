"""The impact of each cycle's observations on a later forecast."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from letkf_core.arrays import Array
from letkf_core.diagnostics.impact_shares import (
    ForecastErrors,
    adjoint_shares,
    efso_shares,
    ensemble_shares,
)
from letkf_core.errors import InputError
from letkf_core.filters.letkf import LETKF
from letkf_core.models.lorenz96 import Lorenz96
from letkf_core.models.lorenz96.linear import adjoint
from letkf_core.models.protocol import Model
from letkf_core.studies.components.diagnostics._tally import Tally
from letkf_core.studies.components.methods._local import (
    LocalAnalysesOf,
    localization_of,
    require_letkf,
)
from letkf_core.studies.jobs.context import BaseHook, Cycle, Setup
from letkf_core.studies.jobs.instruments import Instruments
from letkf_core.studies.settings.field_values import PerField, per_field
from letkf_core.studies.settings.sections import Component, Count
from letkf_core.studies.settings.specification import Experiment
from letkf_core.studies.stores.store import field_units

Form = Literal["ensemble", "efso", "adjoint"]


class Settings(Component):
    """Forecasts of `lead` cycles start at every n-th cycle after the burn-in."""

    lead: Count
    forms: Annotated[list[Form], Field(min_length=1)] = ["efso"]
    verification: Literal["analysis", "truth"] = "analysis"
    norm: PerField = 1.0
    every: Count = 1
    maps: bool = False
    forecasts_at: list[Count] = []

    def check(self, experiment: Experiment, model: Model) -> None:
        require_letkf(experiment)
        if not per_field("norm", self.norm, model, 0.0).any():
            raise InputError("norm: is zero for every field")
        if "adjoint" in self.forms and type(model) is not Lorenz96:
            raise InputError("forms: only the model lorenz96 has an adjoint")
        if "efso" in self.forms and (experiment.asynchronous or experiment.operators):
            raise InputError(
                "forms: efso applies H to the analysis, so it cannot go with asynchronous or "
                "operators; use ensemble"
            )
        first = (experiment.burn_in // self.every + 1) * self.every
        if first + self.lead > experiment.last_cycle:
            raise InputError(
                f"lead: the first forecast ends at cycle {first + self.lead}, after the last, "
                f"{experiment.last_cycle}"
            )
        for cycle in self.forecasts_at:
            if cycle not in range(first, experiment.last_cycle - self.lead + 1, self.every):
                raise InputError(f"forecasts_at: no forecast starts at cycle {cycle}")


class Hook(BaseHook):
    settings: Settings

    def __init__(self, settings: Settings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._local, self._tally = LocalAnalysesOf(setup), Tally.of_assimilated(setup)
        self._norm = per_field("norm", settings.norm, setup.model, 0.0)
        self._steps = settings.lead * setup.experiment.steps_per_cycle
        # Meeting the same object again keeps its search. A restart rebuilds it from memory.
        self._instruments: dict[int, Instruments] = {}

    def after_analysis(self, now: Cycle) -> None:
        self._background_states = now.states

    def after_update(self, now: Cycle) -> None:
        settings, pending = self.settings, now.memory.setdefault("impact", {})
        if (start := now.number - settings.lead) in pending:
            self._verify(now, start, pending.pop(start))
        in_time = now.number + settings.lead <= self.setup.experiment.last_cycle
        if now.scored and in_time and now.number % settings.every == 0:
            pending[now.number] = self._launch(now)

    def _launch(self, now: Cycle) -> dict[str, Any]:
        """All that the impact needs, but for the verification."""
        instruments, value, predicted = now.observations
        self._instruments[now.number] = instruments
        launch = {
            "instruments": instruments.columns(),
            "value": value,
            "predicted": predicted,
            "inflation": now.options.get("inflation", 1.0),
            "forecast": self._forecast(now.states, now.step),
            "earlier_forecast": self._forecast(self._background_states, now.step),
        }
        if "efso" in self.settings.forms:
            launch["analysed"] = instruments.predict(now.analysis)
        if "adjoint" in self.settings.forms:
            launch["background"] = now.background
            launch["means"] = np.array([now.states.mean(0), self._background_states.mean(0)])
        if now.number in self.settings.forecasts_at:
            self._record_forecasts(now, launch)
        return launch

    def _record_forecasts(self, now: Cycle, launch: dict[str, Any]) -> None:
        """The ensemble form takes the earlier forecast under the analysis weights for the later."""
        model, (instruments, value, predicted) = self.setup.model, now.observations
        letkf = LETKF(
            instruments.observations, model.grid, threads=1, **localization_of(self.setup)
        )
        earlier, inflation = launch["earlier_forecast"], launch["inflation"]
        weighted = letkf.analyse(earlier, predicted, value, inflation=inflation).ensemble
        for name, members in (("forecast", launch["forecast"]), ("weighted_forecast", weighted)):
            mean = np.full(now.truth.shape, np.nan)
            mean[self.setup.analysed] = members.mean(axis=0)
            dims, units = ("field", *model.grid.names), field_units(model)
            now.records.add(f"{name}_mean", now.number, mean, dims, units, time="forecast_start")

    def _forecast(self, states: Array, first: int) -> Array:
        for step in range(first, first + self._steps):
            states = self.setup.advance(states, step)
        return self.setup.model.read(states)[:, self.setup.analysed]

    def _verify(self, now: Cycle, start: int, launch: dict[str, Any]) -> None:
        setup = self.setup
        instruments = self._instruments.pop(start, None)
        if instruments is None:
            instruments = Instruments(setup.model, *launch["instruments"])
        forecasts = {name: launch[name] for name in ("forecast", "earlier_forecast")}
        if not all(np.isfinite(forecast).all() for forecast in forecasts.values()):
            return  # A forecast blew up, and its cycle stays NaN in the store.
        true = now.truth if self.settings.verification == "truth" else now.analysis.mean(axis=0)
        errors = ForecastErrors(true[setup.analysed], setup.model.grid, self._norm, **forecasts)
        now.records.add("error_change", start, errors.change(), units="norm")
        for form in dict.fromkeys(self.settings.forms):
            sums = self._tally.on_grid(instruments, self._shares(form, instruments, launch, errors))
            self._tally.record(now, f"{form}_impact", sums, start, "norm")
            if self.settings.maps:
                dims = ("group", "field", *setup.model.grid.names)
                now.records.add(f"{form}_impact_map", start, sums.astype(np.float32), dims, "norm")

    def _shares(
        self, form: Form, instruments: Instruments, launch: dict[str, Any], errors: ForecastErrors
    ) -> Array:
        local, value, predicted = self._local(instruments), launch["value"], launch["predicted"]
        if form == "efso":
            return efso_shares(local, launch["analysed"], value - predicted.mean(axis=0), errors)
        departures = local.departures(predicted, value)
        if form == "ensemble":
            return ensemble_shares(local, departures, errors, launch["inflation"])
        gradient = self._gradient(launch["means"], errors)
        return adjoint_shares(
            local, departures, gradient, launch["background"], launch["inflation"]
        )

    def _gradient(self, means: Array, errors: ForecastErrors) -> Array:
        """½(M₀ᵀCe₀ + M₋ᵀCe₋), along the forecasts from the analysis and background means."""
        model: Any = self.setup.model
        path = [means]
        for _ in range(self._steps - 1):
            path.append(model.advance(path[-1]))
        gradients = (errors.norm * errors.of_mean)[:, 0]
        for states in reversed(path):
            gradients = adjoint(model, states, gradients)
        return gradients.mean(axis=0, keepdims=True)
