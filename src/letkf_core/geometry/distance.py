"""Distances between points `(..., axis)` in a grid's coordinates."""

import numpy as np
from scipy.spatial import KDTree

from letkf_core.arrays import Array
from letkf_core.geometry.grid import EARTH_RADIUS_KM, Grid
from letkf_core.geometry.mesh.point_grid import PointGrid


def distance(grid: Grid, a: Array, b: Array) -> Array:
    """Great circles in km on the sphere; otherwise straight lines, the short way round."""
    if grid.spherical:
        return chord_to_km(np.linalg.norm(unit_vectors(a) - unit_vectors(b), axis=-1))
    return np.sqrt(sum(gap * gap for gap in axis_gaps(grid, a, b)))


def axis_gaps(grid: Grid, a: Array, b: Array) -> list[Array]:
    """The separation along each axis; on the sphere in km, along the more poleward parallel."""
    gaps = [_gap(grid, name, a[..., n] - b[..., n]) for n, name in enumerate(grid.names)]
    if not grid.spherical:
        return gaps
    poleward = np.maximum(np.abs(a[..., 0]), np.abs(b[..., 0]))
    north, east = (EARTH_RADIUS_KM * np.radians(gap) for gap in gaps)
    return [north, east * np.cos(np.radians(poleward))]


def unit_vectors(points: Array) -> Array:
    lat, lon = np.radians(points[..., 0]), np.radians(points[..., 1] % 360)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)


def chord_to_km(chord: Array) -> Array:
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1.0))


def km_to_chord(km: float) -> float:
    return float(2 * np.sin(min(km / (2 * EARTH_RADIUS_KM), np.pi / 2)))


def nearest_points(grid: Grid, points: Array) -> Array:
    """The flat index of the active point nearest to each of `points`; on axes, axis by axis."""
    if isinstance(grid, PointGrid):
        active, tree = grid.kept("tree", lambda: _tree(grid))
        return np.asarray(active[tree.query(_searchable(grid, points)[0])[1]])
    along = []
    for name, targets in zip(grid.names, points.T, strict=True):
        distinct, place = np.unique(targets, return_inverse=True)
        gaps = [_gap(grid, name, grid.axes[name] - target).argmin() for target in distinct]
        along.append(np.array(gaps, dtype=np.intp)[place])
    return np.asarray(np.ravel_multi_index(along, grid.shape))


def _tree(grid: Grid) -> tuple[Array, KDTree]:
    active = np.arange(grid.size) if grid.active is None else np.flatnonzero(grid.active)
    points, periods = _searchable(grid, grid.points(active))
    return active, KDTree(points, boxsize=periods, balanced_tree=False, compact_nodes=False)


def _searchable(grid: Grid, points: Array) -> tuple[Array, Array | None]:
    """Coordinates in which straight distances rank as the grid's do, and their periods."""
    if not grid.period:
        return unit_vectors(points) if grid.spherical else points, None
    periods = np.array([grid.period.get(name, 0.0) for name in grid.names])
    length = np.where(periods > 0, periods, 1.0)
    # Twice, since the remainder of a tiny negative number rounds to the period itself.
    return np.where(periods > 0, points % length % length, points), periods


def _gap(grid: Grid, name: str, difference: Array) -> Array:
    period = 360.0 if grid.spherical and name == "lon" else grid.period.get(name)
    if period is not None:
        difference = difference - period * np.rint(difference / period)
    return np.abs(difference)
