"""A static background covariance for a global atmosphere, with mass and wind in balance.

After Parrish and Derber (1992), with a balance that is regressed at each latitude. From the
control vector to the state, the square root U of B applies

1. for each total wavenumber, the root of the covariance between levels, separately for the
   rotational wind, the divergent wind, the unbalanced mass field and each other variable;
2. the spherical harmonic transforms;
3. the balance, which adds to T and ps a linear function of the column's streamfunction;
4. a factor for each field and latitude that restores the samples' variance there.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.linalg import LinearOperator

from letkf_core.arrays import Array
from letkf_core.errors import InputError, real_array, require
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.harmonics import Harmonics

MASS_VARIABLES = ("T", "ps")
RIDGE = 0.01  # Neighbouring levels of ψ are nearly collinear.
VARIANCE_DRAWS = 100


class GlobalCovarianceRoot(LinearOperator):
    """U, from a control vector to the flat state, fitted to samples of forecast error.

    Args:
        samples: Forecast differences, `(sample, field, lat, lon)`.
        variables: Each field's variable. `u` and `v` must be on the same levels.
        grid: The global grid.
    """

    def __init__(self, samples: Array, variables: Sequence[str], grid: Grid) -> None:
        samples, names = real_array("samples", samples), np.asarray(variables)
        if samples.shape[1:] != (len(names), *grid.shape) or len(samples) < 2:
            raise InputError(
                f"samples must be at least two of shape {(len(names), *grid.shape)}, "
                f"got shape {samples.shape}"
            )
        require("samples", samples, np.isfinite(samples), "finite")
        self._u, self._v = names == "u", names == "v"
        if not 0 < self._u.sum() == self._v.sum():
            raise InputError(f"variables must have u and v on the same levels, got {variables}")
        self._mass, self._scalar = np.isin(names, MASS_VARIABLES), ~(self._u | self._v)
        self._harmonics = Harmonics(grid)
        self._state_shape = samples.shape[1:]
        self._control_shape = (len(names), *self._harmonics.exists.shape)
        total = np.arange(self._control_shape[-1])
        self._to_streamfunction = (total > 0) / np.sqrt(np.maximum(total * (total + 1), 1))
        super().__init__(float, (samples[0].size, int(np.prod(self._control_shape))))

        samples = samples - samples.mean(0)
        coefficients = self._fit_balance(samples, grid.area_weights)
        self._fit_spectra(coefficients, groups=np.where(self._mass, "mass", names))
        self._fit_variance(samples)

    def _fit_balance(self, samples: Array, area: Array) -> Array:
        """Regress mass on ψ, and return the coefficients of the winds and of what remains."""
        harmonics = self._harmonics
        coefficients = np.empty((len(samples), *self._control_shape))
        for spectrum, sample in zip(coefficients, samples * area, strict=True):
            winds = harmonics.wind_adjoint(sample[self._u], sample[self._v])
            spectrum[self._u], spectrum[self._v] = winds
        psi = np.stack([self._streamfunction(spectrum) for spectrum in coefficients])
        auto = _smooth(np.einsum("skyx,slyx->ykl", psi, psi))
        cross = _smooth(np.einsum("skyx,sfyx->ykf", psi, samples[:, self._mass]))
        self._balance = np.linalg.solve(auto * (1 + RIDGE * np.eye(auto.shape[1])), cross)
        for spectrum, sample, column in zip(coefficients, samples, psi, strict=True):
            unbalanced = sample.copy()
            unbalanced[self._mass] -= _by_latitude(self._balance.swapaxes(1, 2), column)
            spectrum[self._scalar] = harmonics.scalar_adjoint(unbalanced[self._scalar] * area)
        return coefficients

    def _fit_spectra(self, coefficients: Array, groups: Array) -> None:
        count = len(coefficients) * self._harmonics.exists.sum(0)
        covariance = np.einsum("sfmn,sgmn->nfg", coefficients, coefficients) / count[:, None, None]
        covariance *= groups[:, None] == groups
        # The root is taken of correlations, because the variables differ by orders of magnitude.
        deviation = np.sqrt(np.einsum("nff->nf", covariance))[:, :, None] + 1e-100
        values, vectors = np.linalg.eigh(covariance / deviation / deviation.swapaxes(1, 2))
        self._roots = deviation * vectors * np.sqrt(np.maximum(values, 0))[:, None, :]

    def _fit_variance(self, samples: Array) -> None:
        self._factor = np.ones((*self._state_shape[:2], 1))
        rng = np.random.default_rng(0)
        modelled = np.zeros(self._state_shape)
        for _ in range(VARIANCE_DRAWS):
            modelled += (
                self._matvec(rng.standard_normal(self.shape[1])).reshape(modelled.shape) ** 2
            )
        wanted = _smooth(samples.var(0, ddof=1).mean(-1).T)
        present = _smooth(modelled.mean(-1).T / VARIANCE_DRAWS)
        self._factor = np.sqrt(wanted / (present + 1e-100)).T[:, :, None]

    def _streamfunction(self, coefficients: Array) -> Array:
        return self._harmonics.scalar(coefficients[self._u] * self._to_streamfunction)

    def _matvec(self, control: Array) -> Array:
        coefficients = _by_wavenumber(self._roots, control.reshape(self._control_shape))
        state = np.empty(self._state_shape)
        winds = self._harmonics.wind(coefficients[self._u], coefficients[self._v])
        state[self._u], state[self._v] = winds
        state[self._scalar] = self._harmonics.scalar(coefficients[self._scalar])
        psi = self._streamfunction(coefficients)
        state[self._mass] += _by_latitude(self._balance.swapaxes(1, 2), psi)
        return (state * self._factor).ravel()

    def _rmatvec(self, state: Array) -> Array:
        state = state.reshape(self._state_shape) * self._factor
        coefficients = np.empty(self._control_shape)
        winds = self._harmonics.wind_adjoint(state[self._u], state[self._v])
        coefficients[self._u], coefficients[self._v] = winds
        coefficients[self._scalar] = self._harmonics.scalar_adjoint(state[self._scalar])
        psi = _by_latitude(self._balance, state[self._mass])
        coefficients[self._u] += self._harmonics.scalar_adjoint(psi) * self._to_streamfunction
        return _by_wavenumber(self._roots.swapaxes(1, 2), coefficients).ravel()


def _smooth(by_latitude: Array) -> Array:
    return gaussian_filter1d(by_latitude, 1.0, axis=0, mode="nearest")


def _by_latitude(matrices: Array, fields: Array) -> Array:
    return (matrices @ fields.swapaxes(0, 1)).swapaxes(0, 1)


def _by_wavenumber(matrices: Array, coefficients: Array) -> Array:
    return (matrices @ np.ascontiguousarray(coefficients.transpose(2, 0, 1))).transpose(1, 2, 0)
