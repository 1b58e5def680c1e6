"""Pairs of variables that give each point's position, on grids of any shape."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.geometry.grid import Grid
from letkf_core.io.ensembles.axes import Axis, cell_bounds, plays
from letkf_core.io.ensembles.contents import Contents
from letkf_core.io.ensembles.grids.horizontal import Horizontal
from letkf_core.io.ensembles.grids.rectilinear import from_axes
from letkf_core.io.tables.table import LATITUDE, LONGITUDE

_PREFIX = r"(?:[xtuvce]|geo|\w+_)?"
_SUFFIX = r"(?:[tuvc]|cell|edge|vertex|_\w+)?"
# What is left of a name without the group ties a latitude to its longitude.
_NAMES = {
    "lat": rf"{_PREFIX}(lat(?:itude)?s?){_SUFFIX}|(gphi)[tuvf]",
    "lon": rf"{_PREFIX}(lon(?:g|gitude)?s?){_SUFFIX}|(glam)[tuvf]",
    "y": r"(?:\w+_)?(y)(?:c|cell|edge|vertex|_rho|_u|_v|_psi)?",
    "x": r"(?:\w+_)?(x)(?:c|cell|edge|vertex|_rho|_u|_v|_psi)?",
}
_STANDARD_NAMES = {
    "lat": "(geographic_)?latitude",
    "lon": "(geographic_)?longitude",
    "y": "projection_y_coordinate",
    "x": "projection_x_coordinate",
}
_UNITS = {"lat": "degrees?[_ ]?n(orth)?", "lon": "degrees?[_ ]?e(ast)?"}
_IN_RADIANS = "l(at|on)(cell|edge|vertex)|[cev]l(at|on)"  # MPAS and ICON, if they give no units.


@dataclass(frozen=True, eq=False)
class Pair:
    """Latitude and longitude in degrees, or y and x."""

    names: tuple[str, str]
    dims: tuple[str, ...]
    values: tuple[Array, Array]
    spherical: bool
    units: str = ""
    moves: bool = False
    is_certain: bool = True  # Known by more than its units.

    @property
    def point(self) -> str:
        """Where in a cell the names say that it lies: 'u', 'v', 'other' or '' for the centre."""
        name = self.names[0].lower()
        if match := re.fullmatch(r"([uv])lat|.*_([uv])|gphi([uv])|.*lat([uv])", name):
            return "".join(filter(None, match.groups()))
        return "other" if re.search(r"psi|edge|vert|corner|node|_c$|^elat|gphif", name) else ""


def find_pairs(
    contents: Contents, chosen: Mapping[str, str | None], roles: tuple[str, str]
) -> list[Pair]:
    """The pair that the user has chosen comes first."""
    named = [chosen.get(role) for role in roles]
    if any(role in chosen and chosen[role] is None for role in roles):
        return []
    bounds = cell_bounds(contents.dataset) | cell_bounds(contents.grid_file)
    usable = [
        name
        for name, variable in contents.variables.items()
        if variable.dtype.kind in "fiu" and variable.size > 1 and name not in bounds
    ]

    def ordered(role: str, given: str | None) -> list[str]:
        """One that has only the units of a position must not take another's partner."""
        names = [name for name in usable if name == given or _is(contents, name, role)]
        return sorted(names, key=lambda n: (n != given, not _is_certain(contents, n, role)))

    firsts, seconds = map(ordered, roles, named)
    pairs: list[Pair] = []
    for first in firsts:
        fitting = [n for n in seconds if contents.dims(n) == contents.dims(first) and n != first]
        twins = [n for n in fitting if _stem(n, roles[1]) == _stem(first, roles[0])]
        is_named = first == named[0] and named[1] in fitting
        for second in (fitting if is_named else twins or fitting)[:1]:
            seconds.remove(second)
            is_chosen = first in named or second in named
            pairs += _pair(contents, (first, second), roles, is_chosen)
    return pairs


def on_points(pair: Pair, source: str, corners: Mapping[str, Array] | None = None) -> Horizontal:
    """The pair's grid. Positions that are a product of two axes give a rectilinear one."""
    roles = ("lat", "lon") if pair.spherical else ("y", "x")
    aliases = (LATITUDE, LONGITUDE) if pair.spherical else (("y",), ("x",))
    if pair.spherical and not pair.moves and (axes := _separated(pair)):
        return from_axes(Grid.sphere(axes[0].values, axes[1].values), axes, source)
    position = dict(zip(roles, pair.values, strict=True))
    # The frames of a moving grid overlap, so their areas cannot come from the positions.
    area = np.ones(pair.values[0].shape) if pair.moves else None
    grid = Grid.from_points(position, corners=corners, area=area)
    axes = tuple(
        Axis(name, None, values.ravel(), pair.units, alias)
        for name, values, alias in zip(pair.names, pair.values, aliases, strict=True)
    )
    return Horizontal(pair.dims, grid, axes, source=source, moves=pair.moves)


