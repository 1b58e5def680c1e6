"""The local problem in the members' space: YᵀR⁻¹Y and YᵀR⁻¹d.

Each point has its own observations, so it is summed on its own and then dealt to its lane.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from letkf_core.arrays import Array
from letkf_core.filters.kernel.lanes import gram
from letkf_core.filters.kernel.lanes.by_site import EverySite
from letkf_core.filters.kernel.lanes.gram import add_rows, add_sums, clear
from letkf_core.filters.kernel.lanes.inverse_root import InverseRoot
from letkf_core.filters.kernel.lanes.scratch import scratch
from letkf_core.geometry.neighbourhoods import Neighbourhoods
from letkf_core.simd import LANES, aligned, kernel, padded

_ROWS_PER_PASS = 256  # Few enough to stay in the cache.


class Sites(NamedTuple):
    """Whitened observations by site. Site `s` has the entries from `start[s]` to `start[s + 1]`.

    Entry n stands for `rows[source[n]]` and `innovation[source[n]]`, with R⁻¹ times `weight[n]`.
    If they are `plain`, site `s` has just row `s`, at full weight.
    """

    start: Array
    source: Array
    weight: Array
    rows: Array
    innovation: Array
    plain: bool


class Summed(NamedTuple):
    """Site `s` has `sums[slot[s]]`, or slot -1 and at most `most_loose` rows. Both may be empty."""

    slot: Array
    sums: Array
    most_loose: int


@cache
def _none_summed(width: int, most_loose: int) -> Summed:
    return Summed(np.empty(0, np.intp), np.empty((0, width + 1, width)), most_loose)


def site_sums(sites: Sites, members: int, most_rows: int, thrifty: bool) -> Summed:
    """Sum once the sites with many rows; if `thrifty`, only where that takes no more room."""
    width = sites.rows.shape[1]
    least = width if thrifty else max(3, width // 5)
    unsummed = _none_summed(width, least)
    if most_rows < least:
        return unsummed
    summed = np.flatnonzero(np.diff(sites.start) >= least)
    if not len(summed):
        return unsummed
    slot = np.full(len(sites.start) - 1, -1)
    slot[summed] = np.arange(len(summed))
    sums = aligned(len(summed), width + 1, width)
    # Each serves as a point whose only neighbour is itself.
    ones, nodes = np.ones(len(summed)), np.arange(len(summed))
    near = Neighbourhoods(np.arange(len(summed) + 1), summed.astype(np.uint32), ones)
    nowhere = np.empty((0, padded(members, 2), 0, 0)), np.empty((0, 0, 0))
    _sum(sites, unsummed._replace(most_loose=most_rows), near, nodes, ones, sums, nowhere)
    return Summed(slot, sums, least)


class ManyObservations:
    """The solves of some `nodes` of `near`, with G = `factor` YᵀR⁻¹Y and Z = (I + G)^(-1/2).

    It is valid until this thread makes another. `rank` and `unsolved` are as in `InverseRoot`.
    """

    def __init__(
        self,
        sites: Sites,
        summed: Summed | EverySite,
        near: Neighbourhoods,
        nodes: Array,
        factor: Array,
        rank: Array,
        members: int,
    ) -> None:
        matrices, self._projection = normal_equations(sites, summed, near, nodes, factor, members)
        self._root = InverseRoot(matrices, members, rank)
        self.unsolved = self._root.unsolved

    def apply(self, vectors: Array, count: int, results: Array) -> None:
        """The first of `results` becomes w, and the others (Z - I)v. The first v is overwritten."""
        vectors[:, 0] = self._projection
        self._root.apply(vectors, count, results)

    def form(self, out: Array) -> None:
        """Set at least the upper triangle of `out` to Z - I."""
        self._root.form(out)


def normal_equations(
    sites: Sites,
    summed: Summed | EverySite,
    near: Neighbourhoods,
    nodes: Array,
    factor: Array,
    members: int,
) -> tuple[Array, Array]:
    """Each node's `factor` times its two sums, in lanes."""
    batches, even, width = -(-len(nodes) // LANES), padded(members, 2), sites.rows.shape[1]
    out = scratch("matrices", batches, even, even, LANES), scratch("b", batches, even, LANES)
    if isinstance(summed, EverySite):
        summed.sum_around(near, nodes, factor, *out)
    else:
        _sum(sites, summed, near, nodes, factor, scratch("sums", 1, width + 1, width), out)
    return out


def _sum(
    sites: Sites,
    summed: Summed,
    near: Neighbourhoods,
    nodes: Array,
    factor: Array,
    sums: Array,
    lanes: tuple[Array, Array],
) -> None:
    """Sum into `lanes`, by way of `sums[0]`. If they have no batches, node n stays in `sums[n]`."""
    room = _ROWS_PER_PASS + summed.most_loose
    lists = np.empty(room, np.uint32), np.empty(room)
    _sum_points(*sites, *summed[:2], *near.pairs, nodes, factor, *lists, sums, *lanes)


@kernel(gram)
def _sum_points(
    site_start: Array,
    source: Array,
    weight: Array,
    rows: Array,
    innovation: Array,
    plain: bool,
    slot: Array,
    summed: Array,
    start: Array,
    near: Array,
    taper: Array,
    nodes: Array,
    factor: Array,
    listed: Array,
    listed_weight: Array,
    all_sums: Array,
    matrices: Array,
    projections: Array,
) -> None:
    width, even = rows.shape[1], matrices.shape[1]
    for point in range(max(len(matrices) * LANES, len(nodes))):
        sums = all_sums[0 if len(matrices) else point]
        clear(sums)
        pair, last, scale = 0, 0, 0.0
        if point < len(nodes) and len(source):
            pair, last, scale = start[nodes[point]], start[nodes[point] + 1], factor[point]
        while pair < last:
            if plain:  # The neighbours are the list of rows.
                which, shares, first, end = near, taper, pair, min(pair + _ROWS_PER_PASS, last)
                pair = end
            else:
                sites, lists = (site_start, source, weight, slot, summed), (listed, listed_weight)
                pair, end = _list_rows(sites, near, taper, pair, last, lists, sums)
                which, shares, first = listed, listed_weight, 0
            if end > first:
                add_rows(rows, innovation, which, shares, first, end, even, sums)
        batch, lane = point // LANES, point % LANES
        for j in range(even if len(matrices) else 0):
            for i in range((j | 1) + 1):
                matrices[batch, i, j, lane] = scale * sums[j, i]
            projections[batch, j, lane] = scale * sums[width, j]


@kernel(gram, inner=True)
def _list_rows(
    sites: Any, near: Array, taper: Array, pair: int, last: int, lists: Any, sums: Array
) -> tuple[int, int]:
    """List a pass of rows, adding summed sites on the way. Returns the next pair and a count."""
    (site_start, source, weight, slot, summed), (listed, listed_weight), count = sites, lists, 0
    while pair < last and count < _ROWS_PER_PASS:
        # Most sites have one row or none, and this loop takes those without a branch.
        stop, entry, end, site = min(last, pair + _ROWS_PER_PASS - count), 0, 0, 0
        while pair < stop:
            site = int(near[np.uintp(pair)])
            entry, end = site_start[site], site_start[site + 1]
            if end - entry > 1:
                break
            only = np.uintp(min(entry, len(source) - 1))
            listed[np.uintp(count)] = source[only]
            listed_weight[np.uintp(count)] = taper[np.uintp(pair)] * weight[only]
            pair, count = pair + 1, count + end - entry
        if pair < stop:
            if len(slot) and slot[site] >= 0:
                add_sums(taper[pair], summed, slot[site], sums)
            else:
                for each in range(entry, end):
                    listed[count], listed_weight[count] = source[each], taper[pair] * weight[each]
                    count += 1
            pair += 1
    return pair, count
