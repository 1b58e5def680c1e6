"""The triangles between a grid's points, and interpolation between those."""

from functools import cached_property

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.geometry.distance import unit_vectors
from letkf_core.geometry.interpolation import Stencil, without_idle_nodes
from letkf_core.geometry.mesh import cells, gaps, quadrilaterals
from letkf_core.geometry.mesh.delaunay import Triangulation
from letkf_core.geometry.mesh.point_grid import PointGrid

_PLANE_SIZE = 0.05  # A plane is laid on the sphere, at most so far from its pole on each axis.
_ROUNDING = 1e-9


def mesh_of(grid: PointGrid) -> "Mesh":
    if len(grid.names) != 2:
        raise InputError(
            "interpolation between points needs one or two coordinates, "
            f"but the grid has {', '.join(grid.names)}"
        )
    return grid.kept("mesh", lambda: Mesh(grid))


class Mesh:
    """Lengths are those on the unit sphere, on which a plane is laid from the sphere's centre.

    Attributes:
        source: For each vertex, its grid point: the best of those that coincide. -1 for a ghost.
        vertex_of: For each grid point, its vertex.
        radius: Of the circle through each triangle's corners; infinite beside a ghost.
        structured: Whether the last two axes of the array are the rows and columns of cells.
        inside: For each triangle, whether it lies within the domain, judged by the spacing.
    """

    def __init__(self, grid: PointGrid) -> None:
        self.grid = grid
        placed = np.flatnonzero(grid.placed)
        points, point_of = self._with_images(self._wrapped(grid.points(placed)), placed)
        if not grid.spherical:
            self._middle = (points.min(axis=0) + points.max(axis=0)) / 2
            self._scale = 2 * _PLANE_SIZE / (np.ptp(points, axis=0).max() or 1.0)
        vectors = self._laid(points)
        spacing = max(np.ptp(column) for column in vectors.T) / np.sqrt(len(vectors))
        # Copies in a halo can differ by the rounding of single precision.
        tolerance = max(min(1e-6, 3e-4 * spacing) if grid.spherical else 1e-6 * spacing, 1e-12)
        self.triangles = triangles = Triangulation(vectors, tolerance)
        self.vertex_of = np.zeros(grid.size, np.int32)
        originals = triangles.order < len(placed)
        self.vertex_of[placed[triangles.order[originals]]] = triangles.same_as[originals]
        self.source = np.append(self._best_copies(point_of[triangles.order]), [-1] * 4)
        self.radius = gaps.circle_radii(triangles)
        self.structured = quadrilaterals.are_cells(self)
        self.inside = gaps.inside(triangles, self.radius, self.source, grid, self.structured)

    def embed(self, points: Array) -> Array:
        """Unit vectors from coordinates `(..., axis)`."""
        return self._laid(self._wrapped(points))

    def stencil(self, points: Array) -> Stencil:
        """Its weights are NaN outside the domain, in a gap or beside an inactive point."""
        triangles, known = self.triangles, np.isfinite(points[:, 0] + points[:, 1])
        targets = self.embed(np.where(known[:, None], points, self.grid.coordinates[0]))
        triangle, weight = triangles.locate(targets)
        good = self._is_usable(triangle, weight)
        # The domain's edge is curved and rounded, so a target on it can fall just outside.
        for side in range(3):
            rest = np.flatnonzero(~good)
            other = triangles.across[triangle[rest], side]
            shares = triangles.weights(targets[rest], other)
            close = np.flatnonzero(shares.min(axis=1) >= -self.slack(self.radius[other]))
            close = close[self._is_usable(other[close], shares[close])]
            triangle[rest[close]], weight[rest[close]] = other[close], shares[close]
            good[rest[close]] = True
        vertex = triangles.corner[triangle]
        weight = self.on_the_surface(triangles, vertex, weight)
        weight[~good] = np.nan
        # A ghost is no grid point, so a real corner takes its place.
        real = np.where(vertex < triangles.count, vertex, vertex.min(axis=1, keepdims=True))
        stencil = Stencil(self.source[real].clip(0), weight)
        if self.structured and not self.grid.period:
            stencil = quadrilaterals.bilinear(self, targets, triangle, stencil)
        stencil.weight[~known] = np.nan
        return without_idle_nodes(*stencil)

    def slack(self, radius: Array) -> Array:
        """By what share of a cell a target may pass its edge, for curvature and rounding."""
        return (
            np.minimum(1e-3 + radius, 0.03) if self.grid.spherical else np.full(radius.shape, 1e-6)
        )

    def is_absent(self, point: Array) -> Array:
        """Whether each of some values of `source` is a ghost, or a point that is not active."""
        active = self.grid.active
        return point < 0 if active is None else (point < 0) | ~active.ravel()[point]

    def on_the_surface(self, triangles: Triangulation, vertex: Array, weight: Array) -> Array:
        """Weights that are linear in a plane's coordinates, without those of mere rounding."""
        weight = np.where(np.abs(weight) > _ROUNDING, weight, 0.0)
        if not self.grid.spherical:
            weight *= triangles.vectors[:, 2][vertex]
        with np.errstate(invalid="ignore", divide="ignore"):
            return weight / (weight[:, 0] + weight[:, 1] + weight[:, 2])[:, None]

    @cached_property
    def has_cells(self) -> bool:
        """Whether the grid's corners are there, and surround its points."""
        return self.grid.corners is not None and cells.surround_their_points(self)

    def _is_usable(self, triangle: Array, weight: Array) -> Array:
        read = ~(np.abs(weight) <= _ROUNDING)
        absent = self.is_absent(self.source[self.triangles.corner[triangle]])
        good = np.asarray(~(read & absent).any(axis=1))
        between = good & (read.sum(axis=1) > 1)
        if self.structured or not self.has_cells:
            good[between] = self.inside[triangle[between]]
        else:
            good[between] = cells.cover(self, triangle[between])
        return good

    def _wrapped(self, points: Array) -> Array:
        if not self.grid.period:
            return points
        periods = np.array([self.grid.period.get(name, 0.0) for name in self.grid.names])
        return points - periods * np.floor(points / np.where(periods > 0, periods, 1.0))

    def _laid(self, points: Array) -> Array:
        if self.grid.spherical:
            return unit_vectors(points)
        flat = ((points - self._middle) * self._scale).clip(-1e3, 1e3)
        vectors = np.concatenate([flat, np.ones((*flat.shape[:-1], 1))], axis=-1)
        return vectors / np.sqrt(1 + flat[..., :1] ** 2 + flat[..., 1:] ** 2)

    def _with_images(self, points: Array, point_of: Array) -> tuple[Array, Array]:
        """Points near a periodic seam appear again on its other side."""
        reach = min(max(0.1, 16 / np.sqrt(len(points))), 1.0)
        for name, period in self.grid.period.items():
            step = period * (np.array(self.grid.names) == name)
            along = points[:, self.grid.names.index(name)] / period
            low, high = along <= reach, along >= 1 - reach
            points = np.concatenate([points, points[low] + step, points[high] - step])
            point_of = np.concatenate([point_of, point_of[low], point_of[high]])
        return points, point_of

    def _best_copies(self, point: Array) -> Array:
        """Of points that coincide: an active one, then one off the array's edge, then the first."""
        same_as, grid = self.triangles.same_as, self.grid
        copies = np.flatnonzero(np.bincount(same_as)[same_as] > 1)
        rank = np.zeros(len(copies), np.intp)
        if grid.active is not None:
            rank += 4 * ~grid.active.ravel()[point[copies]]
        if len(grid.shape) > 1:
            along = np.unravel_index(point[copies], grid.shape)
            for index, length in zip(along[-2:], grid.shape[-2:], strict=True):
                rank += (index == 0) | (index == length - 1)
        copies = copies[np.lexsort((point[copies], rank, same_as[copies]))]
        vertex, best = np.unique(same_as[copies], return_index=True)
        point[vertex] = point[copies[best]]
        return point[same_as]
