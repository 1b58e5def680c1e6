"""One dataset matched to another's points, levels, times and members."""

from itertools import zip_longest

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.io.ensembles.axes import Axis, find_axis, time_axis
from letkf_core.io.ensembles.layout import Layout


def aligned(label: str, other: xr.Dataset, reference: xr.Dataset, layout: Layout) -> xr.Dataset:
    """`other` at the points and levels of one part of `reference`, and valid at its times."""
    # Lead times differ between forecasts that are valid together; only dates must agree.
    if layout.time is not None and layout.time.origin is not None:
        _check_dates(label, other, layout.time)
    axes = [
        *layout.horizontal,
        *(layout.levels[n].axis for n in layout.names if n in layout.levels),
    ]
    for axis in dict.fromkeys(axes):
        if axis.name in other.variables and axis.name in reference.variables:
            wraps = layout.grid.spherical and axis is layout.horizontal[1]
            if other[axis.name].dims == (axis.dim,):
                other = other.isel({axis.dim: _order(label, axis, other, reference, wraps)})
            elif axis in layout.horizontal:
                _check_positions(label, axis.name, other, reference, wraps)
    variables = {}
    for name in layout.names:
        if name not in other.data_vars:
            raise InputError(f"{label} lacks the variable {name!r}")
        units = [dataset[name].attrs.get("units") for dataset in (other, reference)]
        if all(units) and units[0] != units[1]:
            raise InputError(f"{label} has {name!r} in {units[0]}, but the forecast in {units[1]}")
        variable = other[name].variable.squeeze()
        sizes = {dim: n for dim, n in reference[name].sizes.items() if dim != layout.member}
        if {**variable.sizes, layout.member: 0} != {d: n for d, n in sizes.items() if n > 1} | {
            layout.member: 0
        }:
            raise InputError(
                f"{label} has {name!r} along {dict(other[name].sizes)}, "
                f"but the forecast along {sizes}"
            )
        variables[name] = variable.set_dims({**variable.sizes, **sizes})
    return xr.Dataset(variables)


def in_member_order(
    label: str, dataset: xr.Dataset, layout: Layout, reference: xr.Dataset, member: str
) -> xr.Dataset:
    """`dataset` with its members in the order of `reference`'s, by label if they share labels."""
    ours, theirs = pd.Index(reference[member].values), pd.Index(dataset[layout.member].values)
    if len(ours) != len(theirs):
        raise InputError(f"{label} has {len(theirs)} members, but needs all {len(ours)}")
    labelled = member in reference.coords and layout.member in dataset.coords
    if labelled and ours.is_unique and set(ours) == set(theirs):
        return dataset.isel({layout.member: theirs.get_indexer(ours)})
    return dataset


def _order(label: str, axis: Axis, other: xr.Dataset, reference: xr.Dataset, wraps: bool) -> Array:
    wanted, has = (np.ravel(d[axis.name].values).astype(float) for d in (reference, other))
    gap = np.abs(wanted[:, None] - has)
    if wraps:
        gap = np.abs((gap + 180) % 360 - 180)
    if (absent := gap.min(axis=1) > 1e-6 * np.abs(wanted).max()).any():
        raise InputError(f"{label} lacks {axis.name} = {wanted[absent][0]:g}")
    return np.asarray(gap.argmin(axis=1))


def _check_positions(
    label: str, name: str, other: xr.Dataset, reference: xr.Dataset, wraps: bool
) -> None:
    """Points in no order of their own are matched one by one."""
    ours, theirs = (dataset.variables[name].squeeze() for dataset in (reference, other))
    if all(theirs.sizes.get(dim, size) == size for dim, size in ours.sizes.items()):
        gap = (ours - theirs).values
        gap = (gap + 180) % 360 - 180 if wraps else gap
        if not (np.abs(gap) > 1e-6 * np.nanmax(np.abs(ours.values)) + 1e-5).any():
            return
    raise InputError(f"{label} and the forecast differ in {name!r}; they must share their points")


def _check_dates(label: str, other: xr.Dataset, time: Axis) -> None:
    # Beside a valid time, `time` is when a forecast began.
    is_namesake = time.name in other.variables and "valid_time" not in other.variables
    name = time.name if is_namesake else find_axis(other, "time", {})
    if name is None:
        return
    axis = time_axis(other, name)
    if axis.origin is None and name != time.name:
        return
    for ours, theirs in zip_longest(time.moments(), axis.moments(), fillvalue="no further time"):
        if ours != theirs:
            raise InputError(f"{label} is valid at {theirs}, but the forecast at {ours}")
