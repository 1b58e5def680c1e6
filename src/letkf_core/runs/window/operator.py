"""H over a window: each row reads the steps before and after its own time."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.datasets.observing.operators import TableOperator
from letkf_core.datasets.placing.columns import Columns
from letkf_core.datasets.placing.vertical import Vertical
from letkf_core.datasets.rows import Rows
from letkf_core.datasets.rows.values import UNKNOWN
from letkf_core.datasets.whole import Whole
from letkf_core.runs.window.model import FileModel


class WindowOperator:
    """A `RowOperator`. `lags` says how many steps, with a fraction, each row lies before `end`.

    `background` holds the states at `end`, which hooks may have changed from the files'.
    """

    def __init__(
        self,
        model: FileModel,
        whole: Whole,
        end: int,
        background: Array,
        lags: Array,
        vertical: Vertical,
        rows: Rows,
        wanted: Array,
    ) -> None:
        self._model, self._whole, self._end, self._background = model, whole, end, background
        # For all rows, as the analysis is localized and verified at the window's end.
        self._last = last = TableOperator(vertical, rows, wanted)
        self.variable, self.shown, self.levels = last.variable, last.shown, last.levels
        self.reason, self.lags = last.reason.copy(), lags.copy()
        self._operators = {0: last}
        touched = np.unique([np.floor(lags), np.ceil(lags)]).astype(int).tolist()
        for lag in sorted(set(touched) - {0}, reverse=True):
            own = wanted & (self.reason == "") & (self.weight(lag) > 0)
            state = model.stage(end - lag).state
            then = Vertical(Columns(state.background, state.layout), vertical.coordinate)
            self._operators[lag] = operator = TableOperator(then, rows, own)
            # The first ensemble may lack a variable. Its rows then read the first step.
            if (is_lacking := own & (operator.reason == UNKNOWN)).any():
                self.lags[is_lacking] = lag - 1
            self.reason = np.where(own & ~is_lacking, operator.reason, self.reason)

    def weight(self, lag: int) -> Array:
        return np.asarray(np.maximum(1 - np.abs(self.lags - lag), 0))

    def needs(self, lag: int) -> bool:
        return lag in self._operators and bool(self.weight(lag).any())

    def share(self, ensemble: Array, lag: int) -> Array:
        return self._weighted(self._operators[lag].of_fields(self._whole, ensemble), lag)

    def background(self, dataset: xr.Dataset) -> tuple[Array, Array]:
        predicted, value = (sum(parts) for parts in zip(*self._shares(), strict=True))
        return np.asarray(predicted), np.asarray(value)

    def analysis(self, dataset: xr.Dataset) -> Array:
        return self._last.analysis(dataset)

    def of_fields(self, whole: Whole, ensemble: Array) -> Array:
        """As if all rows were at the window's end."""
        return self._last.of_fields(whole, ensemble)

    def _shares(self) -> Iterator[tuple[Array, Array]]:
        for lag, operator in self._operators.items():
            stage = self._model.stage(self._end - lag)
            predicted, value = operator.background(stage.state.background)
            states = self._model.as_passed(self._end - lag) if lag else self._background
            if not np.array_equal(states, stage.array, equal_nan=True):
                predicted = operator.of_fields(self._whole, states)
            yield self._weighted(predicted, lag), self._weighted(value, lag)

    def _weighted(self, values: Array, lag: int) -> Array:
        weight = self.weight(lag)
        return np.where(weight > 0, weight * values, 0.0)
