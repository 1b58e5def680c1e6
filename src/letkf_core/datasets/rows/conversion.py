"""Observed values and errors in the terms of the ensemble's variable."""

import re

import numpy as np

from letkf_core.arrays import Array
from letkf_core.datasets.rows import seawater
from letkf_core.io.tables import units
from letkf_core.io.tables.units import Conversion

GRAVITY = 9.80665
KAPPA = 2 / 7  # R / cp of dry air.
WRF_BASE = 300.0  # WRF's `T` is the potential temperature less this.
_SAME = Conversion()


def unit_conversion(given: str, wanted: str) -> Conversion | None:
    """As `units.conversion`; and between height and geopotential, and mm and kg m-2 of water."""
    if found := units.conversion(given, wanted):
        return found
    for one, other, factor in (("m", "m2 s-2", GRAVITY), ("mm", "kg m-2", 1.0)):
        for start, end, between in ((one, other, factor), (other, one, 1 / factor)):
            if (a := units.conversion(given, start)) and (b := units.conversion(end, wanted)):
                return Conversion(a.scale * between * b.scale)
    return None


def as_modelled(
    quantity: str, description: str, unit: str, value: Array, pressure: Array, depth: Array
) -> tuple[Array, Array, str]:
    """Where a variable's `description` says that it is another form of the observed `quantity`.

    Returns:
        The values, the factor on their errors, and what a row lacks if its value became NaN.
    """
    one = np.ones(len(value))
    is_potential = re.search(r"\b(potential|conservative) temp", description)
    if quantity == "air_temperature" and is_potential:
        kelvin = units.conversion(unit or "K", "K") or _SAME
        exner = (1000 / pressure) ** KAPPA
        theta = (value * kelvin.scale + kelvin.offset) * exner
        theta -= WRF_BASE if "theta-t0" in description or "perturbation" in description else 0
        return (theta - kelvin.offset) / kelvin.scale, exner, "missing pressure"
    if quantity == "sea_water_temperature" and is_potential:
        celsius = units.conversion(unit or "degC", "degC") or _SAME
        decibars = seawater.decibars_at(np.nan_to_num(depth), 45.0)
        warming = seawater.adiabatic_warming(value * celsius.scale + celsius.offset, decibars)
        return value - warming / celsius.scale, one, ""
    if quantity == "specific_humidity" and re.search("mixing ratio|^ *qv at", description):
        dry = 1 - value * (units.conversion(unit or "1", "kg/kg") or _SAME).scale
        return value / dry, 1 / dry**2, ""
    return value, one, ""
