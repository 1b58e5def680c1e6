"""From whatever a caller gives, paths or xarray objects, to a dataset."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from letkf_core.errors import InputError
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.ensembles.source import PathLike, Source, expand, open_file

EnsembleLike = xr.Dataset | xr.DataArray | PathLike | Sequence[PathLike] | Source


def open_ensemble(
    given: EnsembleLike,
    axes: Mapping[str, str | None] | None,
    period: Mapping[str, float] | None,
    grid: xr.Dataset | None = None,
) -> tuple[xr.Dataset, Layout]:
    if isinstance(given, Source):
        return given.dataset, given.layout
    if paths := _paths(given):
        # Dask opens the files again when it needs them.
        with Source(paths, axes, period, grid) as source:
            return _with_dates(source.dataset), source.layout
    dataset = _dataset(given)
    return dataset, Layout.of(dataset, axes, period, grid)


def open_state(
    given: EnsembleLike,
    axes: Mapping[str, str | None] | None,
    period: Mapping[str, float] | None,
    grid: xr.Dataset | None = None,
) -> xr.Dataset:
    """A dataset that need not have members."""
    if not (paths := _paths(given)):
        return _dataset(given)
    if len(files := expand(paths)) > 1:
        return open_ensemble(files, axes, period, grid)[0]
    with open_file(files[0])[0] as dataset:
        return dataset


def _with_dates(dataset: xr.Dataset) -> xr.Dataset:
    try:
        return xr.decode_cf(dataset, mask_and_scale=False)
    except (ValueError, OverflowError):  # Such as months, which have no fixed length.
        return dataset


def _paths(given: Any) -> list[PathLike]:
    entries = list(given) if isinstance(given, list | tuple) else [given]
    return entries if all(isinstance(entry, str | os.PathLike) for entry in entries) else []


def _dataset(given: Any) -> xr.Dataset:
    if isinstance(given, xr.DataArray):
        if given.name is None:
            raise InputError("the array needs a name, for the column 'variable' to refer to")
        given = given.to_dataset()
    if not isinstance(given, xr.Dataset):
        raise InputError(
            f"an ensemble must be an xarray Dataset or a path, got {type(given).__name__}; for "
            "NumPy arrays there is letkf_core.analyse"
        )
    coded = {"scale_factor", "add_offset", "_FillValue", "missing_value"}
    if any(coded & set(variable.attrs) for variable in given.data_vars.values()):
        return xr.decode_cf(given, decode_times=False, decode_timedelta=False)
    return given
