"""A row's time, on the ensemble's time axis."""

import re
from typing import Any

import numpy as np
import pandas as pd

from letkf_core.arrays import Array
from letkf_core.datasets.rows.positions import column_of
from letkf_core.errors import InputError
from letkf_core.io.ensembles.axes import Axis
from letkf_core.io.ensembles.layout import counted
from letkf_core.io.tables import spellings, units
from letkf_core.io.tables.table import Table
from letkf_core.io.warning import warn


def time_columns(table: Table, axis: Axis) -> list[Any]:
    """The column of moments, or those of dates, of times of day and perhaps of minutes."""
    time, date = column_of(table, axis), table.find(["date"])
    if axis.origin is None:
        return [] if time is None else [time]
    if time is None and date is None:
        return []
    first, clock = date if time is None else time, None
    if table.format:
        return [first]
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


def read_times(table: Table, headers: list[Any], axis: Axis) -> tuple[Array, Array]:
    """The times as they are reported, and on the ensemble's axis."""
    column = table.cells[headers[0]]
    if column.dtype.kind == "m" and len(axis.values) == 1:  # No date, and no need of one.
        return column.to_numpy(), np.full(len(table), np.nan)
    if axis.origin is None:
        if len(axis.values) == 1:  # There is nothing to interpolate, and no date to compare with.
            return table.words(headers[0]), np.full(len(table), np.nan)
        if column.dtype.kind == "m" and (hour := units.factor("hours", axis.units)):
            return column.to_numpy(), column.to_numpy() / np.timedelta64(1, "h") * hour
        if column.dtype.kind in "mM":
            raise InputError(
                f"{table.source} gives {'dates' if column.dtype.kind == 'M' else 'durations'}, but "
                f"the ensemble's {axis.name!r} has no units such as 'hours since 2017-01-31'"
            )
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
    moments = table.with_cells(cells).times(*headers).tolist()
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
