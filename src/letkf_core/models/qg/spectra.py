"""Power spectra in a walled, periodic channel."""

import numpy as np
from scipy import fft

from letkf_core.arrays import Array
from letkf_core.errors import InputError

# Morss et al. (2001) scale the channel's wavenumbers to those of the globe.
ZONAL_SCALE, MERIDIONAL_SCALE = 2.5, 5.2 / 2
BAND_WIDTH = MERIDIONAL_SCALE


def global_wavenumbers(shape: tuple[int, ...]) -> Array:
    """The middle of each band of `power_spectrum`, for a grid of `(y, x)` points."""
    return BAND_WIDTH * np.arange(_bands(shape).max() + 1)


def power_spectrum(fields: Array) -> Array:
    """The mean square of `(..., y, x)`, shared among bands of global wavenumber: `(..., band)`.

    A mode with k waves along the channel and l half waves across it has the global wavenumber
    √((2.5 k)² + (2.6 l)²). The modes across are cosines, which suit fields that do not vanish on
    the walls. In the mean square, a wall row counts half.
    """
    if fields.ndim < 2 or fields.shape[-2] < 2:
        raise InputError(f"fields must be (..., y, x) with both walls, got shape {fields.shape}")
    rows, columns = fields.shape[-2:]
    modes = fft.rfft(fft.dct(fields, type=1, axis=-2, norm="forward"), norm="forward")
    power = modes.real**2 + modes.imag**2
    power[..., 1:-1, :] *= 2
    power[..., 1 : (columns + 1) // 2] *= 2
    bands = _bands((rows, columns)).ravel()
    return power.reshape(*power.shape[:-2], -1) @ np.eye(bands.max() + 1)[bands]


def _bands(shape: tuple[int, ...]) -> Array:
    across, along = np.indices((shape[0], shape[1] // 2 + 1))
    wavenumber = np.hypot(ZONAL_SCALE * along, MERIDIONAL_SCALE * across)
    return np.rint(wavenumber / BAND_WIDTH).astype(int)
