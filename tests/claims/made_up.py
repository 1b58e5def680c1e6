"""Made-up stores whose time means are known, and the call that the judging script makes."""

import importlib
import json

import numpy as np
import pytest
import xarray as xr

RUNS, BURN_IN = 2, 4
# Every block of a bootstrap gets an even number of scored cycles, and so has the same mean.
CYCLES = np.arange(1, BURN_IN + 61)
RING = np.arange(1, 41)


def measure(script, stores, **options):
    """`test_studies.py` looks for these calls, so give `script` as a literal."""
    module, _, name = script.rpartition(".")
    return getattr(importlib.import_module(module), name)(stores, **options)


def exactly(value):
    """The measured value and both ends of its interval."""
    return pytest.approx((value,) * 3, nan_ok=True)


def by_case(values, **axes):
    """One value for each case, or an array of them along `axes`."""
    values = np.asarray(values, dtype=float)
    return xr.DataArray(values, axes, ["case", *axes])


def series(means, time="cycle"):
    """Swings about `means` after the burn-in. Within it, lies far off and in other proportions."""
    swing = xr.DataArray(np.where(CYCLES % 2, 0.5, 1.5), {time: CYCLES}, [time])
    return (means * swing).where(swing[time] > BURN_IN, 99.0).transpose(..., *means.dims[1:])


def errors(rms, time="cycle"):
    """Their root mean square after the burn-in is `rms`, and their plain mean is less."""
    return np.sqrt(series(rms**2, time))


def store(cases=({},), **variables):
    """`cases` holds the settings of each case. Both runs are the same unless a variable says."""
    settings = {"cases": [{"burn_in": BURN_IN, **case} for case in cases], "sweep": {}}
    data = xr.Dataset(
        {"diverged_at": (("case", "run"), np.full((len(cases), RUNS), np.nan))},
        {
            "case": np.arange(len(cases)),
            "run": np.arange(RUNS),
            "cycle": CYCLES,
            "burn_in": ("case", [BURN_IN] * len(cases)),
        },
        {"settings": json.dumps(settings), "format_version": 1},
    )
    every_run = xr.ones_like(data["diverged_at"])
    return data.assign({name: every_run * values for name, values in variables.items()})


def diverged(data, case=0, runs=(0,), at=30):
    """A copy in which `runs` of a case end at a cycle, and record nothing from then on."""
    lost = (data["case"] == case) & data["run"].isin(runs)
    data = data.assign(diverged_at=data["diverged_at"].where(~lost, at))
    for name, values in data.data_vars.items():
        for time in {"cycle", "patch_cycle", "spectrum_cycle", "snapshot"} & set(values.dims):
            data[name] = values.where(~lost | (values[time] < at))
    return data
