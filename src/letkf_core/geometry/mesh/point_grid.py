"""The grid that `Grid.from_points` makes."""

import threading
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, one_of, positive, real_array, require
from letkf_core.geometry.grid import Grid

Kept = TypeVar("Kept")
_MAKING = threading.RLock()  # Tiles share a grid, and must not each triangulate it.


class PointGrid(Grid):
    """Points at any positions, in an array of any shape. See `Grid.from_points`."""

    rectilinear = False
    coordinates: Array  # (point, axis). A point without a position stands at an active one.
    placed: Array  # For each point, whether it has a position.
    area: Array | None
    corners: Array | None  # (point, corner, axis). A cell with fewer repeats a corner.
    _kept: dict[Hashable, Any]

    def __init__(
        self,
        position: Mapping[str, ArrayLike],
        period: Mapping[str, float] | None,
        active: ArrayLike | None,
        area: ArrayLike | None,
        corners: Mapping[str, ArrayLike] | None,
    ) -> None:
        if not isinstance(position, Mapping) or not position:
            raise InputError(f"position must map names to coordinates, got {position!r}")
        spherical = set(position) == {"lat", "lon"}
        if not spherical and {"lat", "lon"} <= set(position):
            raise InputError(f"position must have lat and lon alone, got {list(position)}")
        names = ("lat", "lon") if spherical else tuple(position)
        stacked = _stacked("position", position, names)
        wanted = np.ones(stacked.shape[:-1], bool) if active is None else _mask(active, stacked)
        _check("position", stacked, names, wanted)
        shape, placed = stacked.shape[:-1], ~np.isnan(sum(np.moveaxis(stacked, -1, 0)))
        in_use = placed & wanted
        if not in_use.any():
            raise InputError("the grid needs at least one point that is active and has a position")
        coordinates = stacked.reshape(-1, len(names))
        coordinates[~placed.ravel()] = coordinates[np.argmax(in_use)]
        coordinates.flags.writeable = in_use.flags.writeable = False
        self.__dict__.update(
            names=names,
            shape=shape,
            spherical=spherical,
            period=_periods(period, names, spherical),
            coordinates=coordinates,
            placed=placed.ravel(),
            active=None if in_use.all() else in_use,
            area=None if area is None else _areas(area, in_use),
            corners=None if corners is None else _corners(corners, names, in_use, bool(period)),
            _kept={},
        )

    def __repr__(self) -> str:
        return f"Grid.from_points({', '.join(self.names)} of shape {self.shape})"

    @property
    def axes(self) -> Mapping[str, Array]:
        raise InputError("this needs a rectilinear grid, but one from Grid.from_points has no axes")

    @cached_property
    def position(self) -> Mapping[str, Array]:
        columns = np.where(self.placed, self.coordinates.T, np.nan)
        return dict(zip(self.names, columns.reshape(-1, *self.shape), strict=True))

    def points(self, index: Array | None = None) -> Array:
        return self.coordinates.copy() if index is None else self.coordinates.take(index, axis=0)

    @cached_property
    def area_weights(self) -> Array:
        from letkf_core.geometry.mesh.areas import cell_areas  # It loads Numba.

        area = cell_areas(self).reshape(self.shape) if self.area is None else self.area
        area = area if self.active is None else np.where(self.active, area, 0.0)
        weights: Array = area / area.sum()
        return weights

    def kept(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """What `make` gave the first time. It lives as long as this grid."""
        if key not in self._kept:
            with _MAKING:
                if key not in self._kept:
                    self._kept[key] = make()
        found: Kept = self._kept[key]
        return found


def _stacked(label: str, given: Mapping[str, ArrayLike], names: tuple[str, ...]) -> Array:
    arrays = [real_array(f"{label}[{name!r}]", given[name]) for name in names]
    if len({array.shape for array in arrays}) > 1 or not arrays[0].ndim or not arrays[0].size:
        shapes = {name: array.shape for name, array in zip(names, arrays, strict=True)}
        raise InputError(
            f"{label} needs arrays of one shape that are not empty, got {shapes}; for the axes "
            "of a rectilinear grid use Grid.sphere or Grid.cartesian"
        )
    return np.stack(arrays, axis=-1)


def _check(label: str, stacked: Array, names: tuple[str, ...], active: Array) -> None:
    """Refuse an impossible coordinate. At a point that is not `active` it becomes NaN."""
    spherical = names == ("lat", "lon")
    for n, name in enumerate(names):
        values, limit = stacked[..., n], (90, 720)[n] if spherical else 1e30
        # A pole in single-precision radians comes out a little above 90 degrees.
        beyond = np.abs(values) > limit + 1e-4
        require(f"{label}[{name!r}]", values, ~(beyond & active), f"between {-limit} and {limit}")
        values.clip(-limit, limit, out=values)
        values[beyond] = np.nan


def _periods(
    period: Mapping[str, float] | None, names: tuple[str, ...], spherical: bool
) -> dict[str, float]:
    if period is not None and not isinstance(period, Mapping):
        raise InputError(f"period must map axis names to lengths, got {period!r}")
    if period and spherical:
        raise InputError(f"points on the sphere need no period, got {period!r}")
    return {
        one_of("an axis in period", name, names): positive(f"period[{name!r}]", length)
        for name, length in (period or {}).items()
    }


def _mask(active: ArrayLike, stacked: Array) -> Array:
    shape = stacked.shape[:-1]
    mask: Array = np.ma.filled(np.ma.asarray(active), 0)
    if mask.shape != shape:
        raise InputError(f"active must have the positions' shape {shape}, got {mask.shape}")
    require("active", mask, (mask == 0) | (mask == 1), "true or false")
    return np.asarray(mask == 1)


def _areas(area: ArrayLike, in_use: Array) -> Array:
    values = real_array("area", area).copy()
    if values.shape != in_use.shape:
        raise InputError(f"area must have the positions' shape {in_use.shape}, got {values.shape}")
    require("area", values, (values > 0) & np.isfinite(values) | ~in_use, "finite and above zero")
    return values


def _corners(
    corners: Mapping[str, ArrayLike], names: tuple[str, ...], in_use: Array, wraps: bool
) -> Array:
    if len(names) != 2 or wraps:
        raise InputError("corners are for points on the sphere, or on a plane without a period")
    if not isinstance(corners, Mapping) or set(corners) != set(names):
        raise InputError(f"corners must map {' and '.join(names)} to coordinates")
    stacked, shape = _stacked("corners", corners, names), in_use.shape
    if stacked.shape[:-2] != shape or stacked.shape[-2] < 3:
        raise InputError(
            f"corners must have the positions' shape {shape} and then 3 or more for each cell, "
            f"got {stacked.shape[:-1]}"
        )
    _check("corners", stacked, names, in_use[..., None])
    stacked = stacked.reshape(-1, *stacked.shape[-2:])
    for n in range(1, stacked.shape[1]):
        lacking = np.isnan(stacked[:, n, 0] + stacked[:, n, 1])
        stacked[lacking, n] = stacked[lacking, n - 1]
    return stacked
