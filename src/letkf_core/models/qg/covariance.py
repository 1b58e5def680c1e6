"""A background covariance for a walled, periodic channel (after Parrish and Derber 1992).

The streamfunction is expanded in Fourier modes along the channel and, across it, in sines for the
eddies and cosines for the zonal mean. Modes are uncorrelated. Each has its own covariance between
levels, which is complex, so it holds how errors tilt with height.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator

from letkf_core.arrays import Array
from letkf_core.errors import InputError, real_array, require
from letkf_core.models.qg.constants import DX, LAYERS, NX, NY
from letkf_core.models.qg.fields import VERTICAL_PART


def estimate_spectrum(errors: Array) -> Array:
    """Each mode's covariance, `(y mode, x mode, level, level)`, from `(sample, level, y, x)`.

    The errors are not centred: 3D-Var has no other way to allow for a bias.
    """
    errors = real_array("errors", errors)
    if errors.ndim != 4 or len(errors) == 0 or errors.shape[2] < 3:
        raise InputError(f"errors must be (sample, level, y, x), got shape {errors.shape}")
    require("errors", errors, np.isfinite(errors), "finite")
    sines, cosines = _across(errors.shape[2])
    waves = np.fft.rfft(errors, norm="ortho")
    modes = sines.T @ waves
    modes[..., :1] = np.linalg.solve(cosines, waves[..., :1])
    modes = modes.transpose(2, 3, 1, 0)
    return modes @ modes.conj().swapaxes(-1, -2) / len(errors)


def separable(spectrum: Array) -> Array:
    """Each mode keeps its total variance, but all share the mean vertical structure, untilted."""
    variance = np.trace(spectrum, axis1=-2, axis2=-1).real
    vertical = spectrum.real.sum(axis=(0, 1)) / variance.sum()
    return (variance[..., None, None] * vertical).astype(complex)


def separable_in_state(spectrum: Array, stretching: float = 1.0) -> Array:
    """The spectrum of psi for which potential vorticity and the lids' θ are `separable`.

    Psi then keeps what the inversion gives it: long waves are deep and short ones shallow.
    """
    across, along = np.indices(spectrum.shape[:2])
    angles = np.pi * across / (2 * (NY - 1)), np.pi * along / NX
    laplacian = -sum((2 / DX * np.sin(angle)) ** 2 for angle in angles)
    layers = np.diag(np.r_[0, np.ones(LAYERS), 0])
    to_state = stretching * VERTICAL_PART + np.multiply.outer(laplacian, layers)
    to_psi = np.linalg.pinv(to_state, rcond=1e-10)  # A constant psi is no flow at all.
    of_state = separable(to_state @ spectrum @ to_state.swapaxes(-1, -2))
    return to_psi @ of_state @ to_psi.swapaxes(-1, -2)


def spectral_root(spectrum: Array, columns: int) -> LinearOperator:
    """U with B = UUᵀ, from the control vector to the flat `(level, y, x)` streamfunction."""
    rows, waves, levels = spectrum.shape[:3]
    if spectrum.shape != (rows, columns // 2 + 1, levels, levels):
        raise InputError(f"spectrum has shape {spectrum.shape}, unfit for {columns} columns")
    variances, vectors = np.linalg.eigh(spectrum)
    # A travelling mode stands for itself and its mirror image, and its control is complex.
    images = np.where(2 * np.arange(waves) % columns == 0, 1.0, 2.0)
    deviations = np.sqrt(np.maximum(variances, 0) / images[:, None])
    root = vectors * deviations[..., None, :] @ vectors.conj().swapaxes(-1, -2)
    root = np.ascontiguousarray(root.transpose(2, 3, 0, 1))
    adjoint = np.ascontiguousarray(root.conj().swapaxes(0, 1) * images)
    sines, cosines = _across(rows)

    def across(modes: Array, eddy: Array, mean: Array) -> Array:
        result = (eddy @ modes.view(float)).view(complex)
        result[..., :1] = mean @ modes[..., :1]
        return result

    def forward(control: Array) -> Array:
        white = np.ascontiguousarray(control, float).ravel().view(complex)
        modes = (root * white.reshape(levels, rows, waves)).sum(axis=1)
        return np.fft.irfft(across(modes, sines, cosines), columns, norm="ortho").ravel()

    def backward(psi: Array) -> Array:
        modes = np.fft.rfft(psi.reshape(levels, rows, columns), norm="ortho")
        return (adjoint * across(modes, sines.T, cosines.T)).sum(axis=1).view(float).ravel()

    shape = (levels * rows * columns, 2 * levels * rows * waves)
    return LinearOperator(shape, forward, backward, dtype=float)


def _across(rows: int) -> tuple[Array, Array]:
    """Sines and cosines as `(row, mode)`. The first and last sine are zero throughout."""
    angle = np.pi * np.outer(np.arange(rows), np.arange(rows)) / (rows - 1)
    sines, cosines = np.sqrt(2 / (rows - 1)) * np.stack([np.sin(angle), np.cos(angle)])
    sines[-1] = sines[:, -1] = 0.0
    return sines, cosines
