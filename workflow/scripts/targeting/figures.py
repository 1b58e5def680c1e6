"""Figures 2.1 to 2.4. Bands span the runs."""

from typing import Any

import numpy as np
import pandas as pd
from exhibits import Exhibit, Stores
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from targeting.measures import REGIONS, along, diverged, forecast_squares, on_grid, squares_by_point

from letkf_core.plotting import style
from letkf_core.studies.stores.store import settings_of

STRATEGIES = {
    "none": ("None", style.GREY, ":"),
    "fixed": ("Fixed", style.PURPLE, "-."),
    "random": ("Random", style.ORANGE, "--"),
    "spread": ("Background spread", style.BLUE, "-"),
    "analysis_spread": ("Local analysis spread", style.VERMILION, "--"),
    "combined": ("Combined", style.GREEN, "-."),
    "ideal": ("Ideal", style.BLACK, "-"),
}
UNTARGETED = ("none", "fixed", "random")


def inflation(stores: Stores) -> Exhibit:
    (store,) = stores.values()
    table = along(on_grid(store, "inflation"), "inflation", np.asarray)
    figure = Figure()
    axes = _ocean_and_land(figure.subplots(), "Covariance inflation ρ")
    _curve(axes, table, color=style.BLUE, marker="o", label="Mean and range of the runs")
    axes.legend(loc="lower right")
    return figure, table


def analysis_error(stores: Stores, lost_error: float | None = None) -> Exhibit:
    figure = Figure(figsize=(9, 4.2))
    whole, close = (_ocean_and_land(axes, "Analysis RMSE") for axes in figure.subplots(1, 2))
    tables = []
    for name, squares in squares_by_point(stores, lost_error).items():
        store, table = stores[name], along(squares, "rmse", np.sqrt)
        label, colour, dashes = STRATEGIES[name]
        if lost := diverged(store):
            fate = "blew up" if lost_error else "diverged and are left out"
            label += f" ({lost} of {store.sizes['run']} runs {fate})"
        whole.plot(table["x"], table["rmse"], dashes, color=colour, label=label)
        if name not in UNTARGETED:
            close.plot(table["x"], table["rmse"], dashes, color=colour)
        tables.append(table.assign(strategy=name))
    error = settings_of(store)["cases"][0]["observations"]["land"]["errors"]["X"]
    for axes in (whole, close):
        label = "Observation error" if axes is whole else "_"
        axes.axhline(error, color=style.GREY, linewidth=0.7, label=label)
        axes.set_ylim(bottom=0)
    figure.legend(loc="outside upper center", ncols=4)
    return figure, pd.concat(tables)


def sensitivity(stores: Stores, published: dict[str, float]) -> Exhibit:
    (store,) = stores.values()
    content, count = (
        on_grid(store, name, "group").sum("group", min_count=1).mean("run")
        for name in ("information_content", "observation_count")
    )
    table = pd.DataFrame(
        {"x": store["x"], "self_sensitivity": content / count, "share_of_cycles": count}
    ).set_index("x", drop=False)
    figure = Figure(figsize=(5.6, 4.6))
    axes, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    _ocean_and_land(axes, "Self-sensitivity").set(ylim=(0, 1), xlabel="")
    ocean, land = (table.loc[points] for points in REGIONS.values())
    axes.plot(ocean["self_sensitivity"], "o", color=style.VERMILION, label="Targeted")
    axes.plot(land["self_sensitivity"], "s", color=style.BLUE, label="Routine")
    style.mark_published(axes, [10, 30], [published["targeted"], published["land"]])
    axes.legend(loc="center right")
    below.bar(ocean["x"], 100 * ocean["share_of_cycles"], color=style.VERMILION)
    below.set(xlabel="Grid point", ylabel="Targeted in\n% of cycles")
    return figure, table


def forecast_error(stores: Stores, level: float, published_days: float) -> Exhibit:
    (store,) = stores.values()
    squares, days = forecast_squares(store), store["lead_hours"].to_numpy() / 24
    figure = Figure(figsize=(9, 3.8))
    field, axes = figure.subplots(1, 2)
    rmse = np.sqrt(squares.mean("run").to_numpy())
    shading = field.contourf(store["x"], days, rmse, levels=np.arange(0, 4.1, 0.5), extend="max")
    field.clabel(field.contour(store["x"], days, rmse, [level], colors="white", linewidths=1))
    field.axvline(20.5, color="white", linewidth=0.7, linestyle=":")
    field.set(xlabel="Grid point (ocean 1–20, land 21–40)", ylabel="Forecast length (days)")
    figure.colorbar(shading, label="Forecast RMSE")
    tables = []
    for (name, points), colour in zip(REGIONS.items(), (style.BLUE, style.ORANGE), strict=True):
        table = along(squares.sel(x=points).mean("x"), "rmse", np.sqrt)
        table = table.rename(columns={"lead": "days"}).assign(days=days, region=name)
        _curve(axes, table, color=colour, label=name.capitalize())
        tables.append(table)
    axes.axhline(level, color=style.GREY, linewidth=0.7)
    style.mark_published(axes, [published_days], [level], "published, ocean")
    axes.set(xlabel="Forecast length (days)", ylabel="Forecast RMSE", ylim=(0, None))
    axes.legend()
    return figure, pd.concat(tables)


def _curve(axes: Axes, table: pd.DataFrame, **line: Any) -> None:
    x, mean, lowest, highest = (table.iloc[:, n] for n in range(4))
    axes.fill_between(x, lowest, highest, color=line["color"], alpha=0.2, linewidth=0)
    axes.plot(x, mean, **line)


def _ocean_and_land(axes: Axes, label: str) -> Axes:
    axes.axvspan(20.5, 40.5, color=style.GREY, alpha=0.1, linewidth=0)
    for text, x in (("Ocean", 10.5), ("Land", 30.5)):
        axes.text(x, 1.01, text, transform=axes.get_xaxis_transform(), ha="center", va="bottom")
    axes.set(xlabel="Grid point", ylabel=label, xlim=(0.5, 40.5))
    return axes
