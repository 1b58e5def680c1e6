"""Each observation's forecast impact, from users' datasets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core import progress
from letkf_core.arrays import Array
from letkf_core.datasets.filtering import at_observations
from letkf_core.datasets.screening import Screened
from letkf_core.datasets.stacking import (
    checked_amounts,
    field_variables,
    inverse_variances,
    per_field,
    restricted,
    stacked,
)
from letkf_core.diagnostics.impact import efso_impact, ensemble_impact, error_change
from letkf_core.errors import InputError
from letkf_core.filters.method import Method
from letkf_core.io.ensembles.alignment import aligned
from letkf_core.io.ensembles.layout import Layout


def impact_table(
    screened: Screened,
    method: Method,
    forecast: xr.Dataset,
    layout: Layout,
    verification: xr.Dataset,
    norm: Mapping[str, float] | None,
    efso: tuple[xr.Dataset, xr.Dataset] | None,
) -> pd.DataFrame:
    """`forecast` continues the background; or, given `efso`, the analysis.

    `efso` holds the analysis ensemble and the earlier forecast.
    """
    if layout.grid.names != screened.layout.grid.names:
        raise InputError(
            f"the forecast lies along {layout.grid.names}, but the ensemble along "
            f"{screened.layout.grid.names}"
        )
    verified = [name for name in layout.names if name in verification.data_vars]
    if not verified:
        raise InputError(f"verification has none of the variables {', '.join(layout.names)}")
    weights = None if norm is None else checked_amounts("norm", norm, verified)
    layout = restricted(layout, list(weights or verified))
    truth = stacked(aligned("verification", verification, forecast, layout), layout).mean(axis=0)
    members = stacked(forecast, layout)
    weights = weights or inverse_variances(members, layout)
    shared: dict[str, Any] = {
        "localization": method["localization"],
        "vertical": method["vertical"],
        "levels": _levels(layout, screened.layout, method),
        "variables": field_variables(layout),
        "coupling": {k: v for k, v in (method["coupling"] or {}).items() if k in layout.names},
        "norm": per_field(layout, weights, 0.0),
    }
    used, observations = screened.used, screened.observations()
    predicted, grid = screened.predicted[:, used], layout.grid
    impact, attrs = np.full(len(used), np.nan), dict[str, Any](norm=weights)
    progress.advance("Estimating the impact", 0, 1)
    if efso is None:
        impact[used] = ensemble_impact(
            members, truth, predicted, observations, grid, inflation=method["inflation"], **shared
        )
    else:
        earlier = stacked(aligned("earlier_forecast", efso[1], forecast, layout), layout)
        analysed = _analysed(screened, method, efso[0])
        impact[used] = efso_impact(
            members, earlier, truth, predicted, analysed, observations, grid, **shared
        )
        attrs["error_change"] = error_change(members, earlier, truth, grid, norm=shared["norm"])
    departure = screened.value - screened.predicted.mean(axis=0)
    table = screened.frame(background_departure=departure, impact=impact)
    table.attrs = attrs
    return table


def _analysed(screened: Screened, method: Method, analysis: xr.Dataset) -> Array:
    analysed = screened.operator.analysis(analysis)[:, screened.used]
    if (own := screened.rows.has_own_prediction[screened.used]).any():
        predicted, grid = screened.predicted[:, screened.used], screened.layout.grid
        local, _ = at_observations(grid, screened.observations(), predicted, method, lazy=False)
        analysed[:, own] = local[:, own]
    return analysed


def _levels(forecast: Layout, background: Layout, method: Method) -> Array:
    ours, theirs = forecast.level, background.level
    if method["vertical"] and ours and theirs and ours.units != theirs.units:
        raise InputError(
            f"the forecast's levels are in {ours.units}, but the ensemble's in {theirs.units}"
        )
    return forecast.field_levels()
