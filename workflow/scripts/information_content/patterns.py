"""Information content and real impact as sections, and how well they agree."""

import numpy as np
import xarray as xr
from exhibits import Stores
from speedy_studies import scores
from speedy_studies.scores import BLOCKS

from letkf_core.arrays import Array
from letkf_core.studies.estimates import Estimate, bootstrap


def content(store: xr.Dataset, variable: str) -> xr.DataArray:
    """The dense sites' self-sensitivities, summed around each circle of latitude that has any."""
    if "candidate" in store.dims:
        chosen = store.isel(case=0).sel(candidate=variable)
        values, count = chosen["candidate_information_content"], chosen["candidate_count"]
    elif "group" in store.dims:
        chosen = store.isel(case=0).sel(group="dense")
        values, count = chosen["information_content"], chosen["observation_count"]
    else:  # The run diverged during the burn-in.
        return scores.zonal_rmse(store, variable)
    summed, sites = (scores.by_level(x, variable).mean("run").sum("lon") for x in (values, count))
    return summed.where(sites > 0, drop=True).transpose("level", "lat")


def correlation(stores: Stores, variable: str, content_from: str) -> Estimate:
    """Over levels and latitudes, weighted by area. `stores` lists the run with fewer sites first.

    The interval resamples the errors in time; the information content is its time mean.
    """
    pattern = content(stores[content_from], variable)
    points = {"level": pattern["level"], "lat": pattern["lat"]}
    series = [scores.zonal_squares(store, variable).sel(points) for store in stores.values()]
    if any(store["diverged_at"].notnull().any() for store in stores.values()):
        return Estimate(np.nan, np.nan, np.nan)
    known = pattern.notnull().to_numpy()
    area = np.broadcast_to(np.cos(np.radians(pattern["lat"].to_numpy())), pattern.shape)[known]
    values = pattern.to_numpy()[known]

    def pattern_correlation(fewer: Array, more: Array) -> float:
        covariance = np.cov(values, (np.sqrt(fewer) - np.sqrt(more))[known], aweights=area)
        return float(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]))

    return bootstrap(pattern_correlation, *series, blocks=BLOCKS)
