"""The observations of one analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, real_array, require


@dataclass(frozen=True, eq=False, init=False)
class Observations:
    """Measured values with their errors and positions. All arrays are copied.

    Args:
        value: One number per observation. NaN marks a missing one.
        error_std: The standard deviation of each error, or one for all.
        position: Coordinates by the grid's axis names; `lat` and `lon` on the sphere.
        level: The vertical coordinate, for vertical localization. NaN reaches every level.
        variable: What was observed, for localization between variables.
        correlation: The blocks of a block-diagonal R, as pairs of observation indices and their
            error correlation matrix. Observations in no block have independent errors.
    """

    value: Array
    error_std: Array
    position: Mapping[str, Array]
    level: Array | None
    variable: Array | None
    correlation: tuple[tuple[Array, Array], ...]

    def __init__(
        self,
        value: ArrayLike,
        error_std: ArrayLike,
        position: Mapping[str, ArrayLike],
        *,
        level: ArrayLike | None = None,
        variable: ArrayLike | None = None,
        correlation: Sequence[tuple[ArrayLike, ArrayLike]] = (),
    ) -> None:
        values = np.atleast_1d(real_array("value", value))
        if values.ndim != 1:
            raise InputError(f"value must be one-dimensional, got shape {values.shape}")
        count = len(values)

        def column(name: str, given: Array) -> Array:
            if given.shape not in ((), (count,)):
                raise InputError(f"{name} has shape {given.shape}, but there are {count} values")
            copy = np.full(count, given)
            copy.flags.writeable = False
            return copy

        def numbers(name: str, given: ArrayLike) -> Array:
            return column(name, real_array(name, given))

        errors = numbers("error_std", error_std)
        require("error_std", errors, (errors > 0) & np.isfinite(errors), "finite and above zero")
        if not isinstance(position, Mapping):
            raise InputError(
                f"position must map axis names to coordinates, got {type(position).__name__}"
            )
        axes = {axis: numbers(f"position[{axis!r}]", at) for axis, at in position.items()}
        for axis, at in axes.items():
            require(f"position[{axis!r}]", at, np.isfinite(at), "finite")
        names = None if variable is None else column("variable", np.asarray(variable, dtype=str))
        self.__dict__.update(
            value=column("value", values),
            error_std=errors,
            position=axes,
            level=None if level is None else numbers("level", level),
            variable=names,
            correlation=_checked_blocks(correlation, count),
        )

    def __len__(self) -> int:
        return len(self.value)

    def with_value(self, value: ArrayLike) -> "Observations":
        """The same network at another time. It is much quicker than building it again."""
        values = real_array("value", value).copy()
        if values.shape != self.value.shape:
            raise InputError(f"value must have shape {self.value.shape}, got {values.shape}")
        values.flags.writeable = False
        other = object.__new__(Observations)
        other.__dict__.update(self.__dict__, value=values)
        return other

    def select(self, which: ArrayLike) -> "Observations":
        """The observations picked by a mask or by indices, with their correlations."""
        kept = np.arange(len(self))[np.asarray(which) if np.size(which) else slice(0)]
        new_index = np.full(len(self), -1)
        new_index[kept] = np.arange(len(kept))
        blocks = []
        for index, matrix in self.correlation:
            inside = new_index[index] >= 0
            if inside.any():
                blocks.append((new_index[index[inside]], matrix[np.ix_(inside, inside)]))
        return Observations(
            self.value[kept],
            self.error_std[kept],
            {axis: at[kept] for axis, at in self.position.items()},
            level=None if self.level is None else self.level[kept],
            variable=None if self.variable is None else self.variable[kept],
            correlation=blocks,
        )


def _checked_blocks(
    blocks: Sequence[tuple[ArrayLike, ArrayLike]], count: int
) -> tuple[tuple[Array, Array], ...]:
    checked = []
    taken = np.zeros(count, dtype=bool)
    for number, block in enumerate(blocks):
        name = f"correlation[{number}]"
        if not isinstance(block, tuple | list) or len(block) != 2:
            raise InputError(f"{name} must be a pair (indices, matrix), got {block!r}")
        index, matrix = np.array(block[0]), real_array(name, block[1]).copy()
        if index.ndim != 1 or index.dtype.kind not in "iu":
            raise InputError(f"{name} must start with a list of indices, got {block[0]!r}")
        require(f"{name} indices", index, (index >= 0) & (index < count), f"in 0…{count - 1}")
        if taken[index].any() or len(set(index)) < len(index):
            raise InputError(f"{name} repeats an observation that is already in a block: {index}")
        taken[index] = True
        if matrix.shape != (len(index),) * 2:
            raise InputError(f"{name} has {len(index)} indices but a matrix of {matrix.shape}")
        if not (np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)):
            raise InputError(f"{name} must be symmetric with ones on its diagonal, got {matrix}")
        if (smallest := np.linalg.eigvalsh(matrix)[0]) <= 1e-12:
            raise InputError(f"{name} must be positive definite, but has eigenvalue {smallest:g}")
        checked.append((index.astype(np.intp), matrix))
    return tuple(checked)
