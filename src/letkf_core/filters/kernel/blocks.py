"""The grid in blocks, so that no field of k×k weights is held for the whole of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import Stencil, axis_stencil, combine
from letkf_core.geometry.neighbours import Neighbourhoods, SiteIndex

SOLVES_PER_BLOCK = 544


@dataclass
class Block:
    """A run of points. They take their weights, by `stencil`, from solves at the `nodes`."""

    first: int
    nodes: Array  # Flat indices into the grid.
    near: Neighbourhoods  # One for each node.
    stencil: Stencil

    @cached_property
    def shared(self) -> tuple[Array, Stencil]:
        """The nodes with distinct neighbourhoods, and the stencil that reads only those."""
        examples, place = self.near.distinct()
        return examples, Stencil(place[self.stencil.index], self.stencil.weight)


def coarse_indices(grid: Grid, stride: int) -> list[Array]:
    """Every `stride`-th index of each axis, and its last index too unless it wraps around."""
    return [
        np.arange(0, length, stride)
        if name in grid.period
        else np.append(np.arange(0, length - 1, stride), length - 1)
        for name, length in zip(grid.names, grid.shape, strict=True)
    ]


class Blocks:
    """The blocks of a window of the grid. They do not depend on the number of threads."""

    def __init__(
        self,
        grid: Grid,
        window: tuple[slice, ...] | None,
        sites: SiteIndex,
        stride: int,
        interpolation: str,
        remember: bool,
    ) -> None:
        self._grid, self._sites = grid, sites
        self._along = _window_indices(grid, window)
        self.shape = tuple(len(index) for index in self._along)
        self.size = int(np.prod(self.shape))
        self._made: dict[int, Block] | None = {} if remember else None
        self._length = SOLVES_PER_BLOCK
        self._axis_stencils: list[Stencil] = []
        if stride > 1:
            # Neighbouring blocks both solve the nodes on their border, so make them deep.
            row = self.size // max(self.shape[0], 1)
            self._length = max(SOLVES_PER_BLOCK * stride ** len(self.shape), 8 * stride * row)
            for name, coarse in zip(grid.names, coarse_indices(grid, stride), strict=True):
                axis = grid.monotonic_axis(name)
                index, weight = axis_stencil(
                    axis[coarse], axis, grid.period.get(name), interpolation
                )
                self._axis_stencils.append(Stencil(coarse[index], weight))
        self.starts = range(0, self.size, self._length)

    def __getitem__(self, first: int) -> Block:
        if self._made is None:
            return self._make(first)
        if first not in self._made:
            self._made[first] = self._make(first)
        return self._made[first]

    def _make(self, first: int) -> Block:
        points = np.arange(first, min(first + self._length, self.size))
        local = np.unravel_index(points, self.shape)
        along = [index[i] for index, i in zip(self._along, local, strict=True)]
        if self._axis_stencils:
            parts = [
                Stencil(stencil.index.take(i, axis=0), stencil.weight.take(i, axis=0))
                for stencil, i in zip(self._axis_stencils, along, strict=True)
            ]
            flat, weight = combine(parts, self._grid.shape)
            lowest = flat.min()
            is_node = np.bincount(flat.ravel() - lowest) > 0
            nodes = np.flatnonzero(is_node) + lowest
            stencil = Stencil((np.cumsum(is_node) - 1)[flat - lowest], weight)
        else:
            nodes = np.asarray(np.ravel_multi_index(along, self._grid.shape))
            stencil = own_weights(np.arange(len(points)))
        return Block(first, nodes, self._sites.around(self._grid.points(nodes)), stencil)


def own_weights(node: Array) -> Stencil:
    """The stencil of points that each use one node as it is."""
    return Stencil(node[:, None].copy(), np.ones((len(node), 1)))


def _window_indices(grid: Grid, window: tuple[slice, ...] | None) -> list[Array]:
    if window is None:
        return [np.arange(length) for length in grid.shape]
    if len(window) != len(grid.shape) or not all(isinstance(part, slice) for part in window):
        raise InputError(f"window must be one slice for each of {grid.names}, got {window!r}")
    return [np.arange(length)[part] for length, part in zip(grid.shape, window, strict=True)]
