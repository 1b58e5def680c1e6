"""Small ensembles and tables like a user's, for the tests of `letkf` and `letkf_core.datasets`."""

import numpy as np
import pandas as pd
import xarray as xr

RADIUS = 4000.0


def make_ensemble(seed=0, members=6):
    rng = np.random.default_rng(seed)
    coords = {
        "member": np.arange(1, members + 1),
        "level": ("level", [850.0, 500.0, 250.0], {"units": "hPa"}),
        "lat": np.linspace(-80, 80, 9),
        "lon": np.arange(0.0, 360, 30),
    }
    dims = ("member", "level", "lat", "lon")
    variables = {
        "t": (dims, rng.normal(270, 2, (members, 3, 9, 12)), {"units": "K"}),
        "q": (dims, rng.uniform(1e-3, 3e-3, (members, 3, 9, 12)), {"units": "kg kg-1"}),
        "ps": (("member", "lat", "lon"), rng.normal(1000, 3, (members, 9, 12)), {"units": "hPa"}),
    }
    return xr.Dataset(variables, coords, {"title": "test"})


def make_table(seed=1, count=40):
    rng = np.random.default_rng(seed)
    is_surface = np.arange(count) % 4 == 3
    return pd.DataFrame(
        {
            "variable": np.where(is_surface, "ps", "t"),
            "value": rng.normal(np.where(is_surface, 1000, 270), 1).round(2),
            "error_std": rng.uniform(0.5, 1.5, count).round(2),
            "lat": rng.uniform(-80, 80, count).round(2),
            "lon": rng.uniform(-180, 180, count).round(2),
            "level": np.where(is_surface, np.nan, rng.uniform(250, 850, count).round()),
        }
    )


def interpolated(ensemble, table):
    """H by xarray and SciPy, `(member, row)`: independent of the library's stencils."""
    seam = ensemble.isel(lon=[0]).assign_coords(lon=[360.0])
    closed = xr.concat([ensemble, seam], "lon").assign_coords(level=np.log(ensemble.level.values))
    predicted = np.empty((ensemble.sizes["member"], len(table)))
    for name, rows in table.groupby("variable").indices.items():
        part = table.iloc[rows]
        at = {"lat": part.lat, "lon": part.lon % 360, "level": np.log(part.level)}
        at = {
            d: xr.DataArray(v.values, dims="row") for d, v in at.items() if d in closed[name].dims
        }
        predicted[:, rows] = closed[name].interp(at).transpose("member", "row")
    return predicted
