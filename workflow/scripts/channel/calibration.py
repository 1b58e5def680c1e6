"""The tables of the channel's calibration."""

import numpy as np
import pandas as pd
from exhibits import Stores

from letkf_core.models.qg import calibration, climate
from letkf_core.models.qg.constants import BUOYANCY_FREQUENCY, SPEED_SCALE
from letkf_core.studies.stores.store import settings_of

SETS = ("released", "calibrated")
STATED_CUT = 0.007  # Yang et al. (2009), 2.3.


def trials(stores: Stores) -> pd.DataFrame:
    """Those that blew up have no properties, and are left out."""
    tried = stores["search"].to_dataframe().dropna().sort_values("misfit")
    return tried[["round", "misfit", *calibration.RANGES, *climate.PROPERTIES]].reset_index()


def constants(stores: Stores) -> pd.DataFrame:
    unset = {"jet_speed": SPEED_SCALE, "buoyancy_frequency": BUOYANCY_FREQUENCY}
    columns = {name: unset | settings_of(stores[name])["model"] for name in SETS}
    columns["searched"] = calibration.chosen(stores["search"].to_dataframe())
    return pd.DataFrame(
        {"constant": key, "lowest": low, "highest": high} | {n: c[key] for n, c in columns.items()}
        for key, (low, high) in calibration.RANGES.items()
    )


def properties(stores: Stores) -> pd.DataFrame:
    """With the observation errors that have the stated shares of each set's variability."""
    stated = {
        "doubling_days": "{:g} to {:g}".format(*climate.DOUBLING_DAYS),
        **dict(zip(climate.NEIGHBOURS, climate.CORRELATIONS, strict=True)),
        **{
            f"{v}_variability": round(e / climate.ERROR_SHARES[v], 1)
            for v, e in climate.ERRORS.items()
        },
        **{f"{variable}_error": error for variable, error in climate.ERRORS.items()},
        "cut_by_less_pumping": STATED_CUT,
    }
    table = pd.DataFrame({"stated": stated})
    for name in SETS:
        runs, imperfect = (stores[key].to_dataframe() for key in (name, f"{name}_imperfect"))
        for variable, share in climate.ERROR_SHARES.items():
            runs[f"{variable}_error"] = share * runs[f"{variable}_variability"]
        ground = "ground_theta_variability"
        runs["cut_by_less_pumping"] = (runs[ground] - imperfect[ground]) / runs[ground].mean()
        mean, error = runs.mean(), runs.sem()
        mean["doubling_days"] = 1 / mean["doublings_per_day"]
        error["doubling_days"] = error["doublings_per_day"] * np.square(mean["doubling_days"])
        table[name], table[f"{name}_standard_error"] = mean, error
    return table.rename_axis("property").reset_index()
