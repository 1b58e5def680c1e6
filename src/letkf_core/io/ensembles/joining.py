"""Members that come in a file each, as one dataset."""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from letkf_core.errors import InputError
from letkf_core.io.ensembles.axes import cell_bounds, checked_roles, find_axis, time_axis
from letkf_core.io.ensembles.scratch import places, stored_pieces
from letkf_core.io.storage.coding import Coding, unpacked
from letkf_core.io.tables.units import HECTOPASCALS

_POSITION = re.compile(
    r"(nav_|x|t|u|c|e|v|geo)?(lat|long?|latitude|longitude)(s|_\w+|cell|edge|vertex)?",
    re.IGNORECASE,
)
ADDED_MEMBER = "member"  # The axis that is made for files without one.
_DATES_AS_TEXT = ("Times", "xtime")  # WRF's and MPAS's.


def of_members(
    parts: Sequence[xr.Dataset],
    paths: Sequence[Path],
    member: str,
    label: str,
    chosen: Mapping[str, str | None],
) -> list[Hashable]:
    """The variables that belong along the member axis, on whatever dimensions they lie.

    Those are the ones that differ between the files, and fields of the same shape.
    """
    first = parts[0]
    time = find_axis(first, "time", chosen)
    for path, part in zip(paths[1:], parts[1:], strict=True):
        if difference := _difference(first, part, member, time):
            raise InputError(f"{path} and {paths[0]} differ in {difference}")
    names, shared = [], {time, *cell_bounds(first)}
    for name, variable in first.variables.items():
        if member in variable.dims or name == label:
            names.append(name)
        elif name not in shared and (odd := first_odd([p.variables[name] for p in parts])):
            if name in _DATES_AS_TEXT:
                what = f"{name!r}; members must be valid at the same times"
            elif _is_place(first, name):
                what = f"the coordinate {name!r}"
            else:
                names.append(name)
                continue
            raise InputError(f"{paths[odd]} and {paths[0]} differ in {what}")
    if member in first.dims:
        return names
    floats = {n: v.dims for n, v in first.data_vars.items() if v.dtype.kind == "f" and v.ndim}
    if not (shapes := {floats[name] for name in names if name in floats}):
        raise InputError(
            f"{paths[0]} and the other files hold the same values, so there is no ensemble spread"
        )
    alike = (n for n, dims in floats.items() if dims in shapes and not _is_place(first, n))
    return list(dict.fromkeys([*names, *(name for name in alike if name not in shared)]))


def first_odd(variables: Sequence[xr.Variable]) -> int:
    """The number of a variable that differs from the first, or 0. It reads no more than it must."""
    first = variables[0]
    for where in places(first):
        ours = first[where].values if where else first.values
        for n, other in enumerate(variables[1:], 1):
            theirs = other[where].values if where else other.values
            if not np.array_equal(ours, theirs, equal_nan=ours.dtype.kind == "f"):
                return n
    return 0


def has_one_coding(variables: Sequence[xr.Variable]) -> bool:
    """Whether the same code means the same in all. Tools pack each file by its own range."""
    if variables[0].dtype.kind not in "fiu":
        return True
    return len({Coding.of(variable) for variable in variables}) == 1


def stacked(pieces: Sequence[xr.Variable], member: str) -> xr.Variable:
    """One after another along the member axis, which is made if they lack it."""
    first, encoding = pieces[0], dict(pieces[0].encoding)
    if member in first.dims:
        dims = first.dims
        data = np.concatenate([p.transpose(*dims).data for p in pieces], dims.index(member))
    else:
        dims = (member, *first.dims)
        data = np.stack(
            [p.data if p.dims == first.dims else p.transpose(*first.dims).data for p in pieces]
        )
        for label in ("chunks", "chunksizes", "shards"):
            if encoding.get(label):
                encoding[label] = (1, *encoding[label])
    return xr.Variable(dims, data, first.attrs, encoding)


def in_pieces(variable: xr.Variable) -> xr.Variable:
    """On Dask, if it is a field: read or written by whole chunks of its file."""
    is_field = variable.dtype.kind in "fiu" and len(set(variable.dims)) == variable.ndim > 1
    return variable.chunk(stored_pieces(variable)) if is_field and variable.size else variable


def joined(
    parts: Sequence[xr.Dataset], names: Collection[Hashable], member: str, label: str
) -> xr.Dataset:
    """Decoded files as one dataset, with those variables along the member axis."""
    first, variables = parts[0], {}
    for name, variable in first.variables.items():
        if name in names:
            pieces = [part.variables[name].to_base_variable() for part in parts]
            variable = stacked(
                pieces if has_one_coding(pieces) else [*map(unpacked, pieces)], member
            )
        variables[name] = variable
    dataset = xr.Dataset(variables, attrs=first.attrs)
    dataset.encoding = dict(first.encoding)
    return dataset.set_coords([name for name in variables if name in first.coords or name == label])


def as_one_member(state: xr.Dataset, axes: Mapping[str, str | None] | None) -> xr.Dataset:
    """With a member axis of length one on all that could be a field."""
    if find_axis(state, "member", checked_roles(axes)) is not None:
        return state
    bounds = cell_bounds(state)
    names = [
        name
        for name, variable in state.data_vars.variables.items()
        if variable.dtype.kind == "f" and name not in bounds and not _is_place(state, name)
        if len(set(variable.dims)) == variable.ndim > 0
    ]
    return joined([state], names, ADDED_MEMBER, ADDED_MEMBER)


def _is_place(dataset: xr.Dataset, name: Hashable) -> bool:
    """Whether it says where the values lie, which must be the same for all members."""
    variable = dataset.variables[name]
    units = str(variable.attrs.get("units", "")).lower()
    if _POSITION.fullmatch(str(name)) or re.fullmatch("degrees?_?(n|north|e|east)", units):
        return True
    if name not in dataset.coords or variable.ndim > 1:
        return False
    is_level = "positive" in variable.attrs or units in HECTOPASCALS
    is_level |= bool(re.match("lev|plev|depth|height|pres", str(name).lower()))
    return name in dataset.dims or variable.size > 1 or is_level


def _difference(first: xr.Dataset, other: xr.Dataset, member: str, time: str | None) -> str | None:
    """What keeps two files from being members of one ensemble, short of their values."""
    if odd := set(first.variables) ^ set(other.variables):
        return f"their variables: only one has {', '.join(sorted(map(str, odd)))}"
    for name, ours in first.variables.items():
        theirs = other.variables[name]
        if set(ours.dims) != set(theirs.dims) or (
            {**ours.sizes, member: 0} != {**theirs.sizes, member: 0}
        ):
            return f"the shape of {name!r}"
        if (ours.dtype.kind in "fiub") != (theirs.dtype.kind in "fiub"):
            return f"the type of {name!r}"
        if name == time and member not in ours.dims:
            axes = time_axis(first, str(name)), time_axis(other, str(name))
            calendars = [getattr(axis.origin, "calendar", "standard") for axis in axes]
            if calendars[0] != calendars[1]:
                return f"the calendar of {name!r}, which is {calendars[1]} and {calendars[0]}"
            if not axes[0].has_values_of(axes[1]):
                return f"{name!r}; members must be valid at the same times"
        elif str(ours.attrs.get("units")) != str(theirs.attrs.get("units")) and (
            name in first.data_vars or (ours.size > 1 and member not in ours.dims)
        ):
            return f"the units of {name!r}"
    return None
