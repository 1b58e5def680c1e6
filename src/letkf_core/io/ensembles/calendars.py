"""A time coordinate as dates, from CF's units or from the text that WRF and MPAS write."""

import re
import warnings
from datetime import timedelta

import cftime
import numpy as np
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.errors import InputError

_SECONDS = {
    "microseconds?|us": 1e-6,
    "milliseconds?|msecs?|ms": 1e-3,
    "seconds?|secs?|s": 1.0,
    "minutes?|mins?": 60.0,
    "hours?|hrs?|h": 3600.0,
    "days?|d": 86_400.0,
    "weeks?": 604_800.0,
}
_SINCE = re.compile(
    r"(\w+) +since +(-?\d+)-(\d\d?)-(\d\d?)"
    r"(?:[ t_]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?"
    r" *(?:z|utc|gmt)? *(?:([+-]?)(\d\d?):?(\d\d)?)?"
)
_GREGORIAN = ("standard", "gregorian", "proleptic_gregorian")


def moments(name: str, variable: xr.Variable) -> Array:
    """Dates in UTC if the coordinate has any, or else its values."""
    values = np.ravel(variable.values)
    if not len(values):
        raise InputError(f"the axis {name!r} has no times, so the file holds no state")
    units = str(variable.attrs.get("units", "")).strip().lower()
    if values.dtype.kind in "SU" or isinstance(values[0], bytes | str):
        return _from_text(values)
    if values.dtype.kind not in "fiu" or not np.isfinite(values).all():
        return values
    if units == "day as %y%m%d.%f":  # ICON and CDO.
        days = _from_text(
            np.array(
                [f"{v // 10000:04}-{v // 100 % 100:02}-{v % 100:02}" for v in values.astype(int)]
            )
        )
        fractions = np.round(values % 1 * 86_400).astype("timedelta64[s]")
        return days + fractions if days.dtype.kind == "M" else values
    try:
        return _since(values, units, str(variable.attrs.get("calendar", "standard")).lower())
    except (ValueError, OverflowError):  # Such as months, which have no fixed length.
        return values


def _since(values: Array, units: str, calendar: str) -> Array:
    # Read here, since cftime and xarray silently drop an hour alone, and a zone such as -6:00.
    match = _SINCE.fullmatch(units)
    step = match and next((s for u, s in _SECONDS.items() if re.fullmatch(u, match[1])), None)
    if not (match and step):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            coded = xr.Variable("time", values, {"units": units, "calendar": calendar})
            return np.asarray(xr.decode_cf(xr.Dataset({"at": coded}), decode_timedelta=False).at)
    year, month, day, hour, minute = (int(match[n] or 0) for n in range(2, 7))
    zone = timedelta(hours=int(match[9] or 0), minutes=int(match[10] or 0))
    start = cftime.datetime(year, month, day, hour, minute, calendar=calendar)
    start += timedelta(seconds=float(match[7] or 0)) + (zone if match[8] == "-" else -zone)
    dates = np.array([start + timedelta(seconds=value * step) for value in values.tolist()])
    if calendar in _GREGORIAN and min(date.year for date in dates) > 1582:
        return np.array([date.isoformat() for date in dates], dtype="datetime64[us]")
    return dates


def _from_text(values: Array) -> Array:
    words = [
        value.decode(errors="replace") if isinstance(value, bytes) else value for value in values
    ]
    if not all(re.match(r" *\d{4}-\d\d-\d\d", word) for word in words):
        return values
    try:
        return np.array([word.strip(" \0").replace("_", "T") for word in words], "datetime64[us]")
    except ValueError:
        return values
