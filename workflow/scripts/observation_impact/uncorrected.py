"""The impact as the innovations times the gradient, which is how the thesis's text derives it.

That is dᵀK̃ᵀX₋ᵀ(e₋ + X₋K̃d). The change in error itself has ½ before the second term.
"""

from typing import Any

import numpy as np

from letkf_core.cycling.impact import Impact, Launch
from letkf_core.diagnostics.impact_shares import ForecastErrors, ensemble_shares
from letkf_core.geometry.distance import nearest_points


class UncorrectedImpact(Impact):
    """Records `uncorrected_impact_map` after the burn-in, for a model with one field."""

    def __init__(self, lead: int) -> None:
        super().__init__(lead)
        self._key += " uncorrected"  # Its forecasts wait apart from those of the other forms.

    def _is_due(self, now: Any) -> bool:
        return bool(now.scored)

    def _launch(self, now: Any) -> Launch:
        return super()._launch(now) | {"inflation": now.options.inflation}

    def _keep(
        self, now: Any, start: int, network: Any, launch: Launch, errors: ForecastErrors
    ) -> None:
        grid, local, earlier = (
            now.run.model.grid,
            now.run.local(network),
            launch["earlier_forecast"],
        )
        # e₋ + X₋K̃d = 2 (½e₋ + ½X₋K̃d): twice the corrected form, with half the error.
        halfway = (earlier.mean(axis=0) + self._verification(now)) / 2
        halved = ForecastErrors(halfway, grid, 1.0, earlier_forecast=earlier)
        departures = local.departures(launch["predicted"], launch["value"])
        shares = 2 * ensemble_shares(local, departures, halved, launch["inflation"])
        points = nearest_points(grid, grid.locate(network.observations.position))
        on_grid = np.bincount(points, shares, grid.size)
        now.records.add("uncorrected_impact_map", start, on_grid, grid.names, "norm")
