"""Observations in the form the solvers take: centred, divided by their errors, sorted by site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from letkf_core.arrays import Array
from letkf_core.compiling import compiled
from letkf_core.filters.kernel.small_matrix import padded
from letkf_core.filters.kernel.solve import Sites, sum_sites
from letkf_core.geometry.neighbours import Neighbourhoods
from letkf_core.observations.observations import Observations


class Network:
    """Observations grouped by position. Site `s` has `order[start[s]:start[s + 1]]`."""

    def __init__(self, observations: Observations, positions: Array) -> None:
        self.observations = observations
        self.order = np.lexsort(positions.T)
        in_order = positions.take(self.order, axis=0)
        is_first = np.zeros(len(positions), dtype=bool)
        is_first[:1] = True
        for axis in in_order.T:
            is_first[1:] |= axis[1:] != axis[:-1]
        self.sites = in_order[is_first]
        self.start = np.append(np.flatnonzero(is_first), len(positions))
        self.site_of = np.empty(len(positions), np.intp)
        self.site_of[self.order] = np.cumsum(is_first) - 1
        # Errors correlated between sites cannot be whitened once: each point sees another part.
        self.correlated_between_sites = any(
            np.ptp(self.site_of[index]) > 0 for index, _ in observations.correlation
        )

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


@dataclass
class Departures:
    """Y/σ as `(observation, padded members)` and d/σ, in the observations' own order."""

    network: Network
    rows: Array
    innovation: Array
    usable: Array
    members: int

    @classmethod
    def of(cls, network: Network, predicted: Array, value: Array) -> "Departures":
        members = len(predicted)
        arrays = _normalise(predicted, value, network.observations.error_std, padded(members))
        return cls(network, *arrays, members)

    def by_site(self, weight: Array) -> Sites:
        """The kernel's input, with R⁻¹ multiplied by each observation's `weight`."""
        network = self.network
        start, source, rows, innovation = _gather(
            network.order, network.start, self.rows, self.innovation, self.usable, weight
        )
        network.decorrelate(source, rows, innovation)
        return Sites(start, rows, innovation, *sum_sites(start, rows, innovation))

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


@compiled()
def _normalise(
    predicted: Array, value: Array, error_std: Array, width: int
) -> tuple[Array, Array, Array]:
    members, count = predicted.shape
    rows, innovation, usable = np.zeros((count, width)), np.zeros(count), np.empty(count, np.bool_)
    for i in range(count):
        mean = 0.0
        for m in range(members):
            mean += predicted[m, i]
        mean /= members
        scale = 1.0 / error_std[i]
        innovation[i] = size = (value[i] - mean) * scale
        for m in range(members):
            rows[i, m] = (predicted[m, i] - mean) * scale
            size += abs(rows[i, m])
        usable[i] = np.isfinite(size)
    return rows, innovation, usable


@compiled()
def _gather(
    order: Array, site_start: Array, rows: Array, innovation: Array, usable: Array, weight: Array
) -> tuple[Array, Array, Array, Array]:
    start, source = np.zeros(len(site_start), np.intp), np.empty(len(order), np.intp)
    count = 0
    for site in range(len(site_start) - 1):
        for i in order[site_start[site] : site_start[site + 1]]:
            if usable[i] and weight[i] > 0:
                source[count] = i
                count += 1
        start[site + 1] = count
    kept_rows, kept_innovation = np.empty((count, rows.shape[1])), np.empty(count)
    for n in range(count):
        i = source[n]
        root = np.sqrt(weight[i])
        kept_innovation[n] = root * innovation[i]
        for m in range(rows.shape[1]):
            kept_rows[n, m] = root * rows[i, m]
    return start, source[:count], kept_rows, kept_innovation
