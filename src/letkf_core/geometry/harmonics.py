"""Real spherical harmonics on a global grid, for scalars and for winds."""

import numpy as np
from scipy.special import gammaln, lpmv

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.geometry.grid import Grid


class Harmonics:
    """Transforms at the triangular truncation that the grid resolves without aliasing.

    Coefficients are `(field, zonal wave, total wavenumber)`, with the zonal waves in the order
    1, cos λ, sin λ, cos 2λ, …, and grid values are `(field, lat, lon)`. Every harmonic has a mean
    square of one, so the adjoint of a transform, applied to area-weighted values, inverts it.
    """

    def __init__(self, grid: Grid) -> None:
        if not grid.spherical or "lon" not in grid.period or np.abs(grid.axes["lat"]).max() == 90:
            raise InputError("grid must be a global sphere without points on the poles")
        lat, lon = np.radians(grid.axes["lat"]), np.radians(grid.axes["lon"])
        truncation = (len(lon) - 1) // 3
        total = np.arange(truncation + 1)
        wave = np.arange(2 * truncation + 1)
        order = (wave + 1) // 2
        phase = order[:, None] * lon - np.where((wave > 0) & (wave % 2 == 0), np.pi / 2, 0)[:, None]
        amplitude = np.where(order == 0, 1, np.sqrt(2))[:, None]
        self.exists = order[:, None] <= total
        self._zonal = amplitude * np.cos(phase)
        self._zonal_slope = -amplitude * order[:, None] * np.sin(phase)

        self._legendre = _legendre(order, total, lat)
        gradient_norm = np.sqrt(np.maximum(total * (total + 1), 1))[:, None]
        step = 1e-5
        rise = _legendre(order, total, lat + step) - _legendre(order, total, lat - step)
        self._northward = rise / (2 * step) / gradient_norm
        self._eastward = self._legendre / np.cos(lat) / gradient_norm

    def scalar(self, coefficients: Array) -> Array:
        return _to_grid(coefficients, self._legendre, self._zonal)

    def scalar_adjoint(self, values: Array) -> Array:
        return _from_grid(values, self._legendre, self._zonal)

    def wind(self, rotational: Array, divergent: Array) -> tuple[Array, Array]:
        """u and v, from the coefficients of ψ and χ times √(n(n+1)) / radius."""
        both = np.concatenate([rotational, divergent])
        psi_x, chi_x = np.split(_to_grid(both, self._eastward, self._zonal_slope), 2)
        psi_y, chi_y = np.split(_to_grid(both, self._northward, self._zonal), 2)
        return chi_x - psi_y, chi_y + psi_x

    def wind_adjoint(self, u: Array, v: Array) -> tuple[Array, Array]:
        both = _from_grid(np.concatenate([v, u]), self._eastward, self._zonal_slope)
        both += _from_grid(np.concatenate([-u, v]), self._northward, self._zonal)
        return both[: len(u)], both[len(u) :]


def _legendre(order: Array, total: Array, lat: Array) -> Array:
    """Associated Legendre functions of mean square one, `(zonal wave, total wavenumber, lat)`."""
    m, n = order[:, None, None], total[None, :, None]
    norm = np.sqrt((2 * n + 1) * np.exp(gammaln(np.abs(n - m) + 1) - gammaln(n + m + 1)))
    return np.where(m <= n, norm * lpmv(np.minimum(m, n), n, np.sin(lat)), 0.0)


def _to_grid(coefficients: Array, meridional: Array, zonal: Array) -> Array:
    waves = np.ascontiguousarray(coefficients.swapaxes(0, 1)) @ meridional
    return np.tensordot(waves, zonal, (0, 0))


def _from_grid(values: Array, meridional: Array, zonal: Array) -> Array:
    return (np.tensordot(zonal, values, (1, 2)) @ meridional.swapaxes(1, 2)).swapaxes(0, 1)
