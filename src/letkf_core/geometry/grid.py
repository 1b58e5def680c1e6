"""Grids, flat or on the sphere."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, one_of, positive, real_array, require

EARTH_RADIUS_KM = 6371.0


@dataclass(frozen=True, eq=False)
class Grid:
    """Named axes in array order. Build one with `Grid.cartesian` or `Grid.sphere`.

    `Grid.from_points` builds one that is not `rectilinear`, and has no `axes`.
    """

    axes: Mapping[str, Array]
    period: Mapping[str, float]
    spherical: bool
    rectilinear: ClassVar[bool] = True

    @classmethod
    def cartesian(
        cls, axes: Mapping[str, ArrayLike], period: Mapping[str, float] | None = None
    ) -> "Grid":
        """A flat grid with any number of axes. Those named in `period` wrap around."""
        if not isinstance(axes, Mapping) or not axes:
            raise InputError(f"axes must map at least one name to coordinates, got {axes!r}")
        if period is not None and not isinstance(period, Mapping):
            raise InputError(f"period must map axis names to lengths, got {period!r}")
        checked = {name: _axis(name, values) for name, values in axes.items()}
        periods = {}
        for name, length in (period or {}).items():
            one_of("an axis in period", name, checked)
            periods[name] = positive(f"period[{name!r}]", length)
            if np.ptp(checked[name]) > length:
                raise InputError(
                    f"period[{name!r}] is {length}, but the axis spans {np.ptp(checked[name])}"
                )
        return cls(checked, periods, spherical=False)

    @classmethod
    def sphere(cls, lat: ArrayLike, lon: ArrayLike) -> "Grid":
        """A global or regional (lat, lon) grid in degrees. Distances are great circles in km."""
        latitude = _axis("lat", lat)
        require("lat", latitude, np.abs(latitude) <= 90, "between -90 and 90 degrees")
        longitude = _axis("lon", lon, wrap=360.0)
        unwrapped = _unwrap(longitude, 360.0)
        span = np.ptp(unwrapped)
        if span > 360 + 1e-4:
            raise InputError(f"lon must span at most 360 degrees, got {span}")
        # Global when the gap across the seam is no wider than the grid's own gaps.
        is_global = len(longitude) > 1 and 360 - span <= 1.01 * np.abs(np.diff(unwrapped)).max()
        period = {"lon": 360.0} if is_global else {}
        return cls({"lat": latitude, "lon": longitude}, period, spherical=True)

    @staticmethod
    def from_points(
        position: Mapping[str, ArrayLike],
        period: Mapping[str, float] | None = None,
        *,
        active: ArrayLike | None = None,
        area: ArrayLike | None = None,
        corners: Mapping[str, ArrayLike] | None = None,
    ) -> "Grid":
        """A curvilinear, tripolar, cubed-sphere or unstructured grid, from where its points are.

        Args:
            position: Arrays of one shape, which becomes the grid's: `lat` and `lon` in degrees on
                the sphere, or any other names for a flat grid. A point at NaN is not active.
            period: For a flat grid, the length of each coordinate that wraps around.
            active: False on land. H never reads such a point, and the analysis leaves it alone.
            area: Of each cell, in any unit. By default it comes from `corners` or the positions.
            corners: Like `position`, with a last axis that goes round each cell; NaN pads it. They
                tell H exactly where a mesh has holes, which is otherwise judged by the spacing.
        """
        from letkf_core.geometry.mesh.point_grid import PointGrid  # It is a Grid.

        return PointGrid(position, period, active, area, corners)

    @cached_property
    def active(self) -> Array | None:
        """Which points the analysis and H may use, or None for all."""
        return None

    @cached_property
    def position(self) -> Mapping[str, Array]:
        """Each coordinate of all points, shaped like the grid."""
        along = np.meshgrid(*self.axes.values(), indexing="ij", copy=False)
        return dict(zip(self.names, along, strict=True))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.axes)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())

    @cached_property
    def size(self) -> int:
        return int(np.prod(self.shape))

    def points(self, index: Array | None = None) -> Array:
        """Coordinates `(point, axis)` of all points in C order, or of those at a flat `index`."""
        along = np.unravel_index(np.arange(self.size) if index is None else index, self.shape)
        return np.stack([axis[i] for axis, i in zip(self.axes.values(), along, strict=True)], -1)

    def monotonic_axis(self, name: str) -> Array:
        """An axis's coordinates, with any jump across the date line or the meridian removed."""
        values = self.axes[name]
        return _unwrap(values, 360.0) if self.spherical and name == "lon" else values

    def locate(self, position: Mapping[str, Array], name: str = "position") -> Array:
        """Stack named coordinates as `(point, axis)`, in the grid's order of axes."""
        if set(position) != set(self.names):
            raise InputError(
                f"{name} must have the grid's axes {list(self.names)}, got {list(position)}"
            )
        if self.spherical:
            lat = np.asarray(position["lat"])
            require(f"{name}['lat']", lat, np.abs(lat) <= 90, "between -90 and 90 degrees")
        return np.stack([np.asarray(position[axis], dtype=float) for axis in self.names], -1)

    @cached_property
    def area_weights(self) -> Array:
        """Each point's share of the domain, shaped like the grid. Equal on a flat grid."""
        weights = np.ones(self.shape)
        if self.spherical and self.shape[0] > 1:
            lat = self.axes["lat"]
            padded = np.concatenate([[2 * lat[0] - lat[1]], lat, [2 * lat[-1] - lat[-2]]])
            edges = np.radians(np.clip((padded[1:] + padded[:-1]) / 2, -90, 90))
            weights *= np.abs(np.diff(np.sin(edges)))[:, None]
        return weights / weights.sum()


def _unwrap(values: Array, period: float) -> Array:
    return values if _is_monotonic(values) else np.unwrap(values, period=period)


def _is_monotonic(values: Array) -> bool:
    gaps = np.diff(values)
    return bool(np.all(gaps > 0) or np.all(gaps < 0))


def _axis(name: str, values: ArrayLike, wrap: float | None = None) -> Array:
    axis = real_array(name, values).copy()
    if axis.ndim != 1 or axis.size == 0:
        raise InputError(f"{name} must be one-dimensional and not empty, got shape {axis.shape}")
    require(name, axis, np.isfinite(axis), "finite")
    if not _is_monotonic(_unwrap(axis, wrap) if wrap else axis):
        shown = np.array2string(axis, threshold=12)
        raise InputError(f"{name} must rise or fall throughout, without repeats, got {shown}")
    axis.flags.writeable = False
    return axis
