"""The figures of the humidity study. The first store that a comparison uses is its control."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from exhibits import Exhibit, Stores
from scipy.stats import norm
from speedy_studies import scores
from speedy_studies.panels import labelled, shared_legend, time_axis
from speedy_studies.smoothing import NOTE, smoothed

from letkf_core.plotting.maps import level_axis, shade_map, shade_section, world
from letkf_core.plotting.scales import centred
from letkf_core.plotting.style import BLACK, BLUE, GREEN, GREY, PURPLE, VERMILION
from letkf_core.studies.stores.store import settings_of

FORMS = {
    None: ("control", BLACK, "-"),
    "ln_q": ("ln q", VERMILION, "-"),
    "pseudo_rh": ("pseudo-RH", BLUE, "--"),
    "rh": ("RH", PURPLE, "-."),
    "q": ("q", GREEN, ":"),
}
ERROR_UNITS = {"ln_q": ("", 1), "q": (" (g/kg)", 1000), "rh": (" (%)", 100)}
ERROR_UNITS["pseudo_rh"] = ERROR_UNITS["rh"]


def observation_errors(stores: Stores, histogram_level: float | None = None) -> Exhibit:
    rows = 1 if histogram_level is None else 2
    figure, panels = plt.subplots(
        rows, len(stores), figsize=(0.6 + 3.4 * len(stores), 2.9 * rows), squeeze=False
    )
    tables = []
    for column, store in zip(panels.T, stores.values(), strict=True):
        name, colour, _ = FORMS[_form(store)]
        units, factor = ERROR_UNITS[_form(store)]
        if "humidity_bias" not in store:
            column[0].set_title(f"{name}: diverged")
            continue
        run = store.isel(case=0)[[key for key in store if str(key).startswith("humidity_")]]
        errors = run.mean("run").dropna("humidity_level").rename(humidity_level="level")
        assumed = errors["humidity_assumed_error"] * factor
        real = errors["humidity_squared_error"] ** 0.5 * factor
        column[0].plot(assumed, errors["level"], color=colour, label="assumed")
        column[0].plot(real, errors["level"], "x", color=BLACK, label="drawn")
        level_axis(column[0], errors["level"].to_numpy())
        column[0].set(xlim=(0, 1.15 * real.max()), xlabel=f"Observation error of {name}{units}")
        column[0].legend()
        tables.append(scores.as_table(assumed=assumed, drawn=real).assign(form=name))
        if histogram_level is not None:
            here = errors.sel(level=histogram_level)
            unit = float(assumed.sel(level=histogram_level))
            mean = float(here["humidity_bias"]) * factor
            std = np.sqrt(float(real.sel(level=histogram_level)) ** 2 - mean**2)
            x, density = here["error_ratio"] * unit, here["humidity_error_density"] / unit
            fit = norm.pdf(x, mean, std)
            column[1].plot(x, density, "x-", color=colour, label="drawn")
            column[1].plot(x, fit, "o", color=BLACK, markerfacecolor="none", label="Gaussian fit")
            column[1].set_xlabel(f"Error of {name} at level {histogram_level:g}{units}")
            column[1].set_ylabel("Probability density")
            column[1].legend()
            histogram = {"level": histogram_level, "error": x, "density": density, "fit": fit}
            tables.append(pd.DataFrame({"form": name, **histogram}))
    return figure, pd.concat(tables or [pd.DataFrame({"form": []})])


def log_errors(stores: Stores, histogram_level: float) -> Exhibit:
    """The error of ln q is the same on every level, so it is shown against how much ln q varies."""
    (name, store), (_, observations) = stores.items()
    figure, table = observation_errors({name: store}, histogram_level)
    moist = observations.isel(observation=observations["group"].to_numpy() == "humidity")
    in_time = scores.mean_of_runs(lambda value: value.var("step"), moist["value"])
    variance = in_time - moist["error_std"] ** 2
    natural = variance.groupby(moist["field_level"]).mean().clip(0) ** 0.5
    axes, levels = figure.axes[0], natural["field_level"].to_numpy()
    axes.plot(natural, levels, "s:", color=GREY, label="variability of ln q")
    axes.set_xlim(0, max(axes.get_xlim()[1], 1.05 * float(natural.max())))
    axes.set_xlabel("Standard deviation in ln q")
    axes.legend(loc="upper center")
    return figure, pd.concat([table, pd.DataFrame({"level": levels, "variability": natural})])


def networks(stores: Stores) -> Exhibit:
    (observations,) = stores.values()
    figure, panels = plt.subplots(2, 1, figsize=(6, 6.2))
    titles = {"dynamics": "Wind, temperature and surface pressure", "humidity": "Humidity"}
    tables = [scores.sites(observations, group) for group in titles]
    for axes, table, title in zip(panels, tables, titles.values(), strict=True):
        world(axes)
        axes.plot(table["lon"], table["lat"], ".", color=BLUE)
        axes.set_title(f"{title}: {len(table)} sites")
    return figure, pd.concat(tables)


def histories(stores: Stores, fields: list[str]) -> Exhibit:
    figure, panels = plt.subplots(
        len(fields), 1, figsize=(5.8, 0.9 + 2.5 * len(fields)), squeeze=False
    )
    tables = []
    for axes, field in zip(panels[:, 0], fields, strict=True):
        for name, store in stores.items():
            label, colour, line = FORMS[_form(store)]
            tables.append(_history(axes, stores, name, field, label, color=colour, ls=line))
        axes.set_ylabel(scores.error_label(field))
    shared_legend(figure, len(stores))
    return figure, pd.concat(tables)


def alone_and_coupled(stores: Stores, field: str) -> Exhibit:
    figure, panels = plt.subplots(2, 2, figsize=(7.6, 5.4), sharex=True, sharey=True)
    tables = [scores.history(stores["control"], field).assign(experiment="control")]
    for axes, form in zip(panels.flat, list(FORMS)[1:], strict=True):
        _history(axes, stores, "control", field, "control", color=BLACK)
        for way, colour, line in (("alone", GREY, "--"), ("coupled", BLUE, "-")):
            name = f"{form}_{way}"
            tables.append(_history(axes, stores, name, field, way, color=colour, ls=line))
        axes.set(title=FORMS[form][0], ylabel=scores.error_label(field))
        axes.label_outer()
    shared_legend(figure, 3)
    return figure, pd.concat(tables)


def profiles(stores: Stores) -> Exhibit:
    figure, panels = plt.subplots(1, 3, figsize=(8.8, 3.8), sharey=True)
    tables = []
    for axes, variable in zip(panels, ("q", "u", "T"), strict=True):
        for name, store in stores.items():
            label, colour, line = FORMS[_form(store)]
            table = scores.profile(store, variable).assign(experiment=name)
            style = {"color": colour, "ls": line, "marker": "o", "label": labelled(label, store)}
            axes.plot("rmse", "level", data=table, **style)
            tables.append(table)
        level_axis(axes, table["level"].to_numpy())
        axes.set(xlabel=scores.error_label(variable), xlim=(0, None))
        axes.label_outer()
    shared_legend(figure, len(stores))
    return figure, pd.concat(tables)


def section_changes(stores: Stores, variable: str, note: str = "") -> Exhibit:
    errors = {name: scores.zonal_rmse(store, variable) for name, store in stores.items()}
    label = scores.error_label(variable, "Change in RMS error")
    return _changes(stores, errors, shade_section, label, note, height=2.7, percentile=100)


def rain_changes(stores: Stores, variable: str) -> Exhibit:
    """The background's precipitation is the ensemble's mean forecast for the six hours."""
    errors = {}
    for name, store in stores.items():
        squares = scores.recorded(store, "background_squared_error", "field", "lat", "lon")
        complete = squares.where(store["diverged_at"].isel(case=0).isnull())
        mean = scores.by_level(complete, variable).mean(("run", "level"), skipna=False)
        errors[name] = smoothed(mean**0.5)
    label = f"Change in RMS error of\n{scores.SHOWN[variable][0]} (mm/day)"
    return _changes(stores, errors, shade_map, label, f"Maps {NOTE}", height=2.2, percentile=99)


def sounder_errors(stores: Stores) -> Exhibit:
    observations, nature = stores.values()
    is_q = observations["field_variable"].to_numpy() == "q"
    measured = observations["value"].isel(observation=is_q)
    place = {"level": measured["field_level"], "lat": measured["lat"], "lon": measured["lon"]}

    def squares(log_q: xr.DataArray, q: xr.DataArray) -> xr.DataArray:
        at_sites = q.load().sel({name: at.variable for name, at in place.items()}, method="nearest")
        error = 1000 * (np.exp(log_q) - at_sites.clip(0).variable)
        squared: xr.DataArray = error**2
        return squared.mean("step")

    by_site = scores.mean_of_runs(squares, measured, scores.by_level(nature["truth"], "q"))
    rms = by_site.groupby("field_level").mean() ** 0.5
    figure, axes = plt.subplots(figsize=(4, 3.2))
    axes.plot(rms, rms["field_level"], "o-", color=GREEN)
    level_axis(axes, rms["field_level"].to_numpy())
    axes.set(xlabel="Real error of the humidity profiles (g/kg)", xlim=(0, None))
    axes.set_title("Simulated sounder in SPEEDY")
    return figure, pd.DataFrame({"level": rms["field_level"], "error": rms})


def _form(store: xr.Dataset) -> Any:
    return settings_of(store)["cases"][0]["operators"].get("humidity", {}).get("form")


def _history(
    axes: Any, stores: Stores, name: str, field: str, label: str, **style: Any
) -> pd.DataFrame:
    branch = list(stores.values())[-1]
    table = scores.history(stores[name], field).assign(experiment=name)
    table = table[stores[name]["cycle"].to_numpy() >= int(branch["cycle"][0]) - 1]
    axes.plot("day", "rmse", data=table, label=labelled(label, stores[name]), **style)
    time_axis(axes, branch)
    return table


def _changes(
    stores: Stores,
    errors: dict[str, xr.DataArray],
    shade: Any,
    label: str,
    note: str,
    height: float,
    percentile: float,
) -> Exhibit:
    control, *names = errors
    changes = {name: errors[name] - errors[control] for name in names}
    rows = -(-len(names) // 2)
    figure, panels = plt.subplots(rows, 2, figsize=(8.6, 0.4 + height * rows), squeeze=False)
    colours = centred(changes.values(), percentile)
    for axes, name in zip(panels.flat, names, strict=False):
        shading = shade(axes, changes[name], **colours)
        axes.set_title(labelled(f"{FORMS[_form(stores[name])][0]} − control", stores[name]))
        axes.label_outer()
    extend = "both" if percentile < 100 else "neither"
    figure.colorbar(shading, ax=panels, label=label.replace(" of ", " of\n"), extend=extend)
    if note:
        figure.suptitle(note, fontsize=10)
    return figure, scores.as_table(**changes)
