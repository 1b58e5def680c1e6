"""(I + G)⁻¹ and Z = (I + G)^(-1/2) for a positive semi-definite G, without its eigenvectors.

Householder reflections reduce G to a tridiagonal T = QᵀGQ. The inverse root is a short sum of
shifted inverses (see `poles`), and each of those is a tridiagonal solve that needs no pivoting. So
nothing branches on the data, and the cost hardly grows with the condition number.
"""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.filters.kernel.lanes import poles, tridiagonal
from letkf_core.filters.kernel.lanes.poles import GROUP, MOST_POLES, pole_table
from letkf_core.filters.kernel.lanes.scratch import scratch
from letkf_core.filters.kernel.lanes.tridiagonal import BESIDE, DIAGONAL, reflect, tridiagonalise
from letkf_core.simd import (
    LANES,
    add_products,
    fma,
    fnma,
    four,
    kernel,
    larger,
    load,
    magnitude,
    store,
    vector,
    zeros,
)

# Rounding in G costs the result about 1e-16 times the condition number of I + G.
LARGEST_CONDITION = 1e5

_SHIFT, _WEIGHT = 3, 4  # Rows that follow those of `tridiagonalise`.
_PIVOT, _RATIO, _SWEPT = 0, GROUP, 2 * GROUP  # Groups of rows in the working array.


class InverseRoot:
    """Z for the `matrices` G, which it destroys. It is valid until this thread makes another.

    Args:
        matrices: `size` by `size`, with zeros up to an even size. Only the upper triangle and the
            diagonal just below it are read.
        rank: For each point, how many of the largest eigenvalues belong to directions that matter.
        observation_space: G is SSᵀ. In place of Z - I this then gives the F for which
            SᵀFS = (I + SᵀS)^(-1/2) - I.

    Attributes:
        unsolved: The points that are too ill conditioned, or None. Their results are meaningless.
    """

    def __init__(
        self, matrices: Array, size: int, rank: Array, observation_space: bool = False
    ) -> None:
        batches, even = matrices.shape[:2]
        reduced = scratch("reduced", batches, _WEIGHT + 1, max(even, GROUP + MOST_POLES), LANES)
        work = scratch("work", _SWEPT + GROUP, even + 1, LANES)
        groups, unsolved = np.empty(batches, np.intp), np.empty(len(rank), np.intp)
        self._state = matrices, size, reduced, groups, work
        self._identity = 0.0 if observation_space else -1.0
        tridiagonalise(matrices, size, work, reduced)
        failures = _choose_poles(*self._state[1:], rank, *pole_table(observation_space), unsolved)
        self.unsolved = unsolved[:failures] if failures else None

    def apply(self, vectors: Array, count: int, results: Array) -> None:
        """Set `results` to (I + G)⁻¹v for the first of `count` vectors, and (Z - I)v for the rest.

        Both arrays are `(batch, vector, entry, lane)`, with room for a multiple of four vectors.
        """
        turned = scratch("turned", *vectors.shape[1:])
        _apply(*self._state, self._identity, vectors, count, turned, results)

    def form(self, out: Array) -> None:
        """Set `out`, which has a multiple of four rows, to the whole of Z - I."""
        _form(*self._state, self._identity, out)


@kernel(poles, tridiagonal)
def _choose_poles(
    size: int,
    reduced: Array,
    groups: Array,
    work: Array,
    rank: Array,
    tops: Array,
    rules: Array,
    unsolved: Array,
) -> int:
    """Give each lane the poles that suit its own spectrum. Returns the number unsolved."""
    failures = 0
    for batch in range(len(reduced)):
        t = reduced[batch]
        bound = before = vector(0.0)
        for i in range(size):  # Gershgorin's circles
            after = magnitude(load(t, BESIDE, i))
            bound = larger(bound, load(t, DIAGONAL, i) + before + after + 1.0)
            before = after
        store(bound, work, 0, 0)
        for pole in range(GROUP + MOST_POLES):
            store(0.0, t, _SHIFT, pole)
            store(0.0, t, _WEIGHT, pole)
        groups[batch] = 0
        for lane in range(LANES):
            point, top, rule = batch * LANES + lane, work[0, 0, lane], 0
            while rule < len(tops) - 1 and top > tops[rule]:
                rule += 1
            groups[batch] = max(groups[batch], rule + 3)
            for pole in range(GROUP * (rule + 3)):
                t[_SHIFT, pole, lane] = rules[rule, pole, 0]
                t[_WEIGHT, pole, lane] = rules[rule, pole, 1]
            if point < len(rank) and not top <= LARGEST_CONDITION:
                # Sylvester: the positive pivots count the eigenvalues above a shift.
                large, beside, pivot = 0, 0.0, 1.0
                for i in range(size):
                    shifted = t[DIAGONAL, i, lane] + 1.0 - top / LARGEST_CONDITION
                    pivot, beside = shifted - beside * beside / pivot, t[BESIDE, i, lane]
                    large += pivot > 0
                if large < rank[point] or not top <= tops[rule]:
                    unsolved[failures] = point
                    failures += 1
    return failures


