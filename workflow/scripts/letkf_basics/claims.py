"""The measures behind this study's claims. A diverged run has an infinite error."""

import numpy as np
import xarray as xr
from exhibits import Stores
from letkf_basics.errors import case_settings, squares

from letkf_core.errors import InputError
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
    """The cases of the one store whose settings lie in the ranges of `where`."""
    (store,) = stores.values()
    settings = case_settings(store)
    chosen = np.ones(len(settings), dtype=bool)
    for name, (low, high) in where.items():
        chosen &= settings[name].between(low, high).to_numpy()
    if not chosen.any():
        raise InputError(f"a claim needs a case with settings in {where}, but the sweep has none")
    return store.isel(case=np.flatnonzero(chosen))
