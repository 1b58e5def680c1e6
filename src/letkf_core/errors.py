"""The library's error and warning, and the checks that many arguments share."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array

_DOUBLE = np.dtype(np.float64)


class InputError(ValueError):
    """An argument, setting or file cannot be used. The message names it and the bad value."""


class AnalysisWarning(UserWarning):
    """The analysis went ahead, but left something out or cannot have the intended effect."""


def positive(name: str, value: Any) -> float:
    """Return `value` if it is a finite number above zero."""
    is_number = isinstance(value, (float, Real)) and not isinstance(value, bool)
    if not is_number or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a finite number above zero, got {value!r}")
    return float(value)


def whole_number(name: str, value: Any, minimum: int = 1) -> int:
    """Return `value` if it is an integer of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, got {value!r}")
    return int(value)


def real_array(name: str, value: ArrayLike, keep_float32: bool = False) -> Array:
    """Return `value` as floats, with masked entries as NaN. It may share the input's memory."""
    if type(value) is np.ndarray and value.dtype == _DOUBLE:  # The usual case, in each cycle.
        return value
    try:
        array = np.asanyarray(value)
        if array.dtype.kind not in "fiuO":
            raise TypeError(f"its type is {array.dtype}")
        single = keep_float32 and array.dtype.kind == "f" and array.dtype.itemsize == 4
        array = array.astype(np.float32 if single else np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None
    return array.filled(np.nan) if isinstance(array, np.ma.MaskedArray) else np.asarray(array)


def require(name: str, values: Array, good: Array, wanted: str) -> None:
    """Raise for the first entry of `values` that is not `good`."""
    if not np.all(good):
        index = np.unravel_index(np.argmin(good), np.shape(good))
        where = f"[{', '.join(map(str, index))}]" if index else ""
        raise InputError(f"{name}{where} must be {wanted}, got {values[index]}")


def nearest_choice(value: object, choices: Iterable[str]) -> str:
    """The end of an error message: the choice most like `value`, and all of them."""
    names = sorted(choices)
    if not names:
        return "there are none to choose from"
    nearest = difflib.get_close_matches(str(value), names, n=1, cutoff=0)[0]
    return f"did you mean {nearest!r}? (choices: {', '.join(names)})"


def one_of(name: str, value: Any, choices: Iterable[str]) -> str:
    """Return `value` if it is among `choices`."""
    names = list(choices)
    if value not in names:
        raise InputError(f"{name} cannot be {value!r}; {nearest_choice(value, names)}")
    return str(value)
