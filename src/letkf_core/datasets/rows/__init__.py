"""An observation table, read against the ensemble that it observes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.datasets.rows.levels import read_levels
from letkf_core.datasets.rows.positions import column_of, read_points, standard_name
from letkf_core.datasets.rows.predicted import predicted_array, predicted_columns
from letkf_core.datasets.rows.times import read_times, time_columns
from letkf_core.datasets.rows.values import read_values
from letkf_core.datasets.rows.wide import as_long
from letkf_core.errors import InputError
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.tables.opening import TableLike, open_observations
from letkf_core.io.tables.reading import Reading
from letkf_core.io.tables.stations import open_sites
from letkf_core.io.tables.table import Table

__all__ = [
    "Rows",
    "TableLike",
    "as_sites",
    "as_table",
    "column_of",
    "read_points",
    "read_rows",
    "standard_name",
]

MAX_PREDICTIONS = 100_000_000  # Observations times members.


@dataclass(frozen=True, eq=False)
class Rows:
    """One entry for each row of the table, NaN where it gives none."""

    table: Table  # A long one, even if a wide one was given.
    variable: Array
    value: Array  # Like `error_std`, in the units of the ensemble's variable.
    error_std: Array
    rejected: Array  # Why the file or the user rules a row out, or ''.
    points: Array  # (row, horizontal axis)
    level: Array  # On the ensemble's own axis of levels.
    pressure: Array  # Of the air, in hPa.
    height: Array  # Above sea level, in m.
    depth: Array  # In m.
    surface: Array  # True for a report from the ground or the sea's surface.
    has_vertical: Array  # True if the row gives a level of any kind, or `surface`.
    time: Array  # In the units of the ensemble's time axis.
    predicted: Array | None  # (member, row), where the user supplies it.
    parsed: dict[str, Array]  # The columns above under their standard names, for the report.
    understood: list[Any]  # The headers that they came from.

    def __len__(self) -> int:
        return len(self.value)

    @property
    def has_own_prediction(self) -> Array:
        return _has_prediction(self.predicted, len(self))


def as_table(observations: TableLike, *reading: Any) -> Table:
    """`reading` is `rename`, `error_std`, `units` and `max_flag`, as `analyse` takes them."""
    is_told = any(value is not None for value in reading)
    return open_observations(observations, Reading.of(*reading) if is_told else None)


def as_sites(candidates: TableLike, layout: Layout, rename: Any, units: Any) -> Table:
    header = [(*axis.aliases, axis.name) for axis in layout.horizontal]
    return open_sites(candidates, header, Reading.of(rename, units=units))


def read_rows(
    table: Table, dataset: xr.Dataset, layout: Layout, predicted: ArrayLike | None = None
) -> Rows:
    table = as_long(table, dataset, layout)
    if len(table) * layout.members > MAX_PREDICTIONS:
        raise InputError(
            f"{len(table):,} observations times {layout.members} members is above the limit of "
            f"{MAX_PREDICTIONS:,}; thin the observations"
        )
    position, points = read_points(table, layout)
    levels = read_levels(table, dataset, layout)
    numbered = predicted_columns(table, dataset, layout)
    own = None
    if predicted is not None:
        own = predicted_array(predicted, dataset, layout, len(table))
    elif numbered:
        own = np.stack([table.numbers(header) for header in numbered])
    values = read_values(table, dataset, layout, levels, _has_prediction(own, len(table)))

    parsed = {"variable": values.variable, "value": values.value, "error_std": values.error_std}
    parsed |= {standard_name(axis): points[:, n] for n, axis in enumerate(layout.horizontal)}
    if levels.is_given:
        parsed["level"] = levels.level
    time, clock = np.full(len(table), np.nan), []
    if layout.time is not None and (clock := time_columns(table, layout.time)):
        parsed["time"], time = read_times(table, clock, layout.time)
    return Rows(
        table=table,
        variable=values.variable,
        value=values.value,
        error_std=values.error_std,
        rejected=values.rejected,
        points=points,
        level=levels.level,
        pressure=levels.pressure,
        height=levels.height,
        depth=levels.depth,
        surface=levels.surface,
        has_vertical=levels.has_any,
        time=time,
        predicted=own,
        parsed=parsed | values.as_given,
        understood=[*values.headers, *position, *levels.headers, *clock, *numbered],
    )


def _has_prediction(predicted: Array | None, rows: int) -> Array:
    if predicted is None:
        return np.zeros(rows, dtype=bool)
    return np.asarray(~np.isnan(predicted).all(axis=0))
