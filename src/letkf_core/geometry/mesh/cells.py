"""A grid's own cells, from their corners: they say exactly where the domain is."""

from typing import TYPE_CHECKING

import numpy as np

from letkf_core.arrays import Array
from letkf_core.simd import kernel

if TYPE_CHECKING:
    from letkf_core.geometry.mesh.mesh import Mesh

_AT_ONCE = 50_000
# Where a triangle is tried: in its middle, and at two places on each edge.
_TRIED = np.array([[1, 1, 1], [2, 1, 0], [1, 2, 0], [0, 2, 1], [0, 1, 2], [1, 0, 2], [2, 0, 1]]) / 3


def polygons(mesh: "Mesh", points: Array) -> Array:
    """The corners of the cells of some grid points, as `(cell, corner, 3)`."""
    return mesh.embed(np.asarray(mesh.grid.corners)[points])


def surround_their_points(mesh: "Mesh") -> bool:
    """False for corners that are placeholders, or not in order around their cells."""
    grid = mesh.grid
    some = np.flatnonzero(grid.placed if grid.active is None else grid.active)
    some = some[:: len(some) // 1000 + 1]
    own = np.arange(len(some))[:, None]
    return bool(
        _covered(mesh.embed(grid.points(some))[:, None], polygons(mesh, some), own).mean() > 0.9
    )


def cover(mesh: "Mesh", triangle: Array) -> Array:
    """Whether each triangle lies within the cells of its corners and of their neighbours."""
    triangles = mesh.triangles
    distinct, place = np.unique(triangle, return_inverse=True)
    covered = np.zeros(len(distinct), dtype=bool)
    # Its own three cells nearly always do.
    for rings in range(3):
        rest = np.flatnonzero(~covered & np.isfinite(mesh.radius[distinct]))
        for some in np.array_split(rest, len(rest) * 3**rings // _AT_ONCE + 1):
            around = distinct[some, None]
            for _ in range(rings):
                around = np.hstack([around, *triangles.across[around.T]])
            vertex = np.hstack(list(triangles.corner[around.T]))
            points = mesh.source[np.where(vertex < triangles.count, vertex, vertex[:, :1])]
            points, cell = np.unique(points, return_inverse=True)
            tried = _TRIED @ triangles.vectors[vertex[:, :3]]
            covered[some] = _covered(tried, polygons(mesh, points), cell.reshape(vertex.shape))
    return covered[place]


def _covered(tried: Array, corners: Array, cell: Array) -> Array:
    """Whether all of `tried[n]` lie in the polygons `corners[cell[n]]`."""
    covered = np.empty(len(tried), dtype=bool)
    _cover(*(np.array(array, order="C") for array in (tried, corners, cell)), covered)
    return covered


@kernel()
def _cover(tried: Array, corners: Array, cell: Array, covered: Array) -> None:
    for n in range(len(tried)):
        for place in range(tried.shape[1]):
            x, y, z = tried[n, place, 0], tried[n, place, 1], tried[n, place, 2]
            for k in range(cell.shape[1]):
                # Inside a convex cell, all edges turn the same way around the place.
                c, left, right = cell[n, k], 0.0, 0.0
                ax, ay, az = corners[c, -1, 0] - x, corners[c, -1, 1] - y, corners[c, -1, 2] - z
                for j in range(corners.shape[1]):
                    bx, by, bz = corners[c, j, 0] - x, corners[c, j, 1] - y, corners[c, j, 2] - z
                    turn = (ay * bz - az * by) * x + (az * bx - ax * bz) * y
                    turn += (ax * by - ay * bx) * z
                    left, right = left + max(turn, 0.0), right + max(-turn, 0.0)
                    ax, ay, az = bx, by, bz
                covered[n] = min(left, right) < 1e-3 * max(left, right)
                if covered[n]:
                    break
            if not covered[n]:
                break
