"""A dataset as one array `(member, field, *grid)`, for the cycle and for methods that reapply H."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.datasets.observing.sampling import UNDECLARED_FILL
from letkf_core.datasets.placing.vertical import Vertical
from letkf_core.errors import InputError
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import Stencil
from letkf_core.io.ensembles.layout import Layout
from letkf_core.observations.operator import interpolate


class Whole:
    """Staggered grids are joined into one of all their points, where a field is NaN off its own.

    `scalars` are variables off the grid, with the shape that a member has of each. Every number
    in them becomes a field that is the same at all points.
    """

    def __init__(self, layout: Layout, scalars: Mapping[str, Sequence[int]] | None = None) -> None:
        self.layout, self._scalars = layout, dict(scalars or {})
        self._parts = layout.parts
        ends = np.cumsum([0, *(part.grid.size for part in self._parts)]).tolist()
        self._size = ends[-1]
        self._points = dict.fromkeys(self._scalars, slice(0, self._size))
        counts: dict[str, int] = {}
        for part, first, last in zip(self._parts, ends, ends[1:], strict=False):
            self._points |= dict.fromkeys(part.names, slice(first, last))
            counts |= {name: math.prod(sizes.values()) for name, sizes in part.between.items()}
        counts |= {name: math.prod(shape) for name, shape in self._scalars.items()}
        ends = np.cumsum([0, *counts.values()]).tolist()
        self._fields = {name: slice(ends[n], ends[n + 1]) for n, name in enumerate(counts)}
        self.names = list(counts)
        self.variables = np.repeat(self.names, list(counts.values()))

    @cached_property
    def grid(self) -> Grid:
        grids = [part.grid for part in self._parts]
        if len(grids) == 1:
            return grids[0]
        points = np.concatenate([grid.points() for grid in grids])
        active = [np.ones(g.size, bool) if g.active is None else g.active.ravel() for g in grids]
        return Grid.from_points(
            dict(zip(grids[0].names, points.T, strict=True)),
            None if grids[0].spherical else grids[0].period,
            active=np.concatenate(active),
            area=np.concatenate([grid.area_weights.ravel() for grid in grids]),
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one member."""
        return len(self.variables), *self.grid.shape

    def array(self, dataset: xr.Dataset) -> Array:
        """A variable that `dataset` lacks is NaN, as is a fill value."""
        member, present = self.layout.member, [name for name in self.names if name in dataset]
        dtype = np.result_type(np.float32, *(dataset.variables[name].dtype for name in present))
        array = np.full((dataset.sizes[member], len(self.variables), self._size), np.nan, dtype)
        for name in present:
            variable, own = dataset.variables[name].to_base_variable(), self._own(array, name)
            if name in self._scalars:
                own[:] = variable.transpose(member, ...).values.reshape(len(own), -1, 1)
                continue
            sizes = self._sizes(name, len(own))
            if any(
                sizes.get(str(dim), 1) != size for dim, size in variable.sizes.items() if size > 1
            ):
                raise InputError(f"{name!r} lies along {dict(variable.sizes)} in place of {sizes}")
            own[:] = self.layout.on(name).rolled(_along(variable, sizes)).values.reshape(own.shape)
            own[np.abs(own) > UNDECLARED_FILL] = np.nan
        return array.reshape(len(array), *self.shape)

    def dataset(self, array: Array, like: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
        """`like` with the values that `array` has for these variables."""
        variables = {}
        for name in names:
            old, own = like.variables[name], self._own(array, name)
            if name in self._scalars:
                active = self.grid.active
                values = own[..., 0 if active is None else int(np.argmax(active))]
                ordered = old.transpose(self.layout.member, ...)
                new = ordered.copy(data=values.reshape(ordered.shape).astype(old.dtype))
                variables[name] = new.transpose(*old.dims)
            else:
                sizes, grid = self._sizes(name, len(own)), self.layout.grids[name]
                new = xr.Variable(list(sizes), own.reshape(list(sizes.values())).astype(old.dtype))
                new = _along(new.roll({grid.dims[-1]: -grid.shift}), old.sizes)
                variables[name] = old.copy(deep=False, data=np.ascontiguousarray(new.values))
        return like.assign(variables)

    def on_own_grid(self, array: Array, name: str) -> Array:
        """One variable of `array`, as `(member, field, *its grid)`."""
        own = self._own(array, name)
        return own.reshape(*own.shape[:2], *self.layout.grids[name].grid.shape)

    def levels(self, vertical: Vertical) -> Array:
        """`(field,)`, or `(field, *grid)` if they vary by column."""
        placed = [vertical.of_fields(part) for part in self._parts]
        by_column = any(of_part.rows.shape[1] > 1 for of_part in placed)
        levels = np.full((len(self.variables), self._size if by_column else 1), np.nan)
        for part, of_part in zip(self._parts, placed, strict=True):
            first, last = part.names[0], part.names[-1]
            fields = slice(self._fields[first].start, self._fields[last].stop)
            points = self._points[first] if by_column else slice(None)
            levels[fields, points] = of_part.rows[of_part.row_of]
        return levels.reshape(self.shape) if by_column else levels[:, 0]

    def sample(self, array: Array, stencils: Mapping[str, Stencil]) -> dict[str, Array]:
        """Each variable at the targets of a stencil into its own `(field, *its grid)`."""
        if np.shape(array)[1:] != self.shape:
            raise InputError(f"H is for members of shape {self.shape}, got {np.shape(array)[1:]}")
        members, sampled = np.reshape(array, (len(array), -1)), {}
        for name, (index, weight) in stencils.items():
            fields, points = self._fields[name], self._points[name]
            field, point = np.divmod(index, points.stop - points.start)
            index = (fields.start + field) * self._size + points.start + point
            sampled[name] = interpolate(members, index, weight)
        return sampled

    def _sizes(self, name: str, members: int) -> dict[str, int]:
        grid = self.layout.grids[name]
        horizontal = dict(zip(grid.dims, grid.grid.shape, strict=True))
        return {self.layout.member: members, **self.layout.between[name], **horizontal}

    def _own(self, array: Array, name: str) -> Array:
        return array.reshape(len(array), -1, self._size)[:, self._fields[name], self._points[name]]


def _along(variable: xr.Variable, sizes: Mapping[Any, int]) -> xr.Variable:
    """A model's input and output may differ by an axis of length one, such as the time."""
    return variable.isel({dim: 0 for dim in variable.dims if dim not in sizes}).set_dims(
        dict(sizes)
    )
