"""Information content and real impact as sections, and how well they agree."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from exhibits import Stores
from speedy_studies import scores
from speedy_studies.scores import BLOCKS

from letkf_core.arrays import Array
from letkf_core.studies.estimates import Estimate, bootstrap

REGIONS = {"30–60°S": (-60, -30), "30°S–30°N": (-30, 30), "30–60°N": (30, 60)}
TROPIC, UPPER_LEVEL = 30, 510  # The upper tropics lie within this latitude, from this level up.
LEAST_CORRELATION = 0.5


def content(store: xr.Dataset, variable: str) -> xr.DataArray:
    """The dense sites' self-sensitivities, summed around each circle of latitude that has any."""
    return _content_by_run(store, variable).mean("run")


def _content_by_run(store: xr.Dataset, variable: str) -> xr.DataArray:
    if "candidate" in store.dims:
        chosen = store.isel(case=0).sel(candidate=variable)
        values, count = chosen["candidate_information_content"], chosen["candidate_count"]
    elif "group" in store.dims:
        chosen = store.isel(case=0).sel(group="dense")
        values, count = chosen["information_content"], chosen["observation_count"]
    else:  # Every run diverged during the burn-in.
        return scores.zonal_squares(store, variable).mean("cycle", skipna=False)
    summed, sites = (scores.by_level(x, variable).sum("lon", skipna=False) for x in (values, count))
    return summed.where(sites.max("run") > 0, drop=True).transpose("run", "level", "lat")


def correlation(stores: Stores, variable: str, content_from: str) -> Estimate:
    """Over levels and latitudes, weighted by area. `stores` lists the run with fewer sites first.

    The interval resamples the errors by run and in time. The content is stored as each run's time
    mean, so it is resampled with the runs alone.
    """
    return _of_patterns(lambda own, _: own, stores, variable, content_from, variable, True)


def skill(
    stores: Stores,
    variable: str,
    content_from: str,
    scored: str | None = None,
    upper_tropics: bool = True,
) -> Estimate:
    """`correlation` less what latitude alone achieves, or less `LEAST_CORRELATION` if that is more.

    The impact is that on `scored`, by default the observed variable.
    """

    def margin(own: float, of_latitude: float) -> float:
        return own - max(of_latitude, LEAST_CORRELATION)

    return _of_patterns(margin, stores, variable, content_from, scored, upper_tropics)


def _of_patterns(
    statistic: Callable[[float, float], float],
    stores: Stores,
    variable: str,
    content_from: str,
    scored: str | None,
    upper_tropics: bool,
) -> Estimate:
    """A statistic of the impact's correlations with the content and with latitude."""
    if any(store["diverged_at"].notnull().any() for store in stores.values()):
        return Estimate(np.nan, np.nan, np.nan)
    by_run, latitudes, series = _at_points(stores, variable, content_from, scored, upper_tropics)

    def of_means(pattern: Array, fewer: Array, more: Array) -> float:
        impact, predictors = np.sqrt(fewer) - np.sqrt(more), np.vstack([pattern, latitudes])
        return statistic(*with_content_and_latitude(impact, predictors))

    in_every_cycle = np.broadcast_to(by_run[:, None], series[0].shape)
    return bootstrap(of_means, in_every_cycle, *series, blocks=BLOCKS)


def compared(
    stores: Stores,
    variable: str,
    content_from: str,
    scored: str | None = None,
    upper_tropics: bool = True,
) -> tuple[Array, list[Array]]:
    """The content, latitude and its size at the points that count, and the squared errors there."""
    by_run, latitudes, series = _at_points(stores, variable, content_from, scored, upper_tropics)
    return np.vstack([np.nanmean(by_run, axis=0), latitudes]), series


def _at_points(
    stores: Stores, variable: str, content_from: str, scored: str | None, upper_tropics: bool
) -> tuple[Array, Array, list[Array]]:
    """As `compared`, with the content apart and as `(run, point)`."""
    by_run = _content_by_run(stores[content_from], variable)
    pattern = by_run.mean("run")
    if not upper_tropics:
        pattern = pattern.where((pattern["level"] > UPPER_LEVEL) | (abs(pattern["lat"]) > TROPIC))
    points = {"level": pattern["level"], "lat": pattern["lat"]}
    known = pattern.notnull().to_numpy()
    lat = np.broadcast_to(pattern["lat"].to_numpy(), pattern.shape)[known]
    series = [
        scores.zonal_squares(store, scored or variable).sel(points).to_numpy()[..., known]
        for store in stores.values()
    ]
    return by_run.to_numpy()[:, known], np.array([lat, np.abs(lat)]), series


def with_content_and_latitude(impact: Array, predictors: Array) -> tuple[float, float]:
    """The second is the best of latitude and distance from the equator, with either sign."""
    own, *trivial = correlations(impact, predictors, np.cos(np.radians(predictors[1])))
    return own, np.abs(trivial).max()


def correlations(pattern: Array, others: Array, area: Array) -> Array:
    covariance = np.cov(pattern, others, aweights=area)
    return np.asarray(covariance[0, 1:] / np.sqrt(covariance[0, 0] * np.diag(covariance)[1:]))


def in_region(store: xr.Dataset, region: str) -> xr.DataArray:
    """All observations' content on the levels where q is observed, `(run, field, lat, lon)`."""
    values = scores.recorded(store, "information_content", "field", "lat", "lon")
    humid_levels = values.isel(field=values["field_level"].to_numpy() > 300)
    return humid_levels.sel(lat=slice(*REGIONS[region]))


def lead_of_humidity(stores: Stores, regions: list[str]) -> Estimate:
    """The content of q over the most of u, v and T, in the region where that is least."""
    return _of_regions(lambda sums: np.min(sums[:, -1] / sums[:, :-1].max(1)), stores, regions)


def most_over_least(stores: Stores, region: str) -> Estimate:
    return _of_regions(lambda sums: sums.max() / sums.min(), stores, [region])


def _of_regions(
    statistic: Callable[[Array], float], stores: Stores, regions: list[str]
) -> Estimate:
    """A statistic of the content of u, v, T and q, `(region, variable)`.

    The store has only its time mean, so the interval resamples the runs, which are cut into sectors
    of longitude if they are fewer than `BLOCKS`.
    """
    (store,) = stores.values()
    if store["diverged_at"].notnull().any():
        return Estimate(np.nan, np.nan, np.nan)
    inside = [in_region(store, region) for region in regions]
    sums = np.array([[_by_meridian(values, name) for name in "uvTq"] for values in inside])
    return bootstrap(statistic, sums.transpose(2, 3, 0, 1), blocks=BLOCKS)


def _by_meridian(values: xr.DataArray, variable: str) -> Array:
    chosen = scores.by_level(values, variable)
    return chosen.sum(set(chosen.dims) - {"run", "lon"}).transpose("run", "lon").to_numpy()
