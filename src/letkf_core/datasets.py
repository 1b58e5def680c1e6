"""The `letkf` command from Python, on xarray and pandas objects. See docs/own-data.md."""

import os
from collections.abc import Mapping, Sequence

import xarray as xr
from numpy.typing import ArrayLike

from letkf_core.errors import InputError, positive
from letkf_core.files.analysis import DatasetAnalysis
from letkf_core.files.filtering import Settings, update
from letkf_core.files.layout import Layout
from letkf_core.files.rows import TableLike, as_table
from letkf_core.files.screening import screen
from letkf_core.files.source import PathLike, Source

__all__ = ["DatasetAnalysis", "analyse"]

EnsembleLike = xr.Dataset | xr.DataArray | PathLike | Sequence[PathLike] | Source


def analyse(
    ensemble: EnsembleLike,
    observations: TableLike,
    *,
    radius: float,
    vertical_radius: float | None = None,
    inflation: float = 1.0,
    stride: int = 1,
    rtps: float = 0.0,
    gross_error: float | None = None,
    predicted: ArrayLike | None = None,
    axes: Mapping[str, str | None] | None = None,
    period: Mapping[str, float] | None = None,
) -> DatasetAnalysis:
    """Update `ensemble` with a table of `observations`. Neither is modified.

    Args:
        ensemble: A dataset, a named array, or the path or paths of NetCDF or Zarr files.
        observations: A data frame, or the path of a table, with `variable`, `value`, `error_std`
            and the coordinates.
        radius: Where the Gaspari-Cohn taper reaches zero: in km on the sphere, or else in the
            units of the axes.
        vertical_radius: The same in the vertical: in ln p on pressure levels, or else in the
            levels' units. Without it a column shares its weights.
        inflation: Multiplies the background covariance where there are local observations.
        stride: Solve at every n-th point of each horizontal axis, and interpolate the weights.
        rtps: Relaxation to the prior spread, from 0 to 1.
        gross_error: Leave out observations whose departure exceeds this many times
            √(error_std² + spread²).
        predicted: Your own H of each member, `(member, row)`. A row that is NaN for all members
            is interpolated as usual.
        axes: Names for any of `member`, `lat`, `lon`, `x`, `y`, `level` and `time` that are not
            found by themselves. None says that there is no such axis.
        period: The length of each Cartesian axis that wraps around.

    Raises:
        InputError: For a bad argument or file, with its cause.
    """
    settings = Settings(radius, vertical_radius, inflation, stride, rtps)
    if gross_error is not None:
        positive("gross_error", gross_error)
    table = as_table(observations)
    dataset, layout = _opened(ensemble, axes, period)
    settings.check_levels(layout)
    screened = screen(dataset, layout, table, predicted, gross_error)
    used = screened.observations()
    settings.check_network(layout, used)
    analysis = update(dataset, layout, used, screened.predicted[:, screened.used], settings)
    return DatasetAnalysis(analysis, screened, settings)


def _opened(
    ensemble: EnsembleLike,
    axes: Mapping[str, str | None] | None,
    period: Mapping[str, float] | None,
) -> tuple[xr.Dataset, Layout]:
    if isinstance(ensemble, str | os.PathLike):
        ensemble = [ensemble]
    if isinstance(ensemble, list | tuple) and all(
        isinstance(p, str | os.PathLike) for p in ensemble
    ):
        # Dask opens the files again when it needs them.
        with Source(ensemble, axes, period) as source:
            return xr.decode_cf(source.dataset, mask_and_scale=False), source.layout
    if isinstance(ensemble, Source):
        return ensemble.dataset, ensemble.layout
    if isinstance(ensemble, xr.DataArray):
        if ensemble.name is None:
            raise InputError("ensemble needs a name, for the table's column 'variable' to refer to")
        ensemble = ensemble.to_dataset()
    if not isinstance(ensemble, xr.Dataset):
        raise InputError(
            f"ensemble must be an xarray Dataset or a path, got {type(ensemble).__name__}; for "
            "NumPy arrays there is letkf_core.analyse"
        )
    coded = {"scale_factor", "add_offset", "_FillValue", "missing_value"}
    if any(coded & set(variable.attrs) for variable in ensemble.data_vars.values()):
        ensemble = xr.decode_cf(ensemble, decode_times=False, decode_timedelta=False)
    return ensemble, Layout.of(ensemble, axes, period)
