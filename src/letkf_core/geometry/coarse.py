"""The points at which a `stride` solves, on any grid."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.geometry.distance import distance, nearest_points
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import (
    NODES_PER_AXIS,
    Stencil,
    axis_stencil,
    beside_gaps,
    spans_a_gap,
    without_idle_nodes,
)
from letkf_core.geometry.mesh.point_grid import PointGrid
from letkf_core.geometry.mesh.subset import subset_of


def coarse_indices(grid: Grid, stride: int) -> list[Array]:
    """Every `stride`-th index of each axis, any beside a gap, and the last unless it wraps."""
    along = []
    for name, axis in grid.axes.items():
        kept = np.arange(len(axis)) % stride == 0
        kept[-1] |= name not in grid.period
        kept[_gaps(grid, name)] = True
        along.append(np.flatnonzero(kept))
    return along


@lru_cache(maxsize=8)
def coarse_stencils(grid: Grid, stride: int, interpolation: str) -> list[Stencil]:
    """For each axis, from its coarse indices to all of them."""
    stencils = []
    for name, coarse in zip(grid.names, coarse_indices(grid, stride), strict=True):
        axis, period = grid.monotonic_axis(name), grid.period.get(name)
        node, weight = axis_stencil(axis[coarse], axis, period, interpolation)
        if len(gaps := _gaps(grid, name)):  # Beside a gap, a cubic gives way to a line.
            rows = spans_a_gap(Stencil(coarse[node], weight), gaps[:, 1])
            weight[rows] = 0.0
            node[rows, :2], weight[rows, :2] = axis_stencil(axis[coarse], axis[rows], period)
        stencils.append(without_idle_nodes(coarse[node], weight))
    return stencils


def _gaps(grid: Grid, name: str) -> Array:
    if not grid.spherical:
        return np.empty((0, 2), np.intp)
    return beside_gaps(grid.monotonic_axis(name), grid.period.get(name))


def check_interpolation(grid: Grid, stride: int, interpolation: str) -> None:
    if stride > 1 and interpolation != "linear" and not grid.rectilinear:
        raise InputError(
            f"interpolation {interpolation!r} needs a rectilinear grid; on any other it is 'linear'"
        )


def window_indices(grid: Grid, window: tuple[slice, ...] | None) -> list[Array]:
    if window is None:
        return [np.arange(length) for length in grid.shape]
    if len(window) != len(grid.shape) or not all(isinstance(part, slice) for part in window):
        axes = grid.names if grid.rectilinear else f"the axes of shape {grid.shape}"
        raise InputError(f"window must be one slice for each of {axes}, got {window!r}")
    return [np.arange(*part.indices(n)) for n, part in zip(grid.shape, window, strict=True)]


def flat_indices(grid: Grid, along: list[Array]) -> Array:
    """Of the points with the indices `along` each axis, in C order."""
    return np.asarray(np.ravel_multi_index(np.ix_(*along), grid.shape)).ravel()


def solved_points(
    grid: Grid, stride: int, interpolation: str = "linear", window: tuple[slice, ...] | None = None
) -> Array:
    """The rising flat indices of a window's points, and of all whose weights they may take."""
    check_interpolation(grid, stride, interpolation)
    along = window_indices(grid, window)
    if stride == 1:
        return flat_indices(grid, [np.sort(index) for index in along])
    if isinstance(grid, PointGrid):
        own = flat_indices(grid, along)
        return np.union1d(own, subset_of(grid, stride).at(own).index)
    margin = stride * (NODES_PER_AXIS[interpolation] - 1)
    for n, (name, length) in enumerate(zip(grid.names, grid.shape, strict=True)):
        reach = min(margin, length)
        index = np.arange(along[n].min() - reach, along[n].max() + 1 + reach)
        along[n] = np.unique(index % length if name in grid.period else index.clip(0, length - 1))
    return flat_indices(grid, along)


def solved_distance(grid: Grid, stride: int, sites: Array) -> Array:
    """How far each of `sites` is from the nearest point at which the weights are solved."""
    if stride == 1:
        coarse = grid
    elif isinstance(grid, PointGrid):
        nodes = grid.points(
            np.flatnonzero(np.bincount(subset_of(grid, stride).stencil.index.ravel()))
        )
        coarse = Grid.from_points(dict(zip(grid.names, nodes.T, strict=True)), grid.period)
    else:
        kept = zip(grid.axes.items(), coarse_indices(grid, stride), strict=True)
        coarse = replace(grid, axes={name: values[index] for (name, values), index in kept})
    return distance(grid, sites, coarse.points(nearest_points(coarse, sites)))
