"""YᵀR⁻¹Y and YᵀR⁻¹d from sums that are made once for each site.

The points of a batch go through all their sites together, in rising order. A site that is out of a
point's reach adds an exact zero there, so a point's bits do not depend on the others.
"""

from typing import NamedTuple

import numpy as np

from letkf_core.arrays import Array
from letkf_core.filters.kernel.lanes.scratch import scratch
from letkf_core.geometry.neighbourhoods import Neighbourhoods
from letkf_core.simd import (
    LANES,
    aligned,
    eight,
    fma,
    kernel,
    load,
    padded,
    repeat,
    store,
    vector,
    zeros,
)


class EverySite(NamedTuple):
    """Site `s` has `sums[slot[s]]`, or slot -1 if it has no observations.

    A row of `sums` holds those of YᵀR⁻¹Y up to the diagonal, then YᵀR⁻¹d, and then padding.
    """

    slot: Array
    sums: Array

    @classmethod
    def of(
        cls,
        start: Array,
        source: Array,
        weight: Array,
        rows: Array,
        innovation: Array,
        members: int,
    ) -> "EverySite":
        """The arrays are those of `Sites`."""
        observed, even = np.flatnonzero(np.diff(start)), padded(members, 2)
        slot = np.full(len(start) - 1, -1)
        slot[observed] = np.arange(len(observed))
        sums = aligned(len(observed), padded(even * (even + 3) // 2, 8) + 8)
        sums[:, -16:] = 0.0
        _sum_sites(start, source, weight, rows, innovation, observed, even, sums)
        return cls(slot, sums)

    def sum_around(
        self, near: Neighbourhoods, nodes: Array, factor: Array, matrices: Array, projections: Array
    ) -> None:
        """Each node's `factor` times its two sums, into lanes."""
        count = len(self.sums)
        tapers, totals = scratch("tapers", count, LANES), scratch("sums", self.sums.shape[1], LANES)
        work = np.zeros(count, np.bool_), np.empty(count + 1, np.uint32), tapers, totals
        factors = np.zeros(len(matrices) * LANES)
        factors[: len(nodes)] = factor
        _sum_batches(*self, *near.pairs, nodes, factors, *work, matrices, projections)


@kernel()
def _sum_sites(
    start: Array,
    source: Array,
    weight: Array,
    rows: Array,
    innovation: Array,
    observed: Array,
    even: int,
    sums: Array,
) -> None:
    """What a vector stores beyond the end of one row of the triangle, the next overwrites."""
    for slot in range(len(observed)):
        first, last = start[observed[slot]], start[observed[slot] + 1]
        for j in range(even + 1):
            for i in range(0, min(j + 1, even), LANES):
                total = vector(0.0)
                for entry in range(first, last):
                    row = source[np.uintp(entry)]
                    other = rows[row, np.uintp(j)] if j < even else innovation[row]
                    total = fma(weight[np.uintp(entry)] * other, load(rows, row, i), total)
                store(total, sums, slot, j * (j + 1) // 2 + i)


@kernel()
def _sum_batches(
    slot_of: Array,
    sums: Array,
    start: Array,
    near: Array,
    taper: Array,
    nodes: Array,
    factors: Array,
    is_near: Array,
    listed: Array,
    tapers: Array,
    totals: Array,
    matrices: Array,
    projections: Array,
) -> None:
    even = matrices.shape[1]
    triangle = even * (even + 1) // 2
    for batch in range(len(matrices)):
        low, high, count = len(sums), 0, 0
        for lane in range(min(LANES, len(nodes) - batch * LANES)):
            node = nodes[batch * LANES + lane]
            for pair in range(start[node], start[node + 1]):
                slot = slot_of[near[np.uintp(pair)]]
                if slot >= 0:
                    if not is_near[slot]:
                        is_near[slot], low, high = True, min(low, slot), max(high, slot + 1)
                        store(0.0, tapers, slot)
                    tapers[slot, lane] += taper[np.uintp(pair)]
        for slot in range(low, high):
            listed[np.uintp(count)] = slot
            count += is_near[np.uintp(slot)]
            is_near[np.uintp(slot)] = False
        scale = load(factors, batch * LANES)
        for first in range(0, triangle + even, 8):
            entries = eight(first)
            total = zeros(entries)
            for n in range(count):
                each = listed[np.uintp(n)]
                total = fma(repeat(sums, each, entries), load(tapers, each), total)
            store(scale * total, totals, entries)
        for j in range(even):
            for i in range(j + 1):
                store(load(totals, j * (j + 1) // 2 + i), matrices, batch, i, j)
            store(load(totals, triangle + j), projections, batch, j)
        for j in range(0, even, 2):  # The solver reads whole blocks of two on the diagonal.
            store(load(matrices, batch, j, j + 1), matrices, batch, j + 1, j)
