"""Figures 5.2 to 5.5 and B.1, and forecasts without the flagged observations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from exhibits import Exhibit, Stores
from lorenz40.stores import recorded
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from observation_impact import measures

from letkf_core.plotting import style
from letkf_core.studies.estimates import bootstrap
from letkf_core.studies.stores.store import settings_of

LOOKS: dict[str, dict[str, Any]] = {
    "ensemble": {"label": "Ensemble form", "color": style.GREEN, "marker": "o"},
    "efso": {"label": "EFSO", "color": style.BLUE, "marker": "+"},
    "adjoint": {"label": "Adjoint", "color": style.VERMILION, "marker": "x"},
    "uncorrected": {"label": "Ensemble, uncorrected", "color": style.PURPLE, "marker": "^"},
}
CASES = {"noisy": "Four times the noise at point 11", "biased": "A bias at point 11"}
CYCLES_SHOWN = 80
CHANGE = "Change in ½ Σ (24-hour error)²"


def series(stores: Stores, forms: Sequence[str] = measures.FORMS) -> Exhibit:
    """Of the first run."""
    (store,) = stores.values()
    columns = {form: measures.total(store, form)[0] for form in forms}
    table = pd.DataFrame({"cycle": columns[forms[0]]["cycle"], **columns})
    table["actual"] = measures.actual(store)[0]
    first = _shown_cycle(store)
    shown = table[table["cycle"].between(first, first + CYCLES_SHOWN)]
    figure = Figure(figsize=(10, 5))
    mosaic: Any = [["series", "scatter"], ["miss", "scatter"]]
    panels = figure.subplot_mosaic(mosaic, width_ratios=(2, 1), height_ratios=(3, 2))
    axes, scatter, miss = (panels[name] for name in ("series", "scatter", "miss"))
    miss.sharex(axes)
    for panel in (axes, miss):
        panel.axhline(0, color=style.GREY, linewidth=0.7)
    axes.plot("cycle", "actual", data=shown, color=style.BLACK, linewidth=1.8, label="Actual")
    for form in forms:
        share = measures.explained(stores, form).measured
        look = dict(LOOKS[form])
        look["label"] += f": explains {share:.3%}"
        axes.plot(shown["cycle"], shown[form], linewidth=0.7, markersize=3.5, **look)
        look |= {"label": None, "markersize": 2.5}
        miss.plot(shown["cycle"], shown[form] - shown["actual"], linewidth=0.7, **look)
        scatter.plot(table["actual"], table[form], linestyle="", alpha=0.5, rasterized=True, **look)
    scatter.axline((0, 0), slope=1, color=style.BLACK, linewidth=0.7)
    axes.set(ylabel=CHANGE)
    miss.set(xlabel="Cycle", ylabel="Estimate − actual")
    scatter.set(xlabel="Actual change", ylabel="Estimate", title="All scored cycles")
    figure.legend(loc="outside upper center", ncols=4)
    return figure, table.dropna()


def by_site(stores: Stores, forms: Sequence[str] = measures.FORMS) -> Exhibit:
    """The forms nearly coincide, so a second panel shows their differences from the adjoint."""
    (store,) = stores.values()
    figure = Figure(figsize=(6.6, 5.4))
    axes, below = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    adjoint, tables = measures.by_point(store, "adjoint"), []
    for form in forms:
        impacts = measures.by_point(store, form)
        tables.append(_mean_with_band(axes, impacts, LOOKS[form]).assign(form=form))
        if form != "adjoint":
            _mean_with_band(below, impacts - adjoint, LOOKS[form])
    for panel in (axes, below):
        panel.axhline(0, color=style.GREY, linewidth=0.7)
    axes.set(ylabel="Mean impact (above zero is harmful)")
    axes.legend(title="With 95% bands")
    below.set(xlabel="Grid point of the observation", ylabel="Minus the adjoint's")
    below.set_xticks([1, 6, 11, 16, 21, 26, 31, 36, 40])
    return figure, pd.concat(tables)[["form", "x", "impact", "low", "high"]]


def _mean_with_band(axes: Axes, impacts: xr.DataArray, look: dict[str, Any]) -> pd.DataFrame:
    estimates = [bootstrap(float, at_point) for at_point in np.moveaxis(impacts.to_numpy(), -1, 0)]
    table = pd.DataFrame(estimates, columns=["impact", "low", "high"]).assign(x=impacts["x"])
    axes.fill_between(
        table["x"], table["low"], table["high"], color=look["color"], alpha=0.15, lw=0
    )
    axes.plot(table["x"], table["impact"], linewidth=0.9, **look)
    return table


def linearity(stores: Stores) -> Exhibit:
    """Of the first run."""
    (store,) = stores.values()
    cycle = _shown_cycle(store)
    store = store.sel(forecast_start=cycle) if "forecast_start" in store.dims else store
    table = pd.DataFrame({"x": store["x"]})
    for name in ("forecast", "weighted_forecast"):
        table[name] = recorded(store, f"{name}_mean", "x")[0, :, 0]
    table["difference"] = table["forecast"] - table["weighted_forecast"]
    figure = Figure(figsize=(5.6, 4.8))
    axes, below = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    label = "30-hour forecast under the analysis weights"
    axes.plot(
        "x", "weighted_forecast", "o-", data=table, color=style.BLACK, mfc="none", label=label
    )
    axes.plot(table["x"], table["forecast"], "x", color=style.VERMILION, label="24-hour forecast")
    axes.set(ylabel="Ensemble mean of X", title=f"Forecasts from cycle {cycle}")
    below.axhline(0, color=style.GREY, linewidth=0.7)
    below.plot(table["x"], table["difference"], "o-", color=style.BLUE)
    below.set(xlabel="Grid point", ylabel="Difference")
    figure.legend(loc="outside upper center", ncols=2)
    return figure, table


def denial(stores: Stores) -> Exhibit:
    figure = Figure(figsize=(9, 5.6))
    panels, tables = figure.subplots(2, 2, sharex=True, sharey="row"), []
    for (case, title), (axes, below) in zip(CASES.items(), panels.T, strict=True):
        denied = stores[f"{case}_denied"]
        points = ", ".join(map(str, measures.denied_points(denied))) or "none"
        after, days = measures.denied_after(denied), stores[f"{case}_forecasts"]["lead_hours"] / 24
        with_all = measures.later_squares(stores[f"{case}_forecasts"], after)
        for name, label, colour, dashes in (
            (case, "All observations", style.VERMILION, "-"),
            (f"{case}_denied", f"Without those flagged (points: {points})", style.BLUE, "-"),
            ("normal", "No faulty observation", style.BLACK, ":"),
        ):
            squares = measures.later_squares(stores[f"{name}_forecasts"], after)
            look = {"color": colour, "linestyle": dashes, "label": label}
            table = _by_lead(axes, days, look, np.sqrt, squares)
            _by_lead(below, days, look, lambda own, base: np.sqrt(own / base), squares, with_all)
            tables.append(table.assign(case=case, curve=label, days=days))
        axes.set(title=title)
        axes.legend(loc="upper left")
        below.set(xlabel="Forecast length (days)")
    panels[0, 0].set(ylabel="RMSE against the truth, with 95% bands", ylim=(0, None))
    panels[1, 0].set(ylabel="Over that with all observations")
    return figure, pd.concat(tables)[["case", "curve", "days", "rmse", "low", "high"]]


def _by_lead(
    axes: Axes, days: Any, look: dict[str, Any], statistic: Any, *squares: xr.DataArray
) -> pd.DataFrame:
    leads = zip(*(np.moveaxis(values.to_numpy(), -1, 0) for values in squares), strict=True)
    estimates = [bootstrap(statistic, *at_lead) for at_lead in leads]
    table = pd.DataFrame(estimates, columns=["rmse", "low", "high"])
    axes.fill_between(days, table["low"], table["high"], color=look["color"], alpha=0.15, lw=0)
    axes.plot(days, table["rmse"], **look)
    return table


def _shown_cycle(store: Any) -> int:
    return int(settings_of(store)["cases"][0]["diagnostics"]["impact"]["forecasts_at"][0])
