"""A separate file of positions, depths and masks, fitted to the ensemble's dimensions."""

from collections.abc import Hashable, Mapping

import xarray as xr

from letkf_core.errors import InputError
from letkf_core.io.ensembles.contents import Contents
from letkf_core.io.ensembles.grids.positions import find_pairs


def fitted(
    grid_file: xr.Dataset, contents: Contents, chosen: Mapping[str, str | None]
) -> xr.Dataset:
    """Models often name a dimension one way in the grid file and another in their output."""
    sizes = {dim: n for dim, n in contents.dataset.sizes.items() if dim != contents.member}
    plain = {n: v for n, v in grid_file.variables.items() if len(set(v.dims)) == v.ndim}
    grid = xr.Dataset({n: v.to_base_variable() for n, v in plain.items()}, attrs=grid_file.attrs)
    grid = _centres(grid.squeeze(drop=True))
    inside = Contents(grid, xr.Dataset(), None)
    pairs = find_pairs(inside, chosen, ("lat", "lon")) or find_pairs(inside, chosen, ("y", "x"))
    names: dict[Hashable, Hashable] = {d: d for d, n in grid.sizes.items() if sizes.get(d) == n}
    fields = sorted(contents.fields, key=lambda name: -contents.variables[name].size)
    for pair in sorted(pairs, key=lambda pair: bool(pair.point)):
        shape = pair.values[0].shape
        for dims in (contents.dims(field)[-len(shape) :] for field in fields):
            free = all(
                names.get(a, b) == b and (a in names or b not in names.values())
                for a, b in zip(pair.dims, dims, strict=False)
            )
            if free and tuple(sizes[dim] for dim in dims) == shape:
                names |= dict(zip(pair.dims, dims, strict=True))
    is_placed = any(set(pair.dims) <= set(names) for pair in pairs)
    if pairs and not is_placed:
        counts = " × ".join(map(str, pairs[0].values[0].shape))
        raise InputError(
            f"the grid file has {pairs[0].names[0]!r} on {counts} points, which fits no variable "
            f"along the ensemble's dimensions {sizes}"
        )
    for dim, size in grid.sizes.items():
        alike = [d for d, n in sizes.items() if n == size and d not in names.values()]
        if dim not in names:
            is_clear = len(alike) == 1 and list(grid.sizes.values()).count(size) == 1
            names[dim] = alike[0] if is_clear else f"{dim}_in_grid_file"
    return xr.Dataset(
        {
            names.get(name, name): xr.Variable(
                [names[d] for d in v.dims], v._data, v.attrs, v.encoding
            )
            for name, v in ((n, v.to_base_variable()) for n, v in grid.variables.items())
        },
        attrs=grid.attrs,
    )


def _centres(grid: xr.Dataset) -> xr.Dataset:
    """The grid files of MOM and FV3 hold a supergrid: corners, edges and centres in one array."""
    if not ({"x", "y"} <= set(grid.data_vars) and grid["x"].dims == ("nyp", "nxp")):
        return grid
    centres = grid[["y", "x"]].isel(nyp=slice(1, None, 2), nxp=slice(1, None, 2))
    return centres.rename(y="geolat", x="geolon")
