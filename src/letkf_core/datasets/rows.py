"""An observation table, read against the ensemble that it observes."""

import os
import re
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, real_array
from letkf_core.io.ensembles.axes import Axis
from letkf_core.io.ensembles.layout import Layout, counted
from letkf_core.io.tables import spellings
from letkf_core.io.tables.delimited import MAX_ROWS, read_table
from letkf_core.io.tables.table import LATITUDE, Table, key
from letkf_core.io.warning import warn

MAX_PREDICTIONS = 100_000_000  # Observations times members.
REQUIRED = ("variable", "value", "error_std")

TableLike: TypeAlias = pd.DataFrame | Table | str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Rows:
    """One entry for each row of the table, NaN where it gives none."""

    table: Table
    variable: Array
    value: Array
    error_std: Array
    points: Array  # (row, horizontal axis)
    level: Array
    time: Array  # In the units of the ensemble's time axis.
    predicted: Array | None  # (member, row), where the user supplies it.
    parsed: dict[str, Array]  # The columns above under their standard names, for the report.
    understood: list[Any]  # The headers that they came from.

    def __len__(self) -> int:
        return len(self.value)

    @property
    def has_own_prediction(self) -> Array:
        if self.predicted is None:
            return np.zeros(len(self), dtype=bool)
        return np.asarray(~np.isnan(self.predicted).all(axis=0))


def as_table(observations: TableLike) -> Table:
    if isinstance(observations, Table):
        return observations
    if isinstance(observations, str | os.PathLike):
        return read_table(observations, [[name] for name in REQUIRED])
    if not isinstance(observations, pd.DataFrame):
        kind = type(observations).__name__
        raise InputError(f"observations must be a pandas DataFrame or a path, got {kind}")
    if len(observations) > MAX_ROWS:
        raise InputError(f"the table has {len(observations):,} rows; the limit is {MAX_ROWS:,}")
    index = observations.index
    named = [name for name in index.names if name is not None and name not in observations]
    return Table(observations.assign(**{str(n): index.get_level_values(n) for n in named}))


def read_rows(
    table: Table, dataset: xr.Dataset, layout: Layout, predicted: ArrayLike | None = None
) -> Rows:
    if len(table) * layout.members > MAX_PREDICTIONS:
        raise InputError(
            f"{len(table):,} observations times {layout.members} members is above the limit of "
            f"{MAX_PREDICTIONS:,}; thin the observations"
        )
    understood = [table.need([name]) for name in REQUIRED]
    variable = table.words(understood[0])
    value, error_std = table.numbers(understood[1]), table.numbers(understood[2])
    table.check(understood[2], (error_std <= 0) & ~np.isnan(value), "must be above zero")
    parsed = {"variable": variable, "value": value, "error_std": error_std}

    position, points = read_points(table, layout)
    understood += position
    parsed |= {standard_name(axis): points[:, n] for n, axis in enumerate(layout.horizontal)}

    level = time = np.full(len(table), np.nan)
    if layout.level is not None and (header := column_of(table, layout.level)) is not None:
        understood.append(header)
        parsed["level"] = level = _levels(table, header, layout.level)
    if layout.time is not None and (headers := _time_columns(table, layout.time)):
        parsed["time"], time = _times(table, headers, layout.time)
        understood += headers

    numbered = _predicted_columns(table, dataset, layout)
    own = None
    if predicted is not None:
        own = _predicted_array(predicted, dataset, layout, len(table))
    elif numbered:
        own = np.stack([table.numbers(header) for header in numbered])
    return Rows(
        table, variable, value, error_std, points, level, time, own, parsed, understood + numbered
    )


def read_points(table: Table, layout: Layout) -> tuple[list[Any], Array]:
    """The headers of the horizontal coordinates, and their values as `(row, axis)`."""
    lacking = [axis.name for axis in layout.horizontal if column_of(table, axis) is None]
    if lacking and table.find(LATITUDE) and "lat" not in layout.horizontal[0].aliases:
        raise InputError(
            f"{table.source} has no column {lacking[0]!r}; the ensemble's grid is not one of "
            "latitudes and longitudes, so positions must be in its own coordinates"
        )
    headers = [
        column_of(table, axis) or table.need([*axis.aliases, axis.name])
        for axis in layout.horizontal
    ]
    if layout.grid.spherical:
        columns = [table.latitudes(headers[0]), table.longitudes(headers[1])]
    else:
        # Either axis may name the unit that they share.
        unit = max(axis.units for axis in layout.horizontal)
        columns = [table.measures(header, unit, "the grid") for header in headers]
    return headers, np.stack(columns, axis=1)


def standard_name(axis: Axis) -> str:
    return axis.aliases[0] if axis.aliases else axis.name


def column_of(table: Table, axis: Axis) -> Any:
    """The header that has the ensemble's name for `axis`, or else a usual one."""
    for names in ([axis.name], axis.aliases[:1], axis.aliases):
        if (header := table.find(names)) is not None:
            return header
    return None


def _levels(table: Table, header: Any, axis: Axis) -> Array:
    # Pressure levels may be known by their name alone.
    implied = {None: "", 0.01: "Pa"}.get(axis.hectopascals, "hPa")
    return table.measures(header, axis.units or implied, repr(axis.name))


