"""How a variable's values are stored: packing, codes for missing values, and the valid range."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from letkf_core.arrays import Array

# NetCDF's default fill for floats is 9.97e36, and a file need not declare it.
UNDECLARED_FILL = 1e30
PACKING = ("scale_factor", "add_offset")
FILLS = ("_FillValue", "missing_value")
RANGES = ("valid_range", "valid_min", "valid_max")
# The attributes that say what a stored number means.
CODING = (*PACKING, *FILLS, *RANGES, "flag_values", "_Unsigned")


def numbers(value: Any) -> Array:
    """The numbers in an attribute, which some files give as text. It may have none."""
    if isinstance(value, str):
        value = value.replace(",", " ").split()
    array = np.ravel([] if value is None else value)
    try:
        return array if array.dtype.kind in "fiu" else array.astype(float)
    except (TypeError, ValueError):
        return np.empty(0)


@dataclass(frozen=True)
class Coding:
    """A value is `code * scale + offset`. `special`, `low` and `high` are codes."""

    dtype: np.dtype  # Of the codes; unsigned where `_Unsigned` says so.
    scale: Any
    offset: Any
    special: tuple[float, ...]  # Fill values and flags.
    low: float
    high: float

    @classmethod
    def of(cls, variable: xr.Variable) -> "Coding":
        """From a variable as it is stored, or as xarray has decoded it."""
        given: Mapping[Any, Any] = variable.encoding | variable.attrs
        stored = dtype = np.dtype(variable.encoding.get("dtype", variable.dtype)).newbyteorder("=")
        unsigned = str(given.get("_Unsigned")).lower()
        if stored.kind in "iu" and unsigned in ("true", "false"):
            dtype = np.dtype(f"{'u' if unsigned == 'true' else 'i'}{stored.itemsize}")
        scale, offset = (
            next(iter(numbers(given.get(label))), default)
            for label, default in zip(PACKING, (1, 0), strict=True)
        )

        def codes(label: str) -> list[float]:
            found = numbers(given.get(label))
            if dtype != stored and found.dtype.kind in "iu":
                found = found.astype(dtype)
            return [float(code) for code in found if not np.isnan(code)]

        special = [code for label in (*FILLS, "flag_values") for code in codes(label)]
        if stored.kind in "iu" and stored.itemsize > 1 and given.get("_FillValue") is None:
            special.append(float(np.array(netCDF4.default_fillvals[stored.str[1:]]).astype(dtype)))
        ends = [*codes("valid_min"), -math.inf][0], [*codes("valid_max"), math.inf][0]
        if len(both := codes("valid_range")) == 2:
            ends = min(both), max(both)
        coding = cls(dtype, scale, offset, tuple(sorted(set(special))), *ends)
        # Against CF, older files give a packed variable's range as floats in its own units.
        as_floats = any(numbers(given[n]).dtype.kind == "f" for n in RANGES if n in given)
        if coding.is_integer and as_floats and not coding._spans_the_type() and scale:
            low, high = sorted((end - float(offset)) / float(scale) for end in ends)
            return replace(
                coding, low=float(np.ceil(low - 0.01)), high=float(np.floor(high + 0.01))
            )
        return coding

    @property
    def is_integer(self) -> bool:
        return self.dtype.kind in "iu"

    @property
    def bounds(self) -> tuple[float, float]:
        """The valid values. A range that only says what the integers can hold is no bound."""
        if self._spans_the_type():
            return -math.inf, math.inf
        low, high = sorted(self._value(code) for code in (self.low, self.high))
        return low, high

    def invalid(self, values: Array) -> Array:
        """Which of the decoded `values` are no data."""
        slack = abs(float(self.scale)) / 2 if self.is_integer else 0.0
        low, high = sorted(self._value(code) for code in (self.low, self.high))
        most = min(UNDECLARED_FILL, float(np.finfo(values.dtype).max))
        valid = (values >= max(low - slack, -most)) & (values <= min(high + slack, most))
        for value in map(self._value, self.special):
            if abs(value) <= most:
                valid &= np.abs(values - value) > slack
        return np.asarray(~valid)

    def decoded(self, codes: Array, dtype: np.dtype) -> Array:
        """With xarray's arithmetic, so that a value which the analysis kept is known again."""
        values = codes.astype(self.dtype).astype(dtype)
        values *= self.scale
        values += self.offset
        return values

    def encoded(self, values: Array, bounds: tuple[float, float]) -> Array:
        """The nearest codes that stand for data, and that keep a value within `bounds`."""
        codes = (values.astype(float) - float(self.offset)) / float(self.scale)
        if not self.is_integer:
            most = np.finfo(self.dtype).max
            codes = codes.clip(-most, most).astype(self.dtype)
            hit = np.isin(codes, self.special)
            return np.where(
                hit, np.nextafter(codes, np.where(codes < self.high, most, -most)), codes
            )
        codes, sign = np.rint(codes), np.sign(self.scale)
        rounded = self.decoded(codes.clip(*self._usable()), values.dtype)
        codes += sign * ((rounded < bounds[0]) & (values >= bounds[0]))
        codes -= sign * ((rounded > bounds[1]) & (values <= bounds[1]))
        codes = codes.clip(*self._usable())
        for code in self.special:
            codes[codes == code] += 1
        return codes.astype(self.dtype)

    def widened(self, least: float, most: float) -> "Coding":
        """With a new scale and offset, if the old ones cannot hold these values."""
        low, high = self._usable()
        needed = [(value - float(self.offset)) / float(self.scale) for value in (least, most)]
        if not (min(needed) < low - 0.5 or max(needed) > high + 0.5):
            return self
        # The valid range stays the same in codes, and is to mean the same.
        finite = [least, most, *filter(math.isfinite, self.bounds)]
        least, most = min(finite), max(finite)
        # Keep to the longest run of codes in which none is special.
        walls = sorted({low - 1, high + 1, *(c for c in self.special if low <= c <= high)})
        n = int(np.argmax(np.diff(walls)))
        low, high = walls[n] + 1, walls[n + 1] - 1
        kinds = [type(each) for each in (self.scale, self.offset) if isinstance(each, np.floating)]
        number = kinds[0] if kinds else np.float64
        # The margin absorbs the rounding of single-precision attributes and arithmetic.
        margin = 1e-6 * max(abs(least), abs(most))
        step = max((most - least + 2 * margin) / (high - low - 2), abs(float(self.scale)))
        offset = (least + most) / 2 - step * (low + high) / 2
        return replace(self, scale=number(step), offset=number(offset))

    def _value(self, code: float) -> float:
        return (
            code * float(self.scale) + float(self.offset)
            if math.isfinite(code)
            else (code * math.copysign(1, self.scale))
        )

    def _usable(self) -> tuple[float, float]:
        """The lowest and highest integer that stands for data."""
        # Beyond 2⁵² a double no longer counts in ones.
        low = max(self.low, np.iinfo(self.dtype).min, -(2.0**52))
        high = min(self.high, np.iinfo(self.dtype).max, 2.0**52)
        while low in self.special:
            low += 1
        while high in self.special:
            high -= 1
        return low, high

    def _spans_the_type(self) -> bool:
        if not self.is_integer:
            return False
        whole = np.iinfo(self.dtype)
        return min(self.high, whole.max) - max(self.low, whole.min) >= 0.99 * (2.0**whole.bits - 1)


