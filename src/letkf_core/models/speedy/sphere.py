"""Spectral fields on the sphere: their transforms and derivatives, in single precision.

The layouts are those of `transforms`: `(level, row, l)` and `(level, lon, lat)`. The degrees l go
one past the truncation, because the winds need that one. The basis is Dinosaur's.
"""

import numpy as np
from scipy.special import gammaln, lpmv

from letkf_core.arrays import Array
from letkf_core.compiling import compiled
from letkf_core.models.speedy import transforms
from letkf_core.simd import aligned

GAP = 48  # Three cache lines, between fields that would otherwise evict each other.


def single(values: Array) -> Array:
    return np.ascontiguousarray(values, np.float32)


class Sphere:
    """A triangular `truncation` on a Gaussian grid of `rows` latitudes. `radius` is in m."""

    def __init__(self, truncation: int, rows: int, radius: float) -> None:
        self.sine, weights = np.polynomial.legendre.leggauss(rows)
        self.degree = degree = np.arange(truncation + 2)
        self.grid_shape, self.shape = (2 * rows, rows), (2 * truncation + 1, truncation + 2)
        self.laplacian = single(-degree * (degree + 1) / radius**2)
        self.kept = single(degree <= truncation)

        waves = np.arange(truncation + 1)
        legendre, secant = _legendre(waves, degree, self.sine), (1 - self.sine**2) ** -0.5
        angle = np.outer(np.arange(rows // 2 + 1) * np.pi / rows, waves)
        fourier = np.array([np.cos(angle), np.sin(angle)]) / np.sqrt(np.pi * (1 + (waves == 0)))
        self._backward = single(fourier.transpose(1, 2, 0).reshape(len(angle), -1))
        self._forward = single(self._backward * np.pi / rows)
        self._forward[[0, -1]] /= 2
        # The spectral form of a vector holds a factor cos(latitude).
        self._to_grid = {False: _on_a_line(legendre), True: _on_a_line(legendre * secant)}
        self._to_spectral = {
            vector: single((p * weights).swapaxes(1, 2)) for vector, p in self._to_grid.items()
        }

        m = (np.arange(self.shape[0])[:, None] + 1) // 2
        link = np.sqrt(np.maximum(degree**2 - m**2, 0) / np.abs(4 * degree**2 - 1))
        self._northward = single(np.array([(degree + 1) * link, (1 - degree) * link]) / radius)
        self._spreading = -self._northward[::-1]  # The divergence is minus the gradient's adjoint.
        is_cosine = np.arange(len(m))[:, None] % 2 * np.ones(self.shape)
        self._eastward = single(np.array([m * is_cosine, m * (is_cosine - 1)]) / radius)
        self._potential = single(np.r_[0, 1 / self.laplacian[1:]] * np.ones(self.shape))

    def empty(self, levels: int) -> Array:
        """Room for fields on the grid, each on a cache line and with a `GAP` after it."""
        size = self.grid_shape[0] * self.grid_shape[1]
        spaced = aligned(levels, (size + GAP) // 2).view(np.float32)
        return spaced[:, :size].reshape(levels, *self.grid_shape)

    def to_grid(self, spectral: Array, vector: bool = False, out: Array | None = None) -> Array:
        grid = np.empty((len(spectral), *self.grid_shape), "f") if out is None else out
        transforms.to_grid(single(spectral), self._to_grid[vector], self._backward, grid)
        return grid

    def to_spectral(self, grid: Array, vector: bool = False) -> Array:
        spectral = np.empty((len(grid), *self.shape), "f")
        if grid.dtype != np.float32 or grid.strides[-1] != grid.itemsize:
            grid = single(grid)
        transforms.to_spectral(grid, self._to_spectral[vector], self._forward, spectral)
        return spectral

    def gradient(self, scalar: Array) -> tuple[Array, Array]:
        return self._flow(np.zeros_like(scalar), scalar)

    def winds(self, vorticity: Array, divergence: Array) -> tuple[Array, Array]:
        return self._flow(vorticity * self._potential, divergence * self._potential)

    def divergence(self, east: Array, north: Array) -> Array:
        return self._summed(east, north, self._spreading)

    def curl(self, east: Array, north: Array) -> Array:
        return self._summed(north, east, -self._spreading)

    def _flow(self, psi: Array, chi: Array) -> tuple[Array, Array]:
        return self._summed(chi, psi, -self._northward), self._summed(psi, chi, self._northward)

    def _summed(self, along_lon: Array, along_lat: Array, weights: Array) -> Array:
        result = np.zeros(along_lon.shape, np.float32)
        _add_derivatives(single(along_lon), self._eastward, single(along_lat), weights, result)
        return result


@compiled()
def _add_derivatives(
    along_lon: Array, eastward: Array, along_lat: Array, weights: Array, result: Array
) -> None:
    """Along longitude a cosine and its sine swap; along latitude, degrees take their neighbours."""
    degrees = result.shape[2]
    from_sine, from_cosine = eastward[0].ravel()[:-degrees], eastward[1].ravel()[degrees:]
    from_above, from_below = weights[0].ravel()[1:], weights[1].ravel()[1:]  # Zero across rows.
    for k in range(len(result)):
        total, partners, values = result[k].ravel(), along_lon[k].ravel(), along_lat[k].ravel()
        _add_product(from_sine, partners[degrees:], total)
        _add_product(from_cosine, partners, total[degrees:])
        _add_product(from_above, values[1:], total)
        _add_product(from_below, values, total[1:])


@compiled()
def _add_product(factors: Array, values: Array, total: Array) -> None:
    for n in range(len(factors)):
        total[n] += factors[n] * values[n]


def _on_a_line(values: Array) -> Array:
    """In single precision, and starting on a cache line."""
    copy = aligned(values.size // 2).view(np.float32).reshape(values.shape)
    copy[:] = values
    return copy


def _legendre(waves: Array, degree: Array, sine: Array) -> Array:
    """`(m, l, lat)`, with a square that integrates to one."""
    m, n = waves[:, None, None], np.maximum(degree[:, None], waves[:, None, None])
    values = lpmv(m, n, sine) * np.sqrt((n + 0.5) * np.exp(gammaln(n - m + 1) - gammaln(n + m + 1)))
    # Tiny values near the poles would make subnormal products, which some processors do slowly.
    return np.where((degree[:, None] >= m) & (np.abs(values) > 1e-12), values, 0)
