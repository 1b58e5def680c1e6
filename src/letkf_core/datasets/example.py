"""A small twin experiment in the quasi-geostrophic channel, as files like a user's own."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core import progress
from letkf_core.arrays import Array
from letkf_core.models.qg import QuasiGeostrophic
from letkf_core.models.qg.constants import GRID_SPACING

FILES = ("ensemble.nc", "observations.csv", "truth.nc", "forecast.nc", "verification.nc")
RADIUS = 2000  # km

MEMBERS, STATIONS, LEVELS = 20, 60, (1, 3, 5)
SPIN_UP_STEPS, GROWTH_STEPS, FORECAST_STEPS = 160, 6, 1
VARIABLES = {
    "u": ("Eastward wind", 1.0),  # With the observation error.
    "v": ("Northward wind", 1.0),
    "theta": ("Potential temperature anomaly", 0.5),
}


def write_example(paths: Mapping[str, Path]) -> None:
    """The truth is drawn like the members, so the ensemble's spread matches its error."""
    rng, model = np.random.default_rng(0), QuasiGeostrophic()
    history = [model.initial_state(rng)[None]]
    for step in range(SPIN_UP_STEPS):
        progress.advance("Running the model", step, SPIN_UP_STEPS)
        history.append(model.advance(history[-1]))
    climate = np.concatenate(history[SPIN_UP_STEPS // 2 :])
    drawn = climate[rng.choice(len(climate), MEMBERS + 1, replace=False)]
    states = history[-1] + 0.1 * (drawn - drawn.mean(axis=0))
    for steps, ensemble, truth in (
        (GROWTH_STEPS, "ensemble.nc", "truth.nc"),
        (FORECAST_STEPS, "forecast.nc", "verification.nc"),
    ):
        for _ in range(steps):
            states = model.advance(states)
        everything = _dataset(model, states)
        everything.isel(member=slice(1, None)).to_netcdf(paths[ensemble])
        everything.isel(member=0, drop=True).to_netcdf(paths[truth])
    table = _soundings(xr.load_dataset(paths["truth.nc"]), rng)
    table.to_csv(paths["observations.csv"], index=False)


def _dataset(model: QuasiGeostrophic, states: Array) -> xr.Dataset:
    values, km = model.read(states).astype(np.float32), GRID_SPACING / 1000
    variables = {}
    for name, (long_name, _) in VARIABLES.items():
        index = [n for n, f in enumerate(model.fields) if f.variable == name and f.level in LEVELS]
        attrs = {"long_name": long_name, "units": model.fields[index[0]].units}
        variables[name] = (("member", "level", "y", "x"), values[:, index], attrs)
    coords = {
        "member": np.arange(len(states)),
        "level": ("level", list(LEVELS), {"long_name": "Model level", "positive": "up"}),
        "y": ("y", km * model.grid.axes["y"], {"units": "km"}),
        "x": (
            "x",
            km * model.grid.axes["x"],
            {"units": "km", "modulo": km * model.grid.period["x"]},
        ),
    }
    return xr.Dataset(variables, coords, {"title": "Quasi-geostrophic channel of letkf_core"})


def _soundings(truth: xr.Dataset, rng: np.random.Generator) -> pd.DataFrame:
    sites = {
        name: xr.DataArray(rng.uniform(0, truth[name].max(), STATIONS).round(), dims="station")
        for name in ("x", "y")
    }
    profiles = truth.interp(sites).assign_coords(station=[f"S{n + 1:02}" for n in range(STATIONS)])
    table = profiles.to_dataarray().to_dataframe("value", ["station", "level", "variable"])
    table = table.reset_index()
    table["error_std"] = [VARIABLES[name][1] for name in table["variable"]]
    table["value"] = rng.normal(table["value"], table["error_std"]).round(2)
    return table[["station", "x", "y", "level", "variable", "value", "error_std"]]
