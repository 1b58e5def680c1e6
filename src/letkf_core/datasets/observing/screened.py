"""A table's rows with the background's predictions, and what the filter takes of them."""

from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.datasets.placing.row_levels import RowLevels
from letkf_core.datasets.placing.vertical import Vertical
from letkf_core.datasets.rows import Rows
from letkf_core.datasets.whole import Whole
from letkf_core.errors import InputError
from letkf_core.io.ensembles.layout import Layout
from letkf_core.observations.observations import Observations
from letkf_core.observations.operator import Predictor
from letkf_core.observations.screening import Screening, Selection


class RowOperator(Protocol):
    """See `TableOperator`."""

    variable: Array
    shown: Array
    reason: Array
    levels: RowLevels

    def background(self, dataset: xr.Dataset) -> tuple[Array, Array]: ...

    def analysis(self, dataset: xr.Dataset) -> Array: ...

    def of_fields(self, whole: Whole, ensemble: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class Screened:
    layout: Layout
    rows: Rows
    operator: RowOperator
    vertical: Vertical
    value: Array
    predicted: Array  # (member, row)
    selection: Selection  # From all the rows.
    screening: Screening

    @classmethod
    def of(
        cls,
        layout: Layout,
        rows: Rows,
        operator: RowOperator,
        vertical: Vertical,
        value: Array,
        predicted: Array,
        reason: Array,
        screening: Screening,
    ) -> "Screened":
        """`screening` chooses among the rows that have no `reason` against them."""
        usable = reason == ""
        candidates = Observations(
            value[usable],
            rows.error_std[usable],
            dict(zip(layout.grid.names, rows.points[usable].T, strict=True)),
            level=operator.levels.level[usable],
            variable=operator.variable[usable],
        )
        chosen = screening.select(
            candidates, layout.grid, value[usable], predicted[:, usable], rows.monitored[usable]
        )
        reason, group, weight = reason.copy(), np.full(len(rows), -1), np.zeros(len(rows))
        reason[usable], group[usable], weight[usable] = chosen.reason, chosen.group, chosen.weight
        selection = Selection(chosen.observations, reason, group, weight)
        return cls(layout, rows, operator, vertical, value, predicted, selection, screening)

    @property
    def reason(self) -> Array:
        """Why a row is not used, or ''."""
        return self.selection.reason

    @property
    def used(self) -> Array:
        return self.selection.used

    def taken(self) -> tuple[Observations, Array]:
        """The observations that the filter gets, and the background's predictions of them."""
        return self.selection.observations, self.selection.mean(self.predicted)

    def on_arrays(self, whole: Whole) -> Predictor:
        """H of what is taken, for a filter that applies it again."""
        if (self.rows.has_own_prediction & self.used).any():
            raise InputError("the method applies H again, so rows cannot bring their predictions")
        return self.selection.operator(partial(self.operator.of_fields, whole))

    def frame(self, **results: Array) -> pd.DataFrame:
        """The table as it was understood, its other columns, the verdict, and `results`."""
        table = self.rows.table
        known = self.rows.parsed | {"variable": self.operator.shown}
        added = {"used": self.used, "reason": self.reason, **self._as_taken(), **results}
        if table.delimiter:
            known = {"line": table.cells.index.to_numpy(), **known}
        hidden = [*self.rows.understood, *known, *added, ""]
        others = table.cells.loc[:, [header not in hidden for header in table.cells.columns]]
        parts = [pd.DataFrame(known), others.reset_index(drop=True), pd.DataFrame(added)]
        frame = pd.concat(parts, axis=1)
        return frame if table.delimiter else frame.set_axis(table.cells.index)

    def _as_taken(self) -> dict[str, Array]:
        selection, columns = self.selection, {}
        if self.screening.superob:
            is_shared = np.bincount(selection.group[self.used]) > 1
            columns["superob"] = selection.each(np.where(is_shared, is_shared.cumsum(), np.nan))
        if self.screening.superob or self.screening.k_factor:
            columns["used_error_std"] = selection.each(selection.observations.error_std)
        return columns
