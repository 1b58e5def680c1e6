"""What the library does around any filter: transforms, parameters, rotation and bounds."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import real_array
from letkf_core.filters.constraints import Constraints
from letkf_core.filters.inflation import rotate
from letkf_core.filters.inputs import as_fields
from letkf_core.filters.method import Method
from letkf_core.filters.parameters import OF_PARAMETERS, Parameters, changed_values
from letkf_core.geometry.grid import Grid


class Prior(NamedTuple):
    """An ensemble as `(member, field, point)`: as it is, and as the filter is to see it."""

    background: Array
    start: Array
    shape: tuple[int, ...]
    fields: tuple[int, ...]
    window: tuple[slice, ...] | None

    @property
    def for_filter(self) -> Array:
        return self.start.reshape(self.shape)


class Adjustments:
    """`variables` and `complete` are as for `Constraints`. It is false if it has nothing to do."""

    def __init__(
        self, method: Method, grid: Grid, variables: ArrayLike | None, complete: bool
    ) -> None:
        ours = {k: v for k, v in method.options.items() if k not in method.signature.settings}
        self._grid, self.rotates = grid, "rotate" in ours
        self._constraints = self._limits = self._parameters = None
        if chosen := method.constraints:
            self._constraints = Constraints(chosen, variables, complete)
        # A trial updates every variable, or the iteration would go on asking for the same change.
        if limits := {key: v for key, v in chosen.items() if key in ("bounds", "transform")}:
            self._limits = Constraints(limits, variables, False)
        if ours.keys() & OF_PARAMETERS:
            self._parameters = Parameters(ours, variables, grid, complete)

    def __bool__(self) -> bool:
        return bool(self._constraints or self._parameters or self.rotates)

    def levels(self, levels: Any) -> Any:
        return self._parameters.levels(levels) if self._parameters else levels

    def prior(self, ensemble: ArrayLike, window: tuple[slice, ...] | None = None) -> Prior:
        members = real_array("ensemble", ensemble, keep_float32=True)
        points = self._grid.shape if window is None else members.shape[-len(self._grid.shape) :]
        background, fields = as_fields("ensemble", members, points, keep_float32=True)
        start = self._constraints.forward(background, fields) if self._constraints else background
        return Prior(background, start, members.shape, fields, window)

    def trial(self, prior: Prior, ensemble: Array) -> Array:
        """An iteration's ensemble as H and the model are to get it."""
        values = _copy(ensemble, prior)
        if self._parameters:
            self._parameters.pool(values, prior.start, prior.fields)
            self._parameters.keep_inside(values, prior.fields, changed_values(values, prior.start))
        if self._limits:
            self._limits.finish(values, prior.start, prior.background, prior.fields)
        return values.reshape(prior.shape)

    def finished(
        self, prior: Prior, ensemble: Array, rotation: Array | None, inflated: Array | None = None
    ) -> tuple[Array, dict[str, int]]:
        """The analysis and its clipped values. `inflated` is an inflation to be taken out again."""
        analysis, (background, start, shape, fields, window) = _copy(ensemble, prior), prior
        if inflated is not None:
            with np.errstate(invalid="ignore"):
                mean, changed = start.mean(axis=0), changed_values(analysis, start)
                np.copyto(analysis, mean + (analysis - mean) / np.sqrt(inflated), where=changed)
        if self._parameters:
            self._parameters.pool(analysis, start, fields)
            changed = changed_values(analysis, start)
        if rotation is not None:
            active = self._grid.active
            rotate(analysis, rotation, None if active is None else active[window or ()].ravel())
        if self._parameters and inflated is None:
            self._parameters.guard(analysis, start, fields, changed)
        clipped = {}
        if self._constraints:
            clipped = self._constraints.finish(analysis, start, background, fields)
        return analysis.reshape(shape), clipped

    def operator(self, prior: Prior, operator: Callable[[Array], Array]) -> Callable[..., Array]:
        return lambda ensemble: operator(self.trial(prior, ensemble))


@dataclass(frozen=True, eq=False)
class AdjustedRerun:
    """`rerun`, for a filter that sees transformed variables and knows nothing of their rules."""

    _rerun: Any
    _adjustments: Adjustments

    @cached_property
    def prior(self) -> Prior:
        return self._adjustments.prior(self._rerun.start)

    @property
    def start(self) -> Array:
        return self.prior.for_filter.copy()

    def __call__(self, start: Array) -> tuple[Array, Array]:
        end, predicted = self._rerun(self._adjustments.trial(self.prior, start))
        return self._adjustments.prior(end).for_filter, predicted

    def select(self, index: Array) -> "AdjustedRerun":
        return replace(self, _rerun=self._rerun.select(index))


def _copy(ensemble: Array, prior: Prior) -> Array:
    return np.array(ensemble, order="C").reshape(prior.background.shape)