def in_degrees(contents: Contents, name: str, values: Array) -> Array:
    """`values` in the units of the variable `name`, with its fill values as NaN."""
    values = np.where(np.abs(values) < 900, values, np.nan).astype(float)
    units = contents.text(name, "units").lower()
    is_implied = not units and re.fullmatch(_IN_RADIANS, name.lower())
    if units.startswith("rad") or (is_implied and not (np.abs(values) > 6.3).any()):
        return np.degrees(values)
    return values


def _is(contents: Contents, name: str, role: str) -> bool:
    return _is_certain(contents, name, role) or bool(
        role in _UNITS and re.fullmatch(_UNITS[role], contents.text(name, "units").lower())
    )


def _is_certain(contents: Contents, name: str, role: str) -> bool:
    standard_name = contents.text(name, "standard_name")
    if standard_name in ("grid_latitude", "grid_longitude"):
        return False
    return bool(
        re.fullmatch(_STANDARD_NAMES[role], standard_name)
        or re.fullmatch(_NAMES[role], name.lower())
    )


def _stem(name: str, role: str) -> str:
    if (match := re.fullmatch(_NAMES[role], name.lower())) and match.lastindex:
        return name[: match.start(match.lastindex)] + name[match.end(match.lastindex) :]
    return name[:-1]  # As in UGRID's face_x and face_y.


def _pair(
    contents: Contents, names: tuple[str, str], roles: tuple[str, str], is_chosen: bool
) -> Iterator[Pair]:
    is_declared = is_chosen or all(name in contents.dataset.coords for name in names)
    variables = [contents.variables[name].to_base_variable() for name in names]
    if any(contents.member in v.dims and _varies(v, contents.member) for v in variables):
        if is_declared:
            raise InputError(
                f"the members differ in {names[0]!r} or {names[1]!r}; they must share a grid"
            )
        return
    variables = [contents.static(name).compute() for name in names]
    for dim in variables[0].dims:
        if not any(_varies(variable, dim, everywhere=True) for variable in variables):
            variables = [variable.isel({dim: 0}) for variable in variables]
    dims = tuple(map(str, variables[0].dims))
    in_time = [_is_time(contents, dim) for dim in dims]
    if all(in_time) or any(in_time[1:]):  # Such as a track.
        return
    first, second = (np.array(variable.values, dtype=float) for variable in variables)
    if spherical := roles[0] == "lat":
        first, second = (
            in_degrees(contents, names[0], first),
            in_degrees(contents, names[1], second),
        )
        if (np.abs(first) > 90.001).any():
            if is_declared:
                raise InputError(
                    f"{names[0]!r} is no latitude: it reaches {np.nanmax(np.abs(first)):g}"
                )
            return
        first = first.clip(-90, 90)
        for code in (0, -1):  # NEMO and POP leave these where a processor had only land.
            if np.count_nonzero(unset := (first == code) & (second == code)) > 2:
                first[unset] = np.nan
    unset = np.isnan(first + second)
    first[unset] = second[unset] = np.nan
    if not unset.all():
        units = "" if spherical else contents.text(names[1], "units")
        is_certain = is_declared or _is_certain(contents, names[0], roles[0])
        yield Pair(names, dims, (first, second), spherical, units, in_time[0], is_certain)


def _varies(variable: xr.Variable, dim: object, everywhere: bool = False) -> bool:
    first = variable.isel({dim: [0]}).values
    others = variable.values if everywhere else variable.isel({dim: [-1]}).values
    return bool(((others != first) & ~(np.isnan(others) & np.isnan(first))).any())


def _is_time(contents: Contents, dim: str) -> bool:
    return plays(dim, contents.variables.get(dim, xr.Variable((), 0)), "time")


def _separated(pair: Pair) -> tuple[Axis, ...] | None:
    if len(pair.dims) != 2:
        return None
    lat, lon = pair.values
    steps = np.diff(np.unwrap(lon[0], period=360))
    is_product = np.abs(lat - lat[:, :1]).max() < 1e-9 and np.abs(lon - lon[:1]).max() < 1e-9
    # Only if the grid's own directions are east and north, and it has no halo.
    if not (
        is_product and (np.diff(lat[:, 0]) > 0).all() and (steps > 0).all() and steps.sum() <= 360
    ):
        return None
    return (
        Axis(pair.names[0], pair.dims[0], lat[:, 0], "degrees_north", LATITUDE),
        Axis(pair.names[1], pair.dims[1], lon[0], "degrees_east", LONGITUDE),
    )
