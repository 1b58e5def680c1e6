"""A plain forecast function as a `Model`."""

from collections.abc import Callable, Sequence

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError, real_array
from letkf_core.geometry.grid import Grid
from letkf_core.models.protocol import Field


class FunctionModel:
    """Its state is its fields, `(..., *grid.shape)`, which are all analysed."""

    step_hours = 1.0

    def __init__(
        self,
        forecast: Callable[[Array], Array],
        grid: Grid,
        fields: Sequence[Field] | None,
        shape: tuple[int, ...],
    ) -> None:
        """`shape` is the ensemble's."""
        self._forecast, self.grid = forecast, grid
        if len(shape) <= len(grid.shape) or shape[-len(grid.shape) :] != grid.shape:
            raise InputError(
                f"ensemble must be (member, ..., {', '.join(map(str, grid.shape))}) to match the "
                f"grid, got shape {shape}"
            )
        count = int(np.prod(shape[1:])) // grid.size
        self.fields = fields or [Field("x", level=n) for n in range(count)]
        if (
            not isinstance(self.fields, Sequence)
            or len(self.fields) != count
            or not all(isinstance(field, Field) and field.analysed for field in self.fields)
        ):
            raise InputError(f"fields must be {count} analysed Fields, got {fields!r}")

    def initial_state(self, rng: np.random.Generator) -> Array:
        raise InputError("a forecast function has no initial state")

    def advance(self, states: Array, step: int) -> Array:
        # A copy, since a function may well update its argument in place.
        later = self._forecast(states.copy())
        if np.shape(later) != states.shape:
            raise InputError(
                f"the forecast function must return the shape it gets, {states.shape}, "
                f"got {np.shape(later)}"
            )
        # Another, since it may also reuse what it returns.
        return real_array("the forecast", later, keep_float32=True).copy()

    def read(self, states: Array) -> Array:
        return states.reshape(len(states), -1, *self.grid.shape)

    def update(self, states: Array, increment: Array) -> Array:
        return states + increment.reshape(states.shape)
