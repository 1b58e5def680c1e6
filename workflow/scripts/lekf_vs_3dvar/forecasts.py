"""The errors of the two methods' forecasts."""

import numpy as np
import xarray as xr
from channel.cases import MID_LEVEL_PV

METHODS = {"3D-Var": "var3d", "LEKF": "lekf"}


def forecast_squares(store: xr.Dataset, field: str = MID_LEVEL_PV, case: int = 0) -> xr.DataArray:
    """`(run, cycle, lead_hours)` by the cycle of the start; infinite for a run that diverged."""
    store = store.isel(case=case, drop=True)
    squares = store["forecast_rmse"].sel(field=field, drop=True).swap_dims(lead="lead_hours") ** 2
    return squares.where(store["diverged_at"].isnull(), np.inf).transpose("run", "cycle", ...)
