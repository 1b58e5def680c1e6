"""From a grid and its levels to the places of observations. These are the stencils of H."""

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import Stencil, axis_stencil, close_gaps, point_stencil
from letkf_core.geometry.mesh.mesh import mesh_of
from letkf_core.geometry.mesh.point_grid import PointGrid


def horizontal_stencil(grid: Grid, points: Array) -> Stencil:
    """From any flattened grid to `points`, `(point, axis)`: bilinear, or on a mesh linear.

    The weights are NaN outside the grid, in a gap, and beside a point that is not active.
    """
    if isinstance(grid, PointGrid):
        one_axis = len(grid.names) == 1
        return _on_a_line(grid, points[:, 0]) if one_axis else mesh_of(grid).stencil(points)
    stencil = point_stencil(grid, points)
    for sign, cap in zip((1, -1), in_polar_caps(grid, points), strict=True):
        if cap.any():
            towards = sign * grid.axes["lat"]
            far = (sign * points[cap, :1] - towards.max()) / (2 * (90 - towards.max()))
            lon = grid.monotonic_axis("lon")
            sides = [
                close_gaps(axis_stencil(lon, points[cap, 1] + turn, 360.0), lon, 360.0)
                for turn in (0, 180)
            ]
            row = np.argmax(towards) * grid.shape[1]
            stencil.index[cap] = row + np.hstack([side.index for side in sides])
            stencil.weight[cap] = np.hstack([sides[0].weight * (1 - far), sides[1].weight * far])
    return stencil


def in_polar_caps(grid: Grid, points: Array) -> Array:
    """`(north and south, point)`: between a pole and a global grid's last row, if that is near."""
    inside = np.zeros((2, len(points)), dtype=bool)
    if grid.spherical and grid.period and grid.shape[0] > 1:
        for cap, sign in zip(inside, (1, -1), strict=True):
            inner, last = np.sort(sign * grid.axes["lat"])[-2:]
            if 90 - last <= 1.01 * (last - inner):
                cap[:] = sign * points[:, 0] > last
    return inside


def level_stencil(levels: Array, wanted: Array, bounds: ArrayLike | None = None) -> Stencil:
    """Linear between monotonic `levels`. Within the outer layers, the outer level itself is read.

    Those layers end at the two `bounds`, or else half a spacing beyond their levels.
    """
    rising = np.sort(levels)
    low, high = _outer_edges(rising[None], np.array([len(rising)]), bounds)
    within = (wanted >= low) & (wanted <= high)
    return axis_stencil(levels, np.where(within, wanted.clip(rising[0], rising[-1]), wanted))


def column_stencil(
    across: Stencil, levels: Array, wanted: Array, size: int, bounds: Array | None = None
) -> Stencil:
    """`level_stencil` in each column that `across` reads, as indices into `(level, size)`.

    Args:
        levels: `(target, node, level)`, of those columns. NaN marks a level that one lacks.
        wanted: The level of each target. It has to lie within every column that has a weight.
        bounds: `(target, node, 2)`, where the columns end. NaN stands for half a spacing.
    """
    targets, nodes = across.index.shape
    columns, at = levels.reshape(targets * nodes, levels.shape[-1]), wanted.repeat(nodes)
    order = np.argsort(columns, axis=1)  # NaN comes last.
    rising, rows = np.take_along_axis(columns, order, axis=1), np.arange(len(columns))
    count = np.count_nonzero(~np.isnan(rising), axis=1)
    low, high = _outer_edges(rising, count, bounds)
    below = (np.count_nonzero(rising <= at[:, None], axis=1) - 1).clip(0)
    above = np.minimum(below + 1, (count - 1).clip(0))
    depth = rising[rows, above] - rising[rows, below]
    share = np.divide(at - rising[rows, below], depth, np.zeros(len(at)), where=depth > 0).clip(0)
    share[~((at >= low) & (at <= high))] = np.nan
    horizontal = across.weight.reshape(-1, 1)
    weight = np.where(horizontal == 0, 0.0, horizontal * np.stack([1 - share, share], axis=1))
    index = order[rows[:, None], np.stack([below, above], axis=1)] * size
    index += across.index.reshape(-1, 1)
    weight = weight.reshape(targets, 2 * nodes)
    weight[np.isnan(weight).any(axis=1)] = np.nan
    return Stencil(index.reshape(weight.shape), weight)


def _outer_edges(rising: Array, count: Array, bounds: ArrayLike | None) -> tuple[Array, Array]:
    """Where the columns `(column, level)` end, of which the first `count` levels exist."""
    rows, last = np.arange(len(rising)), (count - 1).clip(0)
    ends = rising[:, 0], rising[rows, last]
    low = ends[0] - (rising[rows, np.minimum(last, 1)] - ends[0]) / 2
    high = ends[1] + (ends[1] - rising[rows, (last - 1).clip(0)]) / 2
    for given in () if bounds is None else np.reshape(np.asarray(bounds, float), (-1, 2)).T:
        low = np.where((given <= ends[0]) & (given < high), given, low)
        high = np.where((given >= ends[1]) & (given > low), given, high)
    slack = 1e-9 * np.maximum(np.abs(low), np.abs(high))
    return low - slack, high + slack


def _on_a_line(grid: PointGrid, targets: Array) -> Stencil:
    period, placed = grid.period.get(grid.names[0]), np.flatnonzero(grid.placed)
    active = np.ones(grid.size, dtype=bool) if grid.active is None else grid.active.ravel()
    placed = placed[np.argsort(~active[placed], kind="stable")]
    along = grid.coordinates[placed, 0]
    at, first = np.unique(along if period is None else along % period, return_index=True)
    node, weight = close_gaps(axis_stencil(at, targets, period), at, period)
    index = placed[first[node]]
    weight[((weight != 0) & ~active[index]).any(axis=1)] = np.nan
    return Stencil(index, weight)
