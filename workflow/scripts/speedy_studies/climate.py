"""The figure and tables of SPEEDY's free runs."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from exhibits import Exhibit, Stores
from speedy_studies.panels import shared_legend
from speedy_studies.scores import by_level

from letkf_core.plotting.maps import level_axis
from letkf_core.plotting.style import BLUE, GREEN, GREY, VERMILION
from letkf_core.studies.stores.store import settings_of

FIELD = "u@510"
FIT_FROM_DAY = 3  # By then the first error has turned into growing patterns.
ERROR_SHARE = 0.3  # Liu (2007), section 4.5.1.
LINES = ((GREY, "-"), (VERMILION, "--"), (BLUE, "-"), (GREEN, "-."))


def doubling_days(errors: xr.DataArray) -> float:
    """From a straight line through the logarithm of the twins' errors, `(twin, lead)`."""
    days = errors["hours"].to_numpy() / 24
    late = days >= min(FIT_FROM_DAY, days[-2])
    return float(1 / np.polyfit(days[late], np.log2(errors.to_numpy()).mean(0)[late], 1)[0])


def properties(stores: Stores) -> pd.DataFrame:
    rows = []
    for name, store in stores.items():
        errors, mean = store["twin_error"].sel(field=FIELD), store["zonal_mean"]
        each = [doubling_days(errors[[twin]]) for twin in range(len(errors))]
        rain = mean.sel(field=["convective_rain@950", "large_scale_rain@950"]).sum("field")
        rows.append(
            {
                "run": name,
                "doubling_days": doubling_days(errors),
                "least": min(each),
                "greatest": max(each),
                "u_510_variability": float(store["variability"].sel(field=FIELD)),
                "jet_200": float(mean.sel(field="u@200").max()),
                "strongest_u": float(by_level(store["highest"], "u").max()),
                "coldest_top": float(store["lowest"].sel(field="T@70")),
                "rain_mm_a_day": np.average(rain, weights=np.cos(np.radians(rain["lat"]))),
            }
        )
    return pd.DataFrame(rows)


def observation_errors(stores: Stores) -> pd.DataFrame:
    tables = []
    for store in stores.values():
        errors = {name: ERROR_SHARE * by_level(store["variability"], name) for name in "uvq"}
        table = xr.Dataset(errors).to_dataframe().reset_index()
        tables.append(table.assign(truncation=settings_of(store)["model"]["truncation"]))
    return pd.concat(tables)[["truncation", "level", "u", "v", "q"]]


def figure(stores: Stores) -> Exhibit:
    drawn, ((jet, top), (varying, growth)) = plt.subplots(2, 2, figsize=(8.2, 6.4))
    tables = []
    for (name, store), (colour, dashes) in zip(stores.items(), LINES, strict=False):
        errors, mean = store["twin_error"].sel(field=FIELD), store["zonal_mean"]
        variability = by_level(store["variability"], "u")
        curves = {
            "u@200": (jet, mean["lat"], mean.sel(field="u@200")),
            "T@70": (top, mean["lat"], mean.sel(field="T@70")),
            "variability": (varying, variability, variability["level"]),
            "error": (growth, errors["hours"] / 24, np.exp(np.log(errors).mean(axis=0))),
        }
        label = f"{_described(store)}: doubles in {doubling_days(errors):.1f} days"
        for curve, (axes, x, y) in curves.items():
            axes.plot(x, y, color=colour, linestyle=dashes, label=label)
            tables.append(pd.DataFrame({"run": name, "curve": curve, "x": x, "y": y}))
    for axes, label in (
        (jet, "Zonal wind at level 200 (m/s)"),
        (top, "Temperature at level 70 (K)"),
    ):
        axes.set(xlabel="Latitude (°N)", ylabel=label, xlim=(-90, 90), xticks=range(-90, 91, 30))
    level_axis(varying, variability["level"].to_numpy())
    varying.set(xlabel="Standard deviation of zonal wind in time (m/s)", xlim=(0, None))
    growth.set(xlabel="Days", ylabel="Error of zonal wind at level 510 (m/s)", xlim=(0, None))
    growth.set_yscale("log", base=2)
    growth.yaxis.set_major_formatter("{x:g}")
    shared_legend(drawn, 2)
    return drawn, pd.concat(tables)


def _described(store: xr.Dataset) -> str:
    model = settings_of(store)["model"]
    scheme = "leapfrog" if "diffusion" in model else "jcm's scheme"
    damping = "Fortran's" if model.get("diffusion") == "fortran" else "jcm's"
    return f"T{model['truncation']}, {scheme}, {damping} damping"
