"""Checks of the gridded arrays that the diagnostics are given."""

import math

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.errors import Array, InputError, real_array, require
from letkf_core.geometry.grid import Grid


def as_fields(
    name: str, ensemble: ArrayLike, grid: Grid, least_members: int = 1
) -> tuple[Array, tuple[int, ...]]:
    """`(member, ..., *grid.shape)` as `(member, field, point)`, and the shape of its fields."""
    members, axes = real_array(name, ensemble), len(grid.shape)
    if members.ndim <= axes or members.shape[-axes:] != grid.shape:
        raise InputError(
            f"{name} must be (member, ..., {', '.join(map(str, grid.shape))}) to match the grid, "
            f"got shape {members.shape}"
        )
    if len(members) < least_members:
        raise InputError(f"{name} needs at least {least_members} members, got {len(members)}")
    field_shape = members.shape[1:-axes]
    return members.reshape(len(members), math.prod(field_shape), grid.size), field_shape


def norm_weights(norm: ArrayLike, field_shape: tuple[int, ...], grid: Grid) -> Array:
    """The weight of each `(field, point)`: `norm` times the cell's area over the mean area."""
    values = real_array("norm", norm)
    require("norm", values, (values >= 0) & np.isfinite(values), "finite and not negative")
    given, shape = values.shape, field_shape + grid.shape
    if values.ndim <= len(field_shape):
        values = values.reshape(given + (1,) * len(grid.shape))
    try:
        values = np.broadcast_to(values, shape)
    except ValueError:
        raise InputError(f"norm of shape {given} does not fit members of shape {shape}") from None
    area = grid.area_weights * grid.size if grid.spherical else 1.0
    return (values * area).reshape(-1, grid.size)
