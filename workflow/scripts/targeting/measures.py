"""The numbers behind this study's claims and figures."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr
from exhibits import Stores
from lorenz40.all_runs import all_run_squares, all_run_squares_by_point
from lorenz40.stores import by_run, recorded, sensitivity_series

from letkf_core.arrays import Array
from letkf_core.studies.estimates import Estimate, bootstrap, root_mean, squared_error

REGIONS = {"ocean": slice(1, 20), "land": slice(21, 40)}


def error_ratio(
    stores: Stores, worst_of: list[str], best_of: list[str], lost_error: float | None = None
) -> Estimate:
    """Without `lost_error`, a diverged run is infinite in `worst_of` and left out of `best_of`."""

    def squares(name: str) -> xr.DataArray:
        if lost_error is not None:
            return all_run_squares(stores[name], lost_error)
        values = squared_error(stores[name])
        return values if name in worst_of else values.where(np.isfinite(values))

    def ratio(*means: Array) -> float:
        rmse = {name: np.sqrt(mean.item()) for name, mean in zip(stores, means, strict=True)}
        best = np.fmin.reduce([rmse[name] for name in best_of])
        return float(max(rmse[name] for name in worst_of) / best)

    return bootstrap(ratio, *map(squares, stores))


def sensitivity(stores: Stores, group: str) -> Estimate:
    (store,) = stores.values()
    return bootstrap(np.mean, sensitivity_series(store, group))


def days_to_reach(stores: Stores, level: float) -> Estimate:
    """Interpolated between leads; infinite if the error stays below `level`."""
    (store,) = stores.values()
    days = store["lead_hours"].to_numpy() / 24

    def crossing(squares: Array) -> float:
        rmse = np.sqrt(squares)
        reached = np.flatnonzero(rmse >= level)
        if len(reached) == 0:
            return np.nan if np.isnan(rmse).any() else np.inf
        around = slice(max(reached[0] - 1, 0), reached[0] + 1)
        return float(np.interp(level, rmse[around], days[around]))

    ocean = forecast_squares(store).sel(x=REGIONS["ocean"]).mean("x")
    return bootstrap(crossing, by_run(ocean))


def inflation_contrast(stores: Stores) -> Estimate:
    (store,) = stores.values()
    factor = on_grid(store, "inflation")
    land, ocean = (factor.sel(x=REGIONS[name]).mean("x") for name in ("land", "ocean"))
    return bootstrap(float, by_run(land - ocean))


def strategy_table(stores: Stores, lost_error: float | None = None) -> pd.DataFrame:
    rows = []
    for name, squares in squares_by_point(stores, lost_error).items():
        store = stores[name]
        for region, points in {"all": slice(None), **REGIONS}.items():
            rmse = root_mean(by_run(squares.sel(x=points).mean("x")))
            rows.append((name, region, *rmse, diverged(store), store.sizes["run"]))
    columns = ["strategy", "region", "rmse", "low", "high", "diverged", "runs"]
    return pd.DataFrame(rows, columns=columns)


def squares_by_point(stores: Stores, lost_error: float | None) -> dict[str, xr.DataArray]:
    """Each strategy's squared error, `(run, x)`.

    With `lost_error` every run counts, and one of the stores is the nature run. Without it, the
    runs that diverged are left out.
    """
    if lost_error is None:
        squares = {name: on_grid(s, "analysis_squared_error") for name, s in stores.items()}
        return {name: s.dropna("run") if s.count() else s for name, s in squares.items()}
    (nature,) = (store for name, store in stores.items() if name.endswith(".nature"))
    return {
        name: all_run_squares_by_point(store, nature, lost_error)
        for name, store in stores.items()
        if store is not nature
    }


def diverged(store: xr.Dataset) -> int:
    return int(store["diverged_at"].notnull().sum())


def on_grid(store: xr.Dataset, name: str, *dims: str) -> xr.DataArray:
    """A time mean as `(run, *dims, x)`."""
    return recorded(store, name, *dims, "x").isel(case=0, drop=True)


def forecast_squares(store: xr.Dataset) -> xr.DataArray:
    return on_grid(store, "forecast_squared_error", "lead")


def along(values: xr.DataArray, name: str, statistic: Callable[[Array], Array]) -> pd.DataFrame:
    """`statistic` of the mean of `(run, axis)` over runs, and its range among them."""
    columns = {name: values.mean("run"), "lowest_run": values.min("run")}
    columns["highest_run"] = values.max("run")
    axis = str(values.dims[1])
    return pd.DataFrame(
        {axis: values[axis], **{key: statistic(c.to_numpy()) for key, c in columns.items()}}
    )
