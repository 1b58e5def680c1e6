"""Claims for studies that stop a run when it diverges. Such a run has an infinite error."""

import numpy as np
import xarray as xr
from exhibits import Stores
from letkf_basics.errors import case_settings, cases_where, squares
from scipy.special import ndtri

from letkf_core.studies.estimates import Estimate, bootstrap


def rmse(stores: Stores, where: dict[str, list[float]]) -> Estimate:
    return bootstrap(lambda mean: np.sqrt(mean.mean()), squares(_cases(stores, where)))


def share_diverged(stores: Stores, where: dict[str, list[float]]) -> Estimate:
    """With Wilson's interval, which keeps a width when all runs diverge, or none.

    The cases of a run share its truth, so together they count as one trial.
    """
    diverged = _cases(stores, where)["diverged_at"].notnull()
    share, weight = float(diverged.mean()), ndtri(0.975) ** 2 / diverged.sizes["run"]
    half = np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    low, high = (share + weight / 2 + np.array([-half, half])) / (1 + weight)
    return Estimate(share, float(np.clip(low, 0, share)), float(np.clip(high, share, 1)))


def members_needed(stores: Stores, rmse_at_most: float) -> Estimate:
    """The smallest ensemble of the sweep that reaches the error; infinite if none does."""
    (store,) = stores.values()
    members = case_settings(store)["members"].to_numpy(float)
    return bootstrap(
        lambda mean: members[np.sqrt(mean) <= rmse_at_most].min(initial=np.inf), squares(store)
    )


def last_over_first(stores: Stores) -> Estimate:
    (store,) = stores.values()
    return bootstrap(lambda mean: np.sqrt(mean[-1] / mean[0]), squares(store))


def _cases(stores: Stores, where: dict[str, list[float]]) -> xr.Dataset:
    (store,) = stores.values()
    return cases_where(store, where)
