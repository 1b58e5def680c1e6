"""How a user's ensemble maps onto the filter's `(member, field, *grid)`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.geometry.grid import Grid
from letkf_core.io.ensembles.axes import (
    Axis,
    across_the_seam,
    checked_roles,
    dimension,
    find_axis,
    horizontal_axes,
    how_to_choose,
    level_axis,
    time_axis,
)
from letkf_core.io.ensembles.grids.horizontal import Horizontal

MAX_MEMBERS = 500

Data = TypeVar("Data", xr.Dataset, xr.Variable)


@dataclass(frozen=True, eq=False)
class Layout:
    member: str
    members: int
    main: Horizontal
    grids: Mapping[str, Horizontal]  # Of each analysed variable.
    level: Axis | None
    time: Axis | None
    between: Mapping[str, Mapping[str, int]]  # Of each analysed variable: its other dimensions.
    copied: tuple[str, ...]  # Variables that have members, but are not analysed.
    grid_file: xr.Dataset  # What a separate file says of the grid. It is never written.

    @classmethod
    def of(
        cls,
        dataset: xr.Dataset,
        axes: Mapping[str, str | None] | None = None,
        period: Mapping[str, float] | None = None,
        grid_file: xr.Dataset | None = None,
    ) -> "Layout":
        chosen = checked_roles(axes)
        member = _member_dimension(dataset, chosen)
        with_members = [str(name) for name in dataset.data_vars if member in dataset[name].dims]
        grid, horizontal, shift = across_the_seam(*horizontal_axes(dataset, chosen, period))
        outer = {member, *(axis.dim for axis in horizontal)}
        if len(outer) <= len(horizontal):
            raise InputError("the member axis and each horizontal axis must be different ones")
        between = {
            name: {str(dim): n for dim, n in dataset[name].sizes.items() if dim not in outer}
            for name in with_members
            if outer <= set(dataset[name].dims) and _is_continuous(dataset[name])
        }
        if not between:
            names = ", ".join([member, *(str(axis.dim) for axis in horizontal)])
            raise InputError(f"the ensemble has no floating-point variable along {names}")
        # Only the axes of analysed variables are candidates, and only once.
        unused = set(dataset.dims).difference(*between.values())
        fields = dataset[list(between)]
        rest = fields.drop_vars([n for n in fields.coords if unused & set(fields[n].dims)])
        rest = rest.isel(dict.fromkeys(outer, 0)).assign(
            {n: dataset[n] for n in map(chosen.get, ("level", "time")) if n in dataset.variables}
        )
        vertical_or_time = {role: n for role, n in chosen.items() if role in ("level", "time")}
        level, time = (find_axis(rest, role, vertical_or_time) for role in ("level", "time"))
        main = Horizontal(tuple(str(axis.dim) for axis in horizontal), grid, horizontal, shift)
        layout = cls(
            member,
            dataset.sizes[member],
            main,
            dict.fromkeys(between, main),
            None if level is None else _level(dataset, level),
            None if time is None else time_axis(dataset, time),
            between,
            tuple(name for name in with_members if name not in between),
            xr.Dataset() if grid_file is None else grid_file,
        )
        inner = [axis.dim for axis in (layout.level, layout.time) if axis and axis.dim]
        if len(outer.union(inner)) < len(outer) + len(inner):
            raise InputError(f"one dimension cannot play two roles, got {chosen}")
        return layout

    @property
    def names(self) -> list[str]:
        """The analysed variables."""
        return list(self.between)

    @property
    def dims(self) -> tuple[str, ...]:
        """The horizontal dimensions."""
        return self.main.dims

    @property
    def grid(self) -> Grid:
        return self.main.grid

    @property
    def horizontal(self) -> tuple[Axis, ...]:
        return self.main.axes

    @property
    def shift(self) -> int:
        return self.main.shift

    @property
    def parts(self) -> list["Layout"]:
        """One layout for each grid that has analysed variables, the main one first."""
        first = {self.grids[name]: name for name in reversed(self.names)}
        ordered = dict.fromkeys([self.main, *map(self.grids.get, self.names)])
        return [self.on(first[grid]) for grid in ordered if grid in first]

    def on(self, name: str) -> "Layout":
        """The part that holds this variable."""
        grid = self.grids[name]
        between = {n: sizes for n, sizes in self.between.items() if self.grids[n] is grid}
        return replace(self, main=grid, between=between)

    def only(self, names: Sequence[str]) -> "Layout":
        """With just these variables analysed."""
        dropped = [name for name in self.between if name not in names]
        between = {name: self.between[name] for name in names}
        return replace(self, between=between, copied=(*self.copied, *dropped))

    @property
    def fields(self) -> int:
        return sum(math.prod(sizes.values()) for sizes in self.between.values())

    @property
    def distance_units(self) -> str:
        return "km" if self.grid.spherical else self.horizontal[-1].units

    def order(self, name: str) -> tuple[str, ...]:
        """A variable's dimensions as the filter wants them."""
        return (self.member, *self.between[name], *self.grids[name].dims)

    def rolled(self, data: Data) -> Data:
        """The values of `data` with their longitudes in the grid's order."""
        return data.roll({self.dims[-1]: self.shift}) if self.shift else data

    def variable(self, dataset: xr.Dataset, name: str, values: Any) -> xr.Variable:
        """`values`, in the filter's order, dressed as that variable of `dataset`."""
        original = dataset[name].variable
        dressed = xr.Variable(self.order(name), values).transpose(*original.dims)
        if (grid := self.grids[name]).shift:
            dressed = dressed.roll({grid.dims[-1]: -grid.shift})
        return original.copy(deep=False, data=dressed.data)

    def field_coordinate(self, axis: Axis | None) -> Array:
        """Each field's place on `axis`, in its metric; NaN for a field that lacks the axis."""
        places = []
        for sizes in self.between.values():
            if axis is not None and axis.dim in sizes:
                along = xr.Variable(axis.dim, axis.metric(axis.values))
                places.append(along.set_dims(dict(sizes)).values.ravel())
            else:
                places.append(np.full(math.prod(sizes.values()), np.nan))
        return np.concatenate(places)

    def field_levels(self) -> Array:
        return self.field_coordinate(self.level)

    def difference(self, other: "Layout") -> str | None:
        """What keeps one H from serving both layouts."""
        if (self.member, self.members, self.dims) != (other.member, other.members, other.dims):
            return "their members or horizontal axes"
        if self.shift != other.shift:
            return f"the coordinate {self.horizontal[-1].name!r}"
        for name, sizes in self.between.items():
            if name not in other.between or list(other.between[name].items()) != [*sizes.items()]:
                return f"the variable {name!r}"
        ours, theirs = ((*layout.horizontal, layout.level, layout.time) for layout in (self, other))
        for a, b in zip(ours, theirs, strict=True):
            if a and b and not a.has_values_of(b):
                return f"the coordinate {a.name!r}"
        return None

    def describe(self) -> str:
        """One line that shows how the axes were understood."""
        parts = [f"{self.members} members ({self.member})"]
        sizes = " × ".join(f"{len(axis.values)} {axis.name}" for axis in self.horizontal)
        if self.grid.spherical:
            parts.append(f"{sizes} ({'global' if self.grid.period else 'regional'})")
        else:
            wraps = "".join(f", periodic in {name}" for name in self.grid.period)
            parts.append(f"{sizes} (Cartesian{wraps})")
        if self.level is not None:
            kind = "pressure level" if self.level.hectopascals else "level"
            parts.append(f"{counted(len(self.level.values), kind)} ({self.level.name})")
        if self.time is not None:
            parts.append(f"{counted(len(self.time.values), 'time')} ({self.time.name})")
        return ", ".join(parts)


