"""3D-Var by conjugate gradients in control space, for any square root of B."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, cg

from letkf_core.arrays import Array
from letkf_core.errors import (
    AnalysisWarning,
    InputError,
    positive,
    real_array,
    require,
    whole_number,
)
from letkf_core.filters.protocol import Traits
from letkf_core.filters.result import AnalysisResult
from letkf_core.geometry.grid import Grid
from letkf_core.observations.observations import Observations
from letkf_core.observations.operator import as_matrix


class Root(NamedTuple):
    """B = UUᵀ over a flat `(field, *grid)`, with U = `to_fields @ operator`.

    Without `to_fields`, `operator` is all of U. With it, the iterations skip that last step.
    """

    operator: LinearOperator
    to_fields: sparse.csr_array | None = None


class Var3D:
    """3D-Var as a `Filter`. It analyses one state, as an ensemble of one member.

    Args:
        covariance: A square root U of the background covariance, B = UUᵀ: a matrix or a SciPy
            `LinearOperator` with one row for each value of the flattened state.
        amplitude: Multiplies B.
        tolerance: Stop when the gradient has fallen to this share of its first value.
        max_iterations: Stop here at the latest, with an `AnalysisWarning`.
    """

    traits = Traits(ensemble=False, skips_missing=True, linear=True)

    def __init__(
        self,
        observations: Observations,
        grid: Grid,
        *,
        covariance: Any,
        amplitude: float = 1.0,
        tolerance: float = 1e-3,
        max_iterations: int = 500,
    ) -> None:
        root, self._to_fields = covariance if isinstance(covariance, Root) else Root(covariance)
        try:
            self._root = np.sqrt(positive("amplitude", amplitude)) * aslinearoperator(root)
        except TypeError:
            raise InputError(
                f"covariance must be a matrix or a LinearOperator, got {type(root).__name__}"
            ) from None
        self._observations, self._tolerance, self._most = observations, tolerance, max_iterations

    def analyse(
        self,
        ensemble: ArrayLike,
        predicted: ArrayLike,
        value: ArrayLike | None = None,
        *,
        operator: Any,
    ) -> AnalysisResult:
        """`operator` is H, as a matrix `(observation, state)` or from `observation_operator`."""
        state = real_array("ensemble", ensemble, keep_float32=True)
        if state.ndim < 2 or len(state) != 1:
            raise InputError(f"ensemble must hold exactly one member, got shape {state.shape}")
        last = self._root if self._to_fields is None else self._to_fields
        if last.shape[0] != state.size:
            raise InputError(f"covariance has {last.shape[0]} rows for {state.size} values")
        matrix = as_matrix(operator, state.size)
        observations = self._observations if value is None else self._observations.with_value(value)
        increment, iterations = solve_3dvar(
            self._root,
            matrix if self._to_fields is None else matrix @ self._to_fields,
            real_array("predicted", predicted).ravel(),
            observations,
            tolerance=self._tolerance,
            max_iterations=self._most,
        )
        if self._to_fields is not None:
            increment = self._to_fields @ increment
        return AnalysisResult(
            ensemble=state + increment.reshape(state.shape),
            missing=np.isnan(observations.value),
            iterations=iterations,
        )


class VariationalAnalysis(NamedTuple):
    """The flat analysis increment, and the conjugate-gradient iterations that it took."""

    increment: Array
    iterations: int


def solve_3dvar(
    root: LinearOperator,
    operator: sparse.sparray | LinearOperator,
    predicted: Array,
    observations: Observations,
    *,
    tolerance: float = 1e-3,
    max_iterations: int = 500,
) -> VariationalAnalysis:
    """Minimize J(v) = ½ vᵀv + ½ (d - HUv)ᵀ R⁻¹ (d - HUv), and return the increment Uv.

    Args:
        root: U, from the control vector to the flat state, with B = UUᵀ. Its `rmatvec` must be
            the exact adjoint of its `matvec`; `adjoint_error` checks that.
        operator: H, `(observation, state)`, linear or linearized about the background.
        predicted: H of the background, so that d = `observations.value - predicted`.
        observations: Their values and R. Missing ones are left out.
        tolerance: Stop when the gradient has fallen to this share of its first value.
        max_iterations: Stop here at the latest, with an `AnalysisWarning`.
    """
    positive("tolerance", tolerance)
    whole_number("max_iterations", max_iterations)
    predicted = real_array("predicted", predicted)
    count, (size, controls) = len(observations), root.shape
    if predicted.shape != (count,):
        raise InputError(f"predicted has shape {predicted.shape}, but there are {count} values")
    if operator.shape != (count, size):
        raise InputError(
            f"operator must have shape {(count, size)}, one row per observation and one column "
            f"per row of root, got {operator.shape}"
        )
    present = ~np.isnan(observations.value)
    require("value", observations.value, ~np.isinf(observations.value), "finite or NaN")
    require("predicted", predicted, np.isfinite(predicted) | ~present, "finite")
    innovation = np.where(present, observations.value - predicted, 0.0)
    precision = _precision(observations, present)
    observe = aslinearoperator(operator) @ root

    def hessian(control: Array) -> Array:
        return control + observe.rmatvec(precision @ observe.matvec(control))

    steps: list[None] = []
    control, unfinished = cg(
        LinearOperator((controls, controls), hessian, dtype=float),
        observe.rmatvec(precision @ innovation),
        rtol=tolerance,
        maxiter=max_iterations,
        callback=lambda _: steps.append(None),
    )
    if not np.isfinite(control).all():
        raise InputError("root or operator gave a value that is not finite")
    if unfinished:
        warnings.warn(
            f"3D-Var did not reach tolerance={tolerance} in max_iterations={max_iterations}",
            AnalysisWarning,
            stacklevel=2,
        )
    return VariationalAnalysis(root.matvec(control), len(steps))


def adjoint_error(operator: sparse.sparray | LinearOperator, rng: np.random.Generator) -> float:
    """The dot-product test: the relative gap between ⟨Ax, y⟩ and ⟨x, Aᵀy⟩.

    It is at the level of rounding when `rmatvec` is the adjoint of `matvec`.
    """
    linear = aslinearoperator(operator)
    x, y = rng.standard_normal(linear.shape[1]), rng.standard_normal(linear.shape[0])
    forward = linear.matvec(x)
    # For random y, the norm of Ax is the typical size of either product.
    return float(abs(forward @ y - x @ linear.rmatvec(y)) / (np.linalg.norm(forward) or 1.0))


def _precision(observations: Observations, present: Array) -> sparse.csr_array:
    """R⁻¹ of the observations that are present, with empty rows and columns for the others."""
    alone = present.copy()
    rows, columns, values = [], [], []
    for index, correlation in observations.correlation:
        alone[index] = False
        kept = present[index]
        rows.append(np.repeat(index[kept], kept.sum()))
        columns.append(np.tile(index[kept], kept.sum()))
        values.append(np.linalg.inv(correlation[np.ix_(kept, kept)]).ravel())
    diagonal = np.flatnonzero(alone)
    row, column = np.concatenate([*rows, diagonal]), np.concatenate([*columns, diagonal])
    value = np.concatenate([*values, np.ones(len(diagonal))])
    value /= observations.error_std[row] * observations.error_std[column]
    return sparse.csr_array((value, (row, column)), shape=(len(present),) * 2)
