"""What a run keeps for its store."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError

_TAKEN = {"hours", "diverged_at", "burn_in"} | {
    f"{stage}_{score}" for stage in ("background", "analysis") for score in ("rmse", "spread")
}


@dataclass
class _Series:
    dims: tuple[str, ...]
    units: str
    cycles: list[int] = field(default_factory=list)
    values: list[Array] = field(default_factory=list)


@dataclass
class _Mean:
    dims: tuple[str, ...]
    units: str
    total: Array
    count: Array


class Records:
    """Time series, time means and coordinates by name."""

    def __init__(self) -> None:
        self._series: dict[str, _Series] = {}
        self._means: dict[str, _Mean] = {}
        self.coordinates: dict[str, Any] = {}

    def add(
        self,
        name: str,
        cycle: int,
        value: ArrayLike,
        dims: tuple[str, ...] = (),
        units: str = "1",
        time: str = "cycle",
    ) -> None:
        """Append to a series. One that skips most cycles should name its own `time` dimension."""
        if name not in self._series:
            _check_dims(name, np.ndim(value), dims)
            self._series[name] = _Series((time, *dims), units)
        series = self._series[name]
        series.cycles.append(cycle)
        series.values.append(np.array(value))

    def average(
        self, name: str, value: ArrayLike, dims: tuple[str, ...] = (), units: str = "1"
    ) -> None:
        """Add to a time mean. NaN entries do not count."""
        values = np.asarray(value)
        if name not in self._means:
            _check_dims(name, values.ndim, dims)
            self._means[name] = _Mean(dims, units, np.zeros(values.shape), np.zeros(values.shape))
        mean, known = self._means[name], ~np.isnan(values)
        mean.total += np.where(known, values, 0)
        mean.count += known

    def dataset(self) -> xr.Dataset:
        arrays = {
            name: xr.DataArray(
                np.array(s.values), {s.dims[0]: s.cycles}, s.dims, attrs={"units": s.units}
            )
            for name, s in self._series.items()
        }
        for name, mean in self._means.items():
            values = mean.total / np.where(mean.count > 0, mean.count, np.nan)
            arrays[name] = xr.DataArray(values, dims=mean.dims, attrs={"units": mean.units})
        aligned = xr.align(*arrays.values(), join="outer", copy=False)
        return xr.Dataset(dict(zip(arrays, aligned, strict=True)), self.coordinates)


def _check_dims(name: str, axes: int, dims: tuple[str, ...]) -> None:
    if name in _TAKEN:
        raise InputError(f"the record {name!r} is one that every store has; choose another name")
    if axes != len(dims):
        raise InputError(f"the record {name!r} has {axes} axes, so dims must name as many: {dims}")


def stack(datasets: list[xr.Dataset], dim: str) -> xr.Dataset:
    """Join along a new `dim`. What one lacks, such as cycles after divergence, becomes NaN."""
    indexed = [
        data.assign_coords({d: np.arange(n) for d, n in data.sizes.items() if d not in data.coords})
        for data in datasets
    ]
    joined = xr.concat(
        indexed, dim, data_vars="all", coords="minimal", compat="override", join="outer"
    )
    return joined.assign_coords({dim: np.arange(len(datasets))})
