"""The local analysis at each observation's own position, and its self-sensitivity."""

from dataclasses import dataclass

import numpy as np

from letkf_core.arrays import Array
from letkf_core.filters.kernel import solve as kernel
from letkf_core.filters.kernel.blocks import SOLVES_PER_BLOCK, own_weights
from letkf_core.filters.kernel.layers import Layering
from letkf_core.filters.kernel.reference import local_weights
from letkf_core.filters.kernel.solver import LayerSolver
from letkf_core.filters.kernel.whitening import Departures
from letkf_core.geometry.distance import nearest_points
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.neighbours import Neighbourhoods, SiteIndex


@dataclass
class ObservationSpace:
    """Each observation is analysed as if it were a field of its own variable and level."""

    grid: Grid
    sites: SiteIndex
    layering: Layering
    departures: Departures
    field_shape: tuple[int, ...]
    inflation: Array  # (1 or field, 1 or point)

    def analyse(self, predicted: Array, only: Array | None = None) -> tuple[Array, Array]:
        """The analysed predictions, and the self-sensitivities diag(H Pᵃ Hᵀ R⁻¹).

        Outside the mask `only`, observations take part but their own results are undefined.
        """
        levels, variables = self.levels_and_variables()
        inflation = self._inflation_at_observations(levels, variables)
        analysed, sensitivity = np.empty(predicted.shape), np.zeros(len(levels))
        site_of = self.departures.network.site_of
        for selection, members in self.layering.group(levels, variables).items():
            group = np.array(members) if only is None else np.compress(only[members], members)
            if not len(group):
                continue
            solver = LayerSolver(self.departures, self.layering.weight(selection))
            group = group[np.lexsort((inflation[group], site_of[group]))]
            is_new = np.ones(len(group), dtype=bool)
            is_new[1:] = (np.diff(site_of[group]) != 0) | (np.diff(inflation[group]) != 0)
            cuts = np.flatnonzero(is_new)[SOLVES_PER_BLOCK::SOLVES_PER_BLOCK]
            for index, new in zip(np.split(group, cuts), np.split(is_new, cuts), strict=True):
                analysed[:, index], sensitivity[index] = self._analyse_block(
                    solver, predicted, index, new, inflation[index]
                )
        return analysed, sensitivity

    def levels_and_variables(self) -> tuple[Array, Array]:
        observations = self.departures.network.observations
        count = len(observations)
        levels = np.full(count, np.nan) if observations.level is None else observations.level
        variables = np.full(count, "") if observations.variable is None else observations.variable
        unplaced = np.isnan(levels)
        if observations.variable is not None and unplaced.any():
            # Surface pressure reaches every level, but its field is analysed on only one.
            field_levels, field_variables = self.layering.per_field(self.field_shape)
            for variable in np.unique(variables[unplaced]):
                own = np.unique(field_levels[field_variables == variable])
                if len(own) == 1:
                    levels = np.where(unplaced & (variables == variable), own[0], levels)
        return levels, variables

    def inflation_field(self, levels: Array, variables: Array) -> Array:
        """Each observation's row of `inflation`: the nearest field, of its own variable if any."""
        if len(self.inflation) == 1:
            return np.zeros(len(levels), np.intp)
        field_levels, field_variables = self.layering.per_field(self.field_shape)
        gap = np.nan_to_num(np.abs(levels[:, None] - field_levels))
        other_variable = variables[:, None] != field_variables
        return np.argmin(gap + other_variable * (gap.max(initial=0) + 1), axis=1)

    def _analyse_block(
        self, solver: LayerSolver, predicted: Array, index: Array, new: Array, inflation: Array
    ) -> tuple[Array, Array]:
        network = self.departures.network
        near = self.sites.around(network.sites[network.site_of[index[new]]])
        weights = solver(near, np.arange(np.count_nonzero(new)), inflation[new])
        node = np.cumsum(new) - 1
        before = predicted.take(index, axis=1)[:, None, :]
        before.flags.writeable = False
        after = np.empty(before.shape)
        kernel.apply(weights, *own_weights(node), before, np.array([0]), 0, after)
        counts = self.departures.usable[index] & (solver.weight[index] > 0)
        with np.errstate(invalid="ignore"):
            variance = after[:, 0].var(axis=0, ddof=1)
        ratio = np.minimum(variance / network.observations.error_std[index] ** 2, 1.0)
        sensitivity = np.where(counts, ratio, 0.0)
        if network.observations.correlation:
            for n in np.flatnonzero(counts & (network.block_of[0][index] >= 0)):
                sensitivity[n] = self._response(solver, near, node[n], index[n], inflation[n])
        return after[:, 0], sensitivity

    def _response(
        self, solver: LayerSolver, near: Neighbourhoods, node: int, which: int, inflation: float
    ) -> float:
        """With correlated errors: the analysed response to a unit innovation of one observation."""
        unit = np.zeros(len(solver.weight))
        unit[which] = 1.0
        mean, _ = local_weights(*self.departures.local(near, node, solver.weight, unit), inflation)
        return float(self.departures.rows[which, : len(mean)] @ mean)

    def _inflation_at_observations(self, levels: Array, variables: Array) -> Array:
        """That of the nearest grid point."""
        field, point = self.inflation_field(levels, variables), np.zeros(len(levels), np.intp)
        if self.inflation.shape[1] > 1:
            position = self.departures.network.observations.position
            point = nearest_points(self.grid, self.grid.locate(position))
        return self.inflation[field, point]
