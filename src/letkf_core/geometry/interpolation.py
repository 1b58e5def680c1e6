"""Piecewise Lagrange interpolation on a grid, as stencils that are linear in the values."""

from typing import NamedTuple

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import one_of
from letkf_core.geometry.grid import Grid

NODES_PER_AXIS = {"linear": 2, "cubic": 4}
GAP = 2.9  # Two missing rows make a gap, and one does not.


class Stencil(NamedTuple):
    """Target `i` is `sum(weight[i] * values[index[i]])`. Both arrays are `(target, node)`."""

    index: Array  # type: ignore[assignment]
    weight: Array

    def __call__(self, values: Array) -> Array:
        """Interpolate along the last axis. A NaN at a node of zero weight does no harm."""
        return np.where(self.weight == 0, 0.0, values[..., self.index] * self.weight).sum(-1)


def axis_stencil(
    nodes: Array, targets: Array, period: float | None = None, scheme: str = "linear"
) -> Stencil:
    """Interpolate from monotonic, unevenly spaced `nodes`. Targets beyond the ends weigh NaN."""
    width = NODES_PER_AXIS[one_of("interpolation", scheme, NODES_PER_AXIS)]
    order = np.argsort(nodes)
    rising = nodes[order]
    slack = 1e-9 * max(np.abs(rising).max(), 1e-300)
    if period is not None and rising[-1] - rising[0] >= period - slack:
        order, rising = order[:-1], rising[:-1]  # The last node repeats the first.
    count = len(rising)
    if period is None:
        width = min(width, count)
        outside = ~((targets >= rising[0] - slack) & (targets <= rising[-1] + slack))
        targets = np.clip(targets, rising[0], rising[-1])
    else:
        outside = ~np.isfinite(targets)
        targets = targets - period * np.floor((targets - rising[0]) / period)
    first = np.searchsorted(rising, targets, side="right") - max(width // 2, 1)
    if period is None:
        first = np.clip(first, 0, count - width)
    turns, index = np.divmod(first[:, None] + np.arange(width), count)
    at = rising[index] + turns * (period or 0.0)
    weight = np.ones(at.shape)
    for i in range(width):
        for j in range(width):
            if i != j:
                weight[:, i] *= (targets - at[:, j]) / (at[:, i] - at[:, j])
    weight[outside] = np.nan
    return Stencil(order[index], weight)


def without_idle_nodes(index: Array, weight: Array) -> Stencil:
    """A node without weight need not be solved or read, so let it stand for one that must."""
    heaviest = np.take_along_axis(index, weight.argmax(axis=1)[:, None], axis=1)
    return Stencil(np.where(weight == 0, heaviest, index), weight)


def beside_gaps(nodes: Array, period: float | None = None) -> Array:
    """`(gap, 2)`: the nodes below and above each step that is about three times the usual."""
    order = np.argsort(nodes)
    steps = np.diff(nodes[order], append=[] if period is None else nodes[order[0]] + period)
    usual = np.sort(steps)[int(0.8 * (len(steps) - 1))] if len(steps) > 2 else np.inf
    if not (steps > GAP * usual).any():
        return np.empty((0, 2), np.intp)
    # Where the spacing grows step by step, or stays long, there is no gap.
    around = np.pad(steps, 2, "wrap") if period else np.pad(steps, 2, constant_values=np.nan)
    sustained = np.fmax(np.fmin(around[:-4], around[1:-3]), np.fmin(around[3:-1], around[4:]))
    gap = np.flatnonzero(steps > GAP * np.maximum(usual, sustained))
    return np.asarray(order[(gap[:, None] + np.arange(2)) % len(order)])


def spans_a_gap(stencil: Stencil, above_gaps: Array) -> Array:
    """Whether each target of an `axis_stencil` reads one of these nodes and the one below it."""
    read = np.abs(stencil.weight) > 1e-9
    across = np.isin(stencil.index[:, 1:], above_gaps) & read[:, 1:] & read[:, :-1]
    return np.asarray(across.any(axis=1))


def close_gaps(stencil: Stencil, nodes: Array, period: float | None = None) -> Stencil:
    """An `axis_stencil` from `nodes`, made NaN where it reaches across a gap."""
    if len(gaps := beside_gaps(nodes, period)):
        stencil.weight[spans_a_gap(stencil, gaps[:, 1])] = np.nan
    return stencil


def combine(stencils: list[Stencil], shape: tuple[int, ...]) -> Stencil:
    """The tensor product of one stencil per axis, with flat indices into `shape`."""
    index, weight = stencils[0]
    for stencil, length in zip(stencils[1:], shape[1:], strict=True):
        flat = (len(index), index.shape[1] * stencil.index.shape[1])
        index = (index[:, :, None] * length + stencil.index[:, None, :]).reshape(flat)
        weight = (weight[:, :, None] * stencil.weight[:, None, :]).reshape(flat)
    return Stencil(index, weight)


def point_stencil(grid: Grid, points: Array, scheme: str = "linear") -> Stencil:
    """From a flattened rectilinear grid to `points`, `(point, axis)`.

    The weights are NaN outside the grid, and in a gap between its latitudes or longitudes.
    """
    stencils = []
    for name, targets in zip(grid.axes, points.T, strict=True):
        nodes = grid.monotonic_axis(name)
        if grid.spherical and name == "lon":
            # Bring either longitude convention to the turn of the globe that the grid uses.
            targets = targets - 360 * np.round((targets - (nodes[0] + nodes[-1]) / 2) / 360)
        period = grid.period.get(name)
        stencil = axis_stencil(nodes, targets, period, scheme)
        stencils.append(close_gaps(stencil, nodes, period) if grid.spherical else stencil)
    return combine(stencils, grid.shape)
