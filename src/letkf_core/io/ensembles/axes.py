"""Which axis of a user's dataset is which, from CF attributes and usual names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.errors import InputError, nearest_choice, one_of
from letkf_core.geometry.grid import Grid
from letkf_core.io.tables.table import LATITUDE, LONGITUDE, key
from letkf_core.io.tables.units import HECTOPASCALS, METRES, is_sea_pressure

ROLES = ("member", "lat", "lon", "x", "y", "level", "time")

_PRESSURE_NAMES = "plev|pres|pressure|pressurelevel|pfull|isobaric.*"
_NAMES = {
    "member": "(ens|ensemble)?(member|mem)s?(id)?|n?ens|ensemble|number|reali[sz]ation",
    "lat": "r?lats?|latitudes?",
    "lon": "r?lons?|long|longitudes?",
    "x": "x",
    "y": "y",
    "level": f"z|lev|levels?|depth|height|altitude|sigma|hybrid|layer|{_PRESSURE_NAMES}",
    "time": "time|validtime|step|leadtime",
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

    def has_values_of(self, other: "Axis") -> bool:
        return self.origin == other.origin and np.array_equal(self.values, other.values)


def find_axis(dataset: xr.Dataset, role: str, chosen: Mapping[str, str | None]) -> str | None:
    """The name of the coordinate or dimension that plays `role`, if one does."""
    names = [str(name) for name in {**dataset.sizes, **dataset.variables}]
    if role in chosen:
        name = chosen[role]
        if name is not None and name not in names:
            raise InputError(f"the {role} axis cannot be {name!r}; {nearest_choice(name, names)}")
        return name
    by_dim: dict[str | None, str] = {}
    for name in sorted(names, key=lambda name: _preference(dataset, name)):
        if name not in chosen.values() and _plays(dataset, name, role):
            by_dim.setdefault(dimension(dataset, name), name)
    taken = {dimension(dataset, name) for name in chosen.values() if name in names} - {None}
    found = [name for dim, name in by_dim.items() if dim is not None and dim not in taken]
    long = [name for name in found if dataset[name].size > 1]
    if len(long) > 1:
        raise InputError(
            f"the {role} axis could be {' or '.join(map(repr, long))}; "
            + how_to_choose(role, long[0])
        )
    return next(iter(long or found), by_dim.get(None))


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
            "dimension; curvilinear grids need their x and y axes"
        )
    return str(dims[0]) if dims else None


def cell_bounds(dataset: xr.Dataset) -> set[str]:
    """The names of the variables that hold a coordinate's cell bounds."""
    return {str(variable.attrs.get("bounds")) for variable in dataset.variables.values()}


def horizontal_axes(
    dataset: xr.Dataset, chosen: Mapping[str, str | None], period: Mapping[str, float] | None
) -> tuple[Grid, tuple[Axis, ...]]:
    """The grid, and its axes in the grid's order."""
    if not (chosen.get("x") or chosen.get("y")):
        lat, lon = (find_axis(dataset, role, chosen) for role in ("lat", "lon"))
        if lat and lon and dataset[lat].ndim and dataset[lon].ndim:
            if period:
                raise InputError("period is for Cartesian axes; longitude wraps around by itself")
            if (dim := dimension(dataset, lat)) == dimension(dataset, lon):
                raise InputError(
                    f"{lat!r} and {lon!r} both run along {dim!r}; unstructured grids are "
                    "not supported"
                )
            axes = _angle(dataset, lat, LATITUDE), _angle(dataset, lon, LONGITUDE)
            return Grid.sphere(axes[0].values, axes[1].values), axes
    found = {role: find_axis(dataset, role, chosen) for role in ("y", "x")}
    flat = [plain_axis(dataset, n, (role,)) for role, n in found.items() if n and dataset[n].ndim]
    if not flat:
        raise InputError(
            "found neither latitude and longitude nor x among the ensemble's one-dimensional axes "
            f"({', '.join(map(str, dataset.sizes))}); name them with --axis lat=NAME --axis "
            "lon=NAME, or --axis x=NAME (in Python, axes=)"
        )
    for axis in flat:
        if "x" not in chosen and axis.units.lower().startswith("deg"):
            raise InputError(
                f"{axis.name!r} is in degrees; name latitude and longitude with --axis lat=NAME "
                "--axis lon=NAME, or use --axis x=NAME for a flat grid (in Python, axes=)"
            )
    if len({axis.units for axis in flat} - {""}) > 1:
        units = " and ".join(f"{axis.name!r} is in {axis.units}" for axis in flat)
        raise InputError(f"{units}, but one radius needs one unit")
    # `modulo` is the attribute with which Ferret and others mark an axis that wraps around.
    marked = {axis.name: dataset[axis.name].attrs.get("modulo") for axis in flat}
    periods = {name: float(at) for name, at in marked.items() if isinstance(at, Real)}
    periods |= {found.get(name) or name: length for name, length in (period or {}).items()}
    return Grid.cartesian({axis.name: axis.values for axis in flat}, periods), tuple(flat)


