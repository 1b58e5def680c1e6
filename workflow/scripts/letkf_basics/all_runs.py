"""Claims and tables that score as Harlim and Hunt do: over all runs, with none stopped.

`lost_error` is what a run counts as once its model has blown up.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr
from exhibits import Stores
from letkf_basics.errors import SETTINGS, case_settings, places_where
from lorenz40.all_runs import all_run_squares

from letkf_core.arrays import Array
from letkf_core.studies.estimates import Estimate, bootstrap, root_mean
from letkf_core.studies.stores.store import settings_of

Where = dict[str, list[float]]
# A run has lost the truth when it is worse than the observations for 25 days on end.
OBSERVATION_ERROR, LOST_CYCLES = 1.0, 100


def rmse(stores: Stores, where: Where, lost_error: float) -> Estimate:
    squares = _joined(stores.values(), lost_error, where)
    return bootstrap(lambda mean: np.sqrt(mean.mean()), squares)


def rmse_ratio(stores: Stores, of: Where, over: Where, lost_error: float) -> Estimate:
    """Of the cases `of` in the first store, over the cases `over` in the others, if there are any.

    Only the runs and cycles that both sides have count.
    """
    first, *others = stores.values()
    sides = _joined([first], lost_error, of), _joined(others or [first], lost_error, over)
    return bootstrap(
        lambda above, below: np.sqrt(above.mean() / below.mean()),
        *xr.align(*sides, join="inner", exclude=["case"]),
    )


def least_sufficient(
    stores: Stores, setting: str, rmse_at_most: float, lost_error: float
) -> Estimate:
    """The least value of `setting` that reaches the error, or one step beyond the sweep."""
    squares = _joined(stores.values(), lost_error, {}).sortby(setting)
    values = _with_next(squares[setting])
    return bootstrap(lambda mean: values[np.r_[mean <= rmse_at_most**2, True]][0], squares)


def least_safe_inflation(
    stores: Stores, up_to: float, rmse_at_most: float, lost_error: float
) -> Estimate:
    """The next of the sweep after the largest that misses the error. Luck below does not count."""
    squares = _joined(stores.values(), lost_error, {"inflation": [0, up_to]}).sortby("inflation")
    values = _with_next(squares["inflation"])
    return bootstrap(lambda mean: values[np.r_[True, mean > rmse_at_most**2]][-1], squares)


def gap_to_line(stores: Stores, setting: str, lost_error: float) -> Estimate:
    """The error's largest distance from the line through its two ends, over their difference."""
    squares = _joined(stores.values(), lost_error, {}).sortby(setting)
    values = squares[setting].to_numpy()

    def gap(mean: Array) -> float:
        errors = np.sqrt(mean)
        line = np.interp(values, values[[0, -1]], errors[[0, -1]])
        return float(np.abs(errors - line).max() / abs(errors[-1] - errors[0]))

    return bootstrap(gap, squares)


def error_table(store: xr.Dataset, lost_error: float) -> pd.DataFrame:
    """For each case, the RMSE of all runs and of the median one, and how many lost the truth."""
    rows = []
    for case in _squares(store, lost_error).transpose("case", ...):
        squares = case.dropna("cycle", how="all")
        window = min(LOST_CYCLES, squares.sizes["cycle"])
        recent = pd.DataFrame(np.sqrt(squares.to_numpy().T)).rolling(window).mean()
        error, low, high = root_mean(squares)
        rows.append(
            {
                **{name: case[name].item() for name in SETTINGS},
                "rmse": error,
                "low": low,
                "high": high,
                "diverged": (recent > OBSERVATION_ERROR).any().sum(),
                "runs": squares.sizes["run"],
                "cycles": int(squares["cycle"][-1]),
                "median_run": float((squares.mean("cycle") ** 0.5).median()),
            }
        )
    return pd.DataFrame(rows)


def errors_by_experiment(stores: Stores, lost_error: float) -> pd.DataFrame:
    tables = {name: error_table(store, lost_error) for name, store in stores.items()}
    return pd.concat(tables, names=["experiment"]).reset_index(level=0)


def _squares(store: xr.Dataset, lost_error: float) -> xr.DataArray:
    """`(run, cycle, case)` with the cases' settings. NaN only after the end of a shorter case."""
    last = [case.get("cycles") or np.inf for case in settings_of(store)["cases"]]
    squares = all_run_squares(store, lost_error).reset_coords(drop=True).drop_vars("case")
    squares = squares.where(squares["cycle"] <= xr.DataArray(last, dims="case"))
    return squares.assign_coords({n: ("case", v) for n, v in case_settings(store).items()})


def _joined(stores: Iterable[xr.Dataset], lost_error: float, where: Where) -> xr.DataArray:
    """The cases of all the stores that lie in the ranges. Runs that a case lacks are NaN."""
    squares = xr.concat([_squares(store, lost_error) for store in stores], "case", join="outer")
    settings = pd.DataFrame({name: squares[name] for name in SETTINGS})
    chosen = squares.isel(case=places_where(settings, where))
    return chosen.dropna("cycle", how="all").dropna("run", how="all")


def _with_next(values: xr.DataArray) -> Array:
    swept = values.to_numpy()
    return np.append(swept, 2 * swept[-1] - swept[-2])
