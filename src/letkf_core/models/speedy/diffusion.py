"""Horizontal diffusion: that of the 7-level Fortran SPEEDY, or jcm's default."""

from typing import NamedTuple

import numpy as np

from letkf_core.arrays import Array
from letkf_core.models.speedy.dynamics import (
    DIVERGENCE,
    HUMIDITY,
    TEMPERATURE,
    VORTICITY,
    Dynamics,
)
from letkf_core.observations.humidity import saturation_humidity

HOUR = 3600.0
LAPSE_RATE = 0.006  # K/m
REFERENCE_RH = 0.7
HUMIDITY_POWER = 3  # The scale height of pressure, 7.5 km, over that of q.


class Diffusion(NamedTuple):
    """A state relaxes towards `level` at `rate`, in 1/s. Both are shaped like a state."""

    rate: Array
    level: Array


def jcm_diffusion(dynamics: Dynamics) -> Diffusion:
    """jcm states its times for the degree after the truncation."""
    scale, rate = dynamics.sphere.laplacian / dynamics.sphere.laplacian[-1], _zeros(dynamics)
    rate[VORTICITY] = rate[HUMIDITY] = scale**2 / (12 * HOUR)
    rate[DIVERGENCE] = scale / (2 * HOUR)
    rate[TEMPERATURE] = scale**2 / (24 * HOUR)
    return Diffusion(rate, _zeros(dynamics))


def fortran_diffusion(dynamics: Dynamics, surface_temperature: Array) -> Diffusion:
    """With the top level's own diffusion and drag. `surface_temperature` is `(lon, lat)`."""
    scale, rate = dynamics.sphere.laplacian / dynamics.sphere.laplacian[-2], _zeros(dynamics)
    rate[VORTICITY] = rate[TEMPERATURE] = scale**3 / (18 * HOUR)
    rate[DIVERGENCE] = rate[HUMIDITY] = scale**3 / (9 * HOUR)
    rate[[VORTICITY.start, DIVERGENCE.start, TEMPERATURE.start]] += scale / (12 * HOUR)
    rate[[VORTICITY.start, DIVERGENCE.start], 0] += 1 / (30 * 24 * HOUR)  # On the zonal mean.
    return Diffusion(rate, _imprint_of_mountains(dynamics, surface_temperature))


def _imprint_of_mountains(dynamics: Dynamics, surface_temperature: Array) -> Array:
    """A σ level is colder and drier over high ground, which diffusion must not smooth away."""
    sphere, planet, sigma = dynamics.sphere, dynamics.planet, dynamics.sigma[:, None, None]
    exponent = planet.gas_constant * LAPSE_RATE / planet.gravity
    at_sea_level = surface_temperature + LAPSE_RATE * sphere.to_grid(planet.orography[None])
    pressure = 1000 * (surface_temperature / at_sea_level) ** (1 / exponent)
    drier = saturation_humidity(at_sea_level, 1000) - saturation_humidity(
        surface_temperature, pressure
    )
    level = _zeros(dynamics)
    level[TEMPERATURE] = -LAPSE_RATE * planet.orography * sigma**exponent
    level[HUMIDITY][1:] = -REFERENCE_RH * sphere.to_spectral(drier) * sigma[1:] ** HUMIDITY_POWER
    return level * sphere.kept


def _zeros(dynamics: Dynamics) -> Array:
    return np.zeros((HUMIDITY.stop, *dynamics.sphere.shape))
