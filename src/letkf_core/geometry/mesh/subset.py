"""A well-spread subset of a grid's points, and interpolation from it to all of them."""

from typing import NamedTuple

import numpy as np

from letkf_core.arrays import Array
from letkf_core.geometry.interpolation import Stencil, axis_stencil, beside_gaps, without_idle_nodes
from letkf_core.geometry.mesh.areas import vertex_areas
from letkf_core.geometry.mesh.delaunay import Triangulation
from letkf_core.geometry.mesh.gaps import largest_at_vertices
from letkf_core.geometry.mesh.mesh import Mesh, mesh_of
from letkf_core.geometry.mesh.point_grid import PointGrid
from letkf_core.simd import kernel

_APART = 0.9  # Nodes this many strides apart are about one in stride² of the points.
_FURTHEST = 3.5  # From a point to its nodes, in strides times the radius of its triangles.
_OFF_AN_EDGE = 0.03  # As a share of its length, how far beside an edge a point may use its ends.
_AT_ONCE = 100_000


class Subset(NamedTuple):
    """Point `i` takes row `row_of[i]` of `stencil`. Rows that follow one another are close by."""

    row_of: Array
    stencil: Stencil

    def at(self, points: Array | slice) -> Stencil:
        rows = self.row_of[points]
        return Stencil(*(array.take(rows, axis=0) for array in self.stencil))


def subset_of(grid: PointGrid, stride: int) -> Subset:
    """It depends on the whole grid alone, so every window and thread has the same."""
    make = _on_a_line if len(grid.names) == 1 else _on_a_surface
    return grid.kept(("subset", stride), lambda: make(grid, stride))


def _on_a_line(grid: PointGrid, stride: int) -> Subset:
    at, point, row_of = np.unique(grid.coordinates[:, 0], return_index=True, return_inverse=True)
    nodes = np.union1d(np.arange(0, len(at), stride), [*beside_gaps(at).ravel(), len(at) - 1])
    index, weight = axis_stencil(at[nodes], at)
    return Subset(row_of, without_idle_nodes(point[nodes[index]], weight))


