"""The setting `impact`: what each observation did to the forecast of one window (EFSO)."""

import numpy as np
import pandas as pd

from letkf_core.arrays import Array
from letkf_core.cycling.impact import Launch, efso
from letkf_core.cycling.state import Cycle, Hook
from letkf_core.datasets.stacking import inverse_variances
from letkf_core.diagnostics.impact_shares import ForecastErrors
from letkf_core.filters.kernel.local_analyses import LocalAnalyses


class NextWindowImpact(Hook):
    """The forecast from the analysis is the next background, so only the other one is run.

    Attributes:
        verified: After a cycle, the observations of the one before with their `impact`.
    """

    verified: pd.DataFrame | None = None

    def after_forecast(self, now: Cycle) -> None:
        self._background = now.states
        now.options.self_sensitivity = True  # For the analysis's predictions at their own times.

    def after_update(self, now: Cycle) -> None:
        run, (network, value, predicted) = now.run, now.observations
        launch = now.memory.pop("impact", None)
        if launch is not None and launch["number"] == now.number - 1:  # It may have been off.
            self._verify(now, launch)
        if len(value):
            later = run.forecast(self._background, now.step, run.steps_per_cycle)
            now.memory["impact"] = {
                "number": now.number,
                "observations": network.observations,
                "levels": run.model.levels,  # type: ignore[attr-defined]
                "value": value,
                "predicted": predicted,
                "analysed": now.result.predicted,
                "earlier_forecast": later[:, run.analysed],
            }

    def _verify(self, now: Cycle, launch: Launch) -> None:
        run, observations = now.run, launch["observations"]
        forecast, grid = self._background[:, run.analysed], run.model.grid
        variables = np.array([field.variable for field in run.analysed_fields])
        weights = inverse_variances(forecast, variables, grid)
        errors = ForecastErrors(
            now.analysis[:, run.analysed].mean(axis=0),
            grid,
            [weights.get(name, 0.0) for name in variables],
            forecast=forecast,
            earlier_forecast=launch["earlier_forecast"],
        )
        localization = run.localization()
        localization["levels"] = _of(launch["levels"], run.analysed)
        impact = efso(LocalAnalyses(observations, grid, **localization), launch, errors)
        columns = {"variable": observations.variable, **observations.position, "impact": impact}
        self.verified = pd.DataFrame(columns)


def _of(levels: Array, analysed: slice | Array) -> Array:
    return np.asarray(levels[analysed, 0] if levels[0].size == 1 else levels[analysed])
