"""Layers: the sets of fields that share a point's weights.

The axes between member and grid are flattened into fields. Fields part into layers where their
level, the variables that may update them, or their inflation differ.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, one_of, positive, real_array, require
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


class Layering:
    """Vertical localization and localization between variables."""

    def __init__(
        self,
        observations: Observations,
        vertical: Localization | None,
        levels: ArrayLike | None,
        variables: ArrayLike | None,
        coupling: Mapping[str, Collection[str]] | None,
    ) -> None:
        check_localization("vertical", vertical)
        refuse_cap("vertical", vertical, "localization")
        if vertical is not None and (levels is None or observations.level is None):
            lacking = "levels" if levels is None else "observations.level"
            raise InputError(f"vertical localization needs {lacking}, got None")
        if coupling and (variables is None or observations.variable is None):
            lacking = "variables" if variables is None else "observations.variable"
            raise InputError(f"coupling needs {lacking}, got None")
        self._observations, self._vertical = observations, vertical
        self._levels = np.array(np.nan) if levels is None else real_array("levels", levels).copy()
        self._variables = np.array("" if variables is None else variables, dtype=str)
        self._coupling: dict[str, frozenset[str]] = {}
        for name, sources in (coupling or {}).items():
            one_of("a variable in coupling", name, set(self._variables.ravel().tolist()))
            self._coupling[name] = frozenset([sources] if isinstance(sources, str) else sources)
        self._groups: dict[tuple[int, ...], list[tuple[Array, Array]]] = {}

    def layers(self, field_shape: tuple[int, ...], inflation: Array) -> list[Layer]:
        """`inflation` is `(1 or field, 1 or point)`, as `inflation_table` gives it."""
        if field_shape not in self._groups:
            self._groups[field_shape] = [
                (fields, self.weight(selection))
                for selection, fields in self.group(*self.per_field(field_shape)).items()
            ]
        layers = []
        for fields, weight in self._groups[field_shape]:
            if len(inflation) == 1:
                layers.append(Layer(fields, weight, inflation[0]))
                continue
            alike: dict[bytes, list[int]] = {}
            for field in fields:
                alike.setdefault(inflation[field].tobytes(), []).append(field)
            layers += [Layer(np.array(same), weight, inflation[same[0]]) for same in alike.values()]
        return layers

    def per_field(self, field_shape: tuple[int, ...]) -> tuple[Array, Array]:
        """The level and the variable of each field."""
        return (
            _broadcast("levels", self._levels, field_shape).ravel(),
            _broadcast("variables", self._variables, field_shape).ravel(),
        )

    def group(self, levels: Array, variables: Array) -> dict[Selection, Array]:
        """The indices of the entries that see the same observations, as they first occur."""
        if not len(levels):
            return {}
        if self._vertical is None and not self._coupling:
            return {(None, None): np.arange(len(levels))}
        key = np.zeros(len(levels), np.intp)
        if self._vertical is not None:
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
            at = None if self._vertical is None or np.isnan(level) else level
            groups[at, self._coupling.get(variables[same[0]])] = same
        return groups

    def weight(self, selection: Selection) -> Array:
        level, sources = selection
        weight = np.ones(len(self._observations))
        if level is not None and self._vertical is not None:
            gap = np.asarray(self._observations.level) - level
            weight *= self._vertical(np.where(np.isnan(gap), 0.0, gap))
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
    full = _broadcast("inflation", values, field_shape + grid.shape)
    by_field = any(length > 1 for length in values.shape[: -len(grid.shape)])
    by_point = any(length > 1 for length in values.shape[-len(grid.shape) :])
    first_field = (slice(None) if by_field else 0,) * len(field_shape)
    first_point = (slice(None) if by_point else 0,) * len(grid.shape)
    return np.array(full[first_field + first_point]).reshape(-1, grid.size if by_point else 1)


def _broadcast(name: str, values: Array, shape: tuple[int, ...]) -> Array:
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise InputError(
            f"{name} does not fit the ensemble: {values.shape} cannot be broadcast to {shape}"
        ) from None
