"""The points at which a `stride` solves, on any grid."""

from dataclasses import replace

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.geometry.distance import distance, nearest_points
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import NODES_PER_AXIS
from letkf_core.geometry.mesh.point_grid import PointGrid
from letkf_core.geometry.mesh.subset import subset_of


def coarse_indices(grid: Grid, stride: int) -> list[Array]:
    """Every `stride`-th index of each axis, and its last index too unless it wraps around."""
    return [
        np.arange(0, len(axis), stride)
        if name in grid.period
        else np.append(np.arange(0, len(axis) - 1, stride), len(axis) - 1)
        for name, axis in grid.axes.items()
    ]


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
