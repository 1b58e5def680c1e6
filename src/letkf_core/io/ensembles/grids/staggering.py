"""Positions of staggered variables for which a file gives none."""

import re

import numpy as np
from scipy.interpolate import make_interp_spline

from letkf_core.arrays import Array
from letkf_core.geometry.distance import unit_vectors
from letkf_core.io.ensembles.contents import Contents
from letkf_core.io.ensembles.grids.horizontal import Horizontal
from letkf_core.io.ensembles.grids.positions import Pair

# NEMO's restarts keep these on the tracers' dimensions, half a cell along the last or the other.
_NEMO = {"un": -1, "ub": -1, "vn": -2, "vb": -2}


def staggered(contents: Contents, field: str, centre: Horizontal) -> Pair | None:
    """The field's points, if its last dimensions are those of `centre` or lie between them."""
    count = len(centre.dims) - centre.moves
    dims = (*centre.dims[: centre.moves], *contents.dims(field)[-count:])
    if count < 2 or len(set(dims)) < len(centre.dims) or not set(dims) <= set(contents.dims(field)):
        return None
    places = [_places(contents, *pair) for pair in zip(dims, centre.dims, strict=True)]
    if is_nemo_velocity(contents, field) and dims == centre.dims:
        places[_NEMO[field]] = np.arange(centre.grid.shape[_NEMO[field]]) + 0.5
    elif dims == centre.dims or any(at is None for at in places):
        return None
    grid = centre.grid
    points = np.roll(grid.points().reshape(*grid.shape, -1), -centre.shift, axis=-2)
    as_vectors = grid.spherical and not grid.rectilinear
    if as_vectors:
        points = unit_vectors(points)
    elif grid.spherical:
        points[..., 1] = np.unwrap(points[..., 1], period=360)
    for axis, at in enumerate(places):
        points = _along(points, axis, np.asarray(at))
    values = from_vectors(points) if as_vectors else (points[..., 0], points[..., 1])
    if grid.spherical:
        values = values[0].clip(-90, 90), values[1]
    names = centre.axes[0].name, centre.axes[1].name
    return Pair(names, dims, values, grid.spherical, centre.axes[1].units, centre.moves)


def is_nemo_velocity(contents: Contents, field: str) -> bool:
    return field in _NEMO and "nav_lat" in contents.variables


def from_vectors(vectors: Array) -> tuple[Array, Array]:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def _places(contents: Contents, dim: str, centre: str) -> Array | None:
    """The points of `dim` as fractional indices of `centre`, if it is a twin of that."""
    sizes = contents.dataset.sizes
    own = np.arange(sizes[dim], dtype=float)
    if dim == centre:
        return own
    extra = sizes[dim] - sizes[centre]
    if abs(extra) > 1 or sizes[centre] < 2 or _direction(dim) != _direction(centre):
        return None
    if extra:
        return own - extra / 2
    if shift := contents.text(dim, "c_grid_axis_shift"):
        return own + float(shift)
    if dim in contents.variables and centre in contents.variables:
        if bool(contents.text(dim, "units")) != bool(contents.text(centre, "units")):
            return None  # Nothing says that their numbers mean the same.
        ours, theirs = (contents.variables[name].values.astype(float) for name in (dim, centre))
        order = np.argsort(theirs)
        if (np.diff(theirs[order]) > 0).all():
            at = np.asarray(make_interp_spline(theirs[order], own[order], k=1)(ours))
            return at if np.abs(at - own).max() <= 1 else None
    return own  # ROMS gives eta_u a name of its own, though its points are those of eta_rho.


def _direction(dim: str) -> str:
    """What the names of twins share, as xh and xq, or grid_xt and grid_x, or lat and slat."""
    name = dim.lower()
    return match[0] if (match := re.search("lat|lon", name)) else re.sub("^(grid_|n)", "", name)[:1]


def _along(values: Array, axis: int, at: Array) -> Array:
    """Linear in the index, and beyond the ends too."""
    if np.array_equal(at, np.arange(values.shape[axis])):
        return values
    below = np.floor(at).clip(0, values.shape[axis] - 2).astype(np.intp)
    share = (at - below).reshape(-1, *[1] * (values.ndim - axis - 1))
    return values.take(below, axis) * (1 - share) + values.take(below + 1, axis) * share
