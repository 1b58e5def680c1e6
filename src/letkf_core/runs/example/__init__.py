"""A small run to try `letkf cycle` on: its settings, a model, an ensemble and observations."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.runs.example import model

FILES = ("cycle.yaml", "model.py", "start.nc", "reports.csv")

START, HOURS, MEMBERS, REPORTS_AN_HOUR, ERROR = "2024-01-01", 96, 10, 40, 0.5
LAT, LON = np.arange(-28.0, 29, 8), np.arange(0.0, 360, 9)
SETTINGS = f"""\
# Run this with: letkf cycle cycle.yaml
ensemble: start.nc
observations: reports.csv

start: {START} 00:00
cycles: {HOURS // 6}
window: 6h    # Between two analyses.
step: 1h      # Between the times at which the forecast is compared with observations.

model:
  command: "{{python}} {{here}}/model.py {{input}} {{output}} {{hours}}"
  covers: window    # One run writes all steps of a window.
  timeout: 5min

radius: 5000  # km
inflation: 1.1
impact: true  # Which observations help the forecast? It takes a second one in each cycle.

output: run
keep: {{every: 4}}
"""


def write_example(paths: Mapping[str, Path]) -> None:
    """The truth is drawn like the members, so the ensemble's spread matches its error."""
    rng = np.random.default_rng(0)
    states = _later(rng.normal(size=(1, len(LAT), len(LON))), 1200)
    states = _later(states + 0.2 * rng.normal(size=(MEMBERS + 1, len(LAT), len(LON))), 24)
    members = _dataset(states[1:, None], ("member", "time"))
    members.to_netcdf(
        paths["start.nc"], encoding={n: {"_FillValue": None} for n in members.variables}
    )
    truth = [states[0]]
    for _ in range(HOURS):
        truth.append(model.hour_later(truth[-1]))
    _reports(_dataset(np.array(truth), ("time",)), rng).to_csv(paths["reports.csv"], index=False)
    paths["cycle.yaml"].write_text(SETTINGS)
    paths["model.py"].write_bytes(Path(model.__file__).read_bytes())


def _later(states: Array, hours: int) -> Array:
    for _ in range(hours):
        states = model.hour_later(states)
    return states


def _dataset(values: Array, leading: tuple[str, ...]) -> xr.Dataset:
    coords = {
        "time": ("time", np.arange(float(values.shape[-3])), {"units": f"hours since {START}"}),
        "lat": ("lat", LAT, {"units": "degrees_north"}),
        "lon": ("lon", LON, {"units": "degrees_east"}),
    }
    return xr.Dataset({"wave": ((*leading, "lat", "lon"), values)}, coords)


def _reports(truth: xr.Dataset, rng: np.random.Generator) -> pd.DataFrame:
    """At any time and place, as from ships."""
    count = HOURS * REPORTS_AN_HOUR
    minutes = np.sort(rng.integers(1, 60 * HOURS + 1, count))
    at = {"lat": rng.uniform(LAT[0], LAT[-1], count), "lon": rng.uniform(0, 360, count)}
    at = {name: values.round(1) for name, values in at.items()}
    around = xr.concat([truth, truth.isel(lon=[0]).assign_coords(lon=[360.0])], "lon")
    true = around["wave"].interp({n: ("row", v) for n, v in (at | {"time": minutes / 60}).items()})
    time = pd.Timestamp(START) + pd.to_timedelta(minutes, "min")
    value = rng.normal(true, ERROR).round(2)
    return pd.DataFrame(
        {"time": time, **at, "variable": "wave", "value": value, "error_std": ERROR}
    )
