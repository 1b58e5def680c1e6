"""Errors from the stores of the three global studies. Whatever a diverged run lacks is NaN."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core.studies.estimates import squared_error

BLOCKS = 5  # Of two days each at the standard scale; errors last longer than one.

# Each variable's name, its units in figures, and the factor from the store's units.
SHOWN = {
    "u": ("zonal wind", "m/s", 1.0),
    "v": ("meridional wind", "m/s", 1.0),
    "T": ("temperature", "K", 1.0),
    "q": ("specific humidity", "g/kg", 1000.0),
    "rh": ("relative humidity", "%", 100.0),
    "ps": ("surface pressure", "hPa", 1.0),
    "z": ("geopotential height", "m", 1.0),
    "convective_rain": ("convective precipitation", "mm/day", 1.0),
    "large_scale_rain": ("large-scale precipitation", "mm/day", 1.0),
}


def scale(field: str) -> float:
    return SHOWN[field.partition("@")[0]][2]


def error_label(field: str, what: str = "RMS error") -> str:
    """For a variable, or for a field such as `u@510`."""
    variable, _, level = field.partition("@")
    name, units, _ = SHOWN[variable]
    return f"{what} of {name}" + (f"\nat level {level}" if level else "") + f" ({units})"


def by_level(values: xr.DataArray, variable: str) -> xr.DataArray:
    """One variable's fields, along a dimension `level`."""
    chosen = values.isel(field=values["field_variable"].to_numpy() == variable)
    renamed = chosen.swap_dims(field="field_level").rename(field_level="level")
    return renamed.drop_vars(["field", "field_variable", "field_units"])


def recorded(store: xr.Dataset, name: str, *dims: str) -> xr.DataArray:
    """A diagnostic of the first case, or NaN if every run ended before it was recorded."""
    if name in store:
        return store[name].isel(case=0)
    all_dims = ("run", *dims)
    return xr.DataArray(np.nan, store[list(all_dims)].coords, all_dims)


def squares(store: xr.Dataset, field: str, stage: str = "analysis") -> xr.DataArray:
    """The squared global error after the burn-in, `(run, cycle, case)`; infinite if diverged."""
    return squared_error(store, f"{stage}_rmse").sel(field=field) * scale(field) ** 2


def history(store: xr.Dataset, field: str, case: int = 0) -> pd.DataFrame:
    run = store.isel(case=case)
    rmse = np.sqrt((run["analysis_rmse"].sel(field=field) ** 2).mean("run", skipna=False))
    return pd.DataFrame({"field": field, "day": run["hours"] / 24, "rmse": rmse * scale(field)})


def profile(store: xr.Dataset, variable: str, case: int = 0) -> pd.DataFrame:
    mean = by_level(squared_error(store), variable).isel(case=case).mean(("run", "cycle"))
    rmse = np.sqrt(mean) * scale(variable)
    return pd.DataFrame({"variable": variable, "level": mean["level"], "rmse": rmse})


def zonal_squares(store: xr.Dataset, variable: str) -> xr.DataArray:
    """`(run, cycle, level, lat)` after the burn-in."""
    values = recorded(store, "zonal_squared_error", "cycle", "field", "lat")
    scored = values.isel(cycle=values["cycle"].to_numpy() > int(store["burn_in"].max()))
    chosen = by_level(scored, variable).transpose("run", "cycle", "level", "lat")
    return chosen.astype(float) * scale(variable) ** 2


def zonal_rmse(store: xr.Dataset, variable: str) -> xr.DataArray:
    return zonal_squares(store, variable).mean(("run", "cycle"), skipna=False) ** 0.5


def mean_of_runs(measure: Callable[..., xr.DataArray], *values: xr.DataArray) -> xr.DataArray:
    """`measure` of one run at a time, since all the truths together may not fit in memory."""
    runs = range(values[0].sizes["run"])
    each = [measure(*(series.isel(run=run, drop=True) for series in values)) for run in runs]
    return xr.concat(each, "run", coords="minimal", compat="override").mean("run")


def sites(observations: xr.Dataset, group: str) -> pd.DataFrame:
    chosen = observations.isel(observation=observations["group"].to_numpy() == group)
    table = pd.DataFrame({"lat": chosen["lat"], "lon": chosen["lon"] % 360})
    return table.drop_duplicates().assign(group=group)


def as_table(**fields: xr.DataArray) -> pd.DataFrame:
    """Fields on the same points, side by side."""
    bare = {name: field.reset_coords(drop=True) for name, field in fields.items()}
    return xr.Dataset(bare).to_dataframe().reset_index()
