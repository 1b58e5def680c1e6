"""The Local Ensemble Transform Kalman Filter (Hunt et al. 2007)."""

from collections.abc import Callable, Collection, Mapping
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, one_of, whole_number
from letkf_core.filters.inflation import relax
from letkf_core.filters.inputs import checked_departures, checked_ensemble, fraction, keep_inactive
from letkf_core.filters.kernel.blocks import MOST_NODES, Block, Blocks
from letkf_core.filters.kernel.lanes.scratch import step_bytes
from letkf_core.filters.kernel.lanes.weights import apply_weights
from letkf_core.filters.kernel.layers import Layer, inflation_table
from letkf_core.filters.kernel.local_analyses import LocalAnalyses, at_nodes
from letkf_core.filters.kernel.observation_space import ObservationSpace
from letkf_core.filters.kernel.solver import LayerSolver
from letkf_core.filters.kernel.whitening import Departures
from letkf_core.filters.protocol import Traits
from letkf_core.filters.result import AnalysisResult, Weights
from letkf_core.geometry.coarse import check_interpolation, window_indices
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import NODES_PER_AXIS
from letkf_core.geometry.localization import Localization
from letkf_core.observations.observations import Observations


class LETKF:
    """The LETKF (Hunt et al. 2007) for one network, whose neighbour search it keeps.

    The arguments are those of `analyse`. `keep_search=False` saves the search's memory instead.
    """

    traits = Traits(skips_missing=True, inflation_by_field=True, local_transform=True, tiles=True)

    def __init__(
        self,
        observations: Observations,
        grid: Grid,
        *,
        localization: Localization | None = None,
        stride: int = 1,
        vertical: Localization | None = None,
        levels: ArrayLike | None = None,
        variables: ArrayLike | None = None,
        coupling: Mapping[str, Collection[str]] | None = None,
        interpolation: str = "linear",
        square_root: str = "symmetric",
        sum_by_site: bool = False,
        threads: int | None = None,
        keep_search: bool = True,
    ) -> None:
        self._local = LocalAnalyses(
            observations, grid, localization, vertical, levels, variables, coupling
        )
        self._stride = whole_number("stride", stride)
        self._interpolation = one_of("interpolation", interpolation, NODES_PER_AXIS)
        check_interpolation(grid, stride, interpolation)
        one_of("square_root", square_root, ("symmetric", "nonsymmetric"))
        self._symmetric = square_root == "symmetric"
        self._sum_by_site = sum_by_site
        default_threads = vars(numba.config)["NUMBA_NUM_THREADS"]
        self._threads = whole_number("threads", default_threads if threads is None else threads)
        self._keep_search = keep_search
        self._whole_grid: dict[int, Blocks] = {}  # By the most nodes that a block may have.

    def analyse(
        self,
        ensemble: ArrayLike,
        predicted: ArrayLike,
        value: ArrayLike | None = None,
        *,
        inflation: ArrayLike = 1.0,
        rtps: float = 0.0,
        rtpp: float = 0.0,
        self_sensitivity: bool = False,
        keep_weights: bool = False,
        window: tuple[slice, ...] | None = None,
    ) -> AnalysisResult:
        """As the function `analyse`. `value` replaces the observed values for this call.

        With `window`, one slice for each axis of the grid, `ensemble` holds only that part and
        the result equals that part of the whole analysis. `inflation` still spans the grid.
        """
        local = self._local
        rtps, rtpp = fraction("rtps", rtps), fraction("rtpp", rtpp)
        along = None if window is None else window_indices(local.grid, window)
        shape = local.grid.shape if along is None else tuple(map(len, along))
        background, field_shape = checked_ensemble(ensemble, shape)
        factors = inflation_table(inflation, field_shape, local.grid)
        layers = local.layering.layers(field_shape, factors)
        if keep_weights and len(layers) != 1:
            raise InputError(
                "keep_weights needs all fields to share their weights, but vertical, coupling "
                f"or inflation part them into {len(layers)} sets"
            )
        departures, predictions = checked_departures(local.network, background, predicted, value)
        step = step_bytes(background.nbytes, self._threads)
        solvers = self._solvers(layers, departures, step)
        members = len(background)
        analysis = np.empty(background.shape, background.dtype)
        kept = np.empty((background.shape[2], members, members)) if keep_weights else None
        direct = [self._skips_weights(*each) for each in zip(layers, solvers, strict=True)]
        one_solve = local.localization is None and factors.shape[1] == 1 and not local.by_level
        few_weights = all(direct) or one_solve
        blocks = self._blocks(along, MOST_NODES if few_weights else _nodes_that_fit(background))

        def through_weights(block: Block, layer: Layer, solver: LayerSolver, apply: bool) -> None:
            (weights, stencil), points = local.solve(solver, block, layer.inflation), block.points
            if apply:
                apply_weights(weights, stencil, background, layer.fields, points, analysis, step)
            if kept is not None:
                kept[points] = sum(
                    share[:, None, None] * weights[node, :, :members]
                    for node, share in zip(stencil.index.T, stencil.weight.T, strict=True)
                )

        def analyse_block(first: int) -> None:
            shared = blocks[first]
            for layer, solver, skips_weights in zip(layers, solvers, direct, strict=True):
                block = local.in_layer(shared, layer, departures)
                if skips_weights:
                    rho = at_nodes(layer.inflation, block)
                    solver.update(block.near, rho, background, layer.fields, first, analysis)
                    if kept is None:
                        continue
                through_weights(block, layer, solver, not skips_weights)
                if layer.columns is not None and (alone := _stranded(blocks, block, layer)):
                    through_weights(local.in_layer(alone, layer, departures), layer, solver, True)

        _for_each(analyse_block, blocks.starts, self._threads)
        if rtps or rtpp:
            relax(analysis, background, rtpp, rtps)
        analysis = analysis.reshape(members, *field_shape, *shape)
        if local.grid.active is not None:
            keep_inactive(analysis, background.reshape(analysis.shape), local.grid, window)
        analysed = sensitivity = weights = None
        if self_sensitivity:
            space = ObservationSpace(local, departures, field_shape, factors)
            analysed, sensitivity = space.analyse(predictions)
        if kept is not None:
            weights = Weights.from_increments(kept.reshape(*shape, members, members))
        return AnalysisResult(
            ensemble=analysis,
            missing=~departures.usable,
            self_sensitivity=sensitivity,
            predicted=analysed,
            weights=weights,
        )

    def _solvers(self, layers: list[Layer], departures: Departures, step: int) -> list[LayerSolver]:
        """Layers that differ only in their columns' levels share one."""
        thrifty = len(layers) > 2 or self._local.by_level
        solvers: list[LayerSolver] = []
        for layer in layers:
            if solvers and solvers[-1].weight is layer.weight:
                solvers.append(solvers[-1])
            else:
                solvers.append(
                    LayerSolver(
                        departures, layer.weight, self._symmetric, thrifty, step, self._sum_by_site
                    )
                )
        return solvers

    def _skips_weights(self, layer: Layer, solver: LayerSolver) -> bool:
        """The two ways round differently, so nothing that varies with the window has a say."""
        local = self._local
        if layer.columns is not None:  # Which fields have the same levels depends on the window.
            return self._stride == 1 and solver.pays_to_skip_weights(1)
        # Points with the same observations can share whole weights, unless there are too few.
        alike = local.localization is None or (local.sites.flat and local.grid.size > 256)
        shared = alike and len(layer.inflation) == 1
        return self._stride == 1 and not shared and solver.pays_to_skip_weights(len(layer.fields))

    def _blocks(self, along: list[Array] | None, most_nodes: int) -> Blocks:
        if along is None and most_nodes in self._whole_grid:
            return self._whole_grid[most_nodes]
        grid, whole = self._local.grid, along is None
        blocks = Blocks(
            grid,
            window_indices(grid, None) if along is None else along,
            self._local.sites,
            self._stride,
            self._interpolation,
            self._keep_search and whole,
            most_nodes,
        )
        if whole:
            self._whole_grid[most_nodes] = blocks
        return blocks


def _stranded(blocks: Blocks, block: Block, layer: Layer) -> Block | None:
    """The points that have a level, but a node without one, such as one on land."""
    if block.stencil is None or not (lacking := np.isnan(layer.levels_at(block.nodes))).any():
        return None
    reads = (lacking[block.stencil.index] & (block.stencil.weight != 0)).any(axis=1)
    points = block.points[reads & ~np.isnan(layer.levels_at(blocks.in_grid(block)))]
    return blocks.alone(points) if len(points) else None


def _nodes_that_fit(background: Array) -> int:
    """How many nodes' weights take half the room of the ensemble, or else a megabyte."""
    return min(max(background.nbytes // 2, 2**20) // (8 * len(background) ** 2), MOST_NODES)


def _for_each(task: Callable[[int], None], items: range, threads: int) -> None:
    if threads == 1 or len(items) < 2:
        for item in items:
            task(item)
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(task, items))
