"""The local problem in the observations' space, which is the smaller one when they are few.

With S = √(ρ/(k-1)) R^(-1/2) Y, everything follows from SSᵀ in place of SᵀS:
(I + SᵀS)⁻¹Sᵀ = Sᵀ(I + SSᵀ)⁻¹, and `poles` has the like for the root.
"""

import math

from letkf_core.arrays import Array
from letkf_core.filters.kernel.lanes.inverse_root import InverseRoot
from letkf_core.filters.kernel.lanes.many_observations import Sites
from letkf_core.filters.kernel.lanes.scratch import scratch
from letkf_core.geometry.neighbourhoods import Neighbourhoods
from letkf_core.simd import LANES, fma, four, kernel, load, padded, store, zeros


class FewObservations:
    """As `ManyObservations`. Here `rank` counts each node's observations, and must not fall."""

    def __init__(
        self,
        sites: Sites,
        near: Neighbourhoods,
        nodes: Array,
        factor: Array,
        rank: Array,
        members: int,
    ) -> None:
        self._members, self._size = members, int(rank[-1])
        s, self._innovation = scaled_rows(sites, near, nodes, factor, self._size, members)
        self._s = s
        matrices = scratch("matrices", len(s), s.shape[1], s.shape[1], LANES)
        multiply(s, s.swapaxes(1, 2), members, True, matrices)
        self._root = InverseRoot(matrices, self._size, rank, observation_space=True)
        self.unsolved = self._root.unsolved

    def apply(self, vectors: Array, count: int, results: Array) -> None:
        shape = *vectors.shape[:2], self._s.shape[1], LANES
        observed, answers = scratch("observed", *shape), scratch("answers", *shape)
        if count > 1:
            multiply(vectors, self._s.swapaxes(1, 2), self._members, False, observed)
        observed[:, 0] = self._innovation
        self._root.apply(observed, count, answers)
        multiply(answers, self._s, self._size, False, results)

    def form(self, out: Array) -> None:
        batches, tall = self._s.shape[:2]
        f, fs = scratch("answers", batches, tall, tall, LANES), scratch("observed", *self._s.shape)
        self._root.form(f)
        multiply(f, self._s, self._size, False, fs)
        multiply(self._s.swapaxes(1, 2), fs, self._size, True, out)


def scaled_rows(
    sites: Sites, near: Neighbourhoods, nodes: Array, factor: Array, most: int, members: int
) -> tuple[Array, Array]:
    """S and the innovations, scaled alike, of `nodes` that have at `most` so many observations."""
    batches, tall = -(-len(nodes) // LANES), padded(most, 4)
    s = scratch("rows", batches, tall, padded(members, 4), LANES)
    innovation = scratch("innovation", batches, tall, LANES)
    _gather(*sites[:5], *near.pairs, nodes, factor, s, innovation)
    return s, innovation


@kernel()
def _gather(
    site_start: Array,
    source: Array,
    weight: Array,
    rows: Array,
    innovation: Array,
    start: Array,
    near: Array,
    taper: Array,
    nodes: Array,
    factor: Array,
    s: Array,
    scaled: Array,
) -> None:
    """Zeros fill the rows that a point lacks."""
    for point in range(len(s) * LANES):
        batch, lane, count = point // LANES, point % LANES, 0
        if point < len(nodes):
            for pair in range(start[nodes[point]], start[nodes[point] + 1]):
                for entry in range(site_start[near[pair]], site_start[near[pair] + 1]):
                    row = source[entry]
                    root = math.sqrt(factor[point] * taper[pair] * weight[entry])
                    scaled[batch, count, lane] = root * innovation[row]
                    for m in range(s.shape[2]):
                        s[batch, count, m, lane] = root * rows[row, m]
                    count += 1
        for empty in range(count, s.shape[1]):
            scaled[batch, empty, lane] = 0.0
            for m in range(s.shape[2]):
                s[batch, empty, m, lane] = 0.0


@kernel()
def multiply(a: Array, b: Array, inner: int, upper: bool, out: Array) -> None:
    """out = ab. With `upper`, only the blocks from the diagonal on are set."""
    for batch in range(len(out)):
        for i in range(0, out.shape[1], 4):
            for j in range(i if upper else 0, out.shape[2], 2):
                left = right = zeros(four(i))
                for n in range(inner):
                    x = load(a, batch, four(i), n)
                    left = fma(x, load(b, batch, n, j), left)
                    right = fma(x, load(b, batch, n, j + 1), right)
                store(left, out, batch, four(i), j)
                store(right, out, batch, four(i), j + 1)