def horizontal_dims(
    dataset: xr.Dataset,
    chosen: Mapping[str, str | None],
    period: Mapping[str, float] | None,
    grid_file: xr.Dataset | None = None,
) -> list[tuple[str, ...]]:
    """The dimensions of each grid of a file that need not have members, the main grid first."""
    return [tuple(str(axis.dim) for axis in horizontal_axes(dataset, chosen, period)[1])]


def member_axis(
    dataset: xr.Dataset,
    chosen: Mapping[str, str | None],
    period: Mapping[str, float] | None,
    grid_file: xr.Dataset | None = None,
) -> str | None:
    """The coordinate or dimension that counts the members, if there is one."""
    return find_axis(dataset, "member", chosen)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def is_packed(variable: xr.Variable | xr.DataArray) -> bool:
    stored = np.dtype(variable.encoding.get("dtype", variable.dtype))
    return stored.kind in "iu" and bool({"scale_factor", "add_offset"} & set(variable.encoding))


def _is_continuous(array: xr.DataArray) -> bool:
    """Counts and categories are not, even where a fill value has made them floats."""
    stored = np.dtype(array.encoding.get("dtype", array.dtype))
    return array.dtype.kind == "f" and (stored.kind == "f" or is_packed(array))


def _member_dimension(dataset: xr.Dataset, chosen: Mapping[str, str | None]) -> str:
    name = find_axis(dataset, "member", chosen)
    if name is None:
        raise InputError(
            f"found no member axis among the ensemble's ({', '.join(map(str, dataset.sizes))}); "
            f"give one file for each member, or {how_to_choose('member')}"
        )
    members = dataset[name].size
    if not 2 <= members <= MAX_MEMBERS:
        raise InputError(
            f"the ensemble needs 2 to {MAX_MEMBERS} members, but {name!r} has {members}"
        )
    return str(dimension(dataset, name))


def _level(dataset: xr.Dataset, name: str) -> Axis | None:
    # A scalar such as height=2 m belongs to one variable, but xarray attaches it to all.
    axis = level_axis(dataset, name)
    return axis if axis.dim or axis.hectopascals else None
