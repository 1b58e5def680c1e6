"""The tables of the tuning of the filters on SPEEDY."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from exhibits import Stores
from speedy_studies.scores import squares

from letkf_core.arrays import Array
from letkf_core.studies.components.covariances import open_root
from letkf_core.studies.estimates import squared_error
from letkf_core.studies.settings.model_choice import build_model
from letkf_core.studies.settings.specification import Experiment
from letkf_core.studies.stores.store import settings_of

FIELD = "u@510"
BANDS = {"south of 20°S": (-90, -20), "tropics": (-20, 20), "north of 20°N": (20, 90)}
DRAWS = 100


def cases(stores: Stores) -> pd.DataFrame:
    """The error and spread of each case of each sweep, and which has the least error."""
    tables = []
    for name, store in stores.items():
        spread = squared_error(store, "analysis_spread").sel(field=FIELD)
        table = pd.DataFrame({"experiment": name, "rmse": _root_mean(squares(store, FIELD))})
        table["spread"], table["best"] = _root_mean(spread), table["rmse"] == table["rmse"].min()
        table["best"] &= np.isfinite(table["rmse"])
        tables.append(table.assign(**settings_of(store)["sweep"]))
    return pd.concat(tables)


def assumed_errors(stores: Stores, sweeps: dict[str, str]) -> pd.DataFrame:
    """B's standard deviation beside the real background error, in each sweep's best case.

    `sweeps` maps each sweep over the amplitude to the product that gives its B.
    """
    rows = []
    for name, product in sweeps.items():
        sweep = stores[name]
        best = int(np.argmin(_root_mean(squares(sweep, FIELD))))
        if sweep["diverged_at"].isel(case=best).notnull().any():
            continue
        experiment = Experiment.model_validate(settings_of(sweep)["cases"][best])
        root: Any = open_root(stores[product], build_model(experiment.forecast_choice))
        operator, to_fields = root
        real = sweep["background_squared_error"].isel(case=best).mean("run")
        controls = np.random.default_rng(0).standard_normal((DRAWS, operator.shape[1]))
        variance = sum((operator @ control) ** 2 for control in controls) / DRAWS
        amplitude = experiment.method.own["amplitude"]
        assumed = real.copy(data=amplitude * (to_fields @ variance).reshape(real.shape))
        for band, (south, north) in BANDS.items():
            inside: list[Any] = [
                values.sel(field=FIELD, lat=slice(south, north)) for values in (assumed, real)
            ]
            means = [float(x.weighted(np.cos(np.radians(x["lat"]))).mean()) for x in inside]
            rows.append((name, amplitude, band, *np.sqrt(means)))
    return pd.DataFrame(rows, columns=["experiment", "amplitude", "band", "assumed", "real"])


def _root_mean(values: xr.DataArray) -> Array:
    return np.sqrt(values.mean(("run", "cycle")).to_numpy())
