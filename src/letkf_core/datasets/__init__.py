"""The `letkf` command from Python, on xarray and pandas objects. See docs/own-data.md."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from letkf_core.datasets.choice import (
    OF_IMPACT,
    OF_TARGET,
    check_coupling,
    check_levels,
    check_network,
    chosen_method,
)
from letkf_core.datasets.filtering import update
from letkf_core.datasets.impacts import impact_table
from letkf_core.datasets.result import DatasetAnalysis
from letkf_core.datasets.rows import TableLike, as_sites, as_table
from letkf_core.datasets.screening import Screened, screen
from letkf_core.datasets.targets import target_table
from letkf_core.errors import InputError
from letkf_core.filters.method import Method
from letkf_core.io.ensembles.alignment import in_member_order
from letkf_core.io.ensembles.layout import Layout, is_packed
from letkf_core.io.ensembles.opening import EnsembleLike, open_ensemble, open_state
from letkf_core.io.ensembles.source import Source
from letkf_core.io.tables.table import Table
from letkf_core.observations.quantities import HUMIDITY

__all__ = ["DatasetAnalysis", "analyse", "impact", "target"]


def analyse(
    ensemble: EnsembleLike,
    observations: TableLike,
    *,
    radius: float | None = None,
    vertical_radius: float | None = None,
    inflation: float = 1.0,
    stride: int = 1,
    rtps: float = 0.0,
    gross_error: float | None = None,
    predicted: ArrayLike | None = None,
    rename: Mapping[str, str | None] | None = None,
    error_std: Mapping[str, float | str] | None = None,
    units: Mapping[str, str] | None = None,
    max_flag: float | None = None,
    axes: Mapping[str, str | None] | None = None,
    period: Mapping[str, float] | None = None,
    method: str | type = "letkf",
    seed: int = 0,
    **options: Any,
) -> DatasetAnalysis:
    """Update `ensemble` with a table of `observations`. Neither is modified.

    Args:
        ensemble: A dataset, a named array, or the path or paths of NetCDF or Zarr files.
        observations: A data frame with `variable`, `value`, `error_std` and the coordinates, or
            with a column for each variable; a CF dataset; or the path of a file in one of the
            formats of docs/observation-files.md.
        radius: Where the Gaspari-Cohn taper reaches zero: in km on the sphere, or else in the
            units of the axes. For another taper, give `localization` in its place.
        vertical_radius: The same in the vertical: in ln p on pressure levels, or else in the
            levels' units. Without it a column shares its weights.
        inflation: Multiplies the background covariance where there are local observations.
        stride: Solve at every n-th point of each horizontal axis, and interpolate the weights.
        rtps: Relaxation to the prior spread, from 0 to 1.
        gross_error: Leave out observations whose departure exceeds this many times
            √(error_std² + spread²).
        predicted: Your own H of each member, `(member, row)`. A row that is NaN for all members
            is interpolated as usual.
        rename: New names for the observations' columns and variables, such as `{"sigma":
            "error_std", "*_TEMPERATURE": "t"}`. None leaves a variable out.
        error_std: The error of each variable's observations, in place of the file's: a number,
            or a text with a unit, such as `"1.5 hPa"`.
        units: Of the observations' variables or columns, where the file lacks or misstates them.
        max_flag: Leave out observations whose quality flag is higher.
        axes: Names for any of `member`, `lat`, `lon`, `x`, `y`, `level` and `time` that are not
            found by themselves. None says that there is no such axis.
        period: The length of each Cartesian axis that wraps around.
        method: The filter, as for `letkf_core.analyse`; so is `seed`.
        options: The other options of `letkf_core.analyse`, such as `localization`, `coupling` and
            `rtpp`, and the method's own.

    Raises:
        InputError: For a bad argument or file, with its cause.
    """
    options |= {"radius": radius, "vertical_radius": vertical_radius, "inflation": inflation}
    chosen = chosen_method(method, options | {"stride": stride, "rtps": rtps})
    table = as_table(observations, rename, error_std, units, max_flag)
    dataset, layout = open_ensemble(ensemble, axes, period)
    screened = _screened(dataset, layout, table, chosen, predicted, gross_error)
    analysis = update(dataset, screened, chosen, seed)
    if not isinstance(ensemble, Source):  # The command packs the values itself, with a check.
        for name in filter(lambda name: is_packed(analysis[name]), layout.names):
            analysis.variables[name].encoding = {}
    return DatasetAnalysis(analysis, screened, chosen)


def impact(
    ensemble: EnsembleLike,
    observations: TableLike,
    *,
    earlier_forecast: EnsembleLike,
    verification: EnsembleLike,
    radius: float | None = None,
    forecast: EnsembleLike | None = None,
    analysis: EnsembleLike | None = None,
    norm: Mapping[str, float] | None = None,
    vertical_radius: float | None = None,
    inflation: float = 1.0,
    gross_error: float | None = None,
    predicted: ArrayLike | None = None,
    rename: Mapping[str, str | None] | None = None,
    error_std: Mapping[str, float | str] | None = None,
    units: Mapping[str, str] | None = None,
    max_flag: float | None = None,
    axes: Mapping[str, str | None] | None = None,
    period: Mapping[str, float] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The table with each observation's `impact` on a forecast's error; negative is a benefit.

    Give the arguments that are not listed here as `analyse` had them. The result's `attrs` hold
    the `norm`, and with `forecast` the actual `error_change`.

    Args:
        earlier_forecast: The forecast from the background `ensemble`, member by member. With
            `forecast`, only its mean counts and one state is enough.
        verification: The truth or an analysis at the forecast's time. An ensemble is averaged.
        forecast: The forecast from `analysis`, member by member. It selects the form of Kalnay et
            al. (2012) in place of that of Liu (2007).
        analysis: The analysis ensemble, for `forecast`.
        norm: The variables that count, with the weights of their squared errors. By default all
            that are verified count, each divided by its mean variance in the forecast ensemble.
    """
    options |= {"radius": radius, "vertical_radius": vertical_radius, "inflation": inflation}
    chosen = chosen_method("letkf", options, OF_IMPACT)
    if (forecast is None) != (analysis is None):
        raise InputError("forecast and analysis must be given together")
    table = as_table(observations, rename, error_std, units, max_flag)
    start, layout = open_ensemble(ensemble, axes, period)
    screened = _screened(start, layout, table, chosen, predicted, gross_error)
    efso, label = None, "earlier_forecast"
    if analysis is not None:
        start, own = open_ensemble(analysis, axes, period)
        if difference := layout.difference(own):
            raise InputError(f"analysis and the ensemble differ in {difference}")
        efso, label = (start, open_state(earlier_forecast, axes, period)), "forecast"
    members, later = open_ensemble(earlier_forecast if forecast is None else forecast, axes, period)
    members = in_member_order(label, members, later, start, layout.member)
    truth = open_state(verification, axes, period)
    return impact_table(screened, chosen, members, later, truth, norm, efso)


def target(
    ensemble: EnsembleLike,
    *,
    observe: Mapping[str, float],
    radius: float | None = None,
    count: int = 1,
    candidates: TableLike | None = None,
    rename: Mapping[str, str | None] | None = None,
    units: Mapping[str, str] | None = None,
    min_distance: float = 0.0,
    shortlist: int = 1000,
    norm: Mapping[str, float] | None = None,
    vertical_radius: float | None = None,
    axes: Mapping[str, str | None] | None = None,
    period: Mapping[str, float] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """One by one, the sites whose observations would shrink the ensemble's variance most.

    With several times, a site measures at the first, and the variance counts at the last. The
    arguments that are not listed here are those of `analyse`.

    Args:
        observe: The variables that a site measures on all their levels, with their `error_std`.
        count: How many sites to propose.
        candidates: A table of possible sites, a file of observations, or the IGRA list. By
            default every grid point.
        min_distance: Between the sites, in the units of `radius`.
        shortlist: For each site, try this many candidates with the largest spread.
        norm: The variables that count, with the weights of their variances. By default all count,
            each divided by its mean variance.
    """
    options |= {"radius": radius, "vertical_radius": vertical_radius}
    chosen = chosen_method("letkf", options, OF_TARGET)
    dataset, layout = open_ensemble(ensemble, axes, period)
    check_levels(chosen, layout)
    check_coupling(chosen, layout, ())
    sites = None if candidates is None else as_sites(candidates, layout, rename, units)
    return target_table(
        dataset, layout, observe, chosen, count, sites, min_distance, shortlist, norm
    )


def _screened(
    dataset: xr.Dataset,
    layout: Layout,
    table: Table,
    method: Method,
    predicted: ArrayLike | None,
    gross_error: float | None,
) -> Screened:
    check_levels(method, layout)
    screened = screen(dataset, layout, table, predicted, gross_error)
    if method["coupling"]:
        check_coupling(method, layout, {*HUMIDITY, *screened.operator.variable})
    check_network(method, layout, screened.observations())
    return screened
