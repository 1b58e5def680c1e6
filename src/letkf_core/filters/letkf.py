"""The Local Ensemble Transform Kalman Filter (Hunt et al. 2007)."""

from collections.abc import Callable, Collection, Mapping
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from numpy.typing import ArrayLike

from letkf_core.errors import InputError, one_of, whole_number
from letkf_core.filters.inflation import relax
from letkf_core.filters.inputs import checked_departures, checked_ensemble, fraction
from letkf_core.filters.kernel import solve as kernel
from letkf_core.filters.kernel.blocks import Blocks
from letkf_core.filters.kernel.layers import inflation_table
from letkf_core.filters.kernel.local_analyses import LocalAnalyses, solve_block
from letkf_core.filters.kernel.observation_space import ObservationSpace
from letkf_core.filters.kernel.solver import LayerSolver
from letkf_core.filters.protocol import Traits
from letkf_core.filters.result import AnalysisResult, Weights
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import NODES_PER_AXIS
from letkf_core.geometry.localization import Localization
from letkf_core.observations.observations import Observations


class LETKF:
    """The filter prepared for one network, keeping its neighbour search from call to call.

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
        threads: int | None = None,
        keep_search: bool = True,
    ) -> None:
        self._local = LocalAnalyses(
            observations, grid, localization, vertical, levels, variables, coupling
        )
        self._stride = whole_number("stride", stride)
        self._interpolation = one_of("interpolation", interpolation, NODES_PER_AXIS)
        one_of("square_root", square_root, ("symmetric", "nonsymmetric"))
        self._symmetric = square_root == "symmetric"
        default_threads = vars(numba.config)["NUMBA_NUM_THREADS"]
        self._threads = whole_number("threads", default_threads if threads is None else threads)
        self._whole_grid = self._blocks(None, keep_search)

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
        blocks = self._whole_grid if window is None else self._blocks(window, keep=False)
        background, field_shape = checked_ensemble(ensemble, blocks.shape)
        factors = inflation_table(inflation, field_shape, local.grid)
        layers = local.layering.layers(field_shape, factors)
        if keep_weights and len(layers) != 1:
            raise InputError(
                "keep_weights needs all fields to share their weights, but vertical, coupling "
                f"or inflation part them into {len(layers)} sets"
            )
        departures, predictions = checked_departures(local.network, background, predicted, value)
        solvers = [LayerSolver(departures, layer.weight, self._symmetric) for layer in layers]
        members = len(background)
        analysis = np.empty(background.shape, background.dtype)
        kept = np.empty((blocks.size if keep_weights else 0, members, members))

        def analyse_block(first: int) -> None:
            block = blocks[first]
            for layer, solver in zip(layers, solvers, strict=True):
                weights, stencil = solve_block(solver, block, layer.inflation)
                kernel.apply(weights, *stencil, background, layer.fields, first, analysis)
                if keep_weights:
                    kept[first : first + len(stencil.index)] = sum(
                        share[:, None, None] * weights[node, :, :members]
                        for node, share in zip(stencil.index.T, stencil.weight.T, strict=True)
                    )

        _for_each(analyse_block, blocks.starts, self._threads)
        if rtps or rtpp:
            relax(analysis, background, rtpp, rtps)
        analysed = sensitivity = weights = None
        if self_sensitivity:
            analysed, sensitivity = ObservationSpace(
                local.grid, local.sites, local.layering, departures, field_shape, factors
            ).analyse(predictions)
        if keep_weights:
            weights = Weights.from_increments(kept.reshape(*blocks.shape, members, members))
        return AnalysisResult(
            ensemble=analysis.reshape(members, *field_shape, *blocks.shape),
            missing=~departures.usable,
            self_sensitivity=sensitivity,
            predicted=analysed,
            weights=weights,
        )

    def _blocks(self, window: tuple[slice, ...] | None, keep: bool) -> Blocks:
        local = self._local
        return Blocks(local.grid, window, local.sites, self._stride, self._interpolation, keep)


def _for_each(task: Callable[[int], None], items: range, threads: int) -> None:
    if threads == 1 or len(items) < 2:
        for item in items:
            task(item)
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(task, items))
