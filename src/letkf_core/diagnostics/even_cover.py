"""An even spread of sites over an area of any shape."""

import numpy as np
from scipy.spatial import KDTree

from letkf_core.arrays import Array
from letkf_core.geometry.distance import unit_vectors
from letkf_core.geometry.grid import Grid

RELAXATIONS = 50


def even_cover(grid: Grid, sites: Array, area: Array, count: int) -> Array:
    """Zero at `count` evenly spread `sites`, and elsewhere the gap to the nearest of those.

    Each centre starts as far as can be from the ones before. Lloyd's algorithm then moves it to
    the middle of the area that it serves.
    """
    points = _embedded(grid, sites)
    centres, gap = [], np.full(len(points), np.inf)
    for _ in range(min(count, len(points))):
        centres.append(points[np.argmax(gap)])
        gap = np.minimum(gap, np.linalg.norm(points - centres[-1], axis=1))
    middle = np.array(centres)
    for _ in range(RELAXATIONS):
        owner = KDTree(middle).query(points)[1]
        served = np.bincount(owner, area, len(middle))
        for axis, along in enumerate(points.T):
            moment = np.bincount(owner, area * along, len(middle))
            np.divide(moment, served, out=middle[:, axis], where=served > 0)
    return np.asarray(KDTree(points[KDTree(points).query(middle)[1]]).query(points)[0])


def _embedded(grid: Grid, sites: Array) -> Array:
    """Coordinates in which near sites are near, also across a seam."""
    if grid.spherical:
        return unit_vectors(sites)
    columns = []
    for name, along in zip(grid.names, sites.T, strict=True):
        if name in grid.period:
            radius = grid.period[name] / (2 * np.pi)
            columns += [radius * np.cos(along / radius), radius * np.sin(along / radius)]
        else:
            columns.append(along)
    return np.stack(columns, axis=-1)
