"""The figures of the study."""

import numpy as np
import pandas as pd
from exhibits import Exhibit, Stores
from matplotlib.figure import Figure
from method_comparison.scores import error, rms, scored, smoothed_and_filtered

from letkf_core.plotting.style import BLACK, BLUE, GREEN, GREY, VERMILION, mark_published
from letkf_core.studies.estimates import bootstrap
from letkf_core.studies.stores.store import settings_of

ERROR = "Time-mean RMS error"
INTERVAL = ["error", "low", "high"]
DAYS_A_CYCLE, POINTS = 0.25, 70


def against_dapper(stores: Stores, published: dict[str, float]) -> Exhibit:
    """`published` is in the order of the stores."""
    table = pd.DataFrame([error({name: store}) for name, store in stores.items()], columns=INTERVAL)
    table = table.assign(set_up=list(published), dapper=list(published.values()))
    figure = Figure(figsize=(6.4, 3))
    axes, y = figure.subplots(), np.arange(len(table))
    axes.errorbar(table["error"], y, xerr=_bars(table), fmt="o", capsize=3, label="letkf_core")
    mark_published(axes, table["dapper"], y, "Recorded in DAPPER")
    axes.set_yticks(y, table["set_up"])
    axes.set(xlabel=ERROR, xlim=(0, None), ylim=(len(table) - 0.5, -0.5))
    axes.legend(loc="lower right")
    return figure, table[["set_up", *INTERVAL, "dapper"]]


def against_time(stores: Stores, labels: list[str]) -> Exhibit:
    figure, columns = Figure(), {}
    axes = figure.subplots()
    for store, label, colour in zip(stores.values(), labels, (VERMILION, BLUE, GREEN), strict=True):
        series = rms(store).isel(case=0).mean("run", skipna=False)
        means = series.coarsen(cycle=max(series.size // POINTS, 1), boundary="trim")
        columns[label] = means.mean().to_series()
        axes.plot(columns[label].index * DAYS_A_CYCLE, columns[label], color=colour, label=label)
    axes.set(xlabel="Day", ylabel="RMS error of the analysis", ylim=(0, None))
    axes.legend(loc="lower right", ncols=3)
    return figure, pd.DataFrame(columns).reset_index()


def against_lag(stores: Stores) -> Exhibit:
    (store,) = stores.values()
    lags = settings_of(store)["sweep"]["method.lag"]
    series = [smoothed_and_filtered(store, lag)[0] for lag in lags]
    series.insert(0, scored(store, rms(store)).isel(case=0))
    table = pd.DataFrame([bootstrap(float, each) for each in series], columns=INTERVAL)
    table.insert(0, "lag", [0, *lags])
    figure = Figure()
    axes = figure.subplots()
    axes.errorbar(table["lag"], table["error"], _bars(table), fmt="o-", capsize=3)
    axes.set(xlabel="Lag (cycles of 6 hours)", ylabel=ERROR, xticks=table["lag"], ylim=(0, None))
    return figure, table


def parameter(stores: Stores) -> Exhibit:
    (store,) = stores.values()
    errors = rms(store, variable="F").isel(case=0)
    spread = rms(store, "analysis_spread", "F").isel(case=0).mean("run")
    days, figure = errors["cycle"] * DAYS_A_CYCLE, Figure()
    axes = figure.subplots()
    axes.plot(days, errors.T, color=GREY, linewidth=0.5, alpha=0.5)[0].set_label("Error in a run")
    mean = errors.mean("run")
    axes.plot(days, mean, color=BLUE, label="Their mean")
    axes.plot(days, spread, "--", color=BLACK, label="The ensemble's spread")
    axes.set(xlabel="Day", ylabel="Error of F", yscale="log", ylim=(0.003, 4))
    axes.legend(loc="upper right")
    return figure, pd.DataFrame({"day": days, "mean_error": mean, "spread": spread})


def by_level(stores: Stores, labels: list[str]) -> Exhibit:
    figure, tables = Figure(figsize=(4.8, 4.2)), []
    axes = figure.subplots()
    for store, label, style in zip(stores.values(), labels, ("o-", "s--"), strict=True):
        fields = np.flatnonzero(store["field_variable"] == "X")
        series = [scored(store, rms(store.isel(field=[n]))).isel(case=0) for n in fields]
        table = pd.DataFrame([bootstrap(float, each) for each in series], columns=INTERVAL)
        tables.append(table.assign(level=store["field_level"][fields], localization=label))
        level = tables[-1]["level"]
        axes.errorbar(table["error"], level, xerr=_bars(table), fmt=style, label=label, capsize=2)
    axes.set(xlabel=ERROR, ylabel="Level", xlim=(0, None))
    figure.legend(loc="outside upper center", ncols=2)
    return figure, pd.concat(tables)[["localization", "level", *INTERVAL]]


def _bars(table: pd.DataFrame) -> np.ndarray:
    return np.abs(table[["low", "high"]].to_numpy().T - table["error"].to_numpy())
