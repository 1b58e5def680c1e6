"""Datasets as the whole arrays `(member, field, *grid)` that impact and targeting work on."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.datasets.observing.sampling import UNDECLARED_FILL
from letkf_core.errors import InputError, one_of, positive
from letkf_core.geometry.grid import Grid
from letkf_core.io.ensembles.layout import Layout
from letkf_core.memory import memory_bytes


def stacked(dataset: xr.Dataset, layout: Layout) -> Array:
    """The layout's variables in double precision. Without a member axis there is one member."""
    members = dataset.sizes.get(layout.member, 1)
    shape = (members, layout.fields, *layout.grid.shape)
    if (size := 8 * math.prod(shape)) > memory_bytes() / 6:
        raise InputError(
            f"{', '.join(layout.names)} take {size / 1e9:.1f} GB in double precision, above a "
            "sixth of the memory; choose fewer variables with norm"
        )
    values, first = np.empty(shape), 0
    for name, sizes in layout.between.items():
        variable = layout.rolled(dataset[name].variable.to_base_variable())
        fields = variable.set_dims({layout.member: members, **variable.sizes})
        part = values[:, first : (first := first + math.prod(sizes.values()))]
        part[:] = fields.transpose(*layout.order(name)).values.reshape(part.shape)
        part[np.abs(part) > UNDECLARED_FILL] = np.nan
    return values


def per_field(layout: Layout, by_variable: Mapping[str, float], default: float) -> Array:
    counts = [math.prod(sizes.values()) for sizes in layout.between.values()]
    return np.repeat([by_variable.get(name, default) for name in layout.names], counts)


def field_variables(layout: Layout) -> Array:
    return np.repeat(layout.names, [math.prod(s.values()) for s in layout.between.values()])


def checked_amounts(
    label: str, given: Mapping[str, float], names: Sequence[str]
) -> dict[str, float]:
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"{label} must map at least one variable to a number, got {given!r}")
    return {
        one_of(f"a variable in {label}", name, names): positive(f"{label} of {name}", amount)
        for name, amount in given.items()
    }


def inverse_variances(members: Array, owner: Array, grid: Grid) -> dict[str, float]:
    """The default norm, given each field's variable. It weighs them alike whatever their units."""
    variance = np.array([field.var(axis=0, ddof=1) for field in members.swapaxes(0, 1)])
    area = grid.area_weights * np.isfinite(variance)
    norm = {}
    for name in dict.fromkeys(owner.tolist()):
        if np.nanmax(np.ptp(members[:, owner == name], axis=0), initial=0) > 0:
            own = owner == name
            norm[name] = float(area[own].sum() / np.nansum(variance[own] * area[own]))
    return norm


def check_spread(norm: Mapping[str, float], layout: Layout) -> None:
    if not norm:
        raise InputError(f"the ensemble has no spread in {', '.join(layout.names)}")
