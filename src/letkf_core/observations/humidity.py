"""Observation operators for humidity: q, ln q, relative and pseudo-relative humidity.

Humidity is in kg/kg, temperature in K and pressure in hPa. Each function works point by point on
arrays that broadcast together, and passes NaN through. Spectral models make negative humidity,
which no instrument reports, so q is first raised to `floor`; the state itself is left alone.
"""

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, positive, real_array, require

FLOOR = 1e-6  # kg/kg, drier than the stratosphere.
_TRIPLE_POINT = 273.16
_MASS_RATIO = 0.622  # Water vapour to dry air.


def saturation_humidity(temperature: ArrayLike, pressure: ArrayLike) -> Array:
    """Specific humidity at saturation: Tetens's formula, over ice below 273.16 K."""
    kelvin, hectopascal = _broadcast(temperature=temperature, pressure=pressure)
    _require_between("temperature", kelvin, 70, 400, "in K")
    _require_between("pressure", hectopascal, 0, 1200, "in hPa")
    frozen = kelvin < _TRIPLE_POINT
    slope, offset = np.where(frozen, 21.875, 17.269), np.where(frozen, 7.66, 35.86)
    vapour = 6.108 * np.exp(slope * (kelvin - _TRIPLE_POINT) / (kelvin - offset))
    vapour = np.minimum(vapour, hectopascal)  # Warm, thin air cannot saturate.
    return _MASS_RATIO * vapour / (hectopascal - (1 - _MASS_RATIO) * vapour)


def specific_humidity(q: ArrayLike, *, floor: float = FLOOR) -> Array:
    """q itself, but no less than `floor`."""
    values = real_array("q", q)
    _require_between("q", values, -1, 1, "in kg/kg")
    return np.maximum(values, positive("floor", floor))


def log_humidity(q: ArrayLike, *, floor: float = FLOOR) -> Array:
    """ln q, in which a log-normal error is Gaussian."""
    return np.log(specific_humidity(q, floor=floor))


def relative_humidity(
    q: ArrayLike, temperature: ArrayLike, pressure: ArrayLike, *, floor: float = FLOOR
) -> Array:
    """q over its saturation value at the same temperature and pressure. 1 is saturated."""
    q, temperature, pressure = _broadcast(q=q, temperature=temperature, pressure=pressure)
    return specific_humidity(q, floor=floor) / saturation_humidity(temperature, pressure)


def pseudo_relative_humidity(
    q: ArrayLike, temperature: ArrayLike, pressure: ArrayLike, *, floor: float = FLOOR
) -> Array:
    """q over the background ensemble's mean saturation humidity (Dee and da Silva 2003).

    `temperature` is the background's, `(member, ...)`. Call this twice with the same temperature
    and pressure: with the members' q for the predictions, and with the measured q for the
    observations. Their errors then share nothing with those of the temperature observations.
    """
    if np.ndim(temperature) < 2:
        raise InputError(
            "temperature must be the background ensemble's, (member, observation), "
            f"got shape {np.shape(temperature)}"
        )
    q, saturation = _broadcast(q=q, temperature=saturation_humidity(temperature, pressure).mean(0))
    return specific_humidity(q, floor=floor) / saturation


def _broadcast(**named: ArrayLike) -> tuple[Array, ...]:
    arrays = {name: real_array(name, value) for name, value in named.items()}
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"these shapes do not fit together: {shapes}") from None


def _require_between(name: str, values: Array, low: float, high: float, units: str) -> None:
    good = np.isnan(values) | ((values > low) & (values < high))
    require(name, values, good, f"{units}, above {low} and below {high}")
