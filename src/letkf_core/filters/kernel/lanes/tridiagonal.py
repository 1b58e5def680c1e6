"""Householder's reduction of a symmetric matrix, G = QTQᵀ."""

from letkf_core.arrays import Array
from letkf_core.simd import (
    add_products,
    copysign,
    fma,
    fnma,
    four,
    if_above,
    kernel,
    load,
    sqrt,
    store,
    two,
    vector,
    zeros,
)

# The rows of a batch of `reduced`: T, and the product of the vectors of each pair of reflections.
DIAGONAL, BESIDE, _OVERLAP = range(3)
_U, _W, _P = range(3)  # Those of the working array.

# A row with a smaller sum of squares is nothing beside I, and is left as it is.
_NEGLIGIBLE = 1e-40


@kernel()
def tridiagonalise(matrices: Array, size: int, work: Array, reduced: Array) -> None:
    """Row r of each matrix becomes the v of the reflection I - vvᵀ, after its diagonal.

    With p = Av and w = p - (vᵀp)v/2, a reflection changes A by -vwᵀ - wvᵀ. That change waits, with
    u for v, until the pass that forms the next p. So each step reads the triangle only once.
    """
    end = matrices.shape[1]
    for batch in range(len(matrices)):
        a, t = matrices[batch], reduced[batch]
        for j in range(end):
            store(0.0, work, two(_U), j)
        for r in range(size):
            u, w = load(work, _U, r), load(work, _W, r)
            store(fnma(u + u, w, load(a, r, r)), t, DIAGONAL, r)
            if r == size - 1:
                break
            store(0.0, a, r, r)
            store(0.0, work, two(_U), r)
            squares = vector(0.0)
            for j in range(r + 1, end):
                x = fnma(u, load(work, _W, j), fnma(w, load(work, _U, j), load(a, r, j)))
                store(x, a, r, j)
                squares = fma(x, x, squares)

            first = load(a, r, r + 1)
            norm = copysign(sqrt(squares), first)
            scale = if_above(squares, _NEGLIGIBLE, 1.0 / sqrt(fma(norm, first, squares)), 0.0)
            store(0.0 - norm, t, BESIDE, r)
            store(first + norm, a, r, r + 1)
            for j in range(r, end):
                store(scale * load(a, r, j), a, r, j)
                store(0.0, work, _P, j)

            for i in range((r + 1) & -2, end, 2):
                rows = two(i)
                ui, wi, vi = load(work, _U, rows), load(work, _W, rows), load(a, r, rows)
                p = load(work, _P, rows)
                for j in range(i, end):
                    y = fnma(ui, load(work, _W, j), fnma(wi, load(work, _U, j), load(a, rows, j)))
                    store(y, a, rows, j)
                    p = fma(y, load(a, r, j), p)
                    # The mirror image. In the block on the diagonal, `p` then replaces this.
                    store(add_products(y, vi, load(work, _P, j)), work, _P, j)
                store(p, work, _P, rows)

            along = vector(0.0)
            for j in range(r + 1, end):
                along = fma(load(a, r, j), load(work, _P, j), along)
            for j in range(r + 1, end):
                v = load(a, r, j)
                store(v, work, _U, j)
                store(fnma(0.5 * along, v, load(work, _P, j)), work, _W, j)
        store(0.0, a, size - 1, size - 1)
        store(0.0, t, BESIDE, size - 1)
        for r in range(0, size, 2):
            store(0.0, a, two(r), max(r - 1, 0))
            store(0.0, a, two(r), r)
            overlap = vector(0.0)
            for j in range(r + 2, size):
                overlap = fma(load(a, r, j), load(a, r + 1, j), overlap)
            store(overlap, t, _OVERLAP, r)


@kernel(inner=True)
def reflect(reflections: Array, t: Array, size: int, backwards: int, vectors: Array) -> None:
    """Multiply each of `vectors` by Qᵀ, or `backwards` by Q.

    Storing takes longer than the arithmetic. So one pass applies a pair of reflections, from an
    even row, and finds the vector's parts along the next pair.
    """
    last = (size - 1) & -2
    for first in range(0, len(vectors), 4):
        rows = four(first)
        applied = last if backwards else 0
        even = odd = zeros(rows)
        for step in range(0, last + 4, 2):
            coming = max(last - step, 0) if backwards else min(step, last)
            next_even = next_odd = zeros(rows)
            for i in range(min(applied, coming) + 1, size):
                x = fnma(even, load(reflections, applied, i), load(vectors, rows, i))
                x = fnma(odd, load(reflections, applied + 1, i), x)
                store(x, vectors, rows, i)
                next_even = fma(x, load(reflections, coming, i), next_even)
                next_odd = fma(x, load(reflections, coming + 1, i), next_odd)
            applied, even, odd = coming, next_even, next_odd
            if backwards:
                even = fnma(load(t, _OVERLAP, coming), odd, even)
            else:
                odd = fnma(load(t, _OVERLAP, coming), even, odd)
