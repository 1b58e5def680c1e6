"""The LETKF's local analyses, for the code that looks inside them."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.analysis.blocks import Block, Blocks
from letkf_core.analysis.inputs import check_type, for_kernel
from letkf_core.analysis.layers import Layering
from letkf_core.analysis.solver import LayerSolver
from letkf_core.analysis.whitening import Departures, Network
from letkf_core.errors import Array, InputError, real_array
from letkf_core.geometry.grid import Grid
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
        self.network = Network(observations, positions * (localization is not None))
        self.sites = SiteIndex(grid, self.network.sites, localization)
        self._blocks = Blocks(grid, None, self.sites, 1, "linear", keep_search)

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


def local_solutions(solver: LayerSolver, block: Block, inflation: Array) -> tuple[Array, Array]:
    """w and P̃ᵃ = [(k-1)I/ρ + YᵀR⁻¹Y]⁻¹ at each point; `inflation` is one value or the grid's."""
    members = solver.departures.members
    if len(inflation) > 1:
        points = place = np.arange(len(block.nodes))
        factors = inflation[block.nodes]
    else:
        points, stencil = block.shared
        place, factors = stencil.index[:, 0], inflation.repeat(len(points))
    root = solver(block.near, points, factors)[..., :members] + np.eye(members)
    mean = root.mean(axis=2)
    mean -= mean.mean(axis=1, keepdims=True)
    root -= mean[:, :, None]
    return mean[place], (root @ root / (members - 1))[place]
