"""The analysis error of each case of a sweep."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.studies.estimates import root_mean, squared_error
from letkf_core.studies.stores.store import settings_of

SETTINGS = {
    "inflation": ("inflation", "multiplicative", "factor"),
    "members": ("members",),
    "size": ("nature", "model", "size"),
    "steps_per_analysis": ("steps_per_cycle",),
}


def case_settings(store: xr.Dataset) -> pd.DataFrame:
    """One row for each case, with the columns of `SETTINGS`."""

    def look_up(settings: Any, keys: tuple[str, ...]) -> Any:
        return look_up(settings[keys[0]], keys[1:]) if keys else settings

    cases = settings_of(store)["cases"]
    return pd.DataFrame(
        {name: [look_up(c, keys) for c in cases] for name, keys in SETTINGS.items()}
    )


def cases_where(store: xr.Dataset, where: dict[str, list[float]]) -> xr.Dataset:
    return store.isel(case=places_where(case_settings(store), where))


def places_where(settings: pd.DataFrame, where: dict[str, list[float]]) -> Array:
    """The rows whose settings lie in the ranges of `where`."""
    chosen = np.ones(len(settings), dtype=bool)
    for name, (low, high) in where.items():
        chosen &= settings[name].between(low, high).to_numpy()
    if not chosen.any():
        raise InputError(f"a claim needs a case with settings in {where}, but the sweep has none")
    return np.flatnonzero(chosen)


def squares(store: xr.Dataset) -> xr.DataArray:
    """`(run, cycle, case)`, with infinity for a diverged run."""
    return squared_error(store).isel(field=0)


def error_table(store: xr.Dataset) -> pd.DataFrame:
    """The RMSE of the runs that did not diverge, and how many did."""
    table, values = case_settings(store), squares(store)
    diverged = store["diverged_at"].notnull().transpose("case", "run").to_numpy()
    estimates = [
        (np.nan,) * 3 if lost.all() else root_mean(values[~lost, :, case])
        for case, lost in enumerate(diverged)
    ]
    table[["rmse", "low", "high"]] = np.array(estimates)
    return table.assign(diverged=diverged.sum(axis=1), runs=diverged.shape[1])
