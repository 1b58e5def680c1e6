"""Boxes of about equal size, in which observations are thinned or averaged."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from letkf_core.arrays import Array
from letkf_core.errors import InputError, positive
from letkf_core.geometry.grid import EARTH_RADIUS_KM, Grid

EVERY = "*"
# For each variable the width of a box, and perhaps its height.
Sizes = dict[str, list[float]]
GivenSizes = dict[str, float | list[float]] | float | list[float]


def read_sizes(label: str, value: Any) -> Sizes | None:
    sizes = {}
    for name, size in (value if isinstance(value, Mapping) else {EVERY: value}).items():
        numbers = [size] if isinstance(size, Real) else size
        if not (
            isinstance(name, str)
            and isinstance(numbers, list | tuple | np.ndarray)
            and len(numbers) in (1, 2)
        ):
            raise InputError(
                f"{label} must be a box's width, its width and height, or map variables to "
                f"those; got {value!r}"
            )
        sizes[name] = [positive(label, number) for number in numbers]
    return sizes or None


def boxes(grid: Grid, sites: Array, level: Array, size: list[float]) -> tuple[Array, Array]:
    """The number of each site's box, and its squared distance from the centre in box widths.

    Without a height, a box holds one level only.
    """
    scaled = _on_sphere(sites, size[0]) if grid.spherical else _within_period(grid, sites) / size[0]
    if len(size) > 1:
        scaled = np.column_stack([scaled, level / size[1]])
    corner = np.floor(scaled)
    keys = pd.DataFrame(corner if len(size) > 1 else np.column_stack([corner, level]))
    number = keys.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()
    return number, np.nansum((scaled - corner - 0.5) ** 2, axis=1)


def _on_sphere(sites: Array, width: float) -> Array:
    """Bands of latitude, each cut into a whole number of boxes."""
    bands = max(np.rint(np.pi * EARTH_RADIUS_KM / width), 1)
    north = np.minimum((sites[:, 0] + 90) / 180 * bands, np.nextafter(bands, 0))
    in_band = np.maximum(np.rint(2 * bands * np.sin(np.pi * (np.floor(north) + 0.5) / bands)), 1)
    return np.column_stack([north, sites[:, 1] % 360 / 360 * in_band % in_band])


def _within_period(grid: Grid, sites: Array) -> Array:
    columns = zip(grid.names, sites.T, strict=True)
    return np.column_stack([x % grid.period[n] if n in grid.period else x for n, x in columns])


def mean_sites(grid: Grid, sites: Array, mean: Any) -> Array:
    """`mean` averages within boxes, none of which reaches across a period's end."""
    if not grid.spherical:
        return np.asarray(mean(_within_period(grid, sites).T).T)
    lat, lon = np.radians(sites.T)
    x, y, z = mean(np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]))
    return np.degrees(np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]))
