"""Layers: the sets of fields that share a point's weights.

The axes between member and grid are flattened into fields. Fields part into layers where their
level, the variables that may update them, or their inflation differ.
"""

import hashlib
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, one_of, positive, real_array, require
from letkf_core.geometry.columns import ColumnLevels
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.localization import Localization, check_localization, refuse_cap
from letkf_core.observations.observations import Observations

# A layer's level (None: all levels) and the variables that may update it (None: all).
Selection = tuple[float | None, frozenset[str] | None]


@dataclass(frozen=True)
class Layer:
    fields: Array
    weight: Array  # Of each observation: the vertical taper, or zero if it may not update these.
    inflation: Array  # One value, or one for each grid point.
    # Its one row of levels, if they vary by column. Then `weight` lacks the vertical taper.
    columns: ColumnLevels | None = None

    def levels_at(self, points: Array) -> Array:
        assert self.columns is not None
        return np.asarray(self.columns.values[0, self.columns.places(points)])


class Layering:
    """Vertical localization and localization between variables."""

    def __init__(
        self,
        observations: Observations,
        vertical: Localization | None,
        levels: ArrayLike | ColumnLevels | None,
        variables: ArrayLike | None,
        coupling: Mapping[str, Collection[str]] | None,
        grid_shape: tuple[int, ...],
    ) -> None:
        check_localization("vertical", vertical)
        refuse_cap("vertical", vertical, "localization")
        if vertical is not None and (levels is None or observations.level is None):
            lacking = "levels" if levels is None else "observations.level"
            raise InputError(f"vertical localization needs {lacking}, got None")
        if coupling and (variables is None or observations.variable is None):
            lacking = "variables" if variables is None else "observations.variable"
            raise InputError(f"coupling needs {lacking}, got None")
        self._observations, self.vertical, self._axes = observations, vertical, len(grid_shape)
        self._given_columns = levels if isinstance(levels, ColumnLevels) else None
        self._levels = np.array(np.nan)
        if not isinstance(levels, ColumnLevels | None):
            self._levels = real_array("levels", levels).copy()
        # Only the ensemble's shape can tell for certain.
        self.may_vary_by_column = (
            self._given_columns is not None or self._levels.shape[-self._axes :] == grid_shape
        )
        self._variables = np.array("" if variables is None else variables, dtype=str)
        self._coupling: dict[str, frozenset[str]] = {}
        for name, sources in (coupling or {}).items():
            one_of("a variable in coupling", name, set(self._variables.ravel().tolist()))
            self._coupling[name] = frozenset([sources] if isinstance(sources, str) else sources)
        self._groups: dict[tuple[int, ...], list[tuple[Array, Array, ColumnLevels | None]]] = {}

    def layers(self, field_shape: tuple[int, ...], inflation: Array) -> list[Layer]:
        """`inflation` is `(1 or field, 1 or point)`, as `inflation_table` gives it."""
        if field_shape not in self._groups:
            self._groups[field_shape] = self._grouped(field_shape)
        layers = []
        for fields, weight, columns in self._groups[field_shape]:
            if len(inflation) == 1:
                layers.append(Layer(fields, weight, inflation[0], columns))
                continue
            alike: dict[bytes, list[int]] = {}
            for field in fields:
                alike.setdefault(inflation[field].tobytes(), []).append(field)
            layers += [Layer(np.array(f), weight, inflation[f[0]], columns) for f in alike.values()]
        return layers

    def per_field(self, field_shape: tuple[int, ...]) -> tuple[Array, Array]:
        """The level and the variable of each field. Levels that vary by column are NaN here."""
        levels = self._levels if self.columns(field_shape) is None else np.array(np.nan)
        return (
            broadcast("levels", levels, field_shape).ravel(),
            broadcast("variables", self._variables, field_shape).ravel(),
        )

    def columns(self, field_shape: tuple[int, ...]) -> tuple[ColumnLevels, Array] | None:
        """If the levels vary by column: their rows, and which of those each field has."""
        if (given := self._given_columns) is not None:
            points = given.values.shape[-1] if given.points is None else len(given.points)
            if given.values.shape != (shape := (math.prod(field_shape), points)):
                raise InputError(
                    f"levels must be (field, point) = {shape}, got {given.values.shape}"
                )
            return given, np.arange(shape[0])
        if not self.may_vary_by_column or fits(self._levels.shape, field_shape):
            return None
        between = self._levels.shape[: -self._axes]
        row = broadcast("levels", np.arange(math.prod(between)).reshape(between), field_shape)
        return ColumnLevels(self._levels.reshape(math.prod(between), -1)), row.ravel()

    def levels_in(self, field_shape: tuple[int, ...], points: Array) -> Array:
        """`(point, field)`, at some of the grid's points."""
        if (found := self.columns(field_shape)) is None:
            levels = self.per_field(field_shape)[0]
            return np.broadcast_to(levels, (len(points), len(levels)))
        columns, row = found
        return np.asarray(columns.values[row, columns.places(points)[:, None]])

    def _grouped(
        self, field_shape: tuple[int, ...]
    ) -> list[tuple[Array, Array, ColumnLevels | None]]:
        groups = self.group(*self.per_field(field_shape))
        if self.vertical is None or (found := self.columns(field_shape)) is None:
            return [(fields, self.weight(selection), None) for selection, fields in groups.items()]
        (columns, row), layers = found, []
        values = real_array("levels", columns.values)
        digests = [
            hashlib.sha1(level.tobytes(), usedforsecurity=False).digest() for level in values
        ]
        for selection, fields in groups.items():
            weight, alike = self.weight(selection), dict[bytes, list[int]]()
            for field in fields:
                alike.setdefault(digests[row[field]], []).append(field)
            layers += [
                (np.array(same), weight, ColumnLevels(values[row[same[0]], None], columns.points))
                for same in alike.values()
            ]
        return list(layers)

    def group(self, levels: Array, variables: Array) -> dict[Selection, Array]:
        """The indices of the entries that see the same observations, as they first occur."""
        if not len(levels):
            return {}
        if self.vertical is None and not self._coupling:
            return {(None, None): np.arange(len(levels))}
        key = np.zeros(len(levels), np.intp)
        if self.vertical is not None:
            key += np.unique(levels, return_inverse=True)[1] * (len(self._coupling) + 1)
        sources = list(self._coupling.values())
        for name, own in self._coupling.items():
            key[variables == name] += 1 + sources.index(own)
        order = np.argsort(key, kind="stable")
        groups: dict[Selection, Array] = {}
        for same in sorted(
            np.split(order, np.flatnonzero(np.diff(key[order])) + 1), key=itemgetter(0)
        ):
            level = float(levels[same[0]])
            at = None if self.vertical is None or np.isnan(level) else level
            groups[at, self._coupling.get(variables[same[0]])] = same
        return groups

    def weight(self, selection: Selection) -> Array:
        level, sources = selection
        weight = np.ones(len(self._observations))
        if level is not None and self.vertical is not None:
            gap = np.asarray(self._observations.level) - level
            weight *= self.vertical(np.where(np.isnan(gap), 0.0, gap))
        if sources is not None:
            weight *= np.isin(np.asarray(self._observations.variable), list(sources))
        return weight


