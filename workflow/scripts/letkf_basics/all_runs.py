"""Claims and tables that score as Harlim and Hunt do: over all runs, with none stopped.

`lost_error` is what a run counts as once its model has blown up.
"""

import numpy as np
import pandas as pd
import xarray as xr
from exhibits import Stores
from letkf_basics.errors import case_settings, cases_where
from lorenz40.all_runs import all_run_squares

from letkf_core.arrays import Array
from letkf_core.studies.estimates import Estimate, bootstrap

Where = dict[str, list[float]]
# A run has lost the truth when it is worse than the observations for 25 days on end.
OBSERVATION_ERROR, LOST_CYCLES = 1.0, 100


def rmse(stores: Stores, where: Where, lost_error: float) -> Estimate:
    (store,) = stores.values()
    squares = all_run_squares(cases_where(store, where), lost_error)
    return bootstrap(lambda mean: np.sqrt(mean.mean()), squares)


def rmse_ratio(stores: Stores, of: Where, over: Where, lost_error: float) -> Estimate:
    """Of the cases `of` in the first store, over the cases `over` in the last."""
    first, last = (list(stores.values())[place] for place in (0, -1))
    return bootstrap(
        lambda above, below: np.sqrt(above.mean() / below.mean()),
        all_run_squares(cases_where(first, of), lost_error),
        all_run_squares(cases_where(last, over), lost_error),
    )


def least_sufficient(
    stores: Stores, setting: str, rmse_at_most: float, lost_error: float
) -> Estimate:
    """The least value of `setting` that reaches the error, or one step beyond the sweep."""
    (store,) = stores.values()
    values = case_settings(store)[setting].to_numpy(float)
    beyond = 2 * np.sort(values)[-1] - np.sort(values)[-2]

    def least(squares: Array) -> float:
        return float(values[np.sqrt(squares) <= rmse_at_most].min(initial=beyond))

    return bootstrap(least, all_run_squares(store, lost_error))


def error_table(store: xr.Dataset, lost_error: float) -> pd.DataFrame:
    """For each case, the RMSE of all runs and of the median one, and how many lost the truth."""
    table, squares = case_settings(store), all_run_squares(store, lost_error).compute()
    table[["rmse", "low", "high"]] = [
        bootstrap(np.sqrt, squares[..., case]) for case in range(len(table))
    ]
    window = min(LOST_CYCLES, squares.sizes["cycle"])
    recent = (squares**0.5).rolling(cycle=window).mean()
    return table.assign(
        diverged=(recent > OBSERVATION_ERROR).any("cycle").sum("run"),
        runs=squares.sizes["run"],
        median_run=(squares.mean("cycle") ** 0.5).median("run"),
    )
