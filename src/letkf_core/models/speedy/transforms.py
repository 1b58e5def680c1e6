"""Spherical harmonic transforms that use the symmetries which Dinosaur's dense products do not.

A spectral field is `(row, l)`: row 0 has the zonal wavenumber m = 0, and rows 2m - 1 and 2m have
its cosine and sine. Only l ≥ m is used. Cosines are even in longitude and sines odd, so the Fourier
sums need only the longitudes from 0 to 180°.

Both functions take `legendre` as `(m, l, lat)`, and `cosines` and `sines` as `(lon, m)`.
"""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.compiling import compiled


@compiled()
def to_grid(spectral: Array, legendre: Array, cosines: Array, sines: Array, grid: Array) -> None:
    """Fill `grid`, `(level, lon, lat)`."""
    (levels, lons, lats), (waves, degrees, _) = grid.shape, legendre.shape
    fourier = np.empty((2, levels, waves, lats), np.float32)
    packed = np.empty(2 * levels * degrees, np.float32)
    summed = np.empty((2 * levels, lats), np.float32)
    for m in range(waves):
        lines = packed[: 2 * levels * (degrees - m)].reshape(2 * levels, degrees - m)
        for part in range(2):
            for k in range(levels):
                _copy(spectral[k, max(2 * m - 1 + part, 0), m:], lines[part * levels + k])
        np.dot(lines, legendre[m, m:], summed)
        for part in range(2):
            for k in range(levels):
                _copy(summed[part * levels + k], fourier[part, k, m])
    halves = np.empty((2, len(cosines), lats), np.float32)
    even, odd = halves[0], halves[1]
    for k in range(levels):
        np.dot(cosines, fourier[0, k], even)
        np.dot(sines, fourier[1, k], odd)
        for i in range(len(even)):
            east, west = grid[k, i], grid[k, -i % lons]
            for j in range(lats):
                west[j] = even[i, j] - odd[i, j]
            for j in range(lats):
                east[j] = even[i, j] + odd[i, j]


@compiled()
def to_spectral(
    grid: Array, legendre: Array, cosines: Array, sines: Array, spectral: Array
) -> None:
    """Fill `spectral`, `(level, row, l)`. The bases must hold the weights of the quadrature."""
    (levels, lons, lats), (waves, degrees, _) = grid.shape, legendre.shape
    fourier = np.empty((2, levels, waves, lats), np.float32)
    halves = np.empty((2, len(cosines), lats), np.float32)
    even, odd = halves[0], halves[1]
    for k in range(levels):
        for i in range(len(even)):
            east, west = grid[k, i], grid[k, -i % lons]
            for j in range(lats):
                even[i, j] = east[j] + west[j]
            for j in range(lats):
                odd[i, j] = east[j] - west[j]
        np.dot(cosines.T, even, fourier[0, k])
        np.dot(sines.T, odd, fourier[1, k])
    packed = np.empty(2 * levels * degrees, np.float32)
    lines = np.empty((2 * levels, lats), np.float32)
    spectral[:] = 0
    for m in range(waves):
        for part in range(2):
            for k in range(levels):
                _copy(fourier[part, k, m], lines[part * levels + k])
        summed = packed[: 2 * levels * (degrees - m)].reshape(2 * levels, degrees - m)
        np.dot(lines, legendre[m, m:].T, summed)
        for part in range(2 if m else 1):
            for k in range(levels):
                _copy(summed[part * levels + k], spectral[k, max(2 * m - 1 + part, 0), m:])


@compiled(inline="always")
def _copy(source: Array, target: Array) -> None:
    for n in range(len(target)):  # Numba's assignment to a slice is several times slower.
        target[n] = source[n]
