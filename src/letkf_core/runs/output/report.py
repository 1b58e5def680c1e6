"""The health of a run. After a restart it is read again from the cycles' tables."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

from letkf_core import progress
from letkf_core.arrays import Array
from letkf_core.datasets.whole import Whole
from letkf_core.health.files import departures_in, departures_of
from letkf_core.health.monitor import MOST_MAPS
from letkf_core.health.record import Health
from letkf_core.io.tables.spreadsheet import write_csv
from letkf_core.io.tables.table import Table
from letkf_core.runs.output.folder import DEPARTURES, IMPACTS, Folder
from letkf_core.runs.window.stages import Stages

SECONDS_BETWEEN_REPORTS = 60.0

# For each variable: the number of cycles, and the sums of its increment and of the square of it.
Increments = dict[str, tuple[int, Array]]


class Report:
    def __init__(self, folder: Folder, increments: Increments) -> None:
        self._folder, self.increments, self.health = folder, increments, Health()
        self._written = time.monotonic() - SECONDS_BETWEEN_REPORTS
        for number in range(1, (latest := folder.latest or 0) + 1):
            progress.advance("Reading the cycles that are done", number, latest)
            if (path := folder.cycle(number) / DEPARTURES).exists():
                self.health.add(departures_in(path))
            if (path := folder.cycle(number) / IMPACTS).exists():
                impacts = pd.read_csv(path, dtype={"variable": str}, keep_default_na=False)
                self.health.add_impact(impacts["variable"], impacts["impact"])

    def add(self, result: Path, table: pd.DataFrame | None, impacts: pd.DataFrame | None) -> None:
        if table is not None:
            write_csv(table, result / DEPARTURES)
            self.health.add(departures_of(Table(table, DEPARTURES)))
        if impacts is not None:
            write_csv(impacts, result / IMPACTS)
            self.health.add_impact(impacts["variable"], impacts["impact"])

    def add_increment(self, stages: Stages, increment: Array) -> None:
        """Of the middle level of each variable."""
        whole = stages.whole
        for name in [n for n in stages.varying if n in whole.layout.names][:MOST_MAPS]:
            fields = whole.on_own_grid(increment[None], name)[0]
            middle = fields[len(fields) // 2].astype(float)
            count, total = self.increments.get(name, (0, 0.0))
            self.increments[name] = count + 1, total + np.stack([middle, middle**2])

    def write(self, whole: Whole, only_if_due: bool = False) -> None:
        is_due = time.monotonic() - self._written >= SECONDS_BETWEEN_REPORTS
        if self.health.is_empty or (only_if_due and not is_due):
            return
        self._written = time.monotonic()
        (folder := self._folder.path / "health").mkdir(exist_ok=True)
        for name, table in self.health.tables().items():
            write_csv(table, folder / f"{name}.csv")
        for name, (count, total) in self.increments.items():
            levels = np.count_nonzero(whole.variables == name)
            label = f"{name} at level {levels // 2} of 0 to {levels - 1}" if levels > 1 else name
            self.health.set_increments(label, whole.layout.grids[name].grid, count, total)
        self.health.write(self._folder.report)
