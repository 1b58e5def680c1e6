"""A NetCDF variable as numbers, words or times."""

import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import Any

import cftime
import numpy as np
import pandas as pd

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.io.tables import limits, spellings, units
from letkf_core.io.tables.frames import as_typed
from letkf_core.io.tables.reading import how_to_give

_HUGE = 1e30  # NetCDF's and JEDI's fill values lie beyond this, declared or not.
_SINCE = re.compile(
    r"(?i)\s*(\w+) +since +(\d{1,4})-(\d\d?)-(\d\d?)(?:[ T]+(\d\d?)(?::(\d\d?)(?::([\d.]+))?)?)?"
    r"\s*(?:Z|UTC?|GMT)?\s*(?:([+-]?)(\d\d?):?(\d\d)?)?\s*"
)
_SHORT = {"milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9, "secs": 1.0}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


@dataclass(frozen=True, eq=False)
class Variable:
    stored: Any  # netCDF4's.
    name: str
    source: str
    dims: tuple[str, ...]  # Without that along the characters of a text.
    attrs: Mapping[str, Any]
    units: str
    fills: tuple[float, ...] = ()  # Codes for a missing value that this variable does not declare.

    def attr(self, name: str) -> str:
        return str(self.attrs.get(name, "")).strip()

    @property
    def is_text(self) -> bool:
        return self.stored.dtype is str or getattr(self.stored.dtype, "kind", "") in "SU"

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.stored.datatype, np.dtype) and self.stored.dtype.kind in "fiu"

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.stored.shape[: len(self.dims)])

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def at(self, values: Array, index: Mapping[str, Array]) -> Array:
        """This variable's `values` at the places that `index` gives along each dimension."""
        rows = len(next(iter(index.values()), [0]))
        return np.broadcast_to(values[tuple(index.get(dim, 0) for dim in self.dims)], rows)

    @cached_property
    def numbers(self) -> Array:
        """NaN where missing or outside the valid range."""
        if self.is_text:
            found = pd.to_numeric(pd.Series(self.words.ravel()), errors="coerce")
            return found.to_numpy(dtype=float, na_value=np.nan).reshape(self.shape)
        stored = np.ma.asarray(self._read())
        values = as_typed(np.atleast_1d(stored.filled(0))).reshape(self.shape)
        missing = np.ma.getmaskarray(stored) | np.isin(values, self.fills)
        return np.where(missing | ~(np.abs(values) < _HUGE), np.nan, values)

    @cached_property
    def words(self) -> Array:
        if not self.is_text:
            codes, found = pd.factorize(self.numbers.ravel())
            return np.array([*(f"{n:.15g}" for n in found), ""], object)[codes].reshape(self.shape)
        self.stored.set_auto_chartostring(False)
        self.stored.set_auto_mask(False)
        cells = np.asarray(self._read())
        if cells.ndim > len(self.dims):
            cells = np.ascontiguousarray(cells).view(f"S{cells.shape[-1]}")
        codes, found = pd.factorize(cells.ravel().astype(object))
        texts = [c.decode("utf-8", "replace") if isinstance(c, bytes) else str(c) for c in found]
        words = np.array([text.split("\0")[0].strip() for text in texts], dtype=object)
        return words[codes].reshape(self.shape)

    def measures(self, wanted: str, assumed: str = "") -> Array:
        """In the unit `wanted`. Without a unit of its own, it is in `assumed`."""
        if (found := units.conversion(self.units or assumed or "?", wanted)) is None:
            has = f"is in {self.units!r}" if self.units else "has no units"
            raise InputError(
                f"{self.source}: {self.name!r} {has}, but must convert to {wanted}; say its unit "
                f"with {how_to_give('units', self.name, wanted)}"
            )
        return self.numbers * found.scale

    def degrees(self, towards: str) -> Array:
        if self.units.lower().startswith("rad"):
            return np.degrees(self.numbers).round(9)
        opposite = {"north": "south", "east": "west"}[towards]
        for sign, direction in ((1, towards), (-1, opposite)):
            if units.is_degrees(self.units, direction):
                return sign * self.numbers
        raise InputError(f"{self.source}: {self.name!r} is in {self.units!r}, not in degrees")

    @cached_property
    def times(self) -> Array:
        """UTC. In a model's calendar they are text, and without an origin plain numbers."""
        if self.is_text:
            return _written_times(self)
        if " since " not in self.units.lower():
            return self.numbers
        calendar = self.attr("calendar").lower() or "standard"
        origin, step = _origin(self, calendar)
        since_1970 = (origin - cftime.datetime(1970, 1, 1, calendar=calendar)).total_seconds()
        seconds = np.atleast_1d(self.numbers * step + since_1970).round(3)
        known = (seconds > -6.2e10) & (seconds < 2.5e11)  # The years 1 to 9999.
        if calendar in _REAL_CALENDARS:
            moments = np.full(seconds.shape, np.datetime64("NaT", "ms"))
            moments[known] = (
                (seconds[known] * 1000).round().astype("int64").astype("datetime64[ms]")
            )
            return moments.reshape(self.shape)
        codes, found = pd.factorize(np.where(known, seconds - since_1970, np.nan).ravel())
        dates = [(origin + timedelta(seconds=round(s))).isoformat(" ") for s in found]
        return np.array([*dates, ""], dtype=object)[codes].reshape(self.shape)

    def _read(self) -> Any:
        limits.check_cells(math.prod(self.stored.shape), f"{self.source}: {self.name!r}")
        with warnings.catch_warnings(action="ignore"):  # Of attributes that it cannot cast.
            return self.stored[...]


def _origin(variable: Variable, calendar: str) -> tuple[Any, float]:
    """The moment from which a time counts, and the seconds in its unit."""
    if match := _SINCE.fullmatch(variable.units):
        step = _SHORT.get(match[1].lower()) or units.factor(match[1], "s")
        year, month, day, hour, minute = (int(part or 0) for part in match.groups()[1:6])
        zone = timedelta(hours=int(match[9] or 0), minutes=int(match[10] or 0))
        later = timedelta(seconds=float(match[7] or 0)) + (zone if match[8] == "-" else -zone)
        if step:
            return cftime.datetime(year, month, day, hour, minute, calendar=calendar) + later, step
    raise InputError(
        f"{variable.source}: the time {variable.name!r} is in {variable.units!r}, but needs units "
        "such as 'hours since 2017-01-31 18:00'"
    )


def _written_times(variable: Variable) -> Array:
    codes, found = pd.factorize(variable.words.ravel())
    moments = np.full(len(found), np.datetime64("NaT", "us"))
    day_first = spellings.day_comes_first(found)
    for n, cell in enumerate(found):
        cell = re.sub(r"^(\d{4}) (\d\d) (\d\d) ", r"\1-\2-\3 ", cell).replace("_", " ")
        try:
            moments[n] = spellings.parse_time(cell.removesuffix(" UTC"), day_first)
        except (ValueError, OverflowError):  # A garbled report has no time.
            continue
    if np.isnat(moments).all():  # Then the table's own rules say what is wrong, if time matters.
        return variable.words
    return moments[codes].reshape(variable.shape)
