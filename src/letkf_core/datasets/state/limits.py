"""The bounds that a variable's own attributes set, and how an analysis stands to its bounds."""

import math
import re
from collections.abc import Mapping

import xarray as xr

from letkf_core.datasets.state.survey import Survey
from letkf_core.errors import InputError
from letkf_core.filters.constraints import Rule, inward
from letkf_core.io.storage.coding import Coding

Limits = Mapping[str, tuple[float, float]]

_FRACTION = re.compile(r".*_area_fraction|siconc|aice|sic|seaice|ice_?(frac|conc)\w*")


def bounds_of(name: str, variable: xr.Variable, found: Survey, rule: Rule) -> tuple[float, float]:
    """The user's, or else those of a fraction; and within the valid range in any case."""
    low, high = rule.low, rule.high
    words = name.lower(), str(variable.attrs.get("standard_name"))
    if rule == Rule() and any(map(_FRACTION.fullmatch, words)):
        whole = 100.0 if str(variable.attrs.get("units")).lower() in ("%", "percent") else 1.0
        if found.extent[0] >= -1e-4 * whole and found.extent[1] <= 1.0001 * whole:
            low, high = 0.0, whole
    valid = Coding.of(variable).bounds
    if not max(low, valid[0]) < min(high, valid[1]):
        raise InputError(
            f"the bounds of {name!r}, {described((low, high))}, lie outside its valid range, "
            f"{described(valid)}"
        )
    if not (found.usual[0] <= high and found.usual[1] >= low) and found.varying:
        raise InputError(
            f"{name!r} lies from {found.extent[0]:g} to {found.extent[1]:g}, wholly outside its "
            f"bounds, {described((low, high))}; check their units"
        )
    return inward(max(low, valid[0]), min(high, valid[1]), variable.dtype)


def habit_of(found: Survey) -> tuple[float, float]:
    """0 and 1, where the background looks like an amount or a fraction that keeps within them."""
    least, most = found.extent
    return (
        0.0 if 0 <= least < most / 2 else -math.inf,
        1.0 if least >= 0 and 0.5 < most <= 1 else math.inf,
    )


def described(bounds: tuple[float, float]) -> str:
    low, high = bounds
    if math.isinf(low) or math.isinf(high):
        return f"at least {low:g}" if math.isinf(high) else f"at most {high:g}"
    return f"{low:g} to {high:g}"


def counted_at(
    analysis: xr.Dataset, background: xr.Dataset, member: str, limits: Limits, beyond: bool
) -> dict[str, int]:
    """How many values lie on their limits, or `beyond` them, at points that were changed."""
    counts = {}
    for name, (low, high) in limits.items():
        if math.isfinite(low) or math.isfinite(high):
            after, before = analysis.variables[name], background.variables[name]
            hit = (after < low) | (after > high) if beyond else (after == low) | (after == high)
            counts[name] = (hit & (abs(after - before) > 0).any(member)).sum()
    return {str(name): int(n) for name, n in xr.Dataset(counts).compute().items() if n}
