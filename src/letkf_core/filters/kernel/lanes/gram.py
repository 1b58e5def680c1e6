"""YᵀR⁻¹Y and YᵀR⁻¹d of one list of observations. Here alone, the vectors run along the members.

A `sums` array is `(width + 1, width)`. It holds the blocks of YᵀR⁻¹Y up to the diagonal, and then
YᵀR⁻¹d. Each entry is summed in the order of the list.
"""

from typing import Any

import numpy as np

from letkf_core.arrays import Array
from letkf_core.simd import LANES, eight, fma, four, kernel, load, repeat, store

BLOCK = 8  # Rows of Y are as wide as a multiple of this.
_TALL_TILES = LANES == 8  # They need 32 vector registers.


@kernel(short=True)
def clear(sums: Array) -> None:
    for i in range(len(sums)):
        for j in range(0, min((i | BLOCK - 1) + 1, sums.shape[1]), LANES):
            store(0.0, sums, i, j)


@kernel(short=True)
def add_sums(share: float, summed: Array, slot: int, sums: Array) -> None:
    width = sums.shape[1]
    for j in range(0, width, LANES):
        for i in range(j & -BLOCK, width + 1):
            store(fma(share, load(summed, slot, i, j), load(sums, i, j)), sums, i, j)


@kernel(short=True)
def add_rows(
    rows: Array,
    innovation: Array,
    source: Array,
    weight: Array,
    first: int,
    last: int,
    members: int,
    sums: Array,
) -> None:
    """Add the rows `source[first:last]`, each times its `weight`."""
    listed, i = (rows, innovation, source, weight, first, last), 0
    while i < members:
        tall = _TALL_TILES and members - i > 4
        end = i + (8 if tall else 4)
        for j in range(0, end, 2 * LANES):
            if tall:
                _add_tile(listed, eight(i), j, j + LANES < end, end >= members, sums)
            else:
                _add_tile(listed, four(i), j, j + LANES < end, end >= members, sums)
        i = end


@kernel(inner=True)
def _add_tile(listed: Any, i: Any, j: int, wide: bool, projects: bool, sums: Array) -> None:
    """The rows `i` of the vector from column `j`, and if `wide` of the next, held in registers."""
    rows, innovation, source, weight, first, last = listed
    width, beside = sums.shape[1], j + LANES * wide
    left, left_projection = load(sums, i, j), load(sums, width, j)
    right, right_projection = load(sums, i, beside), load(sums, width, beside)
    if wide:
        for n in range(first, last):
            row, share = source[np.uintp(n)], repeat(weight, n)
            y, one, other = repeat(rows, row, i), load(rows, row, j), load(rows, row, j + LANES)
            one, other = share * one, share * other
            left, right = fma(y, one, left), fma(y, other, right)
            if projects:
                left_projection = fma(repeat(innovation, row), one, left_projection)
                right_projection = fma(repeat(innovation, row), other, right_projection)
        store(right, sums, i, beside)
        store(right_projection, sums, width, beside)
    else:
        for n in range(first, last):
            row = source[np.uintp(n)]
            one = repeat(weight, n) * load(rows, row, j)
            left = fma(repeat(rows, row, i), one, left)
            if projects:
                left_projection = fma(repeat(innovation, row), one, left_projection)
    store(left, sums, i, j)
    store(left_projection, sums, width, j)
