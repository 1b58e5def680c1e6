"""What the numbers of a DART observation sequence mean. The file states no units."""

import re
from typing import Any

import numpy as np
import pandas as pd

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.io.tables.files import File
from letkf_core.io.tables.formats import records
from letkf_core.io.tables.formats.obs_seq import Sequence, read_sequence
from letkf_core.io.tables.formats.quantities import is_of_the_sea
from letkf_core.io.tables.reading import Reading
from letkf_core.io.tables.table import Table, key

FORMAT = "DART obs_seq"
MAX_FLAG = 3  # DART's own default for input_qc_threshold.
UNIT_DOMAIN = "x (fraction of the domain)", "y (fraction of the domain)"
# Of DART's own verdicts, these judge the observation: a bad incoming flag, and an outlier. The
# others speak of the model or the settings of the run that wrote the file.
_CONDEMNED = (6, 7)
_EPOCH = np.datetime64("1601-01-01", "s")
_NO_CALENDAR = np.timedelta64(36_500, "D")  # Toy models count days from 0, and none reaches 1700.
_SURFACE, _LEVEL, _PRESSURE, _HEIGHT = -1, 1, 2, 3  # DART's which_vert.

_ON_THE_GROUND = "LAND_SFC|MARINE_SFC|METAR|MESONET|SYNOP|SHIP|BUOY|QKSWND"
_ALOFT = "RADIOSONDE|DROPSONDE|AIRCRAFT|ACARS|AIREP|AMDAR|PILOT|BOGUS|PROFILER|SAT|ATOV|AIRS"
_AIR = f"(({_ON_THE_GROUND}|{_ALOFT}|AURAMLS|SABER|EVAL|DWL|VADWND|CIMMS_AMV|TOWER(_AIR)?)_)?"
_SEA = "(ARGO|ADCP|FLOAT|DRIFTER|GLIDER|MOORING|BOTTLE|[TX]?CTD|STD|[MXD]BT|APB|FERRYBOX)_"
_NEAR = "(_2M|_2_METER|_10M)?"
# A type's quantity and unit. Where converters differ, the size of the numbers tells the unit.
_TYPES: dict[str, tuple[str, str | tuple[str, float, str]]] = {
    f"{_SEA}TEMPERATURE": ("sea_water_temperature", ("degC", 100, "K")),
    r"\w+_SST|(OI_)?SEA_SURFACE_TEMPERATURE": ("sea_surface_temperature", ("degC", 100, "K")),
    f"({_SEA})?SALINITY": ("sea_water_salinity", ("kg/kg", 0.1, "psu")),
    r"\w+_SSS": ("sea_surface_salinity", ("kg/kg", 0.1, "psu")),
    r"(\w+_)?U_CURRENT_COMPONENT": ("eastward_sea_water_velocity", "m/s"),
    r"(\w+_)?V_CURRENT_COMPONENT": ("northward_sea_water_velocity", "m/s"),
    r"(SYN|SAT)_SEAICE_CONCENTR": ("sea_ice_area_fraction", ("1", 1.5, "%")),
    f"{_AIR}TEMPERATURE{_NEAR}": ("air_temperature", ("degC", 100, "K")),
    f"{_AIR}DEWPOINT{_NEAR}": ("dew_point_temperature", ("degC", 100, "K")),
    f"{_AIR}U_(WIND_COMPONENT|10_METER_WIND|WIND_10M)": ("eastward_wind", "m/s"),
    f"{_AIR}V_(WIND_COMPONENT|10_METER_WIND|WIND_10M)": ("northward_wind", "m/s"),
    f"{_AIR}SPECIFIC_HUMIDITY{_NEAR}": ("specific_humidity", ("kg/kg", 0.1, "g/kg")),
    f"{_AIR}RELATIVE_HUMIDITY{_NEAR}": ("relative_humidity", ("1", 1.5, "%")),
    f"{_AIR}SURFACE_PRESSURE|(LAND|MARINE)_SFC_PRESSURE": (
        "surface_air_pressure",
        ("hPa", 2000, "Pa"),
    ),
    r"\w+_ALTIMETER": ("", ("hPa", 2000, "Pa")),
    f"{_AIR}GEOPOTENTIAL_(HGT|HEIGHT)": ("geopotential_height", "m"),
}


