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
    checked_roles,
    dimension,
    find_axis,
    how_to_choose,
    time_axis,
)
from letkf_core.io.ensembles.calendars import moments
from letkf_core.io.ensembles.contents import Contents
from letkf_core.io.ensembles.grids.finding import find_grids
from letkf_core.io.ensembles.grids.grid_file import fitted
from letkf_core.io.ensembles.grids.horizontal import Horizontal
from letkf_core.io.ensembles.grids.winds import Vector, find_vectors
from letkf_core.io.ensembles.levels.finding import find_levels
from letkf_core.io.ensembles.levels.levels import Levels
from letkf_core.io.ensembles.levels.surface import is_at_surface

MAX_MEMBERS = 500

Data = TypeVar("Data", xr.Dataset, xr.Variable)


@dataclass(frozen=True, eq=False)
class Layout:
    member: str
    members: int
    main: Horizontal
    centre: Horizontal  # The grid of the cells' centres, whether or not it is analysed.
    grids: Mapping[str, Horizontal]  # Of each variable that has one.
    vertical: Levels | None  # The main levels.
    levels: Mapping[str, Levels]  # Of each variable that has any.
    surface: frozenset[str]  # The variables without levels that lie at the surface.
    vectors: Sequence[Vector]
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
        alone: bool = False,
    ) -> "Layout":
        """`alone` asks for exactly one member."""
        chosen = checked_roles(axes)
        member = _member_dimension(dataset, chosen, alone)
        names = [str(n) for n in dataset.data_vars if member in dataset.variables[n].dims]
        return cls._of(_contents(dataset, member, chosen, grid_file), names, chosen, period)

    @classmethod
    def of_one_state(
        cls,
        dataset: xr.Dataset,
        chosen: Mapping[str, str | None],
        period: Mapping[str, float] | None,
        grid_file: xr.Dataset | None,
    ) -> "Layout":
        """As if every variable of a file without members had them."""
        contents = _contents(dataset, "no member", chosen, grid_file)
        return cls._of(contents, contents.fields, chosen, period)

    @classmethod
    def _of(
        cls,
        contents: Contents,
        with_members: list[str],
        chosen: Mapping[str, str | None],
        period: Mapping[str, float] | None,
    ) -> "Layout":
        dataset, member = contents.dataset, str(contents.member)
        continuous = [
            n for n in with_members if n in contents.fields and _is_continuous(dataset[n])
        ]
        main, centre, grids = find_grids(contents, continuous or with_members, chosen, period)
        if len({member, *main.dims}) <= len(main.dims):
            raise InputError("the member axis and each horizontal axis must be different ones")
        between = {
            name: {d: dataset.sizes[d] for d in contents.dims(name) if d not in grids[name].dims}
            for name in continuous
            if name in grids
        }
        if not between:
            names = ", ".join([member, *main.dims])
            raise InputError(f"the ensemble has no floating-point variable along {names}")
        time = _time(contents, between, main, chosen)
        vertical, levels = find_levels(contents, between, chosen, time.dim if time else None)
        if time and time.dim in (member, *main.dims[main.moves :]):
            raise InputError(f"one dimension cannot play two roles, got {chosen}")
        return cls(
            member,
            dataset.sizes.get(member, 1),
            main,
            centre,
            grids,
            vertical,
            levels,
            frozenset(n for n in between if n not in levels and is_at_surface(contents, n)),
            find_vectors(contents, {name: grids[name] for name in between}),
            time,
            between,
            tuple(name for name in with_members if name not in between),
            contents.grid_file,
        )

    @property
    def level(self) -> Axis | None:
        return self.vertical.axis if self.vertical else None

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

    def in_own_coordinates(self) -> "Layout":
        """With positions along the projected or rotated axes, not in latitude and longitude."""
        if (main := self.main.own) is None:
            return self
        grids = {name: grid.own for name, grid in self.grids.items() if grid.own}
        kept = self.only([name for name in self.names if name in grids])
        return replace(kept, main=main, centre=self.centre.own or main, grids=grids)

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
        parts = [f"{counted(self.members, 'member')} ({self.member})", self.main.describe()]
        if staggered := len(self.parts) - 1:
            parts.append(counted(staggered, "more grid"))
        if self.vertical is not None:
            parts.append(self.vertical.describe())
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
    label = chosen.get("member") or find_axis(dataset, "member", chosen)
    member = (
        dimension(dataset, str(label)) if label in {*dataset.variables, *dataset.dims} else None
    )
    contents = _contents(dataset, member, chosen, grid_file)
    main, _, grids = find_grids(contents, [], chosen, period)
    return list(dict.fromkeys(grid.dims for grid in (main, *grids.values())))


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


def _member_dimension(dataset: xr.Dataset, chosen: Mapping[str, str | None], alone: bool) -> str:
    name = find_axis(dataset, "member", chosen)
    if name is None:
        raise InputError(
            f"found no member axis among the ensemble's ({', '.join(map(str, dataset.sizes))}); "
            f"give one file for each member, or {how_to_choose('member')}"
        )
    members = dataset[name].size
    if alone and members != 1:
        raise InputError(f"the method analyses one state, but {name!r} has {members}")
    if not alone and not 2 <= members <= MAX_MEMBERS:
        raise InputError(
            f"the ensemble needs 2 to {MAX_MEMBERS} members, but {name!r} has {members}"
        )
    return str(dimension(dataset, name))


def _contents(
    dataset: xr.Dataset,
    member: str | None,
    chosen: Mapping[str, str | None],
    grid_file: xr.Dataset | None,
) -> Contents:
    alone = Contents(dataset, xr.Dataset(), member)
    return (
        alone if grid_file is None else Contents(dataset, fitted(grid_file, alone, chosen), member)
    )


def _time(
    contents: Contents,
    between: Mapping[str, Mapping[str, int]],
    main: Horizontal,
    chosen: Mapping[str, str | None],
) -> Axis | None:
    """Only the dimensions of analysed variables are candidates."""
    dataset, dims = contents.dataset, {*main.dims[: main.moves]}.union(*between.values())
    given = {"time": chosen["time"]} if "time" in chosen else {}
    # Members that were joined by the user each bring a copy of their times.
    usable = {
        n: contents.static(n)
        for n in map(str, dataset.variables)
        if dims.issuperset(contents.dims(n))
    }
    coords = {
        name: variable
        for name, variable in usable.items()
        if (name in dataset.coords or name == "XTIME") and variable.ndim <= 1
    }
    rest = xr.Dataset({f" {dim}": (dim, np.zeros(dataset.sizes[dim])) for dim in dims}, coords)
    if (name := given.get("time")) and name in dataset.variables:
        rest = rest.assign({name: usable.get(name, dataset.variables[name])})
    if (name := find_axis(rest, "time", given)) is None:
        return None
    axis = time_axis(rest, name)
    for text in ("Times", "xtime") if axis.origin is None and not given else ():  # WRF and MPAS.
        is_there = text in usable and usable[text].dims == (axis.dim,)
        if is_there and moments(text, usable[text]).dtype.kind == "M":
            return time_axis(xr.Dataset({text: usable[text]}), text)
    return axis
