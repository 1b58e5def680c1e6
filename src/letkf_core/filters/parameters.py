"""Parameters that are estimated with the state, and a guard for their spread."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, one_of, positive, real_array
from letkf_core.filters.constraints import rules
from letkf_core.filters.inflation import masked_perturbations
from letkf_core.filters.kernel.layers import broadcast
from letkf_core.geometry.grid import Grid

OF_PARAMETERS = ("parameters", "min_spread")
Kind = Literal["global", "local"]


def read_parameters(label: str, value: Any) -> dict[str, str] | None:
    if not isinstance(value, Mapping):
        raise InputError(f"{label} must map a variable to global or local, got {value!r}")
    return {n: one_of(f"{label} of {n}", kind, get_args(Kind)) for n, kind in value.items()} or None


def read_spreads(label: str, value: Any) -> dict[str, float] | None:
    if not isinstance(value, Mapping):
        raise InputError(f"{label} must map a variable to a standard deviation, got {value!r}")
    return {n: positive(f"{label} of {n}", spread) for n, spread in value.items()} or None


def check_parameters(options: Mapping[str, Any], names: Collection[str], mark: str = "") -> None:
    for option in OF_PARAMETERS:
        for name in options.get(option, ()):
            one_of(f"{option}{mark} a variable" if mark else f"a variable in {option}", name, names)


def global_names(options: Mapping[str, Any]) -> list[str]:
    return [name for name, kind in options.get("parameters", {}).items() if kind == "global"]


class Parameters:
    """Its methods change `(member, field, point)` arrays in place. See `Constraints`."""

    def __init__(
        self, options: Mapping[str, Any], variables: ArrayLike | None, grid: Grid, complete: bool
    ) -> None:
        if variables is None:
            given = next(option for option in OF_PARAMETERS if option in options)
            raise InputError(f"{given} needs variables, the fields' names; got None")
        self._variables, self._grid = np.array(variables, dtype=str), grid
        if complete:
            check_parameters(options, set(self._variables.ravel().tolist()))
        self._kinds, self._floors = (options.get(option, {}) for option in OF_PARAMETERS)
        self._global, self._rules = global_names(options), rules(options, self._floors)

    def levels(self, levels: Any) -> Any:
        """A global parameter has no level, and sees the observations of all."""
        is_global, axes = np.isin(self._variables, self._global), len(self._grid.shape)
        if levels is None or not is_global.any():
            return levels
        values = real_array("levels", levels)
        by_column = values.ndim > is_global.ndim and values.shape[-axes:] == self._grid.shape
        return np.where(
            is_global.reshape(*is_global.shape, *[1] * axes * by_column), np.nan, values
        )

    def pool(self, analysis: Array, background: Array, field_shape: tuple[int, ...]) -> None:
        """A global parameter takes the mean of its local analyses, where there are any."""
        for name, field in self._fields(self._global, field_shape):
            before, known = background[:, field], np.isfinite(background[:, field]).all(axis=0)
            if not known.any():
                continue
            if before.shape[1] != self._grid.size:
                raise InputError(
                    f"the global parameter {name} must be one number for each member, and not a "
                    "field; or else make it local"
                )
            values = before[:, known]
            if np.ptp(values, axis=1).max() > 1e-6 * np.abs(values).max():
                raise InputError(
                    f"the global parameter {name} must have one value for each member, the same at "
                    "every point; or else make it local"
                )
            changes = analysis[:, field, known] - values
            area = self._grid.area_weights.ravel()[known] * changes.any(axis=0)
            if area.any():
                pooled = values[:, 0] + (changes * area).sum(axis=1) / area.sum()
                analysis[:, field, known] = pooled[:, None]

    def guard(
        self, analysis: Array, background: Array, field_shape: tuple[int, ...], changed: Array
    ) -> None:
        """Keep the spread of the values that the filter `changed` from collapsing or growing.

        No dynamics would hold back the inflation of a parameter that the observations miss.
        """
        for name, field in self._fields({*self._kinds, *self._floors}, field_shape):
            after = analysis[:, field]
            perturbations, floor = masked_perturbations(after), self._floors.get(name, 0.0)
            prior, spread = (
                _spread(masked_perturbations(background[:, field])),
                _spread(perturbations),
            )
            free = changed[field] & (spread > 0)
            wanted = np.maximum(np.minimum(spread, prior) if name in self._kinds else spread, floor)
            spread = np.where(free, spread, np.inf)
            after += perturbations * np.where(free, wanted / spread - 1, 0.0)
        self.keep_inside(analysis, field_shape, changed)

    def keep_inside(self, analysis: Array, field_shape: tuple[int, ...], changed: Array) -> None:
        """Where bounds would clip the spread to below its floor, move the members inside them."""
        for name, field in self._fields(self._floors, field_shape):
            values, rule = analysis[:, field], self._rules[name]
            outside = ((values < rule.low) | (values > rule.high)).any(axis=0) & changed[field]
            if rule.transform or not outside.any():
                continue
            perturbations = masked_perturbations(values)
            spread = _spread(perturbations)
            floor = np.minimum(spread, self._floors[name])
            left = _spread(masked_perturbations(values.clip(rule.low, rule.high)))
            at = outside & (left < floor)
            least = perturbations[:, at] * floor[at] / spread[at]
            room = rule.low - least.min(axis=0), rule.high - least.max(axis=0)
            values[:, at] = values[:, at].mean(axis=0).clip(*room) + least

    def _fields(self, names: Collection[str], shape: tuple[int, ...]) -> Iterator[tuple[str, int]]:
        variables = broadcast("variables", self._variables, shape).ravel().tolist()
        return ((name, field) for field, name in enumerate(variables) if name in names)


def changed_values(analysis: Array, background: Array) -> Array:
    """`(field, point)`. Members that are all the same may be a code for land: they do not count."""
    with np.errstate(invalid="ignore"):
        return np.asarray((analysis != background).any(axis=0) & (np.ptp(background, axis=0) > 0))


def _spread(perturbations: Array) -> Array:
    return np.asarray(np.sqrt(np.sum(perturbations**2, axis=0) / (len(perturbations) - 1)))
