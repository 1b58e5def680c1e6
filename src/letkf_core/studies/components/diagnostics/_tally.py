"""Records of a number that each observation has, by group, field and place."""

import math

import numpy as np

from letkf_core.arrays import Array
from letkf_core.geometry.distance import nearest_points
from letkf_core.studies.jobs.context import Setup, TwinCycle
from letkf_core.studies.jobs.instruments import Instruments


class Tally:
    """Sums over the observations of each group and field, at their nearest grid points."""

    def __init__(self, setup: Setup, dim: str, groups: list[str]) -> None:
        self._grid, self._dim, self.groups = setup.model.grid, dim, groups
        self._shape = (len(groups), len(setup.model.fields), *self._grid.shape)

    @classmethod
    def of_assimilated(cls, setup: Setup) -> "Tally":
        targeted = ["targeted"] if "sites" in setup.experiment.targeting else []
        return cls(setup, "group", [*setup.experiment.observations, *targeted])

    def cells(self, instruments: Instruments) -> Array:
        """Each observation's flat index into `(group, field, *grid)`."""
        return instruments.kept(self, lambda: self._cells(instruments))

    def _cells(self, instruments: Instruments) -> Array:
        names, group = np.unique(instruments.group, return_inverse=True)
        group = np.array([self.groups.index(name) for name in names], np.intp)[group]
        layer = group * self._shape[1] + instruments.field
        cells: Array = layer * self._grid.size + nearest_points(self._grid, instruments.position)
        return cells

    def on_grid(self, instruments: Instruments, values: Array) -> Array:
        """The sums as `(group, field, *grid)`."""
        size = math.prod(self._shape)
        return np.bincount(self.cells(instruments), values, size).reshape(self._shape)

    def record(
        self, now: TwinCycle, name: str, sums: Array, cycle: int | None = None, units: str = "1"
    ) -> None:
        """The time mean of `sums` as `name`, and their total in each cycle as `name_series`."""
        dims = (self._dim, "field")
        now.records.coordinates[self._dim] = self.groups
        now.records.average(name, sums, (*dims, *self._grid.names), units)
        totals = sums.reshape(*self._shape[:2], self._grid.size).sum(axis=-1)
        now.records.add(f"{name}_series", cycle or now.number, totals, dims, units)
