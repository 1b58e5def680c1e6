"""Filters and components as a user would write them, outside the package."""

import numpy as np
import xarray as xr

from letkf_core import LETKF
from letkf_core.studies.sources import Source


class Nudging:
    """Moves everything by a share of the mean departure. It names no option of the library."""

    def __init__(self, observations, grid, share: float = 0.5, radius: float = 7.0):
        self.share = share * 7 / radius

    def analyse(self, ensemble, predicted, value):
        return ensemble + self.share * (value - predicted).mean()


class Halfway(LETKF):
    """A subclass that hands its options on."""

    def analyse(self, ensemble, predicted, value, *, share: float = 0.5, **options):
        analysis = super().analyse(ensemble, predicted, value, **options).ensemble
        return ensemble + share * (analysis - ensemble)


class Reobserving:
    """The LETKF, on the predictions that it makes itself."""

    def __init__(self, observations, grid, localization=None):
        self.letkf = LETKF(observations, grid, localization=localization)

    def analyse(self, ensemble, predicted, value, *, operator):
        return self.letkf.analyse(ensemble, operator(ensemble + 1) - 1, value)


class Smoother:
    """Analyses the start of the window, and forecasts from there again."""

    def __init__(self, observations, grid):
        self.letkf = LETKF(observations, grid)

    def analyse(self, ensemble, predicted, value, *, rerun, memory):
        memory["calls"] = memory.get("calls", 0) + 1
        _, again = rerun(rerun.start)
        return rerun(self.letkf.analyse(rerun.start, again, value).ensemble)[0]


class Ends:
    def __init__(self, offset: int = 0):
        self.offset = offset

    def positions(self, model):
        return {"x": model.grid.axes["x"][[self.offset, -1]]}


class Shifted:
    def __init__(self, by: float):
        self.by = by

    def initial_states(self, truth, members, rng):
        return truth + self.by * np.linspace(0, 2, members)[:, None]


class Largest:
    def after_update(self, now):
        now.records.add("largest", now.number, np.abs(now.analysis - now.truth).max())


class MeanOf:
    def __init__(self, source: Source, variable: str):
        self.source, self.variable = source, variable

    def produce(self, stores):
        return xr.Dataset({"mean": float(stores.open(self.source)[self.variable].mean())})
