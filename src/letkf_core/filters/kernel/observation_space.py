"""The local analysis at each observation's own position, and its self-sensitivity."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from letkf_core.arrays import Array
from letkf_core.filters.inputs import for_kernel
from letkf_core.filters.kernel.blocks import EXAMPLES, MOST_NODES, nodes_per_block, own_weights
from letkf_core.filters.kernel.lanes.weights import apply_weights
from letkf_core.filters.kernel.layers import Selection
from letkf_core.filters.kernel.local_analyses import LocalAnalyses
from letkf_core.filters.kernel.reference import local_weights
from letkf_core.filters.kernel.solver import LayerSolver
from letkf_core.filters.kernel.whitening import Departures
from letkf_core.geometry.distance import nearest_points
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.localization import Localization
from letkf_core.geometry.neighbourhoods import Neighbourhoods
from letkf_core.observations.observations import Observations


def analyse_at_observations(
    observations: Observations,
    predicted: Array,
    grid: Grid,
    only: Array,
    localization: Localization | None,
    vertical: Localization | None,
    inflation: float,
    coupling: Mapping[str, Collection[str]] | None = None,
) -> tuple[Array, Array]:
    """The analysed predictions and the self-sensitivities of the observations in the mask `only`.

    The others take part in their analyses.
    """
    variables = list(coupling or [""])
    local = LocalAnalyses(observations, grid, localization, vertical, np.nan, variables, coupling)
    factors = np.array([[float(inflation)]])
    space = ObservationSpace(local, local.departures(predicted), (len(variables),), factors)
    analysed, sensitivity = space.analyse(predicted, only)
    return analysed[:, only], sensitivity[only]


@dataclass
class ObservationSpace:
    """Each observation is analysed as if it were a field of its own variable and level."""

    local: LocalAnalyses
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
        sites = self.local.network.sites
        examples = sites[:: len(sites) // EXAMPLES + 1]
        most = max(MOST_NODES * 20 // self.departures.members, 1)
        length = nodes_per_block(self.local.sites, lambda: examples, len(sites), most)
        for selection, members in self._groups(levels, variables):
            group = members if only is None else members[only[members]]
            if not len(group):
                continue
            solver = LayerSolver(self.departures, self.local.layering.weight(selection))
            for table in _tables(group, self.local.network.site_of, inflation, length):
                analysed[:, table], sensitivity[table] = self._analyse_table(
                    solver, predicted, table, inflation[table[0]], levels[table[0]]
                )
        return analysed, sensitivity

    @cached_property
    def by_column(self) -> bool:
        return self.local.by_level and self.local.layering.columns(self.field_shape) is not None

    def _groups(self, levels: Array, variables: Array) -> list[tuple[Selection, Array]]:
        """The observations that share a solver. Those of one site in a group share their level."""
        layering = self.local.layering
        if not self.by_column:
            return list(layering.group(levels, variables).items())
        return [
            (selection, members[variables[members] == name])
            for selection, members in layering.group(levels * np.nan, variables).items()
            for name in np.unique(variables[members])
        ]

    @cached_property
    def _nearest_point(self) -> Array:
        grid = self.local.grid
        return nearest_points(grid, grid.locate(self.departures.network.observations.position))

    def _field_levels(self, which: Array) -> Array:
        """`(observation, field)`: the levels in the column nearest to each of `which`."""
        varies = self.local.layering.columns(self.field_shape) is not None
        points = self._nearest_point[which] if varies else which
        return self.local.layering.levels_in(self.field_shape, points)

    def levels_and_variables(self) -> tuple[Array, Array]:
        observations = self.departures.network.observations
        count = len(observations)
        levels = np.full(count, np.nan) if observations.level is None else observations.level
        variables = np.full(count, "") if observations.variable is None else observations.variable
        unplaced = np.isnan(levels)
        if observations.variable is not None and unplaced.any():
            # Surface pressure reaches every level, but its field is analysed on only one.
            field_variables, levels = (
                self.local.layering.per_field(self.field_shape)[1],
                levels.copy(),
            )
            for variable in np.intersect1d(variables[unplaced], field_variables):
                which = np.flatnonzero(unplaced & (variables == variable))
                own = self._field_levels(which)[:, field_variables == variable]
                levels[which] = np.where((own == own[:, :1]).all(axis=1), own[:, 0], np.nan)
        return levels, variables

    def inflation_field(self, levels: Array, variables: Array) -> Array:
        """Each observation's row of `inflation`: the nearest field, of its own variable if any."""
        if len(self.inflation) == 1:
            return np.zeros(len(levels), np.intp)
        field_variables = self.local.layering.per_field(self.field_shape)[1]
        gap = np.nan_to_num(np.abs(levels[:, None] - self._field_levels(np.arange(len(levels)))))
        other_variable = variables[:, None] != field_variables
        return np.argmin(gap + other_variable * (gap.max(initial=0) + 1), axis=1)

    def _analyse_table(
        self, solver: LayerSolver, predicted: Array, table: Array, inflation: Array, level: Array
    ) -> tuple[Array, Array]:
        """The rows of `table` serve as fields, and its columns as points."""
        network = self.departures.network
        near = self.local.sites.around(network.sites[network.site_of[table[0]]])
        if self.by_column:
            near = self.local.at_levels(near, level, solver.weight, self.departures)
        before = for_kernel(predicted.take(table, axis=1))
        after = np.empty(before.shape)
        fields, nodes = np.arange(len(table)), np.arange(len(inflation))
        # The size of a table depends on which observations are asked for, so it has no say here.
        if self.local.localization is not None and solver.pays_to_skip_weights(1):
            solver.update(near, inflation, before, fields, 0, after)
        else:
            weights = solver.weights(near, nodes, inflation)
            apply_weights(weights, own_weights(nodes), before, fields, nodes, after)
        counts = self.departures.usable[table] & (solver.weight[table] > 0)
        near = self.departures.nearest(near, solver.weight)
        if self.local.sites.cap is not None or self.by_column:
            counts &= _is_among(near, network.site_of[table[0]])
        ratio = np.minimum(_variance(after) / network.observations.error_std[table] ** 2, 1.0)
        sensitivity = np.where(counts, ratio, 0.0)
        if network.observations.correlation:
            for row, node in np.argwhere(counts & (network.block_of[0][table] >= 0)):
                sensitivity[row, node] = self._response(
                    solver, near, node, table[row, node], inflation[node]
                )
        return after, sensitivity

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
        point = self._nearest_point if self.inflation.shape[1] > 1 else 0
        return self.inflation[self.inflation_field(levels, variables), point]