def _on_a_surface(grid: PointGrid, stride: int) -> Subset:
    mesh = mesh_of(grid)
    fine = mesh.triangles
    nodes = _lattice(mesh, stride)
    if nodes is None:
        nodes = _spread_out(mesh, stride)
    coarse = Triangulation(fine.vectors[nodes], fine.tolerance)
    vertex_of_node = np.append(nodes[coarse.order], [0] * 4)
    radius = largest_at_vertices(fine, np.where(mesh.inside, mesh.radius, 0.0), 0.0)
    index, weight = np.empty((fine.count, 3), np.intp), np.empty((fine.count, 3))
    for rows in np.array_split(np.arange(fine.count), fine.count // _AT_ONCE + 1):
        node, shares = _between(mesh, coarse, fine.vectors[rows], _FURTHEST * stride * radius[rows])
        # A point that no nodes surround is solved itself.
        alone = np.isnan(shares[:, :1])
        vertex = np.where(alone, rows[:, None], vertex_of_node[node])
        shares = np.where(alone, [1.0, 0.0, 0.0], shares)
        index[rows], weight[rows] = without_idle_nodes(mesh.source[vertex], shares)
    return Subset(mesh.vertex_of, Stencil(index, weight))


def _between(
    mesh: Mesh, coarse: Triangulation, targets: Array, furthest: Array
) -> tuple[Array, Array]:
    """Each target's nodes and their weights, which are NaN if they would be too far away."""
    triangle, weight = coarse.locate(targets)
    node = coarse.corner[triangle]
    weight = mesh.on_the_surface(coarse, node, weight)
    spokes = coarse.vectors.take(node, axis=0) - targets[:, None]
    far = np.einsum("ijk,ijk->ij", spokes, spokes) > furthest[:, None] ** 2
    far = (far | (node >= coarse.count)) & (weight != 0)
    rest = np.flatnonzero(far[:, 0] | far[:, 1] | far[:, 2])
    weight[rest] = np.nan
    # The domain's edge bulges beyond the straight line between two nodes on it.
    for a, b in ((0, 1), (1, 2), (2, 0)):
        start, edge = spokes[rest, a], spokes[rest, b] - spokes[rest, a]
        square = (edge * edge).sum(axis=1)
        along = -(start * edge).sum(axis=1) / square
        beside = ((start + along[:, None] * edge) ** 2).sum(axis=1) <= _OFF_AN_EDGE**2 * square
        good = beside & (along >= 0) & (along <= 1) & (square <= furthest[rest] ** 2)
        good &= np.maximum(node[rest, a], node[rest, b]) < coarse.count
        weight[rest[good]] = 0.0
        weight[rest[good], a], weight[rest[good], b] = 1 - along[good], along[good]
    return node, weight


def _lattice(mesh: Mesh, stride: int) -> Array | None:
    """On a curvilinear array: every `stride`-th row and column, and the last."""
    grid = mesh.grid
    if not mesh.structured or min(grid.shape[-2:]) <= 2 * stride:
        return None
    rows, columns = (
        (np.arange(n) % stride == 0) | (np.arange(n) == n - 1) for n in grid.shape[-2:]
    )
    chosen = (grid.placed.reshape(grid.shape) & rows[:, None] & columns).ravel()
    if not chosen.any():
        return None
    # By their grid points, so that their images across a periodic seam are among them.
    is_node = np.zeros(grid.size, dtype=bool)
    is_node[mesh.source[mesh.vertex_of[chosen]]] = True
    return np.flatnonzero(is_node[mesh.source[: mesh.triangles.count]])


def _spread_out(mesh: Mesh, stride: int) -> Array:
    """Take each vertex in turn unless one that was taken is near; those on an edge first."""
    fine = mesh.triangles
    squares = (_APART * stride) ** 2 * vertex_areas(mesh)
    on_edge = np.zeros(len(fine.vectors), dtype=bool)
    on_edge[fine.corner[~mesh.inside]] = True
    turns = np.argsort(~on_edge[: fine.count], kind="stable")
    turns = turns[fine.same_as[turns] == turns]
    start, inside = fine.triangle_at.copy(), np.flatnonzero(mesh.inside).astype(np.int32)
    start[fine.corner[inside, 0]] = start[fine.corner[inside, 1]] = inside
    start[fine.corner[inside, 2]] = inside
    free, seen_from = (
        np.ones(len(fine.vectors), dtype=bool),
        np.full(len(fine.corner), -1, np.int32),
    )
    walking = fine.corner, fine.across, mesh.inside, start, seen_from, np.empty_like(seen_from)
    _thin(fine.vectors, squares, turns, *walking, free)
    return np.sort(turns[free[turns]])


@kernel()
def _thin(
    vectors: Array,
    squares: Array,
    turns: Array,
    corner: Array,
    across: Array,
    inside: Array,
    start: Array,
    seen_from: Array,
    stack: Array,
    free: Array,
) -> None:
    """Each vertex that is still `free` in its turn takes those near it, but none across a gap."""
    for taken in turns:
        if not free[taken]:
            continue
        stack[0], seen_from[start[taken]], depth = start[taken], taken, int(inside[start[taken]])
        while depth:
            depth -= 1
            triangle, reached = stack[depth], False
            for n in range(3):
                vertex, square = corner[triangle, n], 0.0
                for axis in range(3):
                    square += (vectors[vertex, axis] - vectors[taken, axis]) ** 2
                # A coarse point must not take the place of a fine region's nodes.
                if square < min(squares[taken], 2 * squares[vertex]):
                    reached, free[vertex] = True, vertex == taken
            for n in range(3 if reached else 0):
                other = across[triangle, n]
                if inside[other] and seen_from[other] != taken:
                    stack[depth], seen_from[other], depth = other, taken, depth + 1