@kernel(poles, tridiagonal, short=True)
def _factorise(t: Array, size: int, group: int, work: Array) -> None:
    """I + T + s = LDLᵀ for a group of poles: w/D as the pivots, and L's ratios."""
    shift, weight = load(t, _SHIFT, four(GROUP * group)), load(t, _WEIGHT, four(GROUP * group))
    ratio, beside = zeros(four(0)), vector(0.0)
    for i in range(size):
        inverse = 1.0 / fnma(ratio, beside, load(t, DIAGONAL, i) + (shift + 1.0))
        beside = load(t, BESIDE, i)
        ratio = beside * inverse
        store(weight * inverse, work, four(_PIVOT), i)
        store(ratio, work, four(_RATIO), i)


@kernel(poles, tridiagonal)
def _apply(
    reflections: Array,
    size: int,
    reduced: Array,
    groups: Array,
    work: Array,
    identity: float,
    vectors: Array,
    count: int,
    turned: Array,
    results: Array,
) -> None:
    for batch in range(len(reflections)):
        t, result = reduced[batch], results[batch]
        for n in range(len(turned)):
            for i in range(size):
                store(load(vectors, batch, n, i), turned, n, i)
        for backwards in range(2):  # A loop, so that `reflect` is compiled into this only once.
            reflect(reflections[batch], t, size, backwards, result if backwards else turned)
            if backwards:
                break
            for n in range(len(turned)):
                for i in range(size):
                    store(load(turned, n, i) * (identity if n else 0.0), result, n, i)
            for group in range(groups[batch] if count > 1 else 1):
                _factorise(t, size, group, work)
                for n in range(1 if group else 0, count if group else 1):
                    x = ratio = zeros(four(0))
                    for i in range(size):
                        x = fnma(ratio, x, load(turned, n, i))
                        store(x, work, four(_SWEPT), i)
                        ratio = load(work, four(_RATIO), i)
                    x = zeros(four(0))
                    for i in range(size - 1, -1, -1):
                        scaled = load(work, four(_SWEPT), i) * load(work, four(_PIVOT), i)
                        x = fnma(load(work, four(_RATIO), i), x, scaled)
                        store(add_products(x, 1.0, load(result, n, i)), result, n, i)


@kernel(poles, tridiagonal)
def _form(
    reflections: Array,
    size: int,
    reduced: Array,
    groups: Array,
    work: Array,
    identity: float,
    out: Array,
) -> None:
    """In the inverse of LDLᵀ, an entry beside the diagonal is its neighbour times -L's ratio."""
    for batch in range(len(reflections)):
        t, f = reduced[batch], out[batch]
        for j in range(size):
            for i in range(j + 1):
                store(identity if i == j else 0.0, f, j, i)
        for group in range(1, groups[batch]):
            _factorise(t, size, group, work)
            diagonal = zeros(four(0))
            for j in range(size - 1, -1, -1):
                ratio = load(work, four(_RATIO), j)
                x = diagonal = fma(ratio * ratio, diagonal, load(work, four(_PIVOT), j))
                for i in range(j, -1, -1):
                    store(add_products(x, 1.0, load(f, j, i)), f, j, i)
                    x = fnma(load(work, four(_RATIO), max(i - 1, 0)), x, -0.0)
        for side in range(2):  # Fill the upper half, and the second time swap the halves.
            for j in range(size):
                for i in range(j):
                    lower = load(f, j, i)
                    if side:
                        store(load(f, i, j), f, j, i)
                    store(lower, f, i, j)
            reflect(reflections[batch], t, size, np.intp(1), f)
