"""The area that each point of a grid stands for, in any one unit."""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.geometry.mesh import cells
from letkf_core.geometry.mesh.mesh import Mesh, mesh_of
from letkf_core.geometry.mesh.point_grid import PointGrid
from letkf_core.simd import kernel


def cell_areas(grid: PointGrid) -> Array:
    """Active points that coincide share one cell. Off a surface, all areas are equal."""
    if len(grid.names) != 2:
        return np.ones(grid.size)
    mesh = mesh_of(grid)
    area = vertex_areas(mesh)[mesh.vertex_of]
    if mesh.has_cells:
        parts = np.array_split(np.arange(grid.size), grid.size // 50_000 + 1)
        exact = np.concatenate([_polygon_areas(cells.polygons(mesh, part)) for part in parts])
        area = np.where(exact > 0, exact, area)
    copies = np.bincount(mesh.vertex_of, None if grid.active is None else grid.active.ravel())
    return area / np.maximum(copies[mesh.vertex_of], 1)


def vertex_areas(mesh: Mesh) -> Array:
    """Voronoi cells. One at the domain's edge is completed in proportion to its missing angle."""
    triangles = mesh.triangles
    sums = np.zeros((len(triangles.vectors), 3))
    _add_triangles(triangles.vectors, triangles.corner, mesh.inside, sums)
    voronoi, third, angle = sums.T
    known = angle > 0
    if not known.any():
        return np.ones(len(sums))
    # At the edge, an obtuse triangle's negative part has no neighbour to make up for it.
    area = np.where(angle > 5.5, voronoi, np.maximum(voronoi, third / 2))
    area *= np.where(angle > 5.5, 1.0, 2 * np.pi / np.where(known, angle, 1.0))
    return np.where(area > 0, area, np.median(area[known]))


def _polygon_areas(corners: Array) -> Array:
    spokes = corners[:, 1:] - corners[:, :1]
    normal = np.cross(spokes[:, :-1], spokes[:, 1:]).sum(axis=1)
    return np.asarray(np.linalg.norm(normal, axis=1) / 2)


@kernel()
def _add_triangles(vectors: Array, corner: Array, inside: Array, sums: Array) -> None:
    """To each corner: its part of the triangle that is nearest to it, a third, and its angle."""
    for triangle in range(len(corner)):
        if not inside[triangle]:
            continue
        vertex = corner[triangle, 0], corner[triangle, 1], corner[triangle, 2]
        a = b = c = 0.0  # The squares of the sides opposite the corners.
        for n in range(3):
            a += (vectors[vertex[1], n] - vectors[vertex[2], n]) ** 2
            b += (vectors[vertex[2], n] - vectors[vertex[0], n]) ** 2
            c += (vectors[vertex[0], n] - vectors[vertex[1], n]) ** 2
        area = np.sqrt(max(4 * a * b - (a + b - c) ** 2, 1e-20 * a * b)) / 4
        for n in range(3):
            sums[vertex[n], 0] += (b * (a + c - b) + c * (a + b - c)) / (32 * area)
            sums[vertex[n], 1] += area / 3
            sums[vertex[n], 2] += np.arctan2(4 * area, b + c - a)
            a, b, c = b, c, a
