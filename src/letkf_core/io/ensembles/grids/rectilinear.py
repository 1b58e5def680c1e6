"""Grids that are the product of one-dimensional axes."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

import numpy as np
import xarray as xr

from letkf_core.errors import InputError
from letkf_core.geometry.grid import Grid
from letkf_core.io.ensembles.axes import Axis, dimension, find_axis, plain_axis
from letkf_core.io.ensembles.grids.horizontal import Horizontal
from letkf_core.io.tables.table import LATITUDE, LONGITUDE, key


def rectilinear(
    dataset: xr.Dataset, chosen: Mapping[str, str | None], period: Mapping[str, float] | None
) -> Horizontal:
    return from_axes(*_axes(dataset, chosen, period))


def from_axes(grid: Grid, axes: tuple[Axis, ...], source: str = "") -> Horizontal:
    grid, axes, shift = _across_the_seam(grid, axes)
    return Horizontal(tuple(str(axis.dim) for axis in axes), grid, axes, shift, source)


def is_geographic(horizontal: Horizontal) -> bool:
    return "lat" in horizontal.axes[0].aliases


def _axes(
    dataset: xr.Dataset, chosen: Mapping[str, str | None], period: Mapping[str, float] | None
) -> tuple[Grid, tuple[Axis, ...]]:
    """The grid, and its axes in the grid's order."""
    if not (chosen.get("x") or chosen.get("y")):
        lat, lon = (find_axis(dataset, role, chosen) for role in ("lat", "lon"))
        if lat and lon and dataset[lat].ndim and dataset[lon].ndim:
            if period:
                raise InputError("period is for Cartesian axes; longitude wraps around by itself")
            if (dim := dimension(dataset, lat)) == dimension(dataset, lon):
                raise InputError(f"{lat!r} and {lon!r} along {dim!r} hold no distinct positions")
            axes = _angle(dataset, lat, LATITUDE), _angle(dataset, lon, LONGITUDE)
            return Grid.sphere(axes[0].values, axes[1].values), axes
    found = {role: find_axis(dataset, role, chosen) for role in ("y", "x")}
    flat = [plain_axis(dataset, n, (role,)) for role, n in found.items() if n and dataset[n].ndim]
    if not flat:
        raise InputError(
            "found neither latitude and longitude nor x for the ensemble's dimensions "
            f"({', '.join(map(str, dataset.sizes))}); name them with --axis lat=NAME --axis "
            "lon=NAME, or --axis x=NAME, or give the file that has them with --grid FILE (in "
            "Python, axes= and grid=)"
        )
    for axis in flat:
        if "x" not in chosen and axis.units.lower().startswith("deg"):
            raise InputError(
                f"{axis.name!r} is in degrees; name latitude and longitude with --axis lat=NAME "
                "--axis lon=NAME, or use --axis x=NAME for a flat grid (in Python, axes=)"
            )
    if len({axis.units for axis in flat} - {""}) > 1:
        units = " and ".join(f"{axis.name!r} is in {axis.units}" for axis in flat)
        raise InputError(f"{units}, but one radius needs one unit")
    # `modulo` is the attribute with which Ferret and others mark an axis that wraps around.
    marked = {axis.name: dataset[axis.name].attrs.get("modulo") for axis in flat}
    periods = {name: float(at) for name, at in marked.items() if isinstance(at, Real)}
    periods |= {found.get(name) or name: length for name, length in (period or {}).items()}
    return Grid.cartesian({axis.name: axis.values for axis in flat}, periods), tuple(flat)


def _across_the_seam(grid: Grid, axes: tuple[Axis, ...]) -> tuple[Grid, tuple[Axis, ...], int]:
    """A region stored in two pieces, such as 0…30, 330…355, rolled into one; and by how much."""
    if not (grid.spherical and grid.period):
        return grid, axes, 0
    lat, lon = axes
    gaps = np.abs(np.diff(grid.monotonic_axis("lon")))
    hole, seam = int(np.argmax(gaps)), 360 - gaps.sum()
    if gaps[hole] <= 1.5 * np.delete(gaps, hole).max(initial=seam):
        return grid, axes, 0
    if seam < 1e-4:
        raise InputError(
            f"the regional axis {lon.name!r} has one meridian twice, as {lon.values[0]:g} and "
            f"{lon.values[-1]:g}; drop one"
        )
    shift = len(gaps) - hole
    values = np.roll(lon.values, shift)
    if len(values) == 2:  # 355, 0 alone would look like a falling axis.
        values = np.unwrap(values, period=360)
    return Grid.sphere(lat.values, values), (lat, replace(lon, values=values)), shift


def _angle(dataset: xr.Dataset, name: str, aliases: tuple[str, ...]) -> Axis:
    if name not in dataset.variables:
        raise InputError(f"the ensemble's axis {name!r} has no coordinate values")
    standard_name = str(dataset[name].attrs.get("standard_name"))
    # Around a rotated pole, a table's `lat` is not this latitude.
    rotated = standard_name.startswith("grid_") or key(name).lstrip("s") in ("rlat", "rlon")
    axis = plain_axis(dataset, name, () if rotated else aliases)
    if not axis.units.lower().startswith("rad"):
        return axis
    degrees = np.degrees(axis.values)
    # Rounding can put a pole just beyond 90°.
    degrees = np.where(np.abs(np.abs(degrees) - 90) < 1e-4, degrees.round(), degrees)
    return replace(axis, values=degrees, units="degrees")
