"""How the background error looks within local patches (Corazza et al. 2007)."""

import numpy as np
from scipy.ndimage import convolve1d

from letkf_core.arrays import Array
from letkf_core.errors import InputError, whole_number
from letkf_core.geometry.grid import Grid

# Added to the diagonal, as a share of the trace, since k perturbations span only k - 1 directions.
RIDGE = 1e-12


def explained_share(perturbations: Array, error: Array, grid: Grid, half_width: int) -> Array:
    """In each point's patch, the length of the error's projection on the ensemble over its own.

    Args:
        perturbations: `(member, field, *grid.shape)`.
        error: `(field, *grid.shape)`. Where a patch has none, the share is NaN.
        half_width: The patch reaches this many points each way, or up to an edge of the grid.
    """
    if perturbations.shape[1:] != error.shape or error.shape[1:] != grid.shape:
        raise InputError(
            f"perturbations {perturbations.shape} and error {error.shape} must be "
            f"(member, field, ...) and (field, ...) on the grid's {grid.shape}"
        )
    products = _patch_products(np.concatenate([perturbations, error[None]]), grid, half_width)
    gram, overlap = products[..., :-1, :-1], products[..., :-1, -1]
    ridge = RIDGE * np.trace(gram, axis1=-2, axis2=-1) + np.finfo(float).tiny
    gram = gram + ridge[..., None, None] * np.eye(len(perturbations))
    projected = (np.linalg.solve(gram, overlap[..., None])[..., 0] * overlap).sum(-1)
    with np.errstate(invalid="ignore"):
        return np.sqrt(np.clip(projected / products[..., -1, -1], 0, 1))


def level_correlation(error: Array, grid: Grid, half_width: int) -> Array:
    """The correlation of `(level, *grid.shape)` between levels, within each point's patch.

    The result is `(*grid.shape, level, level)`. Errors are taken about zero, their expected value.
    """
    products = _patch_products(error[:, None], grid, half_width)
    size = np.sqrt(np.diagonal(products, axis1=-2, axis2=-1))
    with np.errstate(invalid="ignore"):
        return products / (size[..., :, None] * size[..., None, :])


def _patch_products(vectors: Array, grid: Grid, half_width: int) -> Array:
    """Inner products of `(vector, field, ...)` over each patch, as `(..., vector, vector)`."""
    if not grid.rectilinear:
        raise InputError("patches of so many points each way need a rectilinear grid")
    window = np.ones(2 * whole_number("half_width", half_width, minimum=0) + 1)
    local = np.ascontiguousarray(np.moveaxis(vectors, (0, 1), (-2, -1)), float)
    products = local @ local.swapaxes(-1, -2)
    for axis, (name, length) in enumerate(zip(grid.names, grid.shape, strict=True)):
        mode = "wrap" if name in grid.period else "constant"
        covers = convolve1d(np.eye(length), window, mode=mode) > 0
        lines = products.reshape(*grid.shape[:axis], length, -1)
        products = (covers.astype(float) @ lines).reshape(products.shape)
    return products
