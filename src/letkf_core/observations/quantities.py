"""The observed quantities that are functions of a model's variables, and their names."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from letkf_core.arrays import Array
from letkf_core.geometry.interpolation import Stencil
from letkf_core.observations import humidity
from letkf_core.observations.operator import Part

# Each form of humidity and its short name.
HUMIDITY = {
    "specific_humidity": "q",
    "log_humidity": "ln_q",
    "relative_humidity": "rh",
    "pseudo_relative_humidity": "pseudo_rh",
}
USUAL_NAMES = {
    "specific_humidity": ("q", "hus", "sphum", "spfh", "shum", "qv", "specifichumidity"),
    "air_temperature": ("t", "ta", "temp", "tmp", "air", "temperature", "airtemperature"),
}
_CELSIUS = ("c", "degc", "celsius", "degreec", "degreesc", "degreecelsius", "degreescelsius")


def letters(word: object) -> str:
    """A name or unit without its case, spaces and signs."""
    return re.sub(r"[\W_º]", "", str(word).casefold())


def humidity_form(word: str) -> str | None:
    for form, short in HUMIDITY.items():
        if letters(word) in (letters(form), letters(short)):
            return form
    return None


def ingredients(form: str) -> list[str]:
    """The standard names of the variables that `form` is made from."""
    return list(USUAL_NAMES)[: 2 if form.endswith("relative_humidity") else 1]


def convert(
    form: str, q: Array, temperature: Array, pressure: Array, floor: float = humidity.FLOOR
) -> Array:
    """`q` as `form`. For pseudo-relative humidity, the air is the background ensemble's."""
    if len(ingredients(form)) == 1:
        converted: Array = getattr(humidity, form)(q, floor=floor)
    else:
        converted = getattr(humidity, form)(q, temperature, pressure, floor=floor)
    return converted


def humidity_part(
    form: str, rows: Array, stencils: Mapping[str, Stencil], units: Sequence[str], pressure: Array
) -> Part:
    """`stencils` and `units` are those of the `ingredients`; `pressure` is each row's, in hPa."""
    if form != "pseudo_relative_humidity":
        return Part(rows, stencils, partial(_humidity, form, units, pressure))
    quantity = partial(_humidity, "specific_humidity", units, pressure)
    return Part(rows, stencils, quantity, partial(_mean_saturation, units[1], pressure))


def logarithm_part(rows: Array, stencils: Mapping[str, Stencil], floor: Array) -> Part:
    """ln max(value, floor), of any variable."""
    return Part(rows, stencils, partial(_logarithm, floor))


def _logarithm(floor: Array, values: Array) -> Array:
    return np.log(np.maximum(values, floor))


def _humidity(form: str, units: Sequence[str], pressure: Array, *values: Array) -> Array:
    in_si = [_in_si(*pair) for pair in zip(values, units, strict=True)]
    return convert(form, in_si[0], in_si[-1], pressure)


def _mean_saturation(units: str, pressure: Array, _: Array, temperature: Array) -> Array:
    mean: Array = humidity.saturation_humidity(_in_si(temperature, units), pressure).mean(0)
    return mean


def _in_si(values: Array, units: str) -> Array:
    if letters(units) in ("gkg", "gkg1"):
        return values / 1000
    return values + 273.15 if letters(units) in _CELSIUS else values
