"""Each observation's share of a change in forecast error.

Two forecasts are valid at one time: one from an analysis, with error e₀, and an earlier one from
its background, with error e₋. The observations cause J = ½(e₀ᵀCe₀ - e₋ᵀCe₋), so a negative impact
is a benefit. Every estimate has the form dᵀR⁻¹Y z, with a vector z of member weights at each point.
Without localization each sums to J for a linear model and a linear H.

Forecasts are `(member, ..., *grid.shape)`, and `verification` is shaped like one member. A value
that is NaN in any of them does not count. A missing observation has no impact.
"""

from collections.abc import Callable, Collection, Mapping

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.analysis.blocks import Block
from letkf_core.analysis.inflation import masked_perturbations
from letkf_core.analysis.layers import Layer, inflation_table
from letkf_core.analysis.local_analyses import LocalAnalyses, local_solutions
from letkf_core.analysis.solver import LayerSolver
from letkf_core.analysis.whitening import Departures
from letkf_core.compiling import compiled
from letkf_core.diagnostics.gridded import as_fields, norm_weights
from letkf_core.errors import Array, InputError, real_array
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.localization import Localization
from letkf_core.observations.observations import Observations


def error_change(
    forecast: ArrayLike,
    earlier_forecast: ArrayLike,
    verification: ArrayLike,
    grid: Grid,
    *,
    norm: ArrayLike = 1.0,
) -> float:
    """The actual J, from the errors of the two ensembles' means. One member is enough.

    Args:
        norm: The diagonal of C: a number; one for each field, broadcast against the axes between;
            or, with more axes than those, an array broadcast against one member. Zero leaves a
            field or a region out. On the sphere it is multiplied by each cell's area over the
            mean area.
    """
    return ForecastErrors(
        verification, grid, norm, forecast=forecast, earlier_forecast=earlier_forecast
    ).change()


def ensemble_impact(
    earlier_forecast: ArrayLike,
    verification: ArrayLike,
    predicted: ArrayLike,
    observations: Observations,
    grid: Grid,
    *,
    localization: Localization | None = None,
    inflation: ArrayLike = 1.0,
    norm: ArrayLike = 1.0,
    vertical: Localization | None = None,
    levels: ArrayLike | None = None,
    variables: ArrayLike | None = None,
    coupling: Mapping[str, Collection[str]] | None = None,
) -> Array:
    """The form of Liu (2007, chapter 5): dᵀK̃ᵀX₋ᵀC(e₋ + ½X₋K̃d), where K̃ = P̃ᵃYᵀR⁻¹.

    It needs no forecast from the analysis. `earlier_forecast` continues the background's members,
    in their order. `norm` is as in `error_change`; give the other arguments as `analyse` had them.
    """
    local = LocalAnalyses(observations, grid, localization, vertical, levels, variables, coupling)
    errors = ForecastErrors(verification, grid, norm, earlier_forecast=earlier_forecast)
    return ensemble_shares(local, local.departures(predicted), errors, inflation)


def efso_impact(
    forecast: ArrayLike,
    earlier_forecast: ArrayLike,
    verification: ArrayLike,
    predicted: ArrayLike,
    analysed: ArrayLike,
    observations: Observations,
    grid: Grid,
    *,
    localization: Localization | None = None,
    norm: ArrayLike = 1.0,
    vertical: Localization | None = None,
    levels: ArrayLike | None = None,
    variables: ArrayLike | None = None,
    coupling: Mapping[str, Collection[str]] | None = None,
) -> Array:
    """The form of Kalnay et al. (2012): dᵀR⁻¹YᵃX₀ᵀC(e₀ + e₋) / (2(k-1)), for any ensemble filter.

    `norm` is as in `error_change`, and the localization as in `analyse`.

    Args:
        forecast: Continues the analysis members, in their order.
        earlier_forecast: Only its mean counts, so one member is enough.
        predicted: H of the background's members, `(member, observation)`. Only the mean counts.
        analysed: H of the analysis members. Inflating them after the analysis inflates the impact.
    """
    local = LocalAnalyses(observations, grid, localization, vertical, levels, variables, coupling)
    errors = ForecastErrors(
        verification, grid, norm, forecast=forecast, earlier_forecast=earlier_forecast
    )
    background = real_array("predicted", predicted)
    if background.ndim != 2 or background.shape[1] != len(observations) or not len(background):
        raise InputError(
            f"predicted must be (member, {len(observations)}), got shape {background.shape}"
        )
    return efso_shares(local, analysed, observations.value - background.mean(axis=0), errors)


