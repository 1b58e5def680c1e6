"""The kernel's two halves on ordinary stacks of matrices, for a method that works between them."""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.filters.kernel.lanes.inverse_root import InverseRoot
from letkf_core.filters.kernel.lanes.many_observations import normal_equations
from letkf_core.filters.kernel.lanes.scratch import STEP_BYTES, scratch
from letkf_core.filters.kernel.solver import LayerSolver
from letkf_core.geometry.neighbourhoods import Neighbourhoods
from letkf_core.simd import LANES, padded


def normal_matrices(
    solver: LayerSolver, near: Neighbourhoods, factor: float
) -> tuple[Array, Array]:
    """`factor` times YᵀR⁻¹Y and YᵀR⁻¹d at each point of `near`."""
    count, k = len(near.start) - 1, solver.departures.members
    g, b = np.empty((count, k, k)), np.empty((count, k))
    upper = np.tri(k, dtype=bool).T
    for nodes in _steps(count, k):
        factors = np.full(len(nodes), factor)
        matrices, vectors = normal_equations(solver.sites, solver.summed, near, nodes, factors, k)
        half = _from_lanes(matrices, len(nodes))[:, :k, :k]
        g[nodes] = np.where(upper, half, half.transpose(0, 2, 1))
        b[nodes] = _from_lanes(vectors[:, None], len(nodes))[:, 0, :k]
    return g, b


def solve_matrices(g: Array, b: Array) -> tuple[Array, Array, Array]:
    """(I + G)⁻¹b and (I + G)^(-1/2), and the places of those too ill conditioned to be trusted.

    Each G is positive semi-definite, and one of its directions may be missing.
    """
    count, k = b.shape
    means, roots, even = np.empty(b.shape), np.empty(g.shape), padded(k, 2)
    unsolved = [np.empty(0, np.intp)]
    for nodes in _steps(count, k):
        batches = -(-len(nodes) // LANES)
        matrices = scratch("matrices", batches, even, even, LANES)
        vectors, results = (scratch(name, batches, 4, even, LANES) for name in ("x", "results"))
        formed = scratch("roots", batches, padded(k, 4), even, LANES)
        _to_lanes(g[nodes], matrices)
        _to_lanes(b[nodes, None], vectors[:, :1])
        root = InverseRoot(matrices, k, np.full(len(nodes), k - 1))
        root.apply(vectors, 1, results)
        root.form(formed)
        means[nodes] = _from_lanes(results, len(nodes))[:, 0, :k]
        roots[nodes] = _from_lanes(formed, len(nodes))[:, :k, :k] + np.eye(k)
        if root.unsolved is not None:
            unsolved.append(nodes[root.unsolved])
    return means, roots, np.concatenate(unsolved)


def _steps(count: int, members: int) -> list[Array]:
    step = LANES * max(STEP_BYTES // (24 * LANES * members * members), 1)
    return [np.arange(first, min(first + step, count)) for first in range(0, count, step)]


def _from_lanes(array: Array, count: int) -> Array:
    return array.transpose(0, 3, 1, 2).reshape(-1, *array.shape[1:3])[:count]


def _to_lanes(stack: Array, out: Array) -> None:
    """Zeros fill the rest of `out`."""
    whole = np.zeros((len(out) * LANES, *out.shape[1:3]))
    whole[: len(stack), : stack.shape[1], : stack.shape[2]] = stack
    out[...] = whole.reshape(len(out), LANES, *out.shape[1:3]).transpose(0, 2, 3, 1)
