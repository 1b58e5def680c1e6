"""Time means with their uncertainty, from the scores in a store."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import ndtr, stdtrit

RESAMPLES = 1000


class Estimate(NamedTuple):
    """A measured value and its 95% interval."""

    measured: float
    low: float
    high: float


def squared_error(store: xr.Dataset, score: str = "analysis_rmse") -> xr.DataArray:
    """A score squared after the burn-in, `(run, cycle, case, ...)`; infinite if diverged."""
    squares = store[score].sel(cycle=store["cycle"] > store["burn_in"].max()) ** 2
    return squares.where(store["diverged_at"].isnull(), np.inf).transpose("run", "cycle", ...)


def bootstrap(statistic: Callable[..., Any], *series: ArrayLike, blocks: int = 10) -> Estimate:
    """`statistic` of the means of `series`, each `(run, cycle, ...)`, by a block bootstrap.

    Runs are cut in time until there are at least `blocks` pieces; each should be longer than the
    memory of the series. All series are resampled together, so comparisons are paired. NaN
    entries do not count. The percentiles are widened for the small number of blocks, as a
    t-interval is (Hesterberg 2015).
    """
    arrays = [np.asarray(values, dtype=float) for values in series]
    runs = len(arrays[0])
    pieces = max(min(-(-blocks // runs), *(values.shape[1] for values in arrays)), 1)
    totals = [_block_totals(values, pieces) for values in arrays]
    count = runs * pieces

    def evaluate(chosen: Any) -> float:
        with np.errstate(invalid="ignore", divide="ignore"):
            means = [total[chosen].sum(0) / known[chosen].sum(0) for total, known in totals]
            return float(statistic(*means))

    measured = evaluate(slice(None))
    if count < 2:
        return Estimate(measured, np.nan, np.nan)
    draws = np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
    tail = ndtr(np.sqrt(count / (count - 1)) * stdtrit(count - 1, 0.025))
    values = [evaluate(chosen) for chosen in draws]
    low, high = np.quantile(values, [tail, 1 - tail], method="inverted_cdf")
    return Estimate(measured, float(low), float(high))


def _block_totals(values: np.ndarray[Any, Any], pieces: int) -> tuple[Any, Any]:
    parts = [part for run in values for part in np.array_split(run, pieces)]
    totals = np.array([np.nansum(part, axis=0) for part in parts])
    return totals, np.array([(~np.isnan(part)).sum(axis=0) for part in parts])
