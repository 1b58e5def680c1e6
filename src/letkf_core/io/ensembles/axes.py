"""Which axis of a user's dataset is which, from CF attributes and usual names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.errors import InputError, nearest_choice, one_of
from letkf_core.io.ensembles.calendars import moments
from letkf_core.io.tables.table import key
from letkf_core.io.tables.units import HECTOPASCALS

ROLES = ("member", "lat", "lon", "x", "y", "level", "time")

PRESSURE_NAMES = "plev|pres|pressure|pressurelevel|pfull|phalf|isobaric.*"
_MODEL_LEVELS = (
    r"bottomtop(stag)?|soillayers(stag)?|s(rho|w)|nvertlevels(p1)?|nsoillevels|ilev|navlev|"
    r"depth[tuvw]|z(t|w|l|i|wtop|wbot)|zaxis\d|height\d|sig(lay|lev)|nz1?"
)
_NAMES = {
    "member": "(ens|ensemble)?(member|mem)s?(id)?|n?ens|ensemble|number|reali[sz]ation",
    "lat": "r?lats?|latitudes?",
    "lon": "r?lons?|long|longitudes?",
    "x": "x",
    "y": "y",
    "level": "z|lev|levels?|depth|height|altitude|sigma|hybrid|layer|"
    f"{PRESSURE_NAMES}|{_MODEL_LEVELS}",
    "time": "time|validtime|step|leadtime|timecounter|oceantime",
}
_STANDARD_NAMES = {
    "member": "realization",
    "lat": "(grid_)?latitude",
    "lon": "(grid_)?longitude",
    "x": "projection_x_coordinate",
    "y": "projection_y_coordinate",
    "level": "air_pressure|depth|height|altitude|model_level_number|(atmos|ocean).*_coordinate",
    "time": "time|forecast_period",
}
_UNITS = {
    "lat": "degrees?_?n(orth)?",
    "lon": "degrees?_?e(ast)?",
    "level": "|".join(HECTOPASCALS),
    "time": r"\w+ since .*",
}
_CF_AXIS = {"member": "E", "x": "X", "y": "Y", "level": "Z", "time": "T"}


@dataclass(frozen=True, eq=False)
class Axis:
    """A coordinate. `dim` is None for a scalar one. A table may also call it by `aliases`."""

    name: str
    dim: str | None
    values: Array
    units: str = ""
    aliases: tuple[str, ...] = ()
    hectopascals: float | None = None  # Per unit, on pressure levels.
    origin: Any = None  # For dates, which `values` count in seconds from this one.
    kind: str = ""  # Of fixed levels: "pressure", "height" or "depth", if they are one of those.

    def metric(self, values: Array) -> Array:
        """The coordinate to interpolate and localize in: ln p on pressure levels."""
        if self.hectopascals is None:
            return values
        return np.log(np.maximum(values, np.finfo(float).tiny))

    def moments(self) -> list[Any]:
        """Dates as text, or else the values."""
        if self.origin is None:
            return list(self.values.tolist())
        origin = self.origin.item() if isinstance(self.origin, np.datetime64) else self.origin
        return [str(origin + timedelta(seconds=seconds)) for seconds in self.values]

    def has_values_of(self, other: "Axis") -> bool:
        return self.origin == other.origin and np.array_equal(self.values, other.values, True)


def find_axis(dataset: xr.Dataset, role: str, chosen: Mapping[str, str | None]) -> str | None:
    """The name of the coordinate or dimension that plays `role`, if one does."""
    names = [str(name) for name in {**dataset.sizes, **dataset.variables}]
    if role in chosen:
        name = chosen[role]
        if name is not None and name not in names:
            raise InputError(f"the {role} axis cannot be {name!r}; {nearest_choice(name, names)}")
        return name
    by_dim = candidates(dataset, role, chosen)
    axes = [n for n in chosen.values() if n in names and _is_a_line(_variable(dataset, n))]
    taken = {dimension(dataset, name) for name in axes} - {None}
    found = [name for dim, name in by_dim.items() if dim is not None and dim not in taken]
    long = [name for name in found if dataset[name].size > 1]
    if len(long) > 1:
        raise InputError(
            f"the {role} axis could be {' or '.join(map(repr, long))}; "
            + how_to_choose(role, long[0])
        )
    return next(iter(long or found), by_dim.get(None))


def candidates(
    dataset: xr.Dataset, role: str, chosen: Mapping[str, str | None]
) -> dict[str | None, str]:
    """For each dimension that could play `role`, its best coordinate. None is for a scalar."""
    by_dim: dict[str | None, str] = {}
    bounds = cell_bounds(dataset)
    # An axis that no variable uses is no candidate.
    used = {d for n in dataset.data_vars if n not in bounds for d in dataset.variables[n].dims}
    names = [str(name) for name in {**dataset.sizes, **dataset.variables}]
    for name in sorted(names, key=lambda name: _preference(dataset, name)):
        variable = _variable(dataset, name)
        is_coordinate = name not in dataset.data_vars or role in ("lat", "lon")
        is_free = name not in chosen.values() and used.issuperset(variable.dims)
        if is_coordinate and is_free and plays(name, variable, role):
            by_dim.setdefault(dimension(dataset, name), name)
    return by_dim


def how_to_choose(role: str, name: str = "NAME") -> str:
    return f"name it with --axis {role}={name} (in Python, axes={{{role!r}: {name!r}}})"


def checked_roles(axes: Mapping[str, str | None] | None) -> dict[str, str | None]:
    if axes is not None and not isinstance(axes, Mapping):
        raise InputError(f"axes must map roles such as 'member' to names, got {axes!r}")
    return {one_of("an axis's role", role, ROLES): name for role, name in (axes or {}).items()}


def dimension(dataset: xr.Dataset, name: str) -> str | None:
    """The dimension that a coordinate runs along."""
    sizes = dataset[name].sizes
    dims = [dim for dim, size in sizes.items() if size > 1] or list(sizes)[:1]
    if len(dims) > 1:
        raise InputError(
            f"{name!r} runs along {' and '.join(map(str, dims))}, but an axis must run along one "
            "dimension"
        )
    return str(dims[0]) if dims else None


def cell_bounds(dataset: xr.Dataset) -> set[str]:
    """The names of the variables that hold a coordinate's cell bounds."""
    return {
        str(variable.attrs.get("bounds", variable.encoding.get("bounds")))
        for variable in dataset.variables.values()
    }


