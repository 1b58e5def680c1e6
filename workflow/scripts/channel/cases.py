"""The cases of the channel's experiments, and their errors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from exhibits import Stores
from numpy.typing import ArrayLike

from letkf_core.errors import InputError
from letkf_core.studies.estimates import Estimate, bootstrap
from letkf_core.studies.stores.store import settings_of

# An experiment's name, or {name: {dotted setting: value}} for some of its cases.
Choice = str | dict[str, dict[str, Any]]

PV = tuple(f"pv@{level}" for level in range(1, 6))
MID_LEVEL_PV = "pv@3"
CYCLES_PER_DAY = 2
CYCLES_PER_BLOCK = 20  # Ten days, or three doubling times of the errors.


@dataclass(frozen=True)
class Case:
    """One case of an experiment, with its resolved settings.

    Given the `nature` run, a run that blew up has the error of the climate's mean from then on, and
    at most that on its way there. Without it, such a run has an infinite error.
    """

    data: xr.Dataset
    settings: dict[str, Any]
    nature: xr.Dataset | None = None

    def __getitem__(self, dotted: str) -> Any:
        """A setting, or None if the case lacks it."""
        part: Any = self.settings
        for key in dotted.split("."):
            part = (part or {}).get(key)
        return part

    @property
    def diverged(self) -> bool:
        return self.lost > 0

    @property
    def lost(self) -> int:
        """The number of runs that blew up or were stopped."""
        return int(self.data["diverged_at"].count())

    @cached_property
    def _climate_variance(self) -> xr.DataArray:
        """Of each field in time, as a mean over the channel and the runs."""
        assert self.nature is not None
        truth = self.nature["truth"].isel(step=slice(None, None, CYCLES_PER_BLOCK // 2))
        return truth.var("step").mean(("run", "y", "x"))

    def days(self, cycles: ArrayLike) -> Any:
        """The days since this case started."""
        return (np.asarray(cycles) - (self["start.cycle"] or 0)) / CYCLES_PER_DAY

    def series(self, fields: Sequence[str] = PV, score: str = "analysis_rmse") -> xr.DataArray:
        """The RMS of a score over `fields`, as `(run, cycle)`."""
        squares = self.data[score].sel(field=list(fields)) ** 2
        mean = squares.mean("field", skipna=False)
        if self.diverged and self.nature is not None and score.endswith("_rmse"):
            climate = float(self._climate_variance.sel(field=list(fields)).mean())
            mean = mean.where(self.data["diverged_at"].isnull() | (mean <= climate), climate)
        return mean**0.5

    def scored(self, values: xr.DataArray, diverged: float = np.inf) -> xr.DataArray:
        """`(run, cycle, ...)` after the burn-in, and `diverged` for a run that did.

        Infinity suits an error. Anything else, such as a correlation, needs NaN.
        """
        kept = values.sel(cycle=values["cycle"] > self["burn_in"])
        held = self.data["diverged_at"].isnull()
        return kept.where(held, diverged).transpose("run", "cycle", ...)

    def squares(self, fields: Sequence[str] = PV, score: str = "analysis_rmse") -> xr.DataArray:
        squares = self.series(fields, score) ** 2
        if self.nature is None:
            return self.scored(squares)
        return squares.sel(cycle=squares["cycle"] > self["burn_in"]).transpose("run", "cycle")

    def recorded(self, name: str, **coordinates: Any) -> xr.DataArray:
        """A diagnostic along `coordinates`; NaN if the run diverged before recording it."""
        if name not in self.data and not self.diverged:
            raise InputError(f"an experiment lacks {name}; add the diagnostic that records it")
        if name in self.data:
            return self.data[name].reindex(coordinates)
        coordinates = {"run": self.data["run"].to_numpy(), **coordinates}
        return xr.DataArray(np.nan, coordinates, list(coordinates))

    def snapshot(self, name: str, cycle: int, field: str = MID_LEVEL_PV) -> xr.DataArray:
        """A map from the first run."""
        where = {"snapshot": [cycle], "snapshot_field": [field], **self.axes}
        return self.recorded(name, **where).isel(run=0, snapshot=0, snapshot_field=0)

    def increment(self, cycle: int) -> xr.DataArray:
        return self.snapshot("analysis_mean", cycle) - self.snapshot("background_mean", cycle)

    def background_error(self, cycle: int) -> xr.DataArray:
        return self.snapshot("background_mean", cycle) - self.snapshot("truth", cycle)

    @property
    def axes(self) -> dict[str, Any]:
        return {name: self.data[name].to_numpy() for name in ("y", "x")}


def is_nature(name: str) -> bool:
    return name.endswith(".nature")


def cases(stores: Stores, choice: Choice) -> list[Case]:
    ((name, wanted),) = ({choice: {}} if isinstance(choice, str) else choice).items()
    if name not in stores:
        raise InputError(f"{name!r} must be listed in `uses`, which has {', '.join(stores)}")
    every = enumerate(settings_of(stores[name])["cases"])
    nature = next((store for key, store in stores.items() if is_nature(key)), None)
    found = [Case(stores[name].isel(case=number), settings, nature) for number, settings in every]
    found = [case for case in found if all(case[key] == wanted[key] for key in wanted)]
    if not found:
        raise InputError(f"{name} has no case with {wanted}")
    return found


def first(stores: Stores, choice: Choice) -> Case:
    return cases(stores, choice)[0]


def estimate(statistic: Callable[..., Any], *series: xr.DataArray) -> Estimate:
    """A paired block bootstrap over the times that all `series`, `(run, time, ...)`, share."""
    shared = xr.align(*series, join="inner")
    times = shared[0][shared[0].dims[1]].to_numpy()
    if len(times) == 0:
        return Estimate(np.nan, np.nan, np.nan)
    blocks = len(shared[0]) * max(round((np.ptp(times) + 1) / CYCLES_PER_BLOCK), 2)
    return bootstrap(statistic, *shared, blocks=blocks)


def positive(statistic: Callable[..., Any], *series: xr.DataArray) -> Estimate:
    """`estimate` in logarithms, or the widened interval of a large error could reach below zero."""
    return Estimate(*np.exp(estimate(lambda *means: np.log(statistic(*means)), *series)).tolist())


def rms(squares: xr.DataArray) -> Estimate:
    return positive(np.sqrt, squares)