def across_the_seam(grid: Grid, axes: tuple[Axis, ...]) -> tuple[Grid, tuple[Axis, ...], int]:
    """A region stored in two pieces, such as 0…30, 330…355, rolled into one; and by how much."""
    if not (grid.spherical and grid.period):
        return grid, axes, 0
    lat, lon = axes
    gaps = np.abs(np.diff(grid.monotonic_axis("lon")))
    hole, seam = int(np.argmax(gaps)), 360 - gaps.sum()
    if gaps[hole] <= 1.5 * np.delete(gaps, hole).max(initial=seam):
        return grid, axes, 0
    if seam < 1e-4:
        raise InputError(
            f"the regional axis {lon.name!r} has one meridian twice, as {lon.values[0]:g} and "
            f"{lon.values[-1]:g}; drop one"
        )
    shift = len(gaps) - hole
    values = np.roll(lon.values, shift)
    if len(values) == 2:  # 355, 0 alone would look like a falling axis.
        values = np.unwrap(values, period=360)
    return Grid.sphere(lat.values, values), (lat, replace(lon, values=values)), shift


def plain_axis(dataset: xr.Dataset, name: str, aliases: tuple[str, ...] = (), **more: Any) -> Axis:
    """A numeric axis. A dimension without coordinates counts from zero."""
    values = np.ravel(dataset[name].values)
    if values.dtype.kind not in "fiu":
        raise InputError(f"the axis {name!r} must hold numbers, but holds {values.dtype}")
    # By way of text, so that single-precision 10.1 is the 10.1 of a table.
    values = (values.astype(str) if values.dtype == np.float32 else values).astype(float)
    units = str(dataset[name].attrs.get("units", ""))
    return Axis(name, dimension(dataset, name), _distinct(name, values), units, aliases, **more)


def level_axis(dataset: xr.Dataset, name: str) -> Axis:
    axis = plain_axis(dataset, name)
    standard_name = str(dataset[name].attrs.get("standard_name", ""))
    scale = HECTOPASCALS.get(axis.units.lower())
    if not axis.units and (
        standard_name == "air_pressure" or re.fullmatch(_PRESSURE_NAMES, key(name))
    ):
        scale = 0.01 if axis.values.max() > 2000 else 1.0
    if scale and (standard_name.startswith("sea_water") or is_sea_pressure(axis.units)):
        return plain_axis(dataset, name, ("level", "lev"), kind="depth")
    if axis.units.lower() in METRES:
        is_down = dataset[name].attrs.get("positive", "down" * ("depth" in name)) == "down"
        return plain_axis(dataset, name, ("level", "lev"), kind="depth" if is_down else "height")
    if scale is None or axis.values.min() <= 0:
        return plain_axis(dataset, name, ("level", "lev"))
    return plain_axis(
        dataset, name, ("level", "lev", "pressure"), hectopascals=scale, kind="pressure"
    )


def time_axis(dataset: xr.Dataset, name: str) -> Axis:
    aliases = ("time", "datetime", "timestamp", "valid_time")
    variable, dim = dataset[name].variable, dimension(dataset, name)
    if " since " in str(variable.attrs.get("units")):
        try:
            variable = xr.decode_cf(xr.Dataset({"moment": variable}))["moment"].variable
        except (ValueError, OverflowError):  # Such as months, which have no fixed length.
            return plain_axis(dataset, name, aliases)
    values = np.ravel(variable.values)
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


def _angle(dataset: xr.Dataset, name: str, aliases: tuple[str, ...]) -> Axis:
    if name not in dataset.variables:
        raise InputError(f"the ensemble's axis {name!r} has no coordinate values")
    attrs = dataset[name].attrs
    if str(attrs.get("units", "")).lower().startswith("rad"):
        raise InputError(f"the ensemble's axis {name!r} is in radians, but degrees are needed")
    # Around a rotated pole, a table's `lat` is not this latitude.
    rotated = str(attrs.get("standard_name")).startswith("grid_") or key(name) in ("rlat", "rlon")
    return plain_axis(dataset, name, () if rotated else aliases)


def _distinct(name: str, values: Array) -> Array:
    if not len(values) or not np.isfinite(values).all() or len(np.unique(values)) < len(values):
        shown = np.array2string(values, threshold=12)
        raise InputError(f"the axis {name!r} needs distinct values with none missing, got {shown}")
    return values


def _plays(dataset: xr.Dataset, name: str, role: str) -> bool:
    array = dataset[name]
    is_coordinate = name not in dataset.data_vars
    if sum(size > 1 for size in array.shape) > 1 or not (is_coordinate or role in ("lat", "lon")):
        return False
    if not all(any(dim in field.dims for field in _fields(dataset)) for dim in array.dims):
        return False
    attrs = {label: str(value).lower() for label, value in array.attrs.items()}
    if attrs.get("standard_name") == "forecast_reference_time" and array.size == 1:
        return False  # When a forecast began says nothing of when it is valid.
    return bool(
        re.fullmatch(_NAMES[role], key(name))
        or re.fullmatch(_STANDARD_NAMES[role], attrs.get("standard_name", ""))
        or (role in _UNITS and re.fullmatch(_UNITS[role], attrs.get("units", "")))
        or attrs.get("axis", "").upper() == _CF_AXIS.get(role)
        or (role == "level" and "positive" in attrs)
        or (role == "time" and array.dtype.kind == "M")
    )


def _fields(dataset: xr.Dataset) -> list[xr.Variable]:
    """The variables, without cell bounds. An axis that none of them uses is no candidate."""
    bounds = cell_bounds(dataset)
    return [dataset.variables[name] for name in dataset.data_vars if name not in bounds]


def _preference(dataset: xr.Dataset, name: str) -> tuple[bool, ...]:
    """Among coordinates of one dimension: valid times first, then the dimension's own."""
    is_valid_time = dataset[name].attrs.get("standard_name") == "time" or key(name) == "validtime"
    return not is_valid_time, name not in dataset.variables, name not in dataset.dims
