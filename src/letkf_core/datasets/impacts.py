"""Each observation's forecast impact, from users' datasets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core import progress
from letkf_core.arrays import Array
from letkf_core.datasets.filtering import at_observations
from letkf_core.datasets.observing.screened import Screened
from letkf_core.datasets.placing.columns import Columns
from letkf_core.datasets.placing.vertical import Vertical
from letkf_core.datasets.stacking import (
    check_spread,
    checked_amounts,
    field_variables,
    inverse_variances,
    per_field,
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
    kinds = [
        (of.grid.spherical, of.grid.names, of.horizontal[0].aliases)
        for of in (layout, screened.layout)
    ]
    if kinds[0] != kinds[1]:
        theirs, ours = (
            ", ".join(a.name for a in of.horizontal) for of in (layout, screened.layout)
        )
        raise InputError(f"the forecast lies along {theirs}, but the ensemble along {ours}")
    verified = [name for name in layout.names if name in verification.data_vars]
    if not verified:
        raise InputError(f"verification has none of the variables {', '.join(layout.names)}")
    given = None if norm is None else checked_amounts("norm", norm, verified)
    vertical = _vertical(forecast, layout, screened)
    layout = layout.only(list(given or verified))
    (observations, predicted), weights = screened.taken(), dict(given or {})
    analysed = None if efso is None else _analysed(screened, method, efso[0])
    impact, change = np.zeros(len(observations)), 0.0
    # The error is a sum over points, so each grid adds its own share.
    for done, part in enumerate(layout.parts):
        progress.advance("Estimating the impact", done, len(layout.parts))
        truth = stacked(aligned("verification", verification, forecast, part), part).mean(axis=0)
        members, grid, variables = stacked(forecast, part), part.grid, field_variables(part)
        if given is None:
            weights |= inverse_variances(members, variables, grid)
        shared: dict[str, Any] = {
            "localization": method["localization"],
            "vertical": method["vertical"],
            "levels": vertical.of_fields(part).for_filter(grid.shape),
            "variables": variables,
            "coupling": {k: v for k, v in (method["coupling"] or {}).items() if k in part.names},
            "norm": per_field(part, weights, 0.0),
        }
        if efso is None or analysed is None:
            shared["inflation"] = method["inflation"]
            impact += ensemble_impact(members, truth, predicted, observations, grid, **shared)
            continue
        earlier = stacked(aligned("earlier_forecast", efso[1], forecast, part), part)
        impact += efso_impact(
            members, earlier, truth, predicted, analysed, observations, grid, **shared
        )
        change += error_change(members, earlier, truth, grid, norm=shared["norm"])
    check_spread(weights, layout)
    attrs = {"norm": weights} | ({} if efso is None else {"error_change": change})
    departure = screened.value - screened.predicted.mean(axis=0)
    table = screened.frame(background_departure=departure, impact=screened.selection.shares(impact))
    table.attrs = attrs
    return table


def _analysed(screened: Screened, method: Method, analysis: xr.Dataset) -> Array:
    analysed = screened.operator.analysis(analysis)
    if (own := screened.rows.has_own_prediction & screened.used).any():
        local, _ = at_observations(screened.layout.grid, *screened.taken(), method, lazy=False)
        analysed[:, own] = screened.selection.moved(screened.predicted, local)[:, own]
    return screened.selection.mean(analysed)


def _vertical(forecast: xr.Dataset, layout: Layout, screened: Screened) -> Vertical:
    """The forecast's values in the coordinate that the observations have."""
    coordinate, ours, theirs = (
        screened.vertical.coordinate,
        layout.vertical,
        screened.layout.vertical,
    )
    if coordinate.is_used and ours and theirs:
        if coordinate.kind and coordinate.kind not in ours.scales:
            raise InputError(f"the forecast lacks what gives the {coordinate.kind} of its levels")
        if not coordinate.kind and ours.axis.units != theirs.axis.units:
            raise InputError(
                f"the forecast's levels are in {ours.axis.units}, but the ensemble's in "
                f"{theirs.axis.units}"
            )
    return Vertical(Columns(forecast, layout), coordinate)