def _time_columns(table: Table, axis: Axis) -> list[Any]:
    """The column of moments, or those of dates, of times of day and perhaps of minutes."""
    time, date = column_of(table, axis), table.find(["date"])
    if axis.origin is None:
        return [] if time is None else [time]
    if time is None and date is None:
        return []
    first, clock = date if time is None else time, None
    cells = pd.unique(table.words(first))
    has_dates = any(re.search(r"\d{4}\D\d|\d[-/. ]\d{4}|\d{8}", cell) for cell in cells)
    if date not in (None, first) and not has_dates:
        first, clock = date, time
    elif not any(
        spellings.has_clock(spellings.without_midnight(c) if first == date else c) for c in cells
    ):
        clock = table.find(["hour", "hours", "hr", "hh", "hour_utc"])
    if clock is not None:
        minute = table.find(["minute", "minutes"])
        return [first, clock] if minute is None else [first, clock, minute]
    is_within_a_day = (np.diff(np.sort(axis.values)) < 86_400).any()
    if is_within_a_day and has_dates and not any(map(spellings.has_clock, cells)):
        warn(
            f"{table.source} gives dates without a time of day, so all observations count as made "
            f"at 00:00; add the time to {first!r}, or a column 'hour'"
        )
    return [first]


def _times(table: Table, headers: list[Any], axis: Axis) -> tuple[Array, Array]:
    """The times as they are reported, and on the ensemble's axis."""
    if axis.origin is None:
        if len(axis.values) == 1:  # There is nothing to interpolate, and no date to compare with.
            return table.words(headers[0]), np.full(len(table), np.nan)
        column = table.cells[headers[0]]
        if column.dtype.kind == "m" and axis.units == "hours":
            return column.to_numpy(), column.to_numpy() / np.timedelta64(1, "h")
        return (numbers := table.measures(headers[0], axis.units, repr(axis.name))), numbers
    if isinstance(axis.origin, np.datetime64):
        shown = table.times(*headers)
        seconds = (shown - axis.origin) / np.timedelta64(1, "s")
    else:
        shown, seconds = _calendar_times(table, headers, axis.origin)
    away = np.abs(seconds - axis.values[0]) > 1
    if len(axis.values) == 1 and away.any():
        warn(
            f"the ensemble has one time, so {counted(int(away.sum()), 'observation')} up to "
            f"{np.abs(seconds[away]).max() / 3600:,.1f} h from it count as made at that time"
        )
    return shown, seconds


def _calendar_times(table: Table, headers: list[Any], origin: Any) -> tuple[Array, Array]:
    """Times in a model's calendar, which may lack 29 February or have a 30th."""
    if table.utc_offset(*headers):
        raise InputError(f"{table.source} needs times in UTC for the {origin.calendar} calendar")
    words = table.words(headers[0])
    february = r"(?<=^\d{4}-02-)(29|30)"
    day = np.array([int(m[0]) if (m := re.search(february, word)) else 0 for word in words])
    cells = table.cells.copy()
    cells[headers[0]] = [re.sub(february, "28", word) for word in words]
    moments = Table(cells, table.source, table.delimiter).times(*headers).tolist()
    shown, seconds = np.full(len(table), "", dtype=object), np.full(len(table), np.nan)
    for row, moment in enumerate(moments):
        if moment is not None:
            parts = {n: getattr(moment, n) for n in ("year", "month", "hour", "minute", "second")}
            try:
                date = origin.replace(day=int(day[row]) or moment.day, microsecond=0, **parts)
            except ValueError:
                bad = np.arange(len(table)) == row
                table.refuse(
                    headers[0], bad, f"is not in the ensemble's {origin.calendar} calendar"
                )
            shown[row], seconds[row] = str(date), (date - origin).total_seconds()
    return shown, seconds


def _predicted_columns(table: Table, dataset: xr.Dataset, layout: Layout) -> list[Any]:
    """The columns `predicted_N`, in the order of the members."""
    found = [(re.fullmatch(r"predicted(\d+)", key(header)), header) for header in table.cells]
    numbered = {int(match[1]): header for match, header in found if match}
    if not numbered:
        return []
    labels = dataset[layout.member].values.tolist()
    if sum(bool(match) for match, _ in found) == layout.members:
        for numbers in (labels, range(layout.members), range(1, layout.members + 1)):
            if set(numbers) == set(numbered):
                return [numbered[number] for number in numbers]
    raise InputError(
        f"{table.source} has {counted(len(numbered), 'column')} of predicted values, numbered "
        f"{min(numbered)} to {max(numbered)}, but needs predicted_1 to predicted_{layout.members}, "
        "one for each member"
    )


def _predicted_array(predicted: ArrayLike, dataset: xr.Dataset, layout: Layout, rows: int) -> Array:
    if isinstance(predicted, xr.DataArray) and layout.member in predicted.dims:
        predicted = predicted.transpose(layout.member, ...)
        if layout.member in predicted.indexes and layout.member in dataset.indexes:
            labels = dataset.indexes[layout.member]
            if set(labels) != set(predicted.indexes[layout.member]):
                raise InputError(f"predicted and the ensemble differ in {layout.member!r}")
            predicted = predicted.sel({layout.member: labels})
    values = real_array("predicted", predicted)
    if values.shape != (layout.members, rows):
        raise InputError(
            f"predicted must be (member, observation) = {(layout.members, rows)}, "
            f"got shape {values.shape}"
        )
    return values
