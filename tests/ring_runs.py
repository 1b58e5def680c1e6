"""A small run of `letkf cycle` on Lorenz-96, and the same through `cycle` in the process."""

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core import Observations, cycle
from letkf_core.models.lorenz96 import Lorenz96

SIZE, MEMBERS, STEPS = 10, 4, 3
MODEL = Lorenz96(SIZE)
X = np.arange(SIZE) + 1.0
START = (
    2
    + 3 * np.random.default_rng(0).normal(size=SIZE)
    + np.random.default_rng(1).normal(size=(MEMBERS, SIZE))
)

# It needs no part of the library. Its fault is "MEMBER KIND ATTEMPTS", and strikes in cycle 2.
PROGRAM = """
import os, sys, time
import netCDF4, numpy as np

source, target, member, cycle, attempt = sys.argv[1:6]
who, kind, attempts = os.environ.get("FAULT", "0 none 0").split()
kind = kind if (who, cycle) == (member, "2") and int(attempt) <= int(attempts) else ""
print("arguments", sys.argv[6:], flush=True)
if kind == "exit":
    sys.exit("the solver did not converge")
time.sleep(600 * (kind == "hang"))

def slope(x):
    return (np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + 8

with netCDF4.Dataset(source) as start, netCDF4.Dataset(target, "w") as end:
    x = np.array(start["X"][:])
    a = slope(x); b = slope(x + 0.025 * a); c = slope(x + 0.025 * b)
    x = x + 0.05 / 6 * (a + 2 * b + 2 * c + slope(x + 0.05 * c))
    x[0] = {"nan": np.nan, "wild": 1e6}.get(kind, x[0])
    end.createDimension("x", len(x))
    end.createVariable("x", "f8", ("x",))[:] = start["x"][:]
    end.createVariable("X", "f8", ("x",))[:] = x
if kind == "broken":
    os.truncate(target, 200)
"""
COMMAND = "{python} {here}/ring.py {input} {output} {member} {cycle} {attempt}"


def step(state):
    return state.assign(X=("x", MODEL.advance(state["X"].values[None])[0]))


def window(state, duration, end):
    """All steps of a window in one file."""
    states = [state.isel(time=-1, missing_dims="ignore").drop_vars("time", errors="ignore")]
    for _ in range(duration):
        states.append(step(states[-1]))
    return xr.concat(states[1:], "time").assign_coords(time=np.arange(end - duration, end) + 1.0)


def reports(cycles=3, steps=STEPS):
    rng = np.random.default_rng(2)
    count = 5 * cycles * steps
    time, x = np.repeat(np.arange(cycles * steps) + 1.0, 5), 1 + rng.integers(SIZE, size=count)
    value = 2 + 3 * rng.normal(size=count)
    return pd.DataFrame({"time": time, "x": x, "variable": "X", "value": value, "error_std": 2.0})


def write_run(folder, table=None, first=START, **changes):
    """The files, and settings that name them."""
    xr.Dataset({"X": (("member", "x"), first)}, {"x": X}).squeeze().to_netcdf(folder / "start.nc")
    (reports() if table is None else table).to_csv(folder / "reports.csv", index=False)
    (folder / "ring.py").write_text(PROGRAM)
    files = {"ensemble": "start.nc", "observations": "reports.csv", "output": "run"}
    settings = {key: str(folder / name) for key, name in files.items()}
    settings |= {"start": 0, "cycles": 3, "window": STEPS, "step": 1, "period": {"x": SIZE}}
    return settings | {"model": {"python": "ring_runs:step"}, "radius": 4, "workers": 1} | changes


def in_the_process(table=None, start=START, cycles=3, steps=STEPS, **options):
    table = reports() if table is None else table

    def at(step):
        own = table[table["time"] == step]
        return Observations(own["value"], own["error_std"], {"x": own["x"]}, variable="X")

    how = {"steps_per_cycle": steps, "asynchronous": True, "cycles": cycles, "radius": 4}
    return list(cycle(MODEL, start, at, **how | options))


def members(folder, number, part="analysis"):
    paths = sorted((folder / "cycles" / f"{number:06}" / part).glob("*.nc"))
    return np.array([xr.load_dataset(path)["X"].values.reshape(-1, SIZE)[-1] for path in paths])


def forced(state):
    x = state["X"].values
    return state.assign(X=0.5 * state["X"] + state["F"], twice=("x", 2 * x))


def still(state):
    return state


def delayed(state):
    """The spread of X takes two steps to reach `late`."""
    return step(state).assign(early=state["X"], late=state["early"])
