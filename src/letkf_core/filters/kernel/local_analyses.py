"""The LETKF's local analyses, shared by the filter and the code that looks inside it."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, real_array
from letkf_core.filters.inputs import check_type, for_kernel
from letkf_core.filters.kernel.blocks import Block, Blocks
from letkf_core.filters.kernel.layers import Layering
from letkf_core.filters.kernel.solver import LayerSolver
from letkf_core.filters.kernel.whitening import Departures, Network
from letkf_core.filters.result import Weights
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import Stencil
from letkf_core.geometry.localization import Localization, check_localization
from letkf_core.geometry.neighbours import SiteIndex
from letkf_core.observations.observations import Observations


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
        self.layering = Layering(observations, vertical, levels, variables, coupling)
        positions = grid.locate(observations.position)
        # Without localization position does not matter, and one site holds all observations.
        self.network = Network(observations, positions * (localization is not None))
        self.sites = SiteIndex(grid, self.network.sites, localization)
        self._keep_search = keep_search

    @cached_property
    def _blocks(self) -> Blocks:
        return Blocks(self.grid, None, self.sites, 1, "linear", self._keep_search)

    def blocks(self) -> Iterator[Block]:
        return (self._blocks[first] for first in self._blocks.starts)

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


def solve_block(solver: LayerSolver, block: Block, inflation: Array) -> tuple[Array, Stencil]:
    """The kernel's D and the stencil that reads it; `inflation` is one value or the grid's."""
    if len(inflation) > 1:
        points = np.arange(len(block.nodes))
        return solver(block.near, points, inflation[block.nodes]), block.stencil
    points, stencil = block.shared
    return solver(block.near, points, inflation.repeat(len(points))), stencil


def local_solutions(solver: LayerSolver, block: Block, inflation: Array) -> tuple[Array, Array]:
    """w and P̃ᵃ = [(k-1)I/ρ + YᵀR⁻¹Y]⁻¹ at each point of a block without a stride."""
    increments, stencil = solve_block(solver, block, inflation)
    weights, place = Weights.from_increments(increments), stencil.index[:, 0]
    root = weights.perturbation
    return weights.mean[place], (root @ root / (solver.departures.members - 1))[place]
