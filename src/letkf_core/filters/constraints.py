"""Which variables an analysis may change, and within which bounds. It holds for any filter."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from letkf_core.arrays import Array
from letkf_core.errors import InputError, one_of
from letkf_core.filters.kernel.layers import broadcast

CONSTRAINTS = ("only", "exclude", "bounds", "transform")
# What a transform assumes where `bounds` is silent.
TRANSFORMS = {"log": (0.0, math.inf), "logit": (0.0, 1.0)}
# A value on a bound has no transform. It counts as lying this far inside: as a share of the
# interval for logit, and of the largest member at its point for log.
MARGIN = 1e-3

Bounds = tuple[float | None, float | None]


def read_names(label: str, value: Any) -> list[str] | None:
    names = [value] if isinstance(value, str) else value
    if not (isinstance(names, Collection) and all(isinstance(name, str) for name in names)):
        raise InputError(f"{label} must be a list of variables' names, got {value!r}")
    if not len(names) and label.startswith("only"):
        raise InputError(f"{label} must name at least one variable")
    return list(dict.fromkeys(map(str, names))) or None


def read_bounds(label: str, value: Any) -> dict[str, Bounds] | None:
    if not isinstance(value, Mapping):
        raise InputError(f"{label} must map a variable to its (low, high), got {value!r}")
    bounds = {}
    for name, pair in value.items():
        ends = list(pair) if isinstance(pair, list | tuple | np.ndarray) else []
        if len(ends) != 2 or not all(end is None or _is_number(end) for end in ends):
            raise InputError(
                f"{label} of {name} must be (low, high), each a number or None, got {pair!r}"
            )
        low, high = filled((ends[0], ends[1]))
        if not low < high:
            raise InputError(f"{label} of {name} must have low below high, got {pair!r}")
        bounds[name] = (None if math.isinf(low) else low, None if math.isinf(high) else high)
    return bounds or None


def read_transform(label: str, value: Any) -> dict[str, str] | None:
    if not isinstance(value, Mapping):
        raise InputError(f"{label} must map a variable to log or logit, got {value!r}")
    return {n: one_of(f"{label} of {n}", kind, TRANSFORMS) for n, kind in value.items()} or None


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value)


def filled(bounds: Bounds, default: tuple[float, float] = (-math.inf, math.inf)) -> Any:
    return tuple(d if end is None else float(end) for end, d in zip(bounds, default, strict=True))


def inward(low: float, high: float, dtype: np.dtype) -> tuple[float, float]:
    """The nearest numbers of that type within the bounds: single-precision 0.1 is above 0.1."""
    with np.errstate(over="ignore"):
        ends = np.array([low, high]).astype(dtype)
    outside = np.array([float(ends[0]) < low, float(ends[1]) > high])
    ends = np.where(outside, np.nextafter(ends, ends[::-1]), ends)
    return float(ends[0]), float(ends[1])


@dataclass(frozen=True)
class Rule:
    """What holds for one variable."""

    updated: bool = True
    low: float = -math.inf
    high: float = math.inf
    transform: str | None = None

    def forward(self, values: Array) -> Array:
        """`(member, ...)` in the terms that the filter is to update."""
        inside = values.astype(float) - self.low
        if self.transform == "logit":
            margin, room = MARGIN * (self.high - self.low), self.high - values.astype(float)
            return np.asarray(np.log(_above_zero(inside, margin) / _above_zero(room, margin)))
        largest = inside.max(axis=0)
        return np.log(_above_zero(inside, MARGIN * np.where(largest > 0, largest, 1.0)))

    def backward(self, values: Array) -> Array:
        if self.transform == "logit":
            return np.asarray(self.low + (self.high - self.low) * expit(values.astype(float)))
        largest = math.log(np.finfo(values.dtype).max / 2)
        return self.low + np.exp(np.minimum(values.astype(float), largest))


def _above_zero(values: Array, margin: Array | float) -> Array:
    """With a stand-in for zero and below, which keeps the order of the members."""
    least = np.where(values > 0, values, np.inf).min(axis=0)
    return np.where(values <= 0, np.minimum(margin, least), values)


def rules(options: Mapping[str, Any], names: Collection[str]) -> dict[str, Rule]:
    """The rule for each of `names`, from those of `CONSTRAINTS` that are among `options`."""
    found = {}
    for name in names:
        kind = options.get("transform", {}).get(name)
        given = options.get("bounds", {}).get(name, (None, None))
        low, high = filled(given, TRANSFORMS[kind]) if kind else filled(given)
        if not low < high:
            raise InputError(f"the {kind} transform of {name} needs both its bounds, got {given}")
        updated = name in options.get("only", names) and name not in options.get("exclude", ())
        found[name] = Rule(updated, low, high, kind)
    return found


def check_names(options: Mapping[str, Any], names: Collection[str], mark: str = "") -> None:
    for option in CONSTRAINTS:
        for name in options.get(option, ()):
            one_of(f"{option}{mark} a variable" if mark else f"a variable in {option}", name, names)
    if not any(rule.updated for rule in rules(options, names).values()):
        raise InputError("only and exclude leave no variable to update")


class Constraints:
    """`variables` names each field. Unless they are `complete`, options may name others too."""

    def __init__(self, options: Mapping[str, Any], variables: ArrayLike | None, complete: bool):
        if variables is None:
            raise InputError(f"{next(iter(options))} needs variables, the fields' names; got None")
        self._variables = np.array(variables, dtype=str)
        names = list(dict.fromkeys(self._variables.ravel().tolist()))
        if complete:
            check_names(options, names)
        self._rules = {n: rule for n, rule in rules(options, names).items() if rule != Rule()}

    def forward(self, background: Array, field_shape: tuple[int, ...]) -> Array:
        """`background`, `(member, field, point)`, as the filter is to see it."""
        transformed = background
        for _, rule, field in self._fields(field_shape):
            if rule.transform and rule.updated:
                transformed = background.copy() if transformed is background else transformed
                transformed[:, field] = rule.forward(background[:, field])
        return transformed

    def finish(
        self, analysis: Array, transformed: Array, background: Array, field_shape: tuple[int, ...]
    ) -> dict[str, int]:
        """Apply the rules to `analysis` in place, and count each variable's clipped values."""
        clipped: dict[str, int] = {}
        for name, rule, field in self._fields(field_shape):
            before, after = background[:, field], analysis[:, field]
            # Only what the filter changed is bounded: a code for land may lie outside.
            changed = (after != transformed[:, field]).any(axis=0) & rule.updated
            changed &= np.isfinite(before).all(axis=0)
            if len(before) > 1:
                changed &= (transformed[:, field] != transformed[0, field]).any(axis=0)
            values = rule.backward(after) if rule.transform else after
            bounded = np.clip(values, *inward(rule.low, rule.high, analysis.dtype))
            if count := np.count_nonzero(changed & ((values < rule.low) | (values > rule.high))):
                clipped[name] = clipped.get(name, 0) + int(count)
            after[...] = np.where(changed, bounded, before)
        return clipped

    def _fields(self, field_shape: tuple[int, ...]) -> list[tuple[str, Rule, int]]:
        names = broadcast("variables", self._variables, field_shape).ravel().tolist()
        return [(n, self._rules[n], field) for field, n in enumerate(names) if n in self._rules]
