"""The algebra of `impact`, on prepared local analyses, so that a cycle can keep their search.

Every estimate has the form dᵀR⁻¹Y z, with a vector z of member weights at each point.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.diagnostics.norm import norm_weights
from letkf_core.errors import InputError, real_array
from letkf_core.filters.inflation import masked_perturbations
from letkf_core.filters.inputs import as_fields
from letkf_core.filters.kernel.blocks import Block
from letkf_core.filters.kernel.layers import Layer, inflation_table
from letkf_core.filters.kernel.local_analyses import LocalAnalyses
from letkf_core.filters.kernel.solver import LayerSolver
from letkf_core.filters.kernel.whitening import Departures
from letkf_core.geometry.grid import Grid
from letkf_core.simd import kernel


class ForecastErrors:
    """For each forecast, e as `(field, point)` and its members; C; all zero where masked."""

    def __init__(
        self, verification: ArrayLike, grid: Grid, norm: ArrayLike, **forecasts: ArrayLike
    ) -> None:
        true = real_array("verification", verification)
        self._names, self._members = list(forecasts), []
        for name, forecast in forecasts.items():
            members, self.field_shape = as_fields(name, forecast, grid.shape)
            if true.shape != (shape := self.field_shape + grid.shape):
                raise InputError(
                    f"verification must be shaped like a member of {name}, {shape}, "
                    f"got {true.shape}"
                )
            self._members.append(members)
        errors = np.array([m.mean(axis=0) - true.reshape(m.shape[1:]) for m in self._members])
        known = np.isfinite(errors).all(axis=0)
        if not known.any():
            raise InputError(f"no value is finite in all of verification, {', '.join(forecasts)}")
        self.of_mean = np.where(known, errors, 0.0)
        self.norm = norm_weights(norm, self.field_shape, grid) * known

    def change(self) -> float:
        later, earlier = self.mean_error("forecast"), self.mean_error("earlier_forecast")
        return float((self.norm * (later - earlier) * (later + earlier)).sum() / 2)

    def members(self, name: str, count: int) -> Array:
        members = self._members[self._names.index(name)]
        _check_members(name, members, count)
        return members

    def mean_error(self, name: str) -> Array:
        return np.asarray(self.of_mean[self._names.index(name)])


def ensemble_shares(
    local: LocalAnalyses, departures: Departures, errors: ForecastErrors, inflation: ArrayLike
) -> Array:
    members = errors.members("earlier_forecast", departures.members)
    error = errors.mean_error("earlier_forecast")

    def gradient(layer: Layer, block: Block, mean: Array) -> Array:
        x, part = _perturbations(members, layer, block)
        halfway = error[part] + np.einsum("mfp,pm->fp", x, mean) / 2
        return np.einsum("mfp,fp->pm", x, errors.norm[part] * halfway)

    return _through_the_gain(local, departures, errors.field_shape, inflation, gradient)


def adjoint_shares(
    local: LocalAnalyses,
    departures: Departures,
    gradient: ArrayLike,
    ensemble: ArrayLike,
    inflation: ArrayLike,
) -> Array:
    members, field_shape = as_fields("ensemble", ensemble, local.grid.shape)
    _check_members("ensemble", members, departures.members)
    values = real_array("gradient", gradient)
    if values.shape != (shape := field_shape + local.grid.shape):
        raise InputError(f"gradient must be shaped like a member, {shape}, got {values.shape}")
    counts = np.isfinite(values) & (True if local.grid.active is None else local.grid.active)
    values = np.where(counts, values, 0.0).reshape(members.shape[1:])

    def projected(layer: Layer, block: Block, _: Array) -> Array:
        x, part = _perturbations(members, layer, block)
        return np.einsum("mfp,fp->pm", x, values[part])

    return _through_the_gain(local, departures, field_shape, inflation, projected)


def efso_shares(
    local: LocalAnalyses, analysed: ArrayLike, innovation: Array, errors: ForecastErrors
) -> Array:
    departures = local.departures(analysed, np.zeros(len(innovation)), "analysed")
    departures.innovation = innovation / local.observations.error_std
    departures.usable &= np.isfinite(innovation)
    departures.unusable = int(np.count_nonzero(~departures.usable))
    members = errors.members("forecast", departures.members)
    weighted = errors.norm * errors.of_mean.sum(axis=0) / (2 * (len(members) - 1))
    impact = np.zeros(len(innovation))
    for layer in local.layering.layers(errors.field_shape, np.ones((1, 1))):

        def direction(block: Block, layer: Layer = layer) -> Array:
            x, part = _perturbations(members, layer, block)
            return np.einsum("mfp,fp->pm", x, weighted[part])

        impact += _shares(local, departures, layer, direction)
    return impact


def _through_the_gain(
    local: LocalAnalyses,
    departures: Departures,
    field_shape: tuple[int, ...],
    inflation: ArrayLike,
    gradient: Callable[[Layer, Block, Array], Array],
) -> Array:
    """The shares for z = P̃ᵃ `gradient`, which is told the weights w of the mean."""
    impact, k = np.zeros(len(local.observations)), departures.members
    factors = inflation_table(inflation, field_shape, local.grid)
    for layer in local.layering.layers(field_shape, factors):
        solver = LayerSolver(departures, layer.weight)

        def direction(block: Block, layer: Layer = layer, solver: LayerSolver = solver) -> Array:
            mean, root = local.solutions(solver, block, layer.inflation)
            return (root @ (root @ gradient(layer, block, mean)[:, :, None]))[:, :, 0] / (k - 1)

        impact += _shares(local, departures, layer, direction)
    return impact


def _shares(
    local: LocalAnalyses, departures: Departures, layer: Layer, direction: Callable[[Block], Array]
) -> Array:
    """The terms of dᵀR⁻¹Y z, summed over the points with the taper on R⁻¹."""
    network = local.network
    if network.correlated_between_sites and local.sites.cap is not None:
        raise InputError("with max_observations, impact needs errors that are not correlated")
    if network.correlated_between_sites and local.by_level:
        raise InputError("with levels that vary by column, impact needs uncorrelated errors")
    if network.correlated_between_sites:
        raise InputError("with localization, impact needs errors to be correlated only at one site")
    at_sites = np.zeros((len(network.sites), departures.members))
    for shared in local.blocks():
        block = local.in_layer(shared, layer, departures)
        near = departures.nearest(block.near, layer.weight)
        _add_to_sites(np.ascontiguousarray(direction(block)), *near.pairs, at_sites)
    used = departures.usable & (layer.weight > 0)
    rows, root = departures.rows[used, : departures.members], np.sqrt(layer.weight[used])
    response, innovation = np.zeros((2, len(used)))
    response[used] = root * np.einsum("im,im->i", rows, at_sites[network.site_of[used]])
    innovation[used] = root * departures.innovation[used]
    for index, matrix in local.observations.correlation:
        kept = used[index]
        response[index[kept]] = np.linalg.solve(matrix[np.ix_(kept, kept)], response[index[kept]])
    return innovation * response


def _perturbations(members: Array, layer: Layer, block: Block) -> tuple[Array, tuple[Array, slice]]:
    """X as `(member, field, point)`, zero where masked, and where it lies in `(field, point)`."""
    points = slice(block.first, block.first + len(block.nodes))
    return masked_perturbations(members[:, layer.fields, points]), (layer.fields, points)


def _check_members(name: str, members: Array, count: int) -> None:
    if len(members) != count:
        raise InputError(f"{name} has {len(members)} members, but the predictions have {count}")


@kernel()
def _add_to_sites(vectors: Array, start: Array, site: Array, taper: Array, total: Array) -> None:
    for point in range(len(vectors)):
        for n in range(start[point], start[point + 1]):
            for m in range(vectors.shape[1]):
                total[site[n], m] += taper[n] * vectors[point, m]
