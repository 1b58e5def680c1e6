"""One dataset matched to another's points, levels, times and members."""

from collections.abc import Hashable
from itertools import zip_longest

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.io.ensembles.axes import Axis, find_axis, time_axis
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.storage.coding import hidden


def aligned(label: str, other: xr.Dataset, reference: xr.Dataset, layout: Layout) -> xr.Dataset:
    """`other` at the points and levels of one part of `reference`, and valid at its times."""
    # Lead times differ between forecasts that are valid together; only dates must agree.
    if layout.time is not None and layout.time.origin is not None:
        _check_dates(label, other, layout.time)
    return _on_the_points(label, other, reference, layout, "the forecast")


def aligned_samples(
    label: str, other: xr.Dataset, reference: xr.Dataset, layout: Layout
) -> xr.Dataset:
    """As `aligned`, for states of any dates. Its times and other extra axes count the samples."""
    member, time = layout.member, layout.time and layout.time.dim
    kept = {dim for name in layout.names for dim in layout.order(name)} - {member, time}
    extra = [dim for dim in other[layout.names[0]].dims if dim not in kept]
    variables: dict[Hashable, xr.Variable] = {}
    for name, variable in other.variables.items():
        if name in layout.names and not set(extra) <= set(variable.dims):
            raise InputError(f"{label} must have all variables along {extra}, but not {name!r}")
        if name in layout.names:
            ordered = hidden(variable.compute()).transpose(*extra, ...)
            own = ordered.dims[len(extra) :]
            values = ordered.values.reshape(-1, *ordered.shape[len(extra) :])
            variables[name] = xr.Variable((member, *own), values, variable.attrs)
        elif name not in (*extra, member) and len(set(variable.dims)) == variable.ndim:
            variables[name] = variable.isel(dict.fromkeys(extra, 0), missing_dims="ignore")
    count = variables[layout.names[0]].sizes[member]
    at_once = reference.isel({time: slice(1)}) if time else reference
    found = _on_the_points(label, xr.Dataset(variables), at_once, layout, "the ensemble")
    # The same perturbations serve every time of the ensemble.
    whole = {name: {**reference[name].sizes, member: count} for name in layout.names}
    return xr.Dataset({n: found[n].variable.squeeze().set_dims(whole[n]) for n in whole})


def _on_the_points(
    label: str, other: xr.Dataset, reference: xr.Dataset, layout: Layout, ours: str
) -> xr.Dataset:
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
                _check_positions(label, axis.name, other, reference, wraps, ours)
    variables = {}
    for name in layout.names:
        if name not in other.data_vars:
            raise InputError(f"{label} lacks the variable {name!r}")
        units = [dataset[name].attrs.get("units") for dataset in (other, reference)]
        if all(units) and units[0] != units[1]:
            raise InputError(f"{label} has {name!r} in {units[0]}, but {ours} in {units[1]}")
        variable = other[name].variable.squeeze()
        sizes = {dim: n for dim, n in reference[name].sizes.items() if dim != layout.member}
        if {**variable.sizes, layout.member: 0} != {d: n for d, n in sizes.items() if n > 1} | {
            layout.member: 0
        }:
            raise InputError(
                f"{label} has {name!r} along {dict(other[name].sizes)}, but {ours} along {sizes}"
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
    label: str, name: str, other: xr.Dataset, reference: xr.Dataset, wraps: bool, whose: str
) -> None:
    """Points in no order of their own are matched one by one."""
    ours, theirs = (dataset.variables[name].squeeze() for dataset in (reference, other))
    if all(theirs.sizes.get(dim, size) == size for dim, size in ours.sizes.items()):
        gap = (ours - theirs).values
        gap = (gap + 180) % 360 - 180 if wraps else gap
        if not (np.abs(gap) > 1e-6 * np.nanmax(np.abs(ours.values)) + 1e-5).any():
            return
    raise InputError(f"{label} and {whose} differ in {name!r}; they must share their points")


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
