"""Observations in the form the solvers take: centred, divided by their errors, sorted by site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from letkf_core.arrays import Array
from letkf_core.filters.kernel.lanes.gram import BLOCK
from letkf_core.filters.kernel.lanes.many_observations import Sites
from letkf_core.geometry.neighbourhoods import Neighbourhoods
from letkf_core.observations.observations import Observations
from letkf_core.simd import aligned, kernel, padded


class Network:
    """Observations grouped by position. Site `s` has `order[start[s]:start[s + 1]]`.

    Sites are numbered as they first occur.
    With `apart`, each is a site of its own, so that a point can take some from a position only.
    With `by_level`, each level of a position is.
    """

    def __init__(
        self,
        observations: Observations,
        positions: Array,
        apart: bool = False,
        by_level: bool = False,
    ) -> None:
        self.observations = observations
        if apart:
            self.sites, self.site_of = positions, np.arange(len(positions))
        elif by_level:
            level = np.nan_to_num(np.asarray(observations.level), nan=np.inf)
            sites, self.site_of = _distinct_rows(np.column_stack([positions, level]))
            self.sites = np.ascontiguousarray(sites[:, :-1])
        else:
            self.sites, self.site_of = _distinct_rows(positions)
        self.order = np.argsort(self.site_of, kind="stable").astype(np.uint32)
        sizes = np.bincount(self.site_of)
        self.start, self.most_at_a_site = np.append(0, np.cumsum(sizes)), int(sizes.max(initial=0))
        # Errors correlated between sites cannot be whitened once: each point sees another part.
        self.correlated_between_sites = any(
            np.ptp(self.site_of[index]) > 0 for index, _ in observations.correlation
        )

    @cached_property
    def site_level(self) -> Array:
        """That of each site's first observation."""
        return np.asarray(self.observations.level)[self.order[self.start[:-1]]]

    @cached_property
    def block_of(self) -> tuple[Array, Array]:
        """Each observation's block of R, or -1, and its place in that block."""
        block, place = np.full((2, len(self.order)), -1)
        for number, (index, _) in enumerate(self.observations.correlation):
            block[index], place[index] = number, np.arange(len(index))
        return block, place

    def decorrelate(self, source: Array, *arrays: Array) -> None:
        """Whiten in place `arrays`, whose rows belong to the observations `source`."""
        if not self.observations.correlation:
            return
        block, place = (column[source] for column in self.block_of)
        order = np.argsort(block, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(block[order])) + 1):
            if len(rows) > 1 and block[rows[0]] >= 0:
                matrix = self.observations.correlation[block[rows[0]]][1]
                factor = np.linalg.cholesky(matrix[np.ix_(place[rows], place[rows])])
                for array in arrays:
                    array[rows] = solve_triangular(factor, array[rows], lower=True)


def _distinct_rows(rows: Array) -> tuple[Array, Array]:
    """The distinct rows as they first occur, and each row's place among them."""
    # A site's observations mostly come together, which leaves little to sort.
    starts = _changes(rows)
    lengths, rows = _lengths(starts, len(rows)), rows.take(starts, axis=0)
    order = np.lexsort(rows.T)
    starts = _changes(rows.take(order, axis=0))
    first = np.empty(len(rows), np.intp)
    first[order] = order[starts].repeat(_lengths(starts, len(rows)))
    is_first = first == np.arange(len(rows))
    return rows[is_first], (is_first.cumsum() - 1)[first].repeat(lengths)


def _lengths(starts: Array, end: int) -> Array:
    return np.concatenate((starts[1:], [end])) - starts


def _changes(rows: Array) -> Array:
    """The places of the rows that differ from the one before."""
    is_new = np.zeros(len(rows), dtype=bool)
    is_new[:1] = True
    for column in rows.T:
        is_new[1:] |= column[1:] != column[:-1]
    return is_new.nonzero()[0]


@dataclass
class Departures:
    """Y/σ as `(observation, padded members)` and d/σ, in the observations' own order."""

    network: Network
    rows: Array
    innovation: Array
    usable: Array
    members: int
    unusable: int  # How many are not `usable`.

    @classmethod
    def of(cls, network: Network, predicted: Array, value: Array) -> "Departures":
        members, count = predicted.shape
        arrays = aligned(count, padded(members, BLOCK)), np.empty(count), np.empty(count, bool)
        unusable = _normalise(predicted, value, network.observations.error_std, *arrays)
        return cls(network, *arrays, members, unusable)

    def by_site(self, weight: Array) -> Sites:
        """The kernel's input, with R⁻¹ multiplied by each observation's `weight`."""
        network = self.network
        start, source = network.start, network.order
        single = network.most_at_a_site == 1 and not self.unusable
        if single and not np.count_nonzero(weight - 1.0):
            return Sites(start, source, weight, self.rows, self.innovation, True)
        weight = (weight * self.usable).take(source)
        if np.count_nonzero(weight) < len(weight):
            kept = np.flatnonzero(weight > 0)
            start, source, weight = np.searchsorted(kept, start), source[kept], weight[kept]
        if not network.observations.correlation:
            return Sites(start, source, weight, self.rows, self.innovation, False)
        # A block of R mixes its rows, so they take their weights first.
        mixed = network.block_of[0][source] >= 0
        root = np.sqrt(np.where(mixed, weight, 1.0))
        rows, innovation = self.rows[source] * root[:, None], self.innovation[source] * root
        network.decorrelate(source, rows, innovation)
        own = np.arange(len(source), dtype=np.uint32)
        return Sites(start, own, np.where(mixed, 1.0, weight), rows, innovation, False)

    def nearest(self, near: Neighbourhoods, weight: Array) -> Neighbourhoods:
        """What is left of `near` under its cap, if any, in the layer with this `weight`."""
        return (
            near if near.cap is None else near.nearest((weight * self.usable)[self.network.order])
        )

    def local(
        self, near: Neighbourhoods, point: int, weight: Array, innovation: Array | None = None
    ) -> tuple[Array, Array]:
        """R^(-1/2) Y and R^(-1/2) d at one point, with R cut to the local observations."""
        span = slice(near.start[point], near.start[point + 1])
        first, last = self.network.start[near.site[span]], self.network.start[near.site[span] + 1]
        counts = last - first
        places = np.arange(counts.sum()) + np.repeat(last - np.cumsum(counts), counts)
        source = self.network.order[places]
        taper = np.repeat(near.taper[span], counts) * weight[source] * self.usable[source]
        source, root = source[taper > 0], np.sqrt(taper[taper > 0])
        rows = self.rows[source, : self.members] * root[:, None]
        departure = (self.innovation if innovation is None else innovation)[source] * root
        self.network.decorrelate(source, rows, departure)
        return rows, departure


@kernel()
def _normalise(
    predicted: Array, value: Array, error_std: Array, rows: Array, innovation: Array, usable: Array
) -> int:
    (members, count), unusable = predicted.shape, 0
    for m in range(members):
        for i in range(count):
            innovation[i] = predicted[m, i] + (innovation[i] if m else 0.0)
    for i in range(count):
        mean = innovation[i] / members
        scale = 1.0 / error_std[i]
        innovation[i] = size = (value[i] - mean) * scale
        for m in range(rows.shape[1]):
            rows[i, m] = y = (predicted[m, i] - mean) * scale if m < members else 0.0
            size += abs(y)
        usable[i] = size < np.inf
        unusable += not usable[i]
    return unusable
