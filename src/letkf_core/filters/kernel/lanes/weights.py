"""Whole weights: out of the lanes, interpolated between nodes, and applied to an ensemble.

Weights are held as the matrix D = w1ᵀ + W - I, which turns background perturbations into
increments: member j gains Σᵢ X[i] D[i, j]. No observations means D = 0, so such a point keeps its
background to the bit. Arrays of them are `(node, member, member)`, with the last axis padded.
"""

import math

import numpy as np

from letkf_core.arrays import Array
from letkf_core.filters.kernel.lanes.fields import add_increments, read_perturbations
from letkf_core.filters.kernel.lanes.scratch import STEP_BYTES, scratch
from letkf_core.geometry.interpolation import Stencil
from letkf_core.simd import LANES, fma, four, kernel, load, padded, repeat, store, zeros

_FIELDS_PER_STEP = 128


def empty_weights(nodes: int, members: int) -> Array:
    return np.empty((nodes, members, padded(members, 4)))


@kernel()
def store_weights(
    roots: Array, means: Array, inflation: Array, places: Array, weights: Array
) -> None:
    """D from the upper triangle of Z - I in `roots`, and from w as the first of `means`."""
    _, members, width = weights.shape
    for batch in range(len(roots)):
        for i in range(members):
            for lane in range(min(LANES, len(places) - batch * LANES)):
                place = np.uintp(places[batch * LANES + lane])
                scale, mean = math.sqrt(inflation[batch * LANES + lane]), means[batch, 0, i, lane]
                for j in range(i):
                    weights[place, i, j] = scale * roots[batch, j, i, lane] + mean
                for j in range(np.uintp(i), np.uintp(members)):
                    weights[place, i, j] = scale * roots[batch, i, j, lane] + mean
                for j in range(members, width):
                    weights[place, i, np.uintp(j)] = 0.0
                weights[place, i, i] += scale - 1.0


def apply_weights(
    weights: Array,
    stencil: Stencil,
    background: Array,
    fields: Array,
    points: Array,
    analysis: Array,
    step_bytes: int = STEP_BYTES,
) -> None:
    """Update `fields` of `(member, field, point)` arrays at `points`, which `stencil` serves.

    A value that is not finite in some member stays as it is in all of them.
    """
    _, members, width = weights.shape
    # Corner by corner, which is how `Blocks` makes them.
    index, share = np.ascontiguousarray(stencil.index.T), np.ascontiguousarray(stencil.weight.T)
    most = LANES * len(index)
    nodes, shares = np.empty(most, np.intp), scratch("shares", most, LANES)
    blend = scratch("blend", members, 4, LANES)
    for first_field in range(0, len(fields), _FIELDS_PER_STEP):
        some = fields[first_field : first_field + _FIELDS_PER_STEP]
        shape = 1 + padded(len(some), 2), width, LANES
        # Longer than the solve's steps, since there is little work for each call.
        step = LANES * max(step_bytes // (10 * shape[0] * width * LANES), 2)
        for first in range(0, len(points), step):
            at = points[first : first + step]
            runs = np.empty(-(-len(at) // LANES), np.intp)
            x, increments = scratch("x", len(runs), *shape), scratch("results", len(runs), *shape)
            read_perturbations(background, some, at, runs, x)
            _multiply(weights, index, share, first, x, nodes, shares, blend, increments)
            add_increments(background, some, at, runs, increments, analysis)


@kernel()
def _multiply(
    weights: Array,
    index: Array,
    share: Array,
    first: int,
    x: Array,
    nodes: Array,
    shares: Array,
    blend: Array,
    increments: Array,
) -> None:
    _, members, width = weights.shape
    for batch in range(len(x)):
        count = _list_nodes(index, share, first + batch * LANES, nodes, shares)
        for j in range(0, width, 4):
            columns = four(j)
            for i in range(0, members, 2):
                below = min(i + 1, members - 1)
                one = other = zeros(columns)
                for n in range(count):
                    node, part = nodes[np.uintp(n)], load(shares, n)
                    one = fma(repeat(weights, node, i, columns), part, one)
                    other = fma(repeat(weights, node, below, columns), part, other)
                store(one, blend, i, four(0))
                store(other, blend, below, four(0))
            field = 1
            while field < x.shape[1]:
                a = b = c = e = zeros(columns)
                tall = LANES == 8 and field + 4 <= x.shape[1]  # It needs 32 vector registers.
                for i in range(members):
                    d = load(blend, i, four(0))
                    a = fma(d, load(x, batch, field, i), a)
                    b = fma(d, load(x, batch, field + 1, i), b)
                    if tall:
                        c = fma(d, load(x, batch, field + 2, i), c)
                        e = fma(d, load(x, batch, field + 3, i), e)
                store(a, increments, batch, field, columns)
                store(b, increments, batch, field + 1, columns)
                if tall:
                    store(c, increments, batch, field + 2, columns)
                    store(e, increments, batch, field + 3, columns)
                field += 4 if tall else 2


@kernel(inner=True)
def _list_nodes(index: Array, share: Array, first: int, nodes: Array, shares: Array) -> int:
    """The nodes that a batch uses, in rising order, and each lane's share of them."""
    count = 0
    for lane in range(min(LANES, index.shape[1] - first)):
        for corner in range(len(index)):
            node, n = index[corner, first + lane], count
            if share[corner, first + lane] == 0:
                continue
            while n > 0 and nodes[n - 1] >= node:
                n -= 1
            if n == count or nodes[n] != node:
                for later in range(count, n, -1):
                    nodes[later] = nodes[later - 1]
                    store(load(shares, later - 1), shares, later)
                nodes[n], count = node, count + 1
                store(0.0, shares, n)
            shares[n, lane] += share[corner, first + lane]
    return count
