"""A static background covariance in the form of Miyoshi's 3D-Var for SPEEDY.

From the control vector to the state, the square root U of B applies

1. Gaussian correlations within each field: zonal ones with a length for each latitude, and
   meridional ones with a single length. Levels are independent. The control vector holds the
   amplitudes of zonal waves, in which the zonal correlations are diagonal;
2. the samples' root mean square at each grid point;
3. the balance, which adds to u and v a share of the geostrophic wind of T and ps. The share is
   regressed for each level and latitude.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.linalg import LinearOperator

from letkf_core.arrays import Array
from letkf_core.errors import InputError, real_array, require
from letkf_core.geometry.grid import Grid
from letkf_core.models.protocol import Field

LENGTHS = np.geomspace(0.2, 20, 200)  # In grid steps.
LAGS = 20
KELVIN_PER_HECTOPASCAL = 0.26  # T/ps, in the pressure force on a σ level.


class GridpointCovarianceRoot(LinearOperator):
    """U, from a control vector to the flat state, fitted to samples of forecast error.

    Args:
        samples: Forecast differences, `(sample, field, lat, lon)`.
        fields: u, v and T on the same levels of 1000 σ, from the ground; ps in hPa; and any others.
        grid: The global grid.
    """

    def __init__(self, samples: Array, fields: Sequence[Field], grid: Grid) -> None:
        samples, self._state_shape = real_array("samples", samples), (len(fields), *grid.shape)
        if samples.shape[1:] != self._state_shape or len(samples) < 2:
            raise InputError(
                f"samples must be at least two of shape {self._state_shape}, "
                f"got shape {samples.shape}"
            )
        require("samples", samples, np.isfinite(samples), "finite")
        self._deviation = np.sqrt(np.mean(samples**2, axis=0))
        self._fit_correlations(samples)
        self._fit_balance(samples, fields)
        super().__init__(float, (samples[0].size, self._zonal.size))

    def _fit_correlations(self, samples: Array) -> None:
        rows, columns = samples.shape[-2:]
        power = sum(np.abs(np.fft.rfft(sample)) ** 2 for sample in samples)
        lengths = _fitted_length(np.fft.irfft(power, columns)[..., : min(LAGS, columns // 2) + 1])
        around = np.minimum(np.arange(columns), columns - np.arange(columns))
        spectrum = np.fft.rfft(_gaussian(around, lengths)).real
        # Real and imaginary parts. `irfft` counts a wave twice, but for the mean and the shortest.
        single = 2 * np.arange(spectrum.shape[-1]) % columns == 0
        parts = np.where(single[:, None], [1.0, 0.0], 2.0).ravel()
        root = np.sqrt(np.maximum(spectrum, 0).repeat(2, axis=-1) * parts)
        self._zonal, self._zonal_adjoint = root / np.maximum(parts, 1), root

        products = sum(sample @ sample.swapaxes(1, 2) for sample in samples)
        lagged = [np.trace(products, lag, 1, 2) for lag in range(min(LAGS, rows // 2) + 1)]
        by_lag = _gaussian(np.arange(rows), _fitted_length(np.transpose(lagged)))
        values, vectors = np.linalg.eigh(by_lag[:, abs(np.arange(rows) - np.arange(rows)[:, None])])
        self._meridional = (
            vectors * np.sqrt(np.maximum(values, 0))[:, None] @ vectors.swapaxes(1, 2)
        )

    def _fit_balance(self, samples: Array, fields: Sequence[Field]) -> None:
        names, levels = np.array([f.variable for f in fields]), np.array([f.level for f in fields])
        self._u, self._v, sigma = names == "u", names == "v", levels[names == "T"] / 1000
        same = all(np.array_equal(levels[wind] / 1000, sigma) for wind in (self._u, self._v))
        if not (same and len(sigma) and (np.diff(sigma) < 0).all() and "ps" in names):
            raise InputError(
                "fields must have ps, and u, v and T on the same levels from the ground"
            )
        # Geopotential over the gas constant. The regression supplies that, f and the grid's steps.
        depth, own = -np.diff(np.log(sigma), prepend=0), np.eye(len(sigma))
        layer_mean = (own + np.eye(len(sigma), k=-1)) / np.r_[1, [2] * (len(sigma) - 1)][:, None]
        self._mass = np.isin(names, ("T", "ps"))
        is_temperature = names[self._mass] == "T"
        self._geopotential = np.full((len(sigma), len(is_temperature)), KELVIN_PER_HECTOPASCAL)
        self._geopotential[:, is_temperature] = np.cumsum(depth[:, None] * layer_mean, axis=0)
        self._northward = np.asarray(np.gradient(np.eye(samples.shape[-2]), axis=0))

        cross, auto = np.zeros((2, 2, len(sigma), samples.shape[-2], 1))
        for sample in samples:
            slopes = np.array(self._slopes(sample))
            cross += np.sum(slopes * [sample[self._u], sample[self._v]], -1, keepdims=True)
            auto += np.sum(slopes**2, -1, keepdims=True)
        self._share = cross / (auto + 1e-100)

    def _slopes(self, state: Array) -> tuple[Array, Array]:
        """Of the geopotential: northward, which balances u, and eastward."""
        geopotential = _across_fields(self._geopotential, state[self._mass])
        return self._northward @ geopotential, _eastward(geopotential)

    def _matvec(self, control: Array) -> Array:
        amplitudes = self._meridional @ (self._zonal * control.reshape(self._zonal.shape))
        state: Array = np.fft.irfft(amplitudes.view(complex), self._state_shape[-1], norm="ortho")
        state *= self._deviation
        north, east = self._slopes(state)
        state[self._u] += self._share[0] * north
        state[self._v] += self._share[1] * east
        return state.ravel()

    def _rmatvec(self, state: Array) -> Array:
        state = state.reshape(self._state_shape).astype(float)
        north, east = self._share[0] * state[self._u], self._share[1] * state[self._v]
        geopotential = self._northward.T @ north - _eastward(east)
        state[self._mass] += _across_fields(self._geopotential.T, geopotential)
        state *= self._deviation
        amplitudes = self._meridional @ np.fft.rfft(state, norm="ortho").view(float)
        amplitudes *= self._zonal_adjoint
        return amplitudes.ravel()


def _across_fields(matrix: Array, fields: Array) -> Array:
    return (matrix @ fields.reshape(len(fields), -1)).reshape(-1, *fields.shape[1:])


def _eastward(values: Array) -> Array:
    return (np.roll(values, -1, -1) - np.roll(values, 1, -1)) / 2


def _gaussian(lags: Array, lengths: Array) -> Array:
    return np.exp(-0.5 * (lags / lengths[..., None]) ** 2)


def _fitted_length(covariance: Array) -> Array:
    """Of the Gaussian that is nearest to the correlations, with the lags on the last axis."""
    correlation = covariance / (covariance[..., :1] + 1e-100)
    curves = _gaussian(np.arange(covariance.shape[-1]), LENGTHS)
    return LENGTHS[np.argmin((curves**2).sum(-1) - 2 * correlation @ curves.T, axis=-1)]
