"""Which observation sites lie around each point, and with what taper."""

import math

import numpy as np

from letkf_core.arrays import Array
from letkf_core.geometry.box_tree import BoxTree
from letkf_core.geometry.compiled_tapers import gaspari_cohn, gaussian
from letkf_core.geometry.distance import axis_gaps, km_to_chord, unit_vectors
from letkf_core.geometry.grid import EARTH_RADIUS_KM, Grid
from letkf_core.geometry.localization import (
    EDGE_SLACK,
    Box,
    GaspariCohn,
    Gaussian,
    Localization,
    Step,
)
from letkf_core.geometry.neighbourhoods import Neighbourhoods


class SiteIndex:
    """A search over `sites`, `(site, axis)`. Without localization every site is near.

    The grid only says how distance is measured: sites and points may lie anywhere, in any order.
    """

    def __init__(self, grid: Grid, sites: Array, localization: Localization | None) -> None:
        self._grid, self._sites, self.count = grid, sites, len(sites)
        self._taper = localization.taper if isinstance(localization, Box) else localization
        self.cap = None if localization is None else localization.max_observations
        # Whether points with the same sites have the same analysis.
        self.flat = isinstance(self._taper, Step | None) and self.cap is None
        self._half_width = radius = math.inf
        if isinstance(localization, Box):
            self._half_width = localization.half_width * EDGE_SLACK
        if self._taper is not None:
            # Gaspari-Cohn is zero on its edge, where the others are inclusive.
            slack = 1 - 1e-12 if isinstance(self._taper, GaspariCohn) else EDGE_SLACK
            radius = self._taper.reach * slack
        if localization is None:
            self._tree = None
        elif grid.spherical:
            # A box on the sphere fits in a circle of twice its half-width, and is cut out later.
            radius = min(radius, 2 * self._half_width * EDGE_SLACK)
            chord = km_to_chord(radius) if radius < math.pi * EARTH_RADIUS_KM else 3.0
            self._tree = BoxTree(unit_vectors(sites), np.zeros(3), math.inf, chord)
        else:
            periods = np.array([grid.period.get(name, 0.0) for name in grid.names])
            self._tree = BoxTree(sites, periods, self._half_width, radius)

    def around(self, points: Array) -> Neighbourhoods:
        """The sites with a taper above zero at each of `points`, `(point, axis)`."""
        if self._tree is None:
            count = self.count
            site = np.tile(np.arange(count, dtype=np.uint32), len(points))
            return Neighbourhoods(np.arange(len(points) + 1) * count, site, np.ones(len(site)))
        spherical = self._grid.spherical
        start, site, squares = self._tree.search(unit_vectors(points) if spherical else points)
        separation = None if self.cap is None else squares.copy()
        near = Neighbourhoods(start, site, self._to_tapers(squares), self.cap, separation)
        if spherical and self._half_width < math.inf:
            ends = points.repeat(np.diff(start), axis=0), self._sites.take(site, axis=0)
            near.taper *= np.maximum(*axis_gaps(self._grid, *ends)) <= self._half_width
        return near if near.taper.min(initial=1.0) > 0 else near.only(near.taper > 0)

    def _to_tapers(self, values: Array) -> Array:
        """From the squares of straight distances, all within reach, and in their place."""
        taper, unit = self._taper, 1.0
        if taper is None or isinstance(taper, Step):
            values.fill(1.0)
            return values
        if self._grid.spherical:
            values *= 0.25
            np.arcsin(np.sqrt(np.minimum(values, 1.0, out=values), out=values), out=values)
            values *= values
            unit = 2 * EARTH_RADIUS_KM
        if isinstance(taper, Gaussian):
            gaussian(values, -0.5 * (unit / taper.sigma) ** 2)
        else:
            gaspari_cohn(values, 2 * unit / taper.radius)
        return values
