"""Claims for studies that stop a run when it diverges. Such a run has an infinite error."""

import numpy as np
import xarray as xr
from exhibits import Stores
from letkf_basics.errors import case_settings, cases_where, squares

from letkf_core.studies.estimates import Estimate, bootstrap


def rmse(stores: Stores, where: dict[str, list[float]]) -> Estimate:
    return bootstrap(lambda mean: np.sqrt(mean.mean()), squares(_cases(stores, where)))


def share_diverged(stores: Stores, where: dict[str, list[float]]) -> Estimate:
    diverged = _cases(stores, where)["diverged_at"].notnull().transpose("run", "case")
    return bootstrap(np.mean, diverged.to_numpy()[:, None])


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
