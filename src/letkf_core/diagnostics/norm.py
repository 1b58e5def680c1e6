"""The norm in which the diagnostics add up errors and variances."""

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, real_array, require
from letkf_core.geometry.grid import Grid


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
    count = grid.size if grid.active is None else np.count_nonzero(grid.active)
    area = 1.0 if grid.rectilinear and not grid.spherical else grid.area_weights * count
    return (values * area).reshape(-1, grid.size)