def read_obs_seq(file: File, reading: Reading) -> Table:
    sequence = read_sequence(file)
    observed = _observed_copy(sequence, file.source)
    value = np.full(len(sequence.types), np.nan)
    if observed is not None:
        value = sequence.copies.iloc[:, observed].to_numpy()
    codes, names = pd.factorize(sequence.types)
    meanings = [_meaning(name, value[codes == n]) for n, name in enumerate(names)]
    quantity, units = np.array(meanings, dtype=object)[codes].T
    in_the_sea = np.array([is_of_the_sea(quantity) for quantity, _ in meanings])[codes]
    near = rf"({_ON_THE_GROUND})_.*|.*_(2M|10M|2_METER|SST|SSS)"
    columns = _position(sequence, in_the_sea)
    columns["surface"] |= np.array([bool(re.fullmatch(near, name)) for name in names])[codes]
    dated = sequence.elapsed.max() > _NO_CALENDAR
    columns |= {
        "variable": sequence.types,
        "quantity": quantity,
        "value": value,
        "error_std": np.sqrt(np.where(sequence.variance > 0, sequence.variance, np.nan)),
        "units": units,
        "time": _EPOCH + sequence.elapsed if dated else sequence.elapsed,
        "rejected": records.flagged(_is_bad(sequence.flags, reading.max_flag)),
    }
    for n, (label, copy) in enumerate([*sequence.copies.items(), *sequence.flags.items()]):
        if n != observed and "member" not in key(label):
            words = re.findall(r"[a-z\d]+", str(label).lower())
            columns["_".join(["dart", *words[words[:1] == ["dart"] :]])] = copy.to_numpy()
    kept = ~np.array([reading.leaves_out(name) for name in names])[codes]
    found = records.Records(file.source, reading, names)
    found.add({header: cells[kept] for header, cells in columns.items()}, np.flatnonzero(kept) + 1)
    return found.table(FORMAT, numbered=True)


def _observed_copy(sequence: Sequence, source: str) -> int | None:
    """None in a file such as obs_seq.in, which only says where to observe."""
    labels = [str(label).lower() for label in sequence.copies.columns]
    found = [n for n, label in enumerate(labels) if re.search(r"observation|\bobs\b", label)]
    if len(labels) == 1 and not re.search("truth|prior|posterior", labels[0]):
        return 0
    if labels and not found:
        raise InputError(f"{source} has no copy called 'observation', only {', '.join(labels[:6])}")
    return found[0] if found else None


def _meaning(name: str, values: Array) -> tuple[str, str]:
    known = np.abs(values[np.isfinite(values)])
    size = np.quantile(known, 0.75) if len(known) else np.inf
    if name == "TEMPERATURE" and size < 100:  # The ocean's and the atmosphere's modules share it.
        return "sea_water_temperature", "degC"
    for pattern, (quantity, unit) in _TYPES.items():
        if re.fullmatch(pattern, name):
            if isinstance(unit, str):
                return quantity, unit
            small, border, large = unit
            return quantity, large if size > border else small
    return "", ""


def _position(sequence: Sequence, in_the_sea: Array) -> dict[str, Any]:
    numbers = sequence.position.T
    columns: dict[str, Any] = {"surface": np.zeros(len(in_the_sea), dtype=bool)}
    if sequence.location in ("loc1d", "loc2D"):
        return columns | dict(zip(UNIT_DOMAIN, numbers, strict=False))
    if sequence.location == "loc3Dxyz":
        return columns | dict(zip(("x (m)", "y (m)", records.HEIGHT), numbers, strict=True))
    # Rounded, so that 45° is on a grid's row of 45° again; a pole stays within 90°.
    lon, lat = np.degrees(numbers[:2]).round(9)
    columns |= {"lat": np.where(np.abs(lat) < 90.0001, lat.clip(-90, 90), lat), "lon": lon % 360}
    if sequence.location == "loc2s":
        return columns
    at, kind = numbers[2:]
    has_height = (kind == _HEIGHT) | (kind == _SURFACE)
    return columns | {
        "surface": kind == _SURFACE,
        records.PRESSURE: np.where(kind == _PRESSURE, at / 100, np.nan),
        records.HEIGHT: np.where(has_height & ~in_the_sea, at, np.nan),
        # In the sea DART's "height" is a depth, whose sign differs between converters.
        records.DEPTH: np.where((kind == _HEIGHT) & in_the_sea, np.abs(at), np.nan),
        records.MODEL_LEVEL: np.where(kind == _LEVEL, at, np.nan),
    }


def _is_bad(flags: pd.DataFrame, max_flag: float | None) -> Array:
    is_verdict = np.array([key(label) == "dartqualitycontrol" for label in flags], dtype=bool)
    # As in DART, the first other flag is the incoming one.
    incoming, verdict = flags.to_numpy()[:, ~is_verdict][:, :1], flags.to_numpy()[:, is_verdict]
    if max_flag is None:
        return np.asarray((incoming > MAX_FLAG).any(axis=1) | np.isin(verdict, _CONDEMNED).any(1))
    return np.asarray((incoming > max_flag).any(axis=1) | (verdict == _CONDEMNED[1]).any(axis=1))
