"""Reading the stores of the studies of observations on Lorenz-96."""

import numpy as np
import xarray as xr

from letkf_core.studies.stores.store import settings_of


def recorded(store: xr.Dataset, name: str, *dims: str) -> xr.DataArray:
    """A record of the one field as `(run, *dims, case)`, after the burn-in; NaN if diverged.

    When all runs diverge early, the store lacks the record altogether.
    """
    if "group" in dims and "group" not in store.dims:
        case = settings_of(store)["cases"][0]
        store = store.assign_coords(group=[*case["observations"], "targeted"])
    dims = ("run", *dims, "case")
    if name in store:
        values = store[name].isel(field=0, drop=True, missing_dims="ignore")
    else:
        values = xr.DataArray(np.nan, {dim: store[dim].to_numpy() for dim in dims}, dims)
    if "cycle" in dims:
        values = values.sel(cycle=values["cycle"] > store["burn_in"].max())
    return values.where(store["diverged_at"].isnull()).transpose(*dims)


def sensitivity_series(store: xr.Dataset, group: str | None = None) -> xr.DataArray:
    """The self-sensitivity per observation, `(run, cycle, case)`, of one group or of all."""
    content, count = (
        recorded(store, f"{name}_series", "cycle", "group")
        .sel(group=[group] if group else slice(None))
        .sum("group", min_count=1)
        for name in ("information_content", "observation_count")
    )
    return content / count


def by_run(values: xr.DataArray) -> xr.DataArray:
    """Time means `(run, ...)` in the form that `bootstrap` takes, each run as one block."""
    return values.expand_dims("cycle", 1)
