"""The LETKF's local analyses, shared by the filter and the code that looks inside it."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, real_array
from letkf_core.filters.inputs import check_type, for_kernel
from letkf_core.filters.kernel.blocks import Block, Blocks
from letkf_core.filters.kernel.column_tapers import tapered
from letkf_core.filters.kernel.layers import Layer, Layering
from letkf_core.filters.kernel.solver import LayerSolver
from letkf_core.filters.kernel.whitening import Departures, Network
from letkf_core.geometry.coarse import window_indices
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import Stencil
from letkf_core.geometry.localization import Localization, check_localization
from letkf_core.geometry.neighbourhoods import Neighbourhoods
from letkf_core.geometry.neighbours import SiteIndex
from letkf_core.observations.observations import Observations

_MOST_NODES = 256  # Those who look inside hold several k×k matrices for each.


class LocalAnalyses:
    """Which observations each point and field sees. The arguments are those of `LETKF`."""

    def __init__(
        self,
        observations: Observations,
        grid: Grid,
        localization: Localization | None = None,
        vertical: Localization | None = None,
        levels: ArrayLike | None = None,
        variables: ArrayLike | None = None,
        coupling: Mapping[str, Collection[str]] | None = None,
        keep_search: bool = False,
    ) -> None:
        check_type("observations", observations, Observations)
        check_type("grid", grid, Grid)
        check_localization("localization", localization)
        self.observations, self.grid, self.localization = observations, grid, localization
        self.layering = Layering(observations, vertical, levels, variables, coupling, grid.shape)
        positions = grid.locate(observations.position)
        # Without localization position does not matter, and one site holds all observations.
        capped = localization is not None and localization.max_observations is not None
        self.by_level = vertical is not None and self.layering.may_vary_by_column
        positions = positions * (localization is not None)
        self.network = Network(observations, positions, capped, self.by_level)
        self.sites = SiteIndex(grid, self.network.sites, localization)
        self._keep_search = keep_search

    @cached_property
    def _blocks(self) -> Blocks:
        along = window_indices(self.grid, None)
        return Blocks(self.grid, along, self.sites, 1, "linear", self._keep_search, _MOST_NODES)

    def blocks(self) -> Iterator[Block]:
        return (self._blocks[first] for first in self._blocks.starts)

    def in_layer(self, block: Block, layer: Layer, departures: Departures) -> Block:
        """The block as a layer sees it, whose levels may vary by column."""
        if layer.columns is None:
            return block
        near = self.at_levels(block.near, layer.levels_at(block.nodes), layer.weight, departures)
        return replace(block, near=near, comparable=False)

    def at_levels(
        self, near: Neighbourhoods, level: Array, weight: Array, departures: Departures
    ) -> Neighbourhoods:
        """`near` with the vertical taper at each point's own `level`. It needs `by_level`."""
        assert self.by_level and self.layering.vertical is not None
        if near.cap is not None:
            weight = (weight * departures.usable)[self.network.order]
        return tapered(near, level, self.network.site_level, self.layering.vertical, weight)

    def departures(
        self, predicted: ArrayLike, value: Array | None = None, name: str = "predicted"
    ) -> Departures:
        """`value` replaces the observed values."""
        predictions, count = real_array(name, predicted), len(self.observations)
        if predictions.ndim != 2 or predictions.shape[1] != count or len(predictions) < 2:
            raise InputError(
                f"{name} must be (member, {count}) with at least 2 members, "
                f"got shape {predictions.shape}"
            )
        values = self.observations.value if value is None else value
        return Departures.of(self.network, for_kernel(predictions), for_kernel(values))

    def solve(self, solver: LayerSolver, block: Block, inflation: Array) -> tuple[Array, Stencil]:
        """The kernel's D and the stencil that reads it; `inflation` is one value or the grid's."""
        if self.localization is None and len(inflation) == 1 and block.comparable:
            return solver.weights_everywhere(block.near, float(inflation[0])), block.one_for_all
        if not (self.sites.flat and block.comparable) or len(inflation) > 1:
            nodes = np.arange(len(block.nodes))
            return solver.weights(block.near, nodes, at_nodes(inflation, block)), block.each_own
        nodes, place = block.distinct
        weights = solver.weights(block.near, nodes, inflation.repeat(len(nodes)))
        # Interpolation sums node by node, so merged nodes would tie its bits to the block.
        if block.stencil is not None:
            return weights[place.index[:, 0]], block.stencil
        return weights, place

    def solutions(self, solver: LayerSolver, block: Block, inflation: Array) -> tuple[Array, Array]:
        """w and W at each point of a block without a stride. P̃ᵃ is W²/(k-1)."""
        increments, stencil = self.solve(solver, block, inflation)
        members = increments.shape[1]
        root = increments[stencil.index[:, 0], :, :members]
        mean = root @ np.full(members, 1 / members)
        mean -= mean.mean(axis=1, keepdims=True)
        root -= mean[:, :, None]
        root[:, np.arange(members), np.arange(members)] += 1.0
        return mean, root


def at_nodes(inflation: Array, block: Block) -> Array:
    """From one value, or one for each point of the grid."""
    return inflation[block.nodes] if len(inflation) > 1 else inflation.repeat(len(block.nodes))