def plain_axis(dataset: xr.Dataset, name: str, aliases: tuple[str, ...] = (), **more: Any) -> Axis:
    """A numeric axis. A dimension without coordinates counts from zero."""
    values = np.ravel(dataset[name].values)
    if values.dtype.kind not in "fiu":
        raise InputError(f"the axis {name!r} must hold numbers, but holds {values.dtype}")
    # By way of text, so that single-precision 10.1 is the 10.1 of a table.
    values = (values.astype(str) if values.dtype == np.float32 else values).astype(float)
    units = str(dataset[name].attrs.get("units", ""))
    return Axis(name, dimension(dataset, name), _distinct(name, values), units, aliases, **more)


def time_axis(dataset: xr.Dataset, name: str) -> Axis:
    aliases = ("time", "datetime", "timestamp", "valid_time")
    dim, values = dimension(dataset, name), moments(name, dataset[name].variable)
    if values.dtype.kind == "m":
        return Axis(name, dim, _distinct(name, values / np.timedelta64(1, "h")), "hours", aliases)
    if values.dtype.kind == "M":
        origin = values[0].astype("datetime64[us]")
        seconds = (values - origin) / np.timedelta64(1, "s")
    elif hasattr(origin := values[0], "calendar"):
        seconds = np.array([(value - origin).total_seconds() for value in values])
    else:
        return plain_axis(dataset, name, aliases)
    return Axis(name, dim, _distinct(name, seconds), "s", aliases, origin=origin)


def _distinct(name: str, values: Array) -> Array:
    if not len(values) or not np.isfinite(values).all() or len(np.unique(values)) < len(values):
        shown = np.array2string(values, threshold=12)
        raise InputError(f"the axis {name!r} needs distinct values with none missing, got {shown}")
    return values


def plays(name: str, variable: xr.Variable, role: str) -> bool:
    if not _is_a_line(variable) or len(set(variable.dims)) < variable.ndim:
        return False
    attrs = {label: str(value).lower() for label, value in variable.attrs.items()}
    if attrs.get("standard_name") == "forecast_reference_time" and variable.size == 1:
        return False  # When a forecast began says nothing of when it is valid.
    if role == "member" and re.search(
        r"\b(nf|faces?|tiles?)\b", f"{name} {attrs.get('long_name')}"
    ):
        return False  # GEOS marks a cube's faces as the axis E, for the sake of GrADS.
    return bool(
        re.fullmatch(_NAMES[role], key(name))
        or re.fullmatch(_STANDARD_NAMES[role], attrs.get("standard_name", ""))
        or (role in _UNITS and re.fullmatch(_UNITS[role], attrs.get("units", "")))
        or attrs.get("axis", attrs.get("cartesian_axis", "")).upper() == _CF_AXIS.get(role)
        or (role == "level" and ("positive" in attrs or "formula_terms" in attrs))
        or (role == "time" and (variable.dtype.kind == "M" or "calendar" in variable.encoding))
    )


def _is_a_line(variable: xr.Variable) -> bool:
    return sum(size > 1 for size in variable.shape) <= 1


def _variable(dataset: xr.Dataset, name: str) -> xr.Variable:
    """A dimension without coordinates counts from zero."""
    return dataset.variables[name] if name in dataset.variables else dataset[name].variable


def _preference(dataset: xr.Dataset, name: str) -> tuple[bool, ...]:
    """Among coordinates of one dimension: valid times first, then the dimension's own."""
    standard_name = _variable(dataset, name).attrs.get("standard_name")
    is_valid_time = standard_name == "time" or key(name) == "validtime"
    return not is_valid_time, name not in dataset.variables, name not in dataset.dims
