"""The local analyses of one layer: by the kernel where it can, by the reference where it must."""

from itertools import pairwise

import numpy as np

from letkf_core.arrays import Array
from letkf_core.filters.kernel.blocks import own_weights
from letkf_core.filters.kernel.lanes.by_site import EverySite
from letkf_core.filters.kernel.lanes.few_observations import FewObservations, scaled_rows
from letkf_core.filters.kernel.lanes.fields import add_increments, read_perturbations, to_increments
from letkf_core.filters.kernel.lanes.many_observations import ManyObservations, Summed, site_sums
from letkf_core.filters.kernel.lanes.scratch import STEP_BYTES, scratch
from letkf_core.filters.kernel.lanes.two_steps import in_two_steps
from letkf_core.filters.kernel.lanes.weights import apply_weights, empty_weights, store_weights
from letkf_core.filters.kernel.reference import local_weights
from letkf_core.filters.kernel.whitening import Departures
from letkf_core.filters.result import Weights
from letkf_core.geometry.neighbourhoods import Neighbourhoods
from letkf_core.simd import LANES, kernel, padded

_MOST_ROWS_IN_LANES = 4000  # With more, a batch's rows would take too much memory.


class LayerSolver:
    """Solves with R⁻¹ multiplied by each observation's `weight` in this layer.

    A node is an index into the neighbourhoods `near`. Its result depends on nothing but its own
    observations and `inflation`, which has one entry for each of the nodes that are asked for.
    A `thrifty` solver saves memory before time, for when there are many at once. With `sum_by_site`
    it does the opposite, however many there are.
    """

    def __init__(
        self,
        departures: Departures,
        weight: Array,
        symmetric: bool = True,
        thrifty: bool = False,
        step_bytes: int = STEP_BYTES,
        sum_by_site: bool = False,
    ) -> None:
        self.departures, self.weight, self._symmetric = departures, weight, symmetric
        self._members, network = departures.members, departures.network
        self._compiled = not network.correlated_between_sites
        self._step_bytes = step_bytes
        self._everywhere: dict[float, Array] = {}
        if self._compiled:
            self.sites = departures.by_site(weight)
            self.summed: Summed | EverySite = (
                EverySite.of(*self.sites[:5], self._members)
                if sum_by_site
                else site_sums(self.sites, self._members, network.most_at_a_site, thrifty)
            )

    def pays_to_skip_weights(self, fields: int) -> bool:
        """Whether `update` serves so many fields, and sooner than whole weights would."""
        return self._compiled and self._symmetric and fields <= 1.5 * self._members + 4

    def update(
        self,
        near: Neighbourhoods,
        inflation: Array,
        background: Array,
        fields: Array,
        first: int,
        analysis: Array,
    ) -> None:
        """Analyse `fields` of `(member, field, point)` arrays, where node n is point `first + n`.

        The weights are applied without ever being formed.
        """
        near, count = self.departures.nearest(near, self.weight), len(fields) + 1
        for nodes, rank in self._steps(near, np.arange(len(inflation)), count):
            x, increments = self._vectors(len(nodes), count)
            points, runs, rho = nodes + first, np.empty(len(x), np.intp), inflation[nodes]
            read_perturbations(background, fields, points, runs, x)
            unsolved = None
            if rank[0] == 0:
                increments.fill(0.0)
            else:
                solves = self._solves(near, nodes, rank, rho)
                solves.apply(x, count, increments)
                to_increments(x, increments, count, self._members, rho)
                unsolved = solves.unsolved
            add_increments(background, fields, points, runs, increments, analysis)
            if unsolved is not None:
                nodes = nodes[unsolved]
                weights = self._ill_conditioned(near, nodes, inflation[nodes])
                stencil = own_weights(np.arange(len(nodes)))
                apply_weights(weights, stencil, background, fields, nodes + first, analysis)

    def weights(self, near: Neighbourhoods, nodes: Array, inflation: Array) -> Array:
        """The kernel's D at each of `nodes`."""
        near, members = self.departures.nearest(near, self.weight), self._members
        if self._compiled:
            weights = empty_weights(len(nodes), members)
            for places, rank in self._steps(near, nodes, members // 2):
                if rank[0] == 0:
                    weights[places] = 0.0
                    continue
                solves = self._solves(near, nodes[places], rank, inflation[places])
                x, means = self._vectors(len(places), 1)
                roots = scratch("roots", len(x), padded(members, 4), x.shape[2], LANES)
                solves.apply(x, 1, means)
                solves.form(roots)
                store_weights(roots, means, inflation[places], places, weights)
                if solves.unsolved is not None:
                    places = places[solves.unsolved]
                    weights[places] = self._ill_conditioned(near, nodes[places], inflation[places])
        else:
            weights = self._by_reference(near, nodes, inflation)
        if not self._symmetric:
            _use_eigenvector_root(weights)
        return weights

    def weights_everywhere(self, near: Neighbourhoods, inflation: float) -> Array:
        """The one D that serves all points without localization. It is solved only once."""
        if inflation not in self._everywhere:
            first = np.zeros(1, np.intp)
            self._everywhere[inflation] = self.weights(near, first, np.array([inflation]))
        return self._everywhere[inflation]

    def _steps(self, near: Neighbourhoods, nodes: Array, vectors: int) -> list[tuple[Array, Array]]:
        """Places in `nodes` that are solved together, and the rank that their YᵀR⁻¹Y can have.

        A step has only nodes without observations, only those with fewer than k - 1, or neither.
        """
        full = self._members - 1
        rank, places = np.empty(len(nodes), np.intp), np.arange(len(nodes))
        batch_bytes = 8 * LANES * self._members * (self._members + 2 * vectors)
        step = LANES * max(self._step_bytes // batch_bytes, 1)
        least = _count_rows(self.sites.start, near.start, near.site, nodes, full, rank)
        if least == full and 0 < len(nodes) <= step:
            return [(places, rank)]
        places = np.argsort(rank, kind="stable")
        rank = rank[places]
        kinds = pairwise([0, *np.searchsorted(rank, [1, full]).tolist(), len(nodes)])
        cuts = [first for begin, end in kinds for first in range(begin, end, step)]
        return [(places[a:b], rank[a:b]) for a, b in pairwise([*cuts, len(nodes)])]

    def _vectors(self, nodes: int, count: int) -> tuple[Array, Array]:
        shape = -(-nodes // LANES), padded(count, 4), padded(self._members, 2), LANES
        return scratch("x", *shape), scratch("results", *shape)

    def _solves(
        self, near: Neighbourhoods, nodes: Array, rank: Array, inflation: Array
    ) -> FewObservations | ManyObservations:
        members, factor = self._members, inflation / (self._members - 1)
        if rank[0] < members - 1:
            return FewObservations(self.sites, near, nodes, factor, rank, members)
        return ManyObservations(self.sites, self.summed, near, nodes, factor, rank, members)

    def _ill_conditioned(self, near: Neighbourhoods, nodes: Array, inflation: Array) -> Array:
        """D in two steps, or else from the reference."""
        members, counts = self._members, np.empty(len(nodes), np.intp)
        _count_rows(self.sites.start, near.start, near.site, nodes, _MOST_ROWS_IN_LANES, counts)
        weights, left = empty_weights(len(nodes), members), counts == _MOST_ROWS_IN_LANES
        places = np.flatnonzero(~left)
        for some in (places[first : first + LANES] for first in range(0, len(places), LANES)):
            factor, most = inflation[some] / (members - 1), int(counts[some].max())
            rows = scaled_rows(self.sites, near, nodes[some], factor, most, members)
            roots, means, distrusted = in_two_steps(*rows, counts[some], members)
            store_weights(roots, means, inflation[some], some, weights)
            left[some[distrusted]] = True
        weights[left] = self._by_reference(near, nodes[left], inflation[left])
        return weights

    def _by_reference(self, near: Neighbourhoods, nodes: Array, inflation: Array) -> Array:
        members = self._members
        weights = empty_weights(len(nodes), members)
        weights[:, :, members:] = 0.0
        for n, node in enumerate(nodes):
            local = self.departures.local(near, node, self.weight)
            mean, root = local_weights(*local, inflation[n])
            weights[n, :, :members] = mean[:, None] + root - np.eye(members)
        return weights


@kernel()
def _count_rows(
    site_start: Array, start: Array, near: Array, nodes: Array, limit: int, counts: Array
) -> int:
    """The observations of each node, up to `limit`. Returns the least of them."""
    least = limit
    for n in range(len(nodes)):
        count, pair = 0, start[nodes[n]]
        while count < limit and pair < start[nodes[n] + 1]:
            site = near[np.uintp(pair)]
            count, pair = count + site_start[site + 1] - site_start[site], pair + 1
        counts[n] = min(count, limit)
        least = min(least, count)
    return least


def _use_eigenvector_root(weights: Array) -> None:
    """Replace W = UΣ^½Uᵀ by UΣ^½, the root of Bishop et al. (2001). It shifts the mean."""
    members = weights.shape[1]
    observed = weights.any(axis=(1, 2))
    parts = Weights.from_increments(weights[observed])
    values, vectors = np.linalg.eigh(parts.perturbation)
    root = vectors * values[:, None, :]
    weights[observed, :, :members] = parts.mean[:, :, None] + root - np.eye(members)
