"""H, the observation operator: interpolate to each observation, then form what it measures.

Arrays, datasets and studies all describe their observations as `Part`s, and apply them here.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.geometry.interpolation import Stencil
from letkf_core.simd import kernel

# From an ensemble to its predictions, `(member, observation)`.
Predictor = Callable[[Array], Array]
# From a stencil for each variable to the members' values there, `(member, target)`.
Sampler = Callable[[Mapping[str, Stencil]], Mapping[str, Array]]


@dataclass(frozen=True, eq=False)
class Part:
    """The observations `rows`, which read one stencil in each variable that they need.

    `quantity` and `divisor` take those variables' values, in order. Without `quantity` the first
    variable itself is observed. `divisor` is worked out from the background alone, and then
    divides the observed values and every ensemble alike.
    """

    rows: Array
    stencils: Mapping[str, Stencil]
    quantity: Callable[..., Array] | None = None
    divisor: Callable[..., Array] | None = None


@dataclass(frozen=True, eq=False)
class Operator:
    """H for `count` observations. One that no part covers is predicted as NaN."""

    count: int
    parts: Sequence[Part]
    size: int | None = None  # Of one member, if the stencils index all of it.
    divisor: Array | None = None

    def __call__(self, ensemble: Array) -> Array:
        """For stencils that index a member's flattened `(field, *grid)`."""
        predicted, fixed = self.of_background(ensemble)
        if fixed is not self:
            raise InputError(
                "pseudo-relative humidity divides the observed values too, so give this H to "
                "`cycle` as it is; for `analyse`, use humidity.pseudo_relative_humidity"
            )
        return predicted

    def of_background(self, ensemble: Array) -> tuple[Array, "Operator"]:
        """The predictions, and this H with the divisor that the background gives it."""
        members = np.asarray(ensemble).reshape(len(ensemble), -1)
        if members.shape[1] != self.size:
            raise InputError(
                f"H is for members of {self.size} values, got an ensemble of {np.shape(ensemble)}"
            )
        values = [[interpolate(members, *at) for at in p.stencils.values()] for p in self.parts]
        return self._combined(len(members), values)

    def of_samples(self, members: int, sample: Sampler) -> tuple[Array, "Operator"]:
        """As `of_background`, for an ensemble that is read variable by variable, each once."""
        readers: dict[str, list[Stencil]] = {}
        for part in self.parts:
            for variable, stencil in part.stencils.items():
                readers.setdefault(variable, []).append(stencil)
        joined = {
            variable: Stencil(*map(np.concatenate, zip(*stencils, strict=True)))
            for variable, stencils in readers.items()
        }
        pieces = {}
        for variable, sampled in sample(joined).items():
            ends = np.cumsum([len(stencil.index) for stencil in readers[variable]])
            pieces[variable] = iter(np.split(sampled, ends[:-1], axis=1))
        values = [[next(pieces[variable]) for variable in part.stencils] for part in self.parts]
        return self._combined(members, values)

    def matrix(self, size: int) -> sparse.csr_array:
        """H as `(observation, size)`, where `size` is that of a member."""
        if any(part.quantity is not None for part in self.parts):
            raise InputError("the method needs a linear H, but an observed quantity is nonlinear")
        blocks = [sparse.csr_array((0, size))]
        for part in self.parts:
            ((index, weight),) = part.stencils.values()
            starts = np.arange(len(index) + 1) * index.shape[1]
            blocks += [
                sparse.csr_array((weight.ravel(), index.ravel(), starts), (len(index), size))
            ]
        if len(self.parts) == 1:
            return blocks[1]
        rows = np.concatenate([np.empty(0, np.intp), *(part.rows for part in self.parts)])
        return sparse.vstack(blocks, format="csr")[np.argsort(rows)]

    def _combined(self, members: int, values: list[list[Array]]) -> tuple[Array, "Operator"]:
        only = self.parts[0] if len(values) == 1 else None
        if only and only.quantity is None and len(only.rows) == self.count:
            return values[0][0], self
        predicted, divisor = np.full((members, self.count), np.nan), self.divisor
        for part, inputs in zip(self.parts, values, strict=True):
            if len(part.rows):
                predicted[:, part.rows] = part.quantity(*inputs) if part.quantity else inputs[0]
                if part.divisor is not None and self.divisor is None:
                    divisor = np.ones(self.count) if divisor is None else divisor
                    divisor[part.rows] = part.divisor(*inputs)
        if divisor is None:
            return predicted, self
        return predicted / divisor, self if divisor is self.divisor else replace(
            self, divisor=divisor
        )


@dataclass(frozen=True, eq=False)
class Stacked:
    """The predictions of several operators side by side, or the columns `index` of those."""

    operators: Sequence[Any]
    index: Array | slice

    def __call__(self, ensemble: Array) -> Array:
        return np.hstack([operator(ensemble) for operator in self.operators])[:, self.index]

    def matrix(self, size: int) -> sparse.csr_array:
        blocks = [as_matrix(operator, size) for operator in self.operators]
        return sparse.vstack(blocks, format="csr")[self.index]


@dataclass(frozen=True, eq=False)
class Linear:
    """H from a matrix `(observation, value of a member)`."""

    rows: sparse.csr_array

    def __call__(self, ensemble: Array) -> Array:
        members = np.reshape(ensemble, (len(ensemble), -1))
        return np.asarray(self.matrix(members.shape[1]) @ members.T).T

    def matrix(self, size: int) -> sparse.csr_array:
        if self.rows.shape[1] != size:
            raise InputError(f"H has {self.rows.shape[1]} columns for members of {size} values")
        return self.rows


def as_operator(given: Any) -> Predictor:
    """A user's H: a function or a matrix."""
    if sparse.issparse(given) or (isinstance(given, np.ndarray) and given.ndim == 2):
        return Linear(sparse.csr_array(given))
    if not callable(given):
        raise InputError(f"operator must be a function or a matrix, got {given!r}")
    function: Predictor = given
    return function


def selected(operator: Any, index: Array) -> Stacked:
    return Stacked([operator], index)


def as_matrix(operator: Any, size: int) -> sparse.csr_array:
    if isinstance(operator := as_operator(operator), Operator | Stacked | Linear):
        return operator.matrix(size)
    raise InputError(
        "the method needs H as a matrix, or from `observation_operator`; "
        f"got a {type(operator).__name__}"
    )


def interpolate(members: Array, index: Array, weight: Array) -> Array:
    """A stencil's sums over `(member, value)`, each added up in the order of its nodes."""
    predicted = np.empty((len(members), len(index)))
    _interpolate(members, index, weight, predicted)
    return predicted


@kernel()
def _interpolate(members: Array, index: Array, weight: Array, predicted: Array) -> None:
    for m in range(members.shape[0]):
        for i in range(index.shape[0]):
            total = 0.0
            for n in range(index.shape[1]):
                if weight[i, n] != 0:  # A masked neighbour of zero weight must not spread.
                    total += weight[i, n] * members[m, index[i, n]]
            predicted[m, i] = total
