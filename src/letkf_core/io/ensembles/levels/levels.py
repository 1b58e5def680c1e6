"""A model's levels, and the physical coordinates in which they can be expressed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import xarray as xr

from letkf_core.io.ensembles.axes import Axis
from letkf_core.io.ensembles.contents import Contents
from letkf_core.io.tables.units import factor

GRAVITY = 9.80665
UNITS = {"pressure": "hPa", "height": "m", "depth": "m"}

# From a variable's name to its values, averaged over the members.
Read: TypeAlias = Callable[[str], xr.Variable]
Formula: TypeAlias = Callable[[Read], xr.Variable]


@dataclass(frozen=True, eq=False)
class Scale:
    """The levels in one coordinate: a `kind` of `UNITS`, or "named" for a user's variable."""

    kind: str
    source: str
    values: Formula
    ends: tuple[Formula, ...] = ()  # Where columns end, such as at the ground, in any order.


@dataclass(frozen=True, eq=False)
class Levels:
    """`axis` numbers or labels the levels. If it has a `kind`, they are fixed at its values."""

    axis: Axis
    scales: Mapping[str, Scale] = field(default_factory=dict)
    # The scale that a table's `level` is in, and the factor to that scale's units.
    level_means: tuple[str, float] | None = None
    bounds: tuple[float, float] | None = None  # Of the outer layers, in the units of `axis`.
    upward: bool | None = None  # Whether `axis` rises away from the surface, if that is known.
    fault: str = ""  # Why levels that vary by column cannot be worked out.

    def describe(self) -> str:
        count, axis = len(self.axis.values), self.axis
        kind = f"{axis.kind} " if axis.kind else ""
        sources = [f"{s.kind} from {s.source}" for s in self.scales.values() if not axis.kind]
        return f"{count:,} {kind}level{'s' * (count != 1)} ({'; '.join([axis.name, *sources])})"


def hectopascals(contents: Contents, name: str) -> Formula:
    """Without units, a number above any in hPa is in Pa."""

    def values(read: Read) -> xr.Variable:
        stored = read(name)
        size = factor(contents.text(name, "units") or "?", "hPa")
        return stored * (size or (0.01 if np.nanmax(stored.values) > 1200 else 1.0))

    return values


def metres(contents: Contents, name: str) -> Formula:
    """Geopotential is turned into height."""
    units = contents.text(name, "units") or "m"
    is_geopotential = "2" in units and "s" in units
    size = 1 / GRAVITY if is_geopotential else factor(units, "m") or 1.0
    return lambda read: read(name) * size


def surface_pressure(contents: Contents) -> Formula | None:
    names = ("PS", "ps", "PSFC", "sp", "aps", "pressfc", "pres_sfc", "surface_pressure", "psfc")
    if name := contents.first(names, "surface_air_pressure"):
        return pressure_term(contents, name)
    return pressure_term(contents, "lnsp") if "lnsp" in contents.variables else None


def pressure_term(contents: Contents, name: str) -> Formula:
    """ECMWF stores the logarithm of the surface pressure, on a level of its own."""
    if name not in ("lnsp", "lsp", "LNSP"):
        return hectopascals(contents, name)
    return lambda read: (stored := read(name).squeeze()).copy(data=np.exp(stored.values) / 100)


def along(dim: str, values: xr.Variable, like: xr.Variable) -> xr.Variable:
    """Levels of layers from those of their interfaces, or the reverse, for the axis `like`."""
    data = np.moveaxis(values.values, values.get_axis_num(dim), 0)
    middles = (data[1:] + data[:-1]) / 2
    if like.size > len(data):
        middles = np.concatenate(
            [2 * data[:1] - middles[:1], middles, 2 * data[-1:] - middles[-1:]]
        )
    return xr.Variable((*like.dims, *(d for d in values.dims if d != dim)), middles)
