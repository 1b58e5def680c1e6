"""Which triangles lie within the domain, and which span land, a hole or a bay of its edge.

No point lies within the circle through a Delaunay triangle's corners, so its radius is the size of
the empty space there. On a lattice all radii are alike, however long or skewed its cells are.
"""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.geometry.mesh.delaunay import Triangulation
from letkf_core.geometry.mesh.point_grid import PointGrid
from letkf_core.simd import kernel

_LARGER = 1.3  # One missing point of a square lattice leaves a circle that is 1.41 times as large.
_LARGER_IN_A_CELL = 2.9  # Between neighbours in a curvilinear array.
_LARGER_AT_A_POLE = 2.02  # The last row may be a whole spacing short of it.
_SAMPLE = 20_000


def circle_radii(triangles: Triangulation) -> Array:
    radius = np.empty(len(triangles.corner))
    _circle_radii(triangles.vectors, triangles.corner, triangles.count, radius)
    return radius


def inside(
    triangles: Triangulation, radius: Array, source: Array, grid: PointGrid, structured: bool
) -> Array:
    """For each triangle, whether its circle is no larger than those around lead one to expect."""
    corner, real = triangles.corner, np.isfinite(radius)
    if not real.any():
        return real
    smallest = -largest_at_vertices(triangles, -radius, -np.inf)
    least = -_largest_at_corners(corner, -smallest)
    # The more irregular the points, the larger a circle can be by chance.
    allowed = _LARGER * float(np.median(sample(radius[real]) / sample(least[real]))) ** 1.2
    within: Array = real & (radius <= allowed * least)
    # Where the spacing changes, the coarser side counts. A lone point in a gap has no say.
    for factor in (allowed, 1.01):
        largest = largest_at_vertices(triangles, np.where(within, radius, 0.0), 0.0)
        within |= radius <= factor * _largest_at_corners(corner, largest)
    rest = np.flatnonzero(real & ~within)
    point, larger = source[corner[rest]], radius[rest] / smallest[corner[rest]].max(axis=1)
    if structured:
        within[rest] |= _in_one_cell(point, grid.shape) & (larger <= _LARGER_IN_A_CELL)
    if grid.spherical:
        lat = grid.coordinates[:, 0]
        for last in (lat.min(), lat.max()):
            on_last_row = (np.abs(lat[point] - last) < 1e-4).all(axis=1)
            within[rest] |= on_last_row & (larger <= _LARGER_AT_A_POLE) & (abs(last) > 60)
    return within


def largest_at_vertices(triangles: Triangulation, values: Array, start: float) -> Array:
    """For each vertex, the largest of `start` and of its triangles' `values`."""
    largest = np.full(len(triangles.vectors), start)
    _spread(triangles.corner, values, largest)
    return largest


def _largest_at_corners(corner: Array, values: Array) -> Array:
    largest: Array = values.take(corner[:, 0])
    for n in (1, 2):
        np.maximum(largest, values.take(corner[:, n]), out=largest)
    return largest


def sample(rows: Array) -> Array:
    """Enough rows for a median, an odd number apart."""
    return rows[:: len(rows) // _SAMPLE * 2 + 1]


def _in_one_cell(point: Array, shape: tuple[int, ...]) -> Array:
    spans = [np.ptp(index, axis=1) for index in np.unravel_index(point, shape)]
    return np.asarray((sum(spans[:-2]) == 0) & (spans[-2] <= 1) & (spans[-1] <= 1))


@kernel()
def _spread(corner: Array, values: Array, largest: Array) -> None:
    for triangle in range(len(corner)):
        for n in range(3):
            vertex = np.uintp(corner[triangle, n])
            largest[vertex] = max(largest[vertex], values[triangle])


@kernel()
def _circle_radii(vectors: Array, corner: Array, count: int, radius: Array) -> None:
    for triangle in range(len(corner)):
        a, b, c = corner[triangle, 0], corner[triangle, 1], corner[triangle, 2]
        sides = ab = ac = bc = normal = 0.0
        for n in range(3):
            i, j = (n + 1) % 3, (n + 2) % 3
            ab += (vectors[b, n] - vectors[a, n]) ** 2
            ac += (vectors[c, n] - vectors[a, n]) ** 2
            bc += (vectors[c, n] - vectors[b, n]) ** 2
            sides = (vectors[b, i] - vectors[a, i]) * (vectors[c, j] - vectors[a, j])
            sides -= (vectors[b, j] - vectors[a, j]) * (vectors[c, i] - vectors[a, i])
            normal += sides * sides
        radius[triangle] = np.sqrt(ab * ac * bc / normal) / 2 if max(a, b, c) < count else np.inf
