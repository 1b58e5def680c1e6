"""The grid in blocks, so that neither neighbours nor k×k weights are held for the whole of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from letkf_core.arrays import Array
from letkf_core.geometry.coarse import coarse_indices as coarse_indices
from letkf_core.geometry.coarse import coarse_stencils, flat_indices
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import Stencil
from letkf_core.geometry.mesh.point_grid import PointGrid
from letkf_core.geometry.mesh.subset import subset_of
from letkf_core.geometry.neighbourhoods import Neighbourhoods
from letkf_core.geometry.neighbours import SiteIndex
from letkf_core.simd import LANES, padded

MOST_NODES = 1200  # In a block.
EXAMPLES = 24  # So many points tell how dense the observations are.
_POINTS_PER_PAGE = 1024
_MOST_SCATTERED_POINTS = 50_000  # In a block.
_MOST_PAIRS_REMEMBERED = 20_000_000


@dataclass
class Block:
    """A run of points. They take their weights from solves at the `nodes`.

    Without a `stencil`, the nodes are the points themselves.
    """

    first: int
    nodes: Array  # Flat indices into the grid.
    near: Neighbourhoods  # One for each node.
    stencil: Stencil | None
    scattered: Array | None = None  # The points, if they are not those from `first` on.
    comparable: bool = True  # Whether nodes with the same sites may well have the same tapers.

    @property
    def points(self) -> Array:
        """As indices into the window."""
        if self.scattered is not None:
            return self.scattered
        return np.arange(self.first, self.first + len(self.each_own.index))

    @cached_property
    def each_own(self) -> Stencil:
        """The stencil that reads one solve for each node."""
        return own_weights(np.arange(len(self.nodes))) if self.stencil is None else self.stencil

    @cached_property
    def one_for_all(self) -> Stencil:
        return own_weights(np.zeros(len(self.each_own.index), np.intp))

    @cached_property
    def distinct(self) -> tuple[Array, Stencil]:
        """The nodes with distinct neighbourhoods, and the stencil that gives each node its own."""
        examples, place = self.near.distinct()
        return examples, own_weights(place)


def own_weights(node: Array) -> Stencil:
    """The stencil of points that each use one node as it is."""
    return Stencil(node[:, None].copy(), np.ones((len(node), 1)))


def nodes_per_block(sites: SiteIndex, examples: Callable[[], Array], size: int, most: int) -> int:
    """At most `most`, and few enough for the neighbours of points like the `examples` to fit.

    Their lists may take more room if there are many points, `size`, to be analysed in all.
    """
    pairs = min(max(size, 90_000), 400_000)
    if sites.count * most > pairs:
        most = min(most, pairs // max(np.diff(sites.around(examples()).start).max(initial=0), 1))
    return max(int(most), 4 * LANES)


class Blocks:
    """The blocks of a window of the grid, which has the indices `along` each axis.

    A block has at most about `most_nodes` nodes. With `remember`, blocks are kept once they are
    made, up to a limit on their memory.
    """

    def __init__(
        self,
        grid: Grid,
        along: list[Array],
        sites: SiteIndex,
        stride: int,
        interpolation: str,
        remember: bool,
        most_nodes: int = MOST_NODES,
    ) -> None:
        self._grid, self._sites, self._along = grid, sites, along
        self._shape = tuple(len(index) for index in along)
        self._size = size = math.prod(self._shape)
        self._is_whole_grid = size == grid.size and all(index[0] == 0 for index in along)
        self._made: dict[int, Block] = {}
        self._page: tuple[int, Array, Array] = -1, np.empty(0), np.empty(0)
        self._room = _MOST_PAIRS_REMEMBERED if remember else 0
        length = nodes_per_block(sites, self._examples, size, most_nodes)
        self._axis_stencils, self._subset = [], None
        if stride > 1 and isinstance(grid, PointGrid):
            # Points that share their nodes can lie anywhere in the array.
            self._subset = subset_of(grid, stride)
            self._order = np.argsort(self._subset.row_of[flat_indices(grid, along)], kind="stable")
            self._length = min(length * stride ** len(grid.names) * 3 // 4, _MOST_SCATTERED_POINTS)
        elif stride > 1:
            self._axis_stencils = coarse_stencils(grid, stride, interpolation)
            # Whole rows. Neighbouring blocks both solve the nodes on their border, so take several.
            cell_row = stride * size // max(self._shape[0], 1)
            self._length = max(padded(length * stride ** len(along), cell_row or 1), 4 * cell_row)
        else:
            self._length = padded(-(-size // max(-(-size // length), 1)), LANES) or 1
        self.starts = range(0, size, self._length)

    def __getitem__(self, first: int) -> Block:
        block = self._made.get(first)
        if block is None:
            block = self._make(first)
            if len(block.near.site) < self._room:
                self._made[first] = block
                self._room -= len(block.near.site)
        return block

    def alone(self, points: Array) -> Block:
        """Some points of the window, each with a solve of its own."""
        nodes = self._flat(points)
        return Block(0, nodes, self._sites.around(self._grid.points(nodes)), None, points)

    def in_grid(self, block: Block) -> Array:
        """The block's points as flat indices into the grid."""
        return self._flat(block.points)

    def _examples(self) -> Array:
        """Steps of the golden ratio spread them over all rows and columns."""
        points = (np.arange(EXAMPLES) * 0.618034 % 1 * self._size).astype(np.intp)
        return self._grid.points(self._flat(points[: self._size]))

    def _flat(self, points: Array) -> Array:
        """From indices into the window to those into the grid."""
        if self._is_whole_grid or not len(points):
            return points
        local = np.unravel_index(points, self._shape)
        along = [index[i] for index, i in zip(self._along, local, strict=True)]
        return np.asarray(np.ravel_multi_index(along, self._grid.shape))

    def _make(self, first: int) -> Block:
        last = min(first + self._length, self._size)
        if self._subset is not None:
            points = self._order[first:last]
            index, weight = self._subset.at(self._flat(points))
            nodes, place = np.unique(index, return_inverse=True)
            near = self._sites.around(self._grid.points(nodes))
            return Block(first, nodes, near, Stencil(place.reshape(index.shape), weight), points)
        if self._axis_stencils:
            row = self._size // self._shape[0]
            along = [self._along[0][first // row : last // row], *self._along[1:]]
            nodes, stencil = _product(self._axis_stencils, along, self._grid.shape)
            return Block(first, nodes, self._sites.around(self._grid.points(nodes)), stencil)
        # Among dense observations blocks are short, and so positions are found for many at once.
        page = first - first % (self._length * max(_POINTS_PER_PAGE // self._length, 1))
        known, nodes, points = self._page
        if known != page:
            nodes = self._flat(np.arange(page, min(max(page + _POINTS_PER_PAGE, last), self._size)))
            points = self._grid.points(nodes)
            self._page = page, nodes, points
        part = slice(first - page, last - page)
        return Block(first, nodes[part], self._sites.around(points[part]), None)


def _product(
    stencils: list[Stencil], along: list[Array], shape: tuple[int, ...]
) -> tuple[Array, Stencil]:
    """The nodes of the points with the indices `along` each axis, and their stencil into those."""
    nodes, index, weight = np.zeros(1, np.intp), np.zeros((1, 1), np.intp), np.ones((1, 1))
    for stencil, points, length in zip(stencils, along, shape, strict=True):
        corners, shares = stencil.index[points].T, stencil.weight[points].T
        used = np.flatnonzero(np.bincount(corners.ravel()))
        nodes = (nodes[:, None] * length + used).ravel()
        # As (corner, point), since NumPy is slow along a short last axis.
        index = index[:, None, :, None] * len(used) + np.searchsorted(used, corners)[:, None, :]
        weight = weight[:, None, :, None] * np.ascontiguousarray(shares)[:, None, :]
        flat = index.shape[0] * index.shape[1], -1
        index, weight = index.reshape(flat), weight.reshape(flat)
    return nodes, Stencil(index.T, weight.T)