def _tables(group: Array, site_of: Array, inflation: Array, length: int) -> Iterator[Array]:
    """`group` in tables of up to `length` columns. The observations of a column share a solve.

    A short column repeats its last entry.
    """
    group = group[np.lexsort((inflation[group], site_of[group]))]
    is_new = np.ones(len(group), dtype=bool)
    is_new[1:] = (np.diff(site_of[group]) != 0) | (np.diff(inflation[group]) != 0)
    first = np.flatnonzero(is_new)
    height = np.diff(first, append=len(group))
    kind = np.frexp(height)[1]  # Columns of one kind differ by less than a factor of two.
    for same in (np.flatnonzero(kind == each) for each in np.unique(kind)):
        for begin in range(0, len(same), length):
            columns = same[begin : begin + length]
            rows = np.arange(height[columns].max())[:, None]
            yield group[first[columns] + np.minimum(rows, height[columns] - 1)]


def _is_among(near: Neighbourhoods, site: Array) -> Array:
    """Whether each point has its `site` among its neighbours."""
    point = np.arange(len(site)).repeat(np.diff(near.start))
    return np.bincount(point[near.site == site[point]], minlength=len(site)) > 0


def _variance(members: Array) -> Array:
    """Summed in the members' order. NumPy's own sums take another when there is only one column."""
    total, squares = np.zeros((2, *members.shape[1:]))
    with np.errstate(invalid="ignore"):
        for member in members:
            total += member
        mean = total / len(members)
        for member in members:
            squares += (member - mean) ** 2
    return squares / (len(members) - 1)
