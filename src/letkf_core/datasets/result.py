"""An analysis of a dataset, with an account of every observation."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.datasets.filtering import at_observations
from letkf_core.datasets.observing.screened import Screened
from letkf_core.datasets.state import State
from letkf_core.filters.method import Method


@dataclass(frozen=True, eq=False)
class DatasetAnalysis:
    """What `letkf_core.datasets.analyse` returns.

    Attributes:
        ensemble: The input with its analysed variables replaced; lazy if the input is on Dask.
        report: One row for each row of the table, worked out on first use.
        summary: Counts and root-mean-square departures for each observed variable.
        clipped: For each variable, how many values were clipped to its bounds, if any were.
        left_out: The members that were dead or far outside the others, each with the reason.
    """

    ensemble: xr.Dataset
    _screened: Screened = field(repr=False)
    _method: Method = field(repr=False)
    _state: State = field(repr=False)

    @cached_property
    def clipped(self) -> dict[str, int]:
        return self._state.clipped(self.ensemble)

    @property
    def left_out(self) -> dict[str, str]:
        return dict(self._state.left_out)

    @cached_property
    def report(self) -> pd.DataFrame:
        sensitivity = self._screened.selection.shares(self._at_observations[1])
        return self._screened.frame(**self._departures, self_sensitivity=sensitivity)

    @cached_property
    def summary(self) -> pd.DataFrame:
        screened = self._screened
        columns = {
            "rms_error_std": screened.rows.error_std,
            "rms_background_spread": self._departures["background_spread"],
            "rms_background_departure": self._departures["background_departure"],
            "rms_analysis_departure": self._departures["analysis_departure"],
        }
        names = pd.Series(screened.operator.variable, name="variable")
        squares = pd.DataFrame(
            {n: np.where(screened.used, v, np.nan) ** 2 for n, v in columns.items()}
        )
        counts = pd.DataFrame({"used": screened.used, "not_used": ~screened.used})
        return counts.groupby(names).sum().join(squares.groupby(names).mean() ** 0.5)

    @cached_property
    def _at_observations(self) -> tuple[Array, Array]:
        observations, predicted = self._screened.taken()
        if not self._method.traits.local_transform:  # Nothing tells how another filter responds.
            unknown = np.full(predicted.shape, np.nan)
            return unknown, unknown[0]
        return at_observations(
            self._screened.layout.grid,
            observations,
            predicted,
            self._method,
            lazy=any(variable.chunks for variable in self.ensemble.data_vars.values()),
        )

    @cached_property
    def _departures(self) -> dict[str, Array]:
        screened = self._screened
        analysed = screened.operator.analysis(self._state.view(self.ensemble)).mean(axis=0)
        # The user's H cannot be applied again, so the weights are applied to its predictions.
        own = screened.rows.has_own_prediction & screened.used
        if own.any():
            moved = screened.selection.moved(screened.predicted, self._at_observations[0])
            analysed[own] = moved.mean(axis=0)[own]
        is_ensemble = len(screened.predicted) > 1
        spread = screened.predicted.std(axis=0, ddof=1) if is_ensemble else np.nan * screened.value
        return {
            "background_spread": spread,
            "background_departure": screened.value - screened.predicted.mean(axis=0),
            "analysis_departure": screened.value - analysed,
        }


def used_departures(result: DatasetAnalysis) -> pd.DataFrame:
    """What a plot needs of the report, without the cost of the self-sensitivities."""
    screened = result._screened
    position = dict(zip(screened.layout.grid.names, screened.rows.points.T, strict=True))
    columns = {
        "variable": screened.operator.variable,
        "level": screened.operator.levels.index,
        **position,
    }
    return pd.DataFrame(columns | result._departures)[screened.used]


def vertical_units(result: DatasetAnalysis) -> str:
    return result._screened.vertical.coordinate.units


def screened_of(result: DatasetAnalysis) -> Screened:
    return result._screened


def state_of(result: DatasetAnalysis) -> State:
    """For the command, which writes and describes what was updated."""
    return result._state