def adjoint_impact(
    gradient: ArrayLike,
    ensemble: ArrayLike,
    predicted: ArrayLike,
    observations: Observations,
    grid: Grid,
    *,
    localization: Localization | None = None,
    inflation: ArrayLike = 1.0,
    vertical: Localization | None = None,
    levels: ArrayLike | None = None,
    variables: ArrayLike | None = None,
    coupling: Mapping[str, Collection[str]] | None = None,
) -> Array:
    """The method of Langland and Baker (2004) with the LETKF's gain: dᵀKᵀ `gradient`.

    `gradient` is ½(M₀ᵀCe₀ + M₋ᵀCe₋), shaped like a member, from the model's adjoint along the two
    forecasts. Give the other arguments as `analyse` had them; `ensemble` is the background.
    """
    local = LocalAnalyses(observations, grid, localization, vertical, levels, variables, coupling)
    return adjoint_shares(local, local.departures(predicted), gradient, ensemble, inflation)


class ForecastErrors:
    """For each forecast, e as `(field, point)` and its members; C; all zero where masked."""

    def __init__(
        self, verification: ArrayLike, grid: Grid, norm: ArrayLike, **forecasts: ArrayLike
    ) -> None:
        true = real_array("verification", verification)
        self.names, self._members = list(forecasts), []
        for name, forecast in forecasts.items():
            members, self.field_shape = as_fields(name, forecast, grid)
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
        members = self._members[self.names.index(name)]
        _check_members(name, members, count)
        return members

    def mean_error(self, name: str) -> Array:
        return np.asarray(self.of_mean[self.names.index(name)])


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
    members, field_shape = as_fields("ensemble", ensemble, local.grid)
    _check_members("ensemble", members, departures.members)
    values = real_array("gradient", gradient)
    if values.shape != (shape := field_shape + local.grid.shape):
        raise InputError(f"gradient must be shaped like a member, {shape}, got {values.shape}")
    values = np.where(np.isfinite(values), values, 0.0).reshape(members.shape[1:])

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
    impact = np.zeros(len(local.observations))
    factors = inflation_table(inflation, field_shape, local.grid)
    for layer in local.layering.layers(field_shape, factors):
        solver = LayerSolver(departures, layer.weight)

        def direction(block: Block, layer: Layer = layer, solver: LayerSolver = solver) -> Array:
            mean, covariance = local_solutions(solver, block, layer.inflation)
            return np.einsum("pmn,pn->pm", covariance, gradient(layer, block, mean))

        impact += _shares(local, departures, layer, direction)
    return impact


def _shares(
    local: LocalAnalyses, departures: Departures, layer: Layer, direction: Callable[[Block], Array]
) -> Array:
    """The terms of dᵀR⁻¹Y z, summed over the points with the taper on R⁻¹."""
    network = local.network
    if network.correlated_between_sites:
        raise InputError("with localization, impact needs errors to be correlated only at one site")
    at_sites = np.zeros((len(network.sites), departures.members))
    for block in local.blocks():
        _add_to_sites(np.ascontiguousarray(direction(block)), *block.near, at_sites)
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


@compiled()
def _add_to_sites(vectors: Array, start: Array, site: Array, taper: Array, total: Array) -> None:
    for point in range(len(vectors)):
        for n in range(start[point], start[point + 1]):
            for m in range(vectors.shape[1]):
                total[site[n], m] += taper[n] * vectors[point, m]
