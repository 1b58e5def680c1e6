"""Scores that count every run, even one whose model blew up."""

import xarray as xr


def all_run_squares(store: xr.Dataset, lost_error: float) -> xr.DataArray:
    """The squared analysis error after the burn-in, `(run, cycle, case)`."""
    rmse = store["analysis_rmse"].isel(field=0, drop=True)
    squares = rmse.sel(cycle=rmse["cycle"] > store["burn_in"].max()) ** 2
    return _completed(squares, squares, store, lost_error).transpose("run", "cycle", "case")


def all_run_squares_by_point(
    store: xr.Dataset, nature: xr.Dataset, lost_error: float
) -> xr.DataArray:
    """Its time mean at each point, `(run, x)`, from the mean state of every cycle of one case."""
    store = store.isel(case=0)
    cycles = store["cycle"][store["cycle"] > store["burn_in"]].to_numpy()
    truth = nature["truth"].isel(field=0, drop=True).sel(step=cycles).transpose("run", "step", "x")
    states = store["mean_state"].reindex(state_cycle=cycles).transpose("run", "state_cycle", ...)
    squares = (truth - states.to_numpy().reshape(truth.shape)) ** 2
    return _completed(squares, squares.mean("x"), store, lost_error).mean("step")


def _completed(
    squares: xr.DataArray, whole: xr.DataArray, store: xr.Dataset, lost_error: float
) -> xr.DataArray:
    """A run that blew up has `lost_error` from then on, and at most that on its way there."""
    return squares.where(store["diverged_at"].isnull() | (whole <= lost_error**2), lost_error**2)
