"""Time means with their uncertainty, from the scores in a store."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import ndtr, stdtrit

from letkf_core.arrays import Array

OfBlocks = Callable[[Any], float]

RESAMPLES = 1000
# The resamples reach this many standard deviations. A wider interval is stretched from there.
REACH = 2.5
# The memory of a series is measured on this many slices of each block.
SLICES = 4
# A resample that misses every block of a short case has no value. Up to this share are left out.
# More are empty if a case has under four of many blocks, and those are too few for an interval.
MOST_EMPTY = 0.025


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

    Runs are cut in time until there are at least `blocks` pieces. All series are resampled
    together, so comparisons are paired. NaN entries do not count. The interval is widened for the
    small number of blocks, as a t-interval is (Hesterberg 2015), and again where the series
    remembers more than a block. That of a short series can then pass the statistic's own limits.
    """
    arrays = [np.asarray(values, dtype=float) for values in series]
    runs, cycles = len(arrays[0]), min(values.shape[1] for values in arrays)
    pieces = max(min(-(-blocks // runs), cycles), 1)
    evaluate, count = _of_blocks(statistic, arrays, pieces), runs * pieces
    measured = evaluate(slice(None))
    if count < 2:
        return Estimate(measured, np.nan, np.nan)
    width = np.sqrt(count / (count - 1)) * stdtrit(count - 1, 0.975)
    if pieces > 1:
        slices = min(SLICES * pieces, cycles)
        by_slice = _influence(_of_blocks(statistic, arrays, slices), runs * slices)
        width = max(width, _width_with_memory(by_slice.reshape(runs, slices), evaluate, count))
    draws = np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
    tail = ndtr(-min(width, REACH))
    resampled = np.array([evaluate(draw) for draw in draws])
    if (is_empty := np.isnan(resampled)).mean() <= MOST_EMPTY:
        resampled = resampled[~is_empty]
    ends = np.quantile(resampled, [tail, 1 - tail], method="inverted_cdf")
    if width > REACH and np.isfinite(measured):
        ends = measured + (ends - measured) * width / REACH
    return Estimate(measured, float(ends[0]), float(ends[1]))


def root_mean(squares: ArrayLike, blocks: int = 10) -> Estimate:
    """The RMS from `squares`, `(run, cycle)`."""
    return not_negative(bootstrap(np.sqrt, squares, blocks=blocks))


def not_negative(estimate: Estimate) -> Estimate:
    """For an error, whose interval would reach below zero if it is stretched far."""
    return estimate._replace(low=float(np.maximum(estimate.low, 0)))


def _of_blocks(statistic: Callable[..., Any], arrays: list[Array], pieces: int) -> OfBlocks:
    """The statistic as a function of the blocks that count, with `pieces` of them in a run."""
    totals = [_block_totals(values, pieces) for values in arrays]

    def evaluate(chosen: Any) -> float:
        with np.errstate(invalid="ignore", divide="ignore"):
            means = [total[chosen].sum(0) / known[chosen].sum(0) for total, known in totals]
            return float(statistic(*means))

    return evaluate


def _block_totals(values: Array, pieces: int) -> tuple[Array, Array]:
    parts = [part for run in values for part in np.array_split(run, pieces)]
    totals = np.array([np.nansum(part, axis=0) for part in parts])
    return totals, np.array([(~np.isnan(part)).sum(axis=0) for part in parts])


def _influence(evaluate: OfBlocks, count: int) -> Array:
    """By the jackknife, a series whose mean varies as the statistic does; zeros if it has none."""
    without = np.array([evaluate(np.arange(count) != block) for block in range(count)])
    if not np.isfinite(without).all() or np.allclose(without, without[0], rtol=1e-12, atol=0):
        return np.zeros(count)
    return np.asarray((count - 1) * (without.mean() - without))


def _width_with_memory(by_slice: Array, evaluate: OfBlocks, count: int) -> float:
    """Half a t-interval for red noise, in standard deviations of the resampled statistic."""
    variance, resampled = by_slice.var(), _influence(evaluate, count).var() / count
    if variance == 0 or resampled == 0:
        return 0.0
    runs, size = len(by_slice), by_slice.size
    lagged = 1 - np.mean(np.diff(by_slice) ** 2) / (2 * variance)
    # Taking out a sample's own mean lowers its autocorrelation r by about (1 + r) / n.
    lagged = np.clip(lagged + (1 + lagged) / size, 0, 1)
    independent = max(size * (1 - lagged) / (1 + lagged), runs, 2)
    freedom = independent - 1
    return float(stdtrit(freedom, 0.975) * np.sqrt(variance / freedom / resampled))
