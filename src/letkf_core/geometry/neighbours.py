"""Which observation sites lie around each point, and with what taper."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from letkf_core.arrays import Array
from letkf_core.compiling import compiled
from letkf_core.geometry.distance import axis_gaps, chord_to_km, distance, km_to_chord, unit_vectors
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.localization import EDGE_SLACK, Box, Localization


class Neighbourhoods(NamedTuple):
    """Point `i` has `site[start[i]:start[i + 1]]`, in rising order, each with its `taper`."""

    start: Array
    site: Array
    taper: Array

    def distinct(self) -> tuple[Array, Array]:
        """One point for each distinct neighbourhood, and each point's place in that list."""
        return _distinct(self.start, self.site, self.taper)


class SiteIndex:
    """A search tree over `sites`, `(site, axis)`. Without localization every site is near."""

    def __init__(self, grid: Grid, sites: Array, localization: Localization | None) -> None:
        self._grid, self._sites, self._localization = grid, sites, localization
        self._tree = None if localization is None else self._build_tree(sites)

    def around(self, points: Array) -> Neighbourhoods:
        """The sites with a taper above zero at each of `points`, `(point, axis)`."""
        count = len(self._sites)
        if self._localization is None:
            site = np.tile(np.arange(count), len(points))
            return Neighbourhoods(np.arange(len(points) + 1) * count, site, np.ones(len(site)))
        point, site, taper = self._pairs(points, self._localization)
        order = np.argsort(point * count + site)
        order = order[taper[order] > 0]
        start = np.searchsorted(point[order], np.arange(len(points) + 1))
        return Neighbourhoods(start, site[order], taper[order])

    def _pairs(self, points: Array, localization: Localization) -> tuple[Array, Array, Array]:
        grid = self._grid
        is_box = isinstance(localization, Box)
        reach = localization.reach * EDGE_SLACK
        # A box on the sphere fits in a circle of twice its half-width, and is cut out below.
        radius = km_to_chord(reach * (1 + is_box)) * EDGE_SLACK if grid.spherical else reach
        norm = np.inf if is_box and not grid.spherical else 2
        pairs = self._build_tree(points).sparse_distance_matrix(
            self._tree, radius, p=norm, output_type="ndarray"
        )
        point, site = pairs["i"], pairs["j"]
        if not isinstance(localization, Box):
            separation = chord_to_km(pairs["v"]) if grid.spherical else pairs["v"]
            return point, site, localization(separation)
        taper = np.ones(len(pairs))
        if localization.taper is not None or grid.spherical:
            ends = points.take(point, axis=0), self._sites.take(site, axis=0)
            if localization.taper is not None:
                taper *= localization.taper(distance(grid, *ends))
            if grid.spherical:
                taper *= np.maximum(*axis_gaps(grid, *ends)) <= reach
        return point, site, taper

    def _build_tree(self, points: Array) -> KDTree:
        if self._grid.spherical:
            return KDTree(unit_vectors(points), balanced_tree=False)
        if not self._grid.period:
            return KDTree(points, balanced_tree=False)
        periods = np.array([self._grid.period.get(name, 0.0) for name in self._grid.names])
        wrapped = points.copy()
        for axis in np.flatnonzero(periods):
            # Twice, because a tiny negative number wraps to the period itself.
            wrapped[:, axis] = wrapped[:, axis] % periods[axis] % periods[axis]
        return KDTree(wrapped, boxsize=periods, balanced_tree=False)


@compiled()
def _distinct(start: Array, site: Array, taper: Array) -> tuple[Array, Array]:
    count = len(start) - 1
    table = np.full(2 * count + 1, -1)  # Open hashing; entries index `examples`.
    examples, place = np.empty(count, np.intp), np.empty(count, np.intp)
    found = 0
    for point in range(count):
        first, length = start[point], start[point + 1] - start[point]
        key = 0
        for n in range(first, first + length):
            key = (key * 1_000_003 + site[n] + int(taper[n] * 2**30)) & (2**40 - 1)
        slot = key % len(table)
        while table[slot] >= 0:
            other = examples[table[slot]]
            same = start[other + 1] - start[other] == length
            for n in range(length if same else 0):
                mine, theirs = first + n, start[other] + n
                same = same and site[mine] == site[theirs] and taper[mine] == taper[theirs]
            if same:
                break
            slot = (slot + 1) % len(table)
        if table[slot] < 0:
            table[slot], examples[found] = found, point
            found += 1
        place[point] = table[slot]
    return examples[:found], place
