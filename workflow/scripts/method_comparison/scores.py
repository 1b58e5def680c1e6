"""Errors as DAPPER scores them: the time mean of each cycle's RMS, over all runs."""

import numpy as np
import pandas as pd
import xarray as xr
from exhibits import Stores

from letkf_core.studies.estimates import Estimate, bootstrap, not_negative
from letkf_core.studies.stores.store import settings_of


def rms(store: xr.Dataset, score: str = "analysis_rmse", variable: str = "X") -> xr.DataArray:
    """`(run, cycle, case)`, over all the variable's levels. It is infinite after a blow-up."""
    fields = store[score].isel(field=np.flatnonzero(store["field_variable"] == variable))
    errors = (fields**2).mean("field", skipna=False) ** 0.5
    is_lost = errors["cycle"] >= store["diverged_at"]
    return errors.where(~is_lost, np.inf).transpose("run", "cycle", "case")


def scored(store: xr.Dataset, errors: xr.DataArray) -> xr.DataArray:
    return errors.sel(cycle=errors["cycle"] > store["burn_in"].max())


def error(stores: Stores, variable: str = "X") -> Estimate:
    (store,) = stores.values()
    return _mean_error(scored(store, rms(store, variable=variable)).isel(case=0))


def over_the_best(stores: Stores) -> Estimate:
    """The first store's error over the least of the others'."""
    series = [scored(store, rms(store)).isel(case=0) for store in stores.values()]
    return bootstrap(lambda own, *others: own / min(others), *xr.align(*series))


def smoothed_and_filtered(store: xr.Dataset, lag: int) -> tuple[xr.DataArray, xr.DataArray]:
    """At the cycles that the smoother has finished."""
    case = settings_of(store)["sweep"]["method.lag"].index(lag)
    scores = ("smoothed_rmse", "analysis_rmse")
    smoothed, filtered = (scored(store, rms(store, score)).isel(case=case) for score in scores)
    return smoothed, filtered.where(smoothed.notnull())


def smoothed_over_filtered(stores: Stores, lag: int) -> Estimate:
    (store,) = stores.values()
    return bootstrap(np.divide, *smoothed_and_filtered(store, lag))


def table(stores: Stores) -> pd.DataFrame:
    rows = []
    for name, store in stores.items():
        sweep, errors = settings_of(store)["sweep"], scored(store, rms(store))
        for case in range(store.sizes["case"]):
            swept = ", ".join(f"{key} {values[case]}" for key, values in sweep.items())
            rows.append((name, swept, *_mean_error(errors.isel(case=case))))
    return pd.DataFrame(rows, columns=["experiment", "case", "error", "low", "high"])


def _mean_error(errors: xr.DataArray) -> Estimate:
    return not_negative(bootstrap(float, errors))