def hidden(variable: xr.Variable) -> xr.Variable:
    """A decoded variable with NaN for whatever its attributes say is no data."""
    return each_block(_hide, variable, coding=Coding.of(variable))


def without_codes(dataset: xr.Dataset) -> xr.Dataset:
    """With `hidden` applied to each variable that has a valid range or flags, or is packed."""
    marks = {*RANGES, *PACKING, "flag_values"}
    fields = {n: array.variable for n, array in dataset.items() if array.dtype.kind == "f"}
    return dataset.assign(
        {n: hidden(v) for n, v in fields.items() if marks & {*v.attrs, *v.encoding}}
    )


def as_floats(variable: xr.Variable) -> xr.Variable:
    """A decoded variable without its packing, and with its valid range in its own units."""
    plain = variable.copy(deep=False)
    plain.attrs = {label: v for label, v in variable.attrs.items() if label not in CODING}
    for label, end in zip(("valid_min", "valid_max"), Coding.of(variable).bounds, strict=True):
        if math.isfinite(end):
            plain.attrs[label] = plain.dtype.type(end)
    dropped = (*CODING, "dtype", "fill_value", "serializer", "filters")
    plain.encoding = {label: v for label, v in variable.encoding.items() if label not in dropped}
    return plain


def unpacked(variable: xr.Variable) -> xr.Variable:
    """A decoded variable as plain numbers, which can be joined to any others."""
    return as_floats(hidden(variable) if variable.dtype.kind == "f" else variable)


def _hide(values: Array, coding: Coding) -> Array:
    return np.where(coding.invalid(values), np.nan, values)


def each_block(
    function: Any, first: xr.Variable, *others: xr.Variable, **fixed: Any
) -> xr.Variable:
    """`function` of the values, point by point; lazy on Dask, and dressed as `first`."""
    result = xr.apply_ufunc(
        function, first, *others, kwargs=fixed, dask="parallelized", output_dtypes=[first.dtype]
    )
    return first.copy(deep=False, data=result.transpose(*first.dims).data)
