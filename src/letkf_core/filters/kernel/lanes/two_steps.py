"""Local analyses that are too ill conditioned for one solve, taken in two.

Observations may be assimilated first with a small share ε of their R⁻¹ and then with the rest. With
G = SᵀS and ε = 1/√tr(G), neither step has an eigenvalue above √tr(G), since the first one already
shrinks the observed perturbations S. Both roots are functions of G, so their product is symmetric.
"""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.filters.kernel.lanes.few_observations import multiply
from letkf_core.filters.kernel.lanes.inverse_root import InverseRoot
from letkf_core.simd import LANES, aligned

_LARGEST_TRACE = 1e8
_LARGEST_LEAK = 1e-11


@np.errstate(all="ignore")  # A lane that overflows is not trusted.
def in_two_steps(s: Array, innovation: Array, counts: Array, members: int) -> tuple[Array, ...]:
    """The upper triangle of Z - I, w as the first of four vectors, and the points to distrust.

    `s` and `innovation` are from `scaled_rows`, for points with `counts` observations.
    """
    batches, tall, width, _ = s.shape
    d = np.zeros((batches, 4, tall, LANES))
    d[:, 0] = innovation
    g = _product(s.swapaxes(1, 2), s, upper=True)
    trace = _sum(np.einsum("biil->bil", g))
    share = 1 / np.sqrt(np.maximum(trace, 1.0))[:, None, None]
    mean, root = _step(g, s, d, share, members)
    s = _product(s, root)
    next_mean, next_root = _step(
        _product(s.swapaxes(1, 2), s, upper=True), s, d, 1 - share, members
    )
    mean += _product(next_mean, root.swapaxes(1, 2))
    # Rounding in S lets a misfit that no member can explain leak into the mean.
    trace, misfit = trace.ravel()[: len(counts)], _sum(d[:, 0] ** 2).ravel()[: len(counts)]
    leak = np.finfo(float).eps * np.sqrt(trace * misfit / counts)
    trusted = (trace <= _LARGEST_TRACE) & (leak <= _LARGEST_LEAK)
    root = _product(root, next_root, upper=True)
    return root - np.eye(width)[:, :, None], mean, np.flatnonzero(~trusted)


def _step(g: Array, s: Array, d: Array, share: Array, members: int) -> tuple[Array, Array]:
    """w and Z for a `share` of R⁻¹. It takes what w explains out of the innovation `d`."""
    mean, root = np.zeros((len(g), 4, *g.shape[2:])), aligned(*g.shape)
    root.fill(0.0)
    g *= share
    # No rank is asked for: a small enough trace keeps both steps well conditioned.
    solve = InverseRoot(g, members, np.empty(0, np.intp))
    solve.apply(share * _product(d, s), 1, mean)
    solve.form(root)
    d -= _product(mean, s.swapaxes(1, 2))
    root += np.eye(g.shape[1])[:, :, None]
    return mean, root


def _product(a: Array, b: Array, upper: bool = False) -> Array:
    out = aligned(*a.shape[:2], *b.shape[2:])
    multiply(a, b, a.shape[2], upper, out)
    return out


def _sum(values: Array) -> Array:
    """Along the second axis, in order, so that padding cannot change the rounding."""
    return values.cumsum(axis=1)[:, -1]
