"""A search for the constants that give the channel the properties that the papers state."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, minimize
from scipy.stats import qmc

from letkf_core.arrays import Array
from letkf_core.errors import InputError, whole_number
from letkf_core.models.qg.climate import (
    CORRELATIONS,
    DOUBLING_DAYS,
    ERROR_SHARES,
    ERRORS,
    NEIGHBOURS,
    PROPERTIES,
)

# The constants that the papers leave open, and the range in which each is sought.
RANGES = {
    "jet_speed": (15.0, 60.0),
    "buoyancy_frequency": (0.8e-2, 1.6e-2),
    "relaxation_days": (5.0, 60.0),
    "diffusion": (5e14, 3e16),
}
# The stated correlations are of a filter's errors, which are too costly to search with. With the
# released constants, a bred vector's are higher than the LEKF's by this much.
BRED_EXCESS = 0.08
CORRELATION_TOLERANCE = 0.05
VARIABILITY_TOLERANCE = 0.2  # Of the logarithm. Wide, as observation errors can make up for it.
KEPT = 10  # The best trials so far, around which the next round is drawn.


def misfit(properties: Mapping[str, float]) -> float:
    """The sum of the squared gaps to the stated properties, each over its tolerance.

    The stated range of the errors' growth rate spans two tolerances each way.
    """
    fast, slow = (1 / days for days in DOUBLING_DAYS)
    gaps = [(properties["doublings_per_day"] - (fast + slow) / 2) / ((fast - slow) / 4)]
    for name, stated in zip(NEIGHBOURS, CORRELATIONS, strict=True):
        gaps.append((properties[name] - BRED_EXCESS - stated) / CORRELATION_TOLERANCE)
    for variable, error in ERRORS.items():
        ratio = properties[f"{variable}_variability"] * ERROR_SHARES[variable] / error
        gaps.append(np.log(ratio) / VARIABILITY_TOLERANCE)
    return float(np.nan_to_num(np.sum(np.square(gaps)), nan=np.inf))


def search(
    measure: Callable[[dict[str, float]], dict[str, float]],
    rounds: int,
    trials: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Every trial's round, constants, properties and misfit, by the cross-entropy method.

    `measure` gives the properties for some constants. The first round fills the `RANGES` of their
    logarithms. Each later one is drawn from a Gaussian fitted to the best trials, with twice their
    covariance, so that it does not close in too early.
    """
    whole_number("rounds", rounds)
    whole_number("trials", trials, minimum=KEPT)
    low, high = np.log(list(RANGES.values())).T
    points = qmc.scale(qmc.LatinHypercube(len(RANGES), seed=rng).random(trials), low, high)
    rows = []
    for number in range(rounds):
        for point in np.exp(np.clip(points, low, high)).tolist():
            constants = dict(zip(RANGES, point, strict=True))
            properties = measure(constants)
            rows.append({"round": number, **constants, **properties, "misfit": misfit(properties)})
        best = _best(pd.DataFrame(rows), KEPT)
        points = rng.multivariate_normal(best.mean(), 2 * best.cov(), trials, method="eigh")
    return pd.DataFrame(rows)


def chosen(tried: pd.DataFrame) -> dict[str, float]:
    """The constants of least misfit, to three figures.

    One trial's properties are noisy. So each is fitted, over the best quarter of the trials, as a
    plane in the logarithms of the constants, and the least misfit is sought among those trials.
    """
    points = _best(tried, max(len(tried) // 4, KEPT))
    terms = np.column_stack([np.ones(len(points)), points - points.mean()])
    planes = np.linalg.lstsq(terms, tried.loc[points.index, list(PROPERTIES)])[0]

    def fitted(offset: Array) -> float:
        values = np.maximum(planes[0] + offset @ planes[1:], 1e-6)  # `misfit` takes logarithms.
        return misfit(dict(zip(PROPERTIES, values, strict=True)))

    bounds = Bounds(terms[:, 1:].min(axis=0), terms[:, 1:].max(axis=0))
    best = np.exp(points.mean() + minimize(fitted, np.zeros(len(RANGES)), bounds=bounds).x)
    return {name: float(f"{value:.3g}") for name, value in best.items()}


def _best(tried: pd.DataFrame, count: int) -> pd.DataFrame:
    """The logarithms of the constants of the best trials."""
    stable = tried[np.isfinite(tried["misfit"])]
    if len(stable) <= len(RANGES):
        raise InputError(f"only {len(stable)} of {len(tried)} trials did not blow up")
    return np.log(stable.nsmallest(count, "misfit")[list(RANGES)])
