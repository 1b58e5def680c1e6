"""Each observation's place in the coordinate of vertical localization."""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.datasets.placing.columns import metric, pick
from letkf_core.datasets.placing.locating import Located
from letkf_core.datasets.placing.vertical import Vertical
from letkf_core.datasets.placing.wanted import offered
from letkf_core.datasets.rows import Rows
from letkf_core.geometry.distance import nearest_points
from letkf_core.geometry.interpolation import Stencil
from letkf_core.geometry.localization import Localization
from letkf_core.geometry.stencils import column_stencil
from letkf_core.io.ensembles.grids.horizontal import Horizontal


class RowLevels:
    """`level` is NaN for a row that reaches every level. `index` is that of its nearest level."""

    def __init__(self, vertical: Vertical, rows: Rows) -> None:
        self._vertical, self._rows, self._layout = vertical, rows, vertical.columns.layout
        self.level, self.index = np.full((2, len(rows)), np.nan)
        if len(own := np.flatnonzero(rows.has_own_prediction)):
            self.level[own] = self._as_given(own, must_be_inside=False)

    def place(self, name: str, which: Array, located: Located) -> None:
        """For rows that read the variable `name`."""
        vertical, kind = self._vertical, self._vertical.coordinate.kind
        levels, values = self._layout.levels.get(name), vertical.of_variable(name)
        if levels is None and name not in self._layout.surface:
            if vertical.coordinate.is_used:
                self.level[which] = self._as_given(which, must_be_inside=True)
            return
        # Interpolation would round a constant, and each distinct level costs the filter a pass.
        level = located.at(values) if values.size > 1 else np.full(len(which), values.item())
        if levels is not None:
            nearest = np.nan_to_num(located.stencil.weight).argmax(axis=1)
            self.index[which] = located.level[np.arange(len(which)), nearest]
            if kind in located.wanted and (kind or levels is self._layout.vertical):
                given = vertical.in_units(metric(kind, located.wanted[kind]))
                level = np.where(np.isnan(given), level, given)
        self.level[which] = level

    def reach_none(self, which: Array, taper: Localization) -> Array:
        """Which of these rows are beyond the `taper` of every level of their nearest columns."""
        layout, left = self._layout, which[~np.isnan(self.level[which])]
        places = {
            (layout.grids[name], layout.levels.get(name), name in layout.surface): name
            for name in layout.names
        }
        for name in places.values():
            values = self._vertical.of_variable(name)
            points = self._nearest(layout.grids[name], left, values)
            gap = np.full(len(left), np.inf)
            for field in values.reshape(-1, values.shape[2]):
                gap = np.fmin(gap, np.abs(field[points] - self.level[left]))
            left = left[taper(np.minimum(gap, 2 * taper.reach)) <= 0]
        return left

    def _nearest(self, grid: Horizontal, which: Array, values: Array) -> Array:
        if values.shape[2] == 1 or not len(which):
            return np.zeros(len(which), np.intp)
        return nearest_points(grid.grid, np.nan_to_num(self._rows.points[which]))

    def _as_given(self, which: Array, must_be_inside: bool) -> Array:
        """For rows that read no variable with levels. Other kinds go by the nearest column."""
        layout, vertical, level = self._layout, self._vertical, np.full(len(which), np.nan)
        if (main := layout.vertical) is None:
            return level
        columns, kind, grid = vertical.columns, vertical.coordinate.kind, layout.centre
        for other, values in offered(layout, self._rows, main):
            if not len(some := np.flatnonzero(np.isnan(level) & ~np.isnan(values[which]))):
                continue
            at = metric(other, values[which[some]])
            if other == kind and not must_be_inside:
                level[some] = vertical.in_units(at)
                continue
            theirs, ours = (columns.profile(main, k, grid).levels for k in (other, kind))
            points = self._nearest(grid, which[some], max(theirs, ours, key=np.size))
            column = Stencil(np.zeros((len(some), 1), np.intp), np.ones((len(some), 1)))
            index, weight = column_stencil(column, pick(theirs, 0, points)[:, None], at, 1)
            found = (np.take_along_axis(pick(ours, 0, points), index, axis=1) * weight).sum(axis=1)
            level[some] = vertical.in_units(at + 0 * found if other == kind else found)
        if not must_be_inside and vertical.coordinate.is_used:
            some, surface = self._rows.surface[which], vertical.surface(grid)
            level[some] = pick(surface, 0, self._nearest(grid, which[some], surface))[:, 0]
        return level
