"""Gaussian smoothing on the sphere, for changes in error that are speckle from point to point."""

import numpy as np
import xarray as xr

from letkf_core.arrays import Array

SIGMA_KM = 600.0
KM_PER_DEGREE = 111.2
NOTE = f"smoothed with σ = {SIGMA_KM:g} km"


def smoothed(field: xr.DataArray) -> xr.DataArray:
    """Along the circles of latitude, if `field` has `lon`, and then across them, by area."""
    lat = field["lat"].to_numpy()
    circle = np.cos(np.radians(lat))
    result = field
    if "lon" in field.dims:
        lon = field["lon"].to_numpy()
        east = (lon[:, None] - lon + 180) % 360 - 180
        result = _averaged(result, _gaussian(circle[:, None, None] * east), "lat", "to", "lon")
    result = _averaged(result, _gaussian(lat[:, None] - lat) * circle, "to", "lat")
    return field.copy(data=result.transpose(*field.dims).to_numpy())


def _gaussian(degrees: Array) -> Array:
    return np.exp(-0.5 * (degrees * KM_PER_DEGREE / SIGMA_KM) ** 2)


def _averaged(field: xr.DataArray, weights: Array, *dims: str) -> xr.DataArray:
    shares = xr.DataArray(weights / weights.sum(-1, keepdims=True), dims=dims)
    averaged: xr.DataArray = xr.dot(shares, field, dim=dims[-1])
    return averaged.rename(to=dims[-1])