def inflation_table(inflation: ArrayLike, field_shape: tuple[int, ...], grid: Grid) -> Array:
    """Check `inflation` and shape it as `(1 or field, 1 or point)`."""
    if isinstance(inflation, (float, int)):
        return np.array([[positive("inflation", inflation)]])
    values = real_array("inflation", inflation)
    require("inflation", values, (values > 0) & np.isfinite(values), "finite and above zero")
    if values.ndim <= len(field_shape):
        values = values.reshape(values.shape + (1,) * len(grid.shape))
    full = broadcast("inflation", values, field_shape + grid.shape)
    by_field = any(length > 1 for length in values.shape[: -len(grid.shape)])
    by_point = any(length > 1 for length in values.shape[-len(grid.shape) :])
    first_field = (slice(None) if by_field else 0,) * len(field_shape)
    first_point = (slice(None) if by_point else 0,) * len(grid.shape)
    return np.array(full[first_field + first_point]).reshape(-1, grid.size if by_point else 1)


def fits(shape: tuple[int, ...], field_shape: tuple[int, ...]) -> bool:
    """Whether an array of this shape can be broadcast against the fields."""
    pairs = zip(shape[::-1], field_shape[::-1], strict=False)
    return len(shape) <= len(field_shape) and all(n in (1, length) for n, length in pairs)


def broadcast(name: str, values: Array, shape: tuple[int, ...]) -> Array:
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise InputError(
            f"{name} does not fit the ensemble: {values.shape} cannot be broadcast to {shape}"
        ) from None
