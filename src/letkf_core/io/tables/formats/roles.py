"""Which variables of a NetCDF file of observations say where and when."""

import re

from letkf_core.io.tables import units
from letkf_core.io.tables.formats import records
from letkf_core.io.tables.formats.variables import Variable
from letkf_core.io.tables.reading import Reading
from letkf_core.io.tables.table import key

ELEVATION = "elevation"  # Of the ground.
VERTICAL = (*records.VERTICAL, "level")

_NAMES = {
    "lat": "(sta|station|obs)?(lats?|latitudes?)",
    "lon": "(sta|station|obs)?(lons?|long|longitudes?)",
    "x": "x",
    "y": "y",
    "time": "time|datetime|timeobs|obstime|observationtime|juld|validtime",
    ELEVATION: "(sta|station)?elev(ation)?|stationaltitude",
    "station": "id|station|stationid|stationname|stid|wmoid|platformnumber",
}
_STANDARD_NAMES = {
    "latitude": "lat",
    "longitude": "lon",
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "time": "time",
    "surface_altitude": ELEVATION,
}
_VERTICAL_NAMES = "z|lev|level|plev|pres|pressure|depth|deph|height|alt|altitude"
_VERTICAL_STANDARD_NAMES = (
    r"depth|altitude|height(_above_\w+)?|air_pressure|sea_water_pressure(_due_to_sea_water)?"
)


def role_of(v: Variable, reading: Reading) -> str | None:
    """The column that it fills, if it is no measurement."""
    told = key(reading.new_name(v.name) or "")
    name, standard_name = told or key(v.name), "" if told else v.attr("standard_name")
    by_name = next((role for role, names in _NAMES.items() if re.fullmatch(names, name)), None)
    if told and by_name:
        return by_name
    if v.attr("cf_role"):
        return "station"
    if standard_name in _STANDARD_NAMES:
        return _STANDARD_NAMES[standard_name]
    if v.is_numeric and (
        is_declared_vertical(v)
        or re.fullmatch(_VERTICAL_STANDARD_NAMES, standard_name)
        or (not standard_name and re.fullmatch(_VERTICAL_NAMES, name))
    ):
        return _vertical(v, name, standard_name)
    for role, towards in {"lat": "n(orth)?", "lon": "e(ast)?"}.items():
        if re.fullmatch(f"degrees?_?{towards}", v.units.lower()) and "grid" not in standard_name:
            return role
    return by_name or ("time" if " since " in v.units.lower() else None)


def is_declared_vertical(v: Variable) -> bool:
    return v.attr("axis").upper() == "Z" or "positive" in v.attrs


def preference(v: Variable, listed: list[str], reading: Reading) -> tuple[object, ...]:
    """Among the variables of one role, the highest counts."""
    is_named = any(re.fullmatch(names, key(v.name)) for names in _NAMES.values())
    is_marked = v.attr("standard_name") in _STANDARD_NAMES or "axis" in v.attrs
    is_told = reading.new_name(v.name) not in (None, "none")
    # A drifting sonde has its precise positions beside the nominal one, and more of them.
    return is_told, v.name in listed, is_marked, is_named, v.size, "axis" in v.attrs


def _vertical(v: Variable, name: str, standard_name: str) -> str:
    is_depth = standard_name == "depth" or name in ("depth", "deph")
    is_pressure = "pressure" in standard_name or name in ("pres", "pressure", "plev")
    if units.factor(v.units or "?", "hPa") or (is_pressure and not v.units):
        is_sea = units.is_sea_pressure(v.units) or standard_name.startswith("sea_water")
        return records.SEA_PRESSURE if is_sea or is_depth else records.PRESSURE
    direction = v.attr("positive").lower()
    if v.units and not units.factor(v.units, "m"):
        return "level"
    if direction == "down" or (is_depth and direction != "up"):
        return records.DEPTH if v.units or is_depth else "level"
    if standard_name == "height":
        return records.ABOVE_GROUND
    is_height = standard_name or is_depth or name in ("height", "alt", "altitude")
    return records.HEIGHT if is_height or (direction == "up" and v.units) else "level"
