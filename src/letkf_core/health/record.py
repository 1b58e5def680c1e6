"""The record of a run's health, which grows by a few numbers with each cycle."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, one_of, real_array
from letkf_core.geometry.grid import Grid
from letkf_core.health import sums
from letkf_core.health.findings import findings
from letkf_core.health.page import write_page
from letkf_core.health.rows import Columns, checked_columns, joined
from letkf_core.health.shared import sites_after, with_neighbours

TABLES = ("by_variable", "by_time", "by_level", "ranks", "findings")
MOST_LAYERS = 20
_ROWS_AT_ONCE = 20_000  # Summing a small cycle alone would take longer than its analysis.
_PARTS_AT_ONCE = 200
_LATEST_ROWS = 3000


class Health:
    """Collects departures, and gives their statistics, findings and a report. It can be pickled."""

    def __init__(self) -> None:
        self._waiting: list[Columns] = []
        self._tables = 0
        self._is_dated: bool | None = None
        self._by_time: pd.DataFrame | None = None
        self._by_level: pd.DataFrame | None = None
        self._ranks: pd.DataFrame | None = None
        self._sites: pd.DataFrame | None = None
        self._latest = pd.DataFrame()
        self._impact = pd.Series(dtype=float)
        self._increments: dict[str, tuple[Grid, int, Array]] = {}

    def add(self, table: pd.DataFrame | Mapping[str, Any]) -> None:
        """Add the departures of one or more cycles, in the order of time.

        `table` comes from `departures`, or is the `report` of `datasets.analyse`. Rows with the
        same `time` form a cycle. Without that column, so does the whole table.
        """
        columns = checked_columns(table, self._tables + 1)
        self._tables += 1
        if not len(columns["time"]):
            return
        is_dated = columns["time"].dtype.kind == "M"
        if self._is_dated not in (None, is_dated):
            raise InputError("time must be dates in all tables of departures, or numbers in all")
        self._is_dated = is_dated
        self._waiting.append(columns)
        rows = sum(len(part["time"]) for part in self._waiting)
        if rows >= _ROWS_AT_ONCE or len(self._waiting) >= _PARTS_AT_ONCE:
            self._settle()

    def add_impact(self, variable: ArrayLike, impact: ArrayLike) -> None:
        """Add observations' impacts on a forecast, which are known only some cycles later."""
        values, names = real_array("impact", impact), np.asarray(variable, dtype=object)
        if values.ndim != 1 or names.shape not in ((), values.shape):
            raise InputError(f"impact has shape {values.shape}, but variable has {names.shape}")
        totals = pd.Series(values).groupby(np.broadcast_to(names, values.shape)).sum()
        self._impact = self._impact.add(totals, fill_value=0.0)

    def add_increment(self, name: str, increment: ArrayLike, grid: Grid) -> None:
        """Add one cycle's change to the mean of the field `name`, for the report's maps."""
        values = real_array("increment", increment)
        _, count, total = self._increments.get(name, (grid, 0, np.zeros((2, *grid.shape))))
        if not values.shape == grid.shape == total.shape[1:]:
            raise InputError(f"increment must have shape {total.shape[1:]}, got {values.shape}")
        self._increments[name] = grid, count + 1, total + np.stack([values, values**2])

    def set_increments(self, name: str, grid: Grid, count: int, sums: Array) -> None:
        """As `add_increment` for `count` cycles, given the `sums` of them and of their squares."""
        self._increments[name] = grid, count, sums

    def table(self, by: str = "variable") -> pd.DataFrame:
        """The statistics of each variable, or of each variable by `"time"` or by `"level"`."""
        by_time, by_level = self._sums()
        if one_of("by", by, ("variable", "time", "level")) == "time":
            return sums.statistics(by_time).reset_index()
        if by == "level":
            return sums.statistics(sums.in_layers(by_level, MOST_LAYERS)).reset_index()
        table = sums.statistics(by_time.groupby("variable").sum())
        later = self._impact.reindex(table.index)
        return table.assign(impact=table["impact"].add(later, fill_value=0.0)).reset_index()

    def rank_histogram(self) -> pd.DataFrame:
        """The `count` of each `rank`, by `variable` and number of `members`."""
        self._sums()
        assert self._ranks is not None
        kinds = self._ranks.index.droplevel("rank").unique()
        every = [
            (variable, members, rank)
            for variable, members in kinds
            for rank in range(members + 1 if members else sums.NORMAL_BINS)
        ]
        index = pd.MultiIndex.from_tuples(every, names=self._ranks.index.names)
        return self._ranks.reindex(index, fill_value=0).reset_index()

    def findings(self) -> pd.DataFrame:
        """The `variable`, `kind` and `message` of each fault. It is empty for a healthy run."""
        return findings(self._sums()[0], self._sites)

    def tables(self) -> dict[str, pd.DataFrame]:
        """All of the above, by the names of their files."""
        statistics = map(self.table, ("variable", "time", "level"))
        return dict(zip(TABLES, [*statistics, self.rank_histogram(), self.findings()], strict=True))

    def write(self, path: str | os.PathLike[str], title: str = "Health of the filter") -> None:
        """Write the report as one HTML file. A reader never sees half of it."""
        tables = {name.removeprefix("by_"): table for name, table in self.tables().items()}
        increments = {
            name: (grid, total[0] / count, np.sqrt(total[1] / count))
            for name, (grid, count, total) in self._increments.items()
        }
        write_page(Path(path), title, tables | {"latest": self._latest}, increments)

    @property
    def is_empty(self) -> bool:
        return self._by_time is None and not self._waiting

    def _sums(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        self._settle()
        if self._by_time is None or self._by_level is None:
            raise InputError("there are no departures yet")
        return self._by_time, self._by_level

    def _settle(self) -> None:
        if not self._waiting:
            return
        rows = joined(self._waiting)
        terms = sums.terms(rows).assign(neighbours=with_neighbours(rows))
        level = [rows["variable"], rows["vertical"], sums.rounded_levels(rows["level"])]
        self._by_time = sums.added(self._by_time, sums.summed(terms, [level[0], rows["time"]]))
        self._by_level = sums.added(self._by_level, sums.summed(terms, level))
        self._ranks = sums.added(self._ranks, sums.rank_counts(rows))
        self._sites = sites_after(self._sites, rows)
        latest = pd.concat([self._latest, rows[rows["used"]]], ignore_index=True)
        self._latest = latest.groupby("variable").tail(_LATEST_ROWS)
        self._waiting = []
