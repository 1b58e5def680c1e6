"""One dataset matched to another's points, levels, times and members."""

from datetime import timedelta
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core.errors import InputError
from letkf_core.io.ensembles.axes import Axis, find_axis, time_axis
from letkf_core.io.ensembles.layout import Layout


def aligned(label: str, other: xr.Dataset, reference: xr.Dataset, layout: Layout) -> xr.Dataset:
    """`other` at the points and levels of `reference`, in its order, and valid at its times."""
    # Lead times differ between forecasts that are valid together; only dates must agree.
    if layout.time is not None and layout.time.origin is not None:
        _check_dates(label, other, layout.time)
    axes = {axis.dim: axis for axis in (*layout.horizontal, layout.level) if axis and axis.dim}
    for dim, axis in axes.items():
        if axis.name in other.variables and other[axis.name].dims == (dim,):
            wanted, has = axis.values, other[axis.name].values.astype(float)
            if axis is layout.horizontal[-1]:
                wanted = np.roll(wanted, -layout.shift)  # As `reference` stores them.
            gap = np.abs(wanted[:, None] - has)
            if layout.grid.spherical and axis is layout.horizontal[1]:
                gap = np.abs((gap + 180) % 360 - 180)
            if (absent := gap.min(axis=1) > 1e-6 * np.abs(wanted).max()).any():
                raise InputError(f"{label} lacks {axis.name} = {wanted[absent][0]:g}")
            other = other.isel({dim: gap.argmin(axis=1)})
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


def _check_dates(label: str, other: xr.Dataset, time: Axis) -> None:
    # Beside a valid time, `time` is when a forecast began.
    is_namesake = time.name in other.variables and "valid_time" not in other.variables
    name = time.name if is_namesake else find_axis(other, "time", {})
    if name is None:
        return
    axis = time_axis(other, name)
    if axis.origin is None and name != time.name:
        return
    for ours, theirs in zip_longest(_moments(time), _moments(axis), fillvalue="no further time"):
        if ours != theirs:
            raise InputError(f"{label} is valid at {theirs}, but the forecast at {ours}")


def _moments(axis: Axis) -> list[Any]:
    if axis.origin is None:
        return axis.values.tolist()
    origin = axis.origin.item() if isinstance(axis.origin, np.datetime64) else axis.origin
    return [str(origin + timedelta(seconds=seconds)) for seconds in axis.values]
