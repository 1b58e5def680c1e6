"""Weights for one layer: the kernel where it can, the reference where it must."""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.filters.kernel import solve as kernel
from letkf_core.filters.kernel.reference import local_weights
from letkf_core.filters.kernel.whitening import Departures
from letkf_core.filters.result import Weights
from letkf_core.geometry.neighbours import Neighbourhoods


class LayerSolver:
    """Solves with R⁻¹ multiplied by each observation's `weight` in this layer."""

    def __init__(self, departures: Departures, weight: Array, symmetric: bool = True) -> None:
        self.departures, self.weight, self._symmetric = departures, weight, symmetric
        once = not departures.network.correlated_between_sites
        self.sites = departures.by_site(weight) if once else None

    def __call__(self, near: Neighbourhoods, points: Array, inflation: Array) -> Array:
        """The kernel's D at each of `points`, which index `near`; `inflation` is one for each."""
        members = self.departures.members
        if self.sites is None:
            weights = np.empty((len(points), members, self.departures.rows.shape[1]))
            unsolved = np.arange(len(points))
        else:
            weights, unsolved = kernel.solve(self.sites, *near, points, inflation, members)
        for n in unsolved:
            local = self.departures.local(near, points[n], self.weight)
            mean, root = local_weights(*local, inflation[n])
            weights[n, :, members:] = 0.0
            weights[n, :, :members] = mean[:, None] + root - np.eye(members)
        if not self._symmetric:
            _use_eigenvector_root(weights)
        return weights


def _use_eigenvector_root(weights: Array) -> None:
    """Replace W = UΣ^½Uᵀ by UΣ^½, the root of Bishop et al. (2001). It shifts the mean."""
    members = weights.shape[1]
    observed = weights.any(axis=(1, 2))
    parts = Weights.from_increments(weights[observed])
    values, vectors = np.linalg.eigh(parts.perturbation)
    root = vectors * values[:, None, :]
    weights[observed, :, :members] = parts.mean[:, :, None] + root - np.eye(members)
