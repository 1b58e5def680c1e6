"""Which rows of which files lie in a window. Only the files that reach into it are in memory."""

from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core import progress
from letkf_core.arrays import Array
from letkf_core.datasets.rows import Rows, as_table, read_rows
from letkf_core.datasets.rows.times import read_times, time_columns
from letkf_core.errors import InputError
from letkf_core.io.ensembles.layout import Layout, counted
from letkf_core.io.tables.table import Table
from letkf_core.io.warning import warn
from letkf_core.runs.output.folder import Folder
from letkf_core.runs.settings.plan import Plan


class ObservationFiles:
    """A window holds its end and not its start."""

    def __init__(self, plan: Plan, paths: Sequence[Path], folder: Folder) -> None:
        self._clock, self._axis = plan.clock, plan.clock.axis()
        given = plan.assimilation.files
        self._reading = [given[name] for name in ("rename", "error_std", "units", "max_flag")]
        self._first, self._is_asynchronous = paths[0], plan.settings.asynchronous
        self._open: dict[Path, tuple[Table, Array]] = {}
        self._last: dict[Path, int] = {}
        self._files: dict[int, list[Path]] = {}
        # By a file's content, the cycles in which it has rows. It saves reading all at a restart.
        known = folder.record.get("windows", {}) if folder.latest else {}
        found: dict[str, list[int]] = {}
        for n, path in enumerate(paths):
            progress.advance("Reading the observations", n, len(paths))
            if (digest := folder.digest(path)) in found:
                if found[digest]:
                    raise InputError(f"observations: {path} is a copy of another of the files")
                continue
            found[digest] = known[digest] if digest in known else self._cycles_of(path)
            self._last[path] = max(found[digest], default=0)
            for number in found[digest]:
                self._files.setdefault(number, []).append(path)
            if digest not in known and min(found[digest], default=np.inf) <= (folder.latest or 0):
                warn(f"{path} is new or has changed, but the cycles that are done stay as they are")
        folder.record["windows"] = found
        if not any(number <= self._clock.cycles for number in self._files):
            first, last = (
                self._clock.at(n * self._clock.steps_per_cycle) for n in (0, self._clock.cycles)
            )
            warn(f"no observation lies after {first} and up to {last}, so the model runs freely")

    def within(self, number: int, dataset: xr.Dataset, layout: Layout) -> tuple[Rows, Array] | None:
        """The rows of a cycle, and for each how many steps it lies before the analysis."""
        parts, steps = [], []
        for path in self._files.get(number, ()):
            table, cycles = self._open.get(path) or self._read(path)
            self._open[path] = table, cycles
            rows = read_rows(table.with_cells(table.cells[cycles == number]), dataset, layout)
            if rows.predicted is not None:
                raise InputError(
                    f"{path} has columns of predicted values, which cannot be known before the "
                    "forecast; remove them"
                )
            headers, shown, at = self._times(rows.table)
            parsed, understood = rows.parsed | {"time": shown}, [*rows.understood, *headers]
            parts.append(replace(rows, parsed=parsed, understood=understood))
            steps.append(at)
        self._open = {path: both for path, both in self._open.items() if self._last[path] > number}
        if not sum(map(len, parts)):
            return None
        lags = number * self._clock.steps_per_cycle - np.concatenate(steps)
        return _joined(parts), lags * self._is_asynchronous

    def first_table(self) -> Table:
        return as_table(self._first, *self._reading)

    def _cycles_of(self, path: Path) -> list[int]:
        table, cycles = self._read(path)
        if (timeless := np.isnan(cycles)).any():
            warn(
                f"{counted(int(timeless.sum()), 'row')} without a time cannot be used; the first "
                f"is {table.place(int(np.argmax(timeless)))}"
            )
        return [int(number) for number in np.unique(cycles[cycles > 0])]

    def _read(self, path: Path) -> tuple[Table, Array]:
        table = as_table(path, *self._reading)
        return table, np.ceil(self._times(table)[2] / self._clock.steps_per_cycle)

    def _times(self, table: Table) -> tuple[list[Any], Array, Array]:
        """Their columns, the times as they are reported, and in steps."""
        if not (headers := time_columns(table, self._axis)):
            raise InputError(f"{table.source} needs a column 'time', to put each row in a window")
        try:
            shown, times = read_times(table, headers, self._axis)
        except InputError as error:
            kind = "dates" if self._clock.is_dated else "numbers"
            raise InputError(f"{error}. The run's times are {kind}, as `start` is") from None
        return headers, shown, self._clock.steps_of(times)


def _joined(parts: list[Rows]) -> Rows:
    """So that a superobservation may take rows from several files."""
    if len(parts) == 1:
        return parts[0]
    cells = []
    for rows in parts:
        table = rows.table
        own = table.cells.loc[:, ~table.cells.columns.duplicated()]
        own = own.drop(columns=[header for header in own.columns if header in rows.understood])
        places = [f"{line} of {table.source}" for line in own.index]
        cells.append(own.assign(file=table.source, line=own.index).set_axis(places))
    parsed = pd.concat([pd.DataFrame(rows.parsed) for rows in parts], ignore_index=True)
    arrays = {
        field.name: np.concatenate([getattr(rows, field.name) for rows in parts])
        for field in fields(Rows)
        if isinstance(getattr(parts[0], field.name), np.ndarray)
    }
    table = Table(pd.concat(cells), "the window", reading=parts[0].table.reading)
    columns = {name: column.to_numpy() for name, column in parsed.items()}
    return replace(parts[0], table=table, parsed=columns, understood=[], **arrays)
