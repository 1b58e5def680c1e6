"""Vertical coordinates that differ from one column of the grid to the next."""

from dataclasses import dataclass

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError


@dataclass(frozen=True, eq=False)
class ColumnLevels:
    """`levels` for a window of a grid: `values` is `(field, point)`, at the rising flat `points`.

    They must include the window's `solved_points`. Without `points`, they are all of the grid's.
    """

    values: Array
    points: Array | None = None

    def places(self, points: Array) -> Array:
        """Where the grid's `points` are in `values`."""
        if self.points is None:
            return points
        place = np.searchsorted(self.points, points).clip(max=len(self.points) - 1)
        if len(lacking := points[self.points[place] != points]):
            raise InputError(f"levels lacks point {lacking[0]}, at which the analysis is solved")
        return np.asarray(place)
