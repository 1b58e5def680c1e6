"""Each observation's share of a change in forecast error.

Two forecasts are valid at one time: one from an analysis, with error e₀, and an earlier one from
its background, with error e₋. The observations cause J = ½(e₀ᵀCe₀ - e₋ᵀCe₋), so a negative impact
is a benefit. Without localization each estimate sums to J for a linear model and a linear H.

Forecasts are `(member, ..., *grid.shape)`, and `verification` is shaped like one member. A value
that is NaN in any of them does not count. A missing observation has no impact.
"""

from collections.abc import Collection, Mapping

from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.diagnostics.impact_shares import (
    ForecastErrors,
    adjoint_shares,
    efso_shares,
    ensemble_shares,
)
from letkf_core.errors import InputError, real_array
from letkf_core.filters.kernel.local_analyses import LocalAnalyses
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
