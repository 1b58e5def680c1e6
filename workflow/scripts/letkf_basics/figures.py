"""Every figure of this study is the error against one setting."""

from typing import Any

import numpy as np
import pandas as pd
from exhibits import Exhibit, Stores
from letkf_basics import all_runs
from letkf_basics.errors import case_settings, error_table
from matplotlib.figure import Figure

from letkf_core.plotting.curves import error_curve
from letkf_core.plotting.style import GREY, MARKERS, METHOD_COLOURS, PALETTE, mark_published

AXIS_LABELS = {
    "inflation": "Covariance inflation ρ",
    "members": "Ensemble size k",
    "size": "Model size m",
    "steps_per_analysis": "Steps per analysis n",
}


def error_against(
    stores: Stores,
    x: str,
    curves: list[dict[str, Any]],
    published: dict[str, list[float]] | None = None,
) -> Exhibit:
    """Each curve has a `label` and its `experiments`; a `method` gives it that method's colour.

    With `where`, only the cases that have those settings count. Stopped runs are left out.
    """
    figure = Figure()
    axes = figure.subplots()
    tables, rows = [], 0
    for number, curve in enumerate(curves):
        table = pd.concat([error_table(stores[name]) for name in curve["experiments"]])
        for setting, value in curve.get("where", {}).items():
            table = table[table[setting] == value]
        colour, line = _look(curve, number)
        error_curve(axes, table, x, curve["label"], colour, rows, **line)
        rows += bool(table["diverged"].any())
        tables.append(table.assign(curve=curve["label"]))
    if published:
        mark_published(axes, published["x"], published["y"])
    joined = pd.concat(tables)
    axes.set(xlabel=AXIS_LABELS[x], ylabel="Analysis RMSE (observation error = 1)")
    axes.set_xticks(sorted(set(joined[x])))
    axes.set_ylim(0.15, 1.1 * max(0.25, joined["high"].max()))
    figure.legend(loc="outside upper center", ncols=3)
    if rows:
        note = "Runs that diverged, and are left out of the curves"
        axes.set_title(note, fontsize=7.5, loc="left", pad=6 + 9 * rows)
    return figure, joined[["curve", *joined.columns[:-1]]]


def error_of_all_runs(
    stores: Stores,
    x: str,
    curves: list[dict[str, Any]],
    lost_error: float,
    published: dict[str, list[float]] | None = None,
    median_up_to: float = 0.3,
) -> Exhibit:
    """Curves as in `error_against`. A few lost runs rule the RMSE, so the median run is below it.

    A curve that is `paired_with` an experiment keeps only that one's runs, cycles and `x`.
    """
    tables = [_table_of_all_runs(stores, x, curve, lost_error) for curve in curves]
    joined, rows = pd.concat(tables), 0
    lengths = sorted(set(joined["cycles"]))
    figure = Figure(figsize=(6, 6.2))
    axes, below = figure.subplots(2, sharex=True)
    for number, (curve, table) in enumerate(zip(curves, tables, strict=True)):
        colour, line = _look(curve, number)
        error_curve(axes, table, x, curve["label"], colour, rows, **line)
        below.plot(table[x], table["median_run"], color=colour, **line)
        rows += bool(table["diverged"].any())
    axes.axhline(all_runs.OBSERVATION_ERROR, color=GREY, linewidth=0.7, label="Observation error")
    if len(lengths) > 1:
        longest = joined[joined["cycles"] == lengths[-1]]
        label = f"{lengths[-1]:,} cycles (others: {', '.join(f'{n:,}' for n in lengths[:-1])})"
        halo: dict[str, Any] = {"s": 190, "color": "0.85", "linewidths": 0, "zorder": 0}
        axes.scatter(longest[x], longest["rmse"], label=label, **halo)
        below.scatter(longest[x], longest["median_run"], **halo)
    if published:
        mark_published(axes, published["x"], published["y"])
        mark_published(below, published["x"], published["y"], "_")
    ticks = [0.2, 0.3, 0.5, 1, 2, 5]
    axes.set(ylabel="Analysis RMSE over all runs", yscale="log", ylim=(0.15, 6))
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()
    below.set(xlabel=AXIS_LABELS[x], ylabel="RMSE of the median run", ylim=(0.17, median_up_to))
    below.set_xticks(sorted(set(joined[x])))
    figure.legend(loc="outside upper center", ncols=2)
    if rows:
        note = f"Runs that were worse than the observations for {all_runs.LOST_CYCLES} cycles"
        axes.set_title(note, fontsize=7.5, loc="left", pad=6 + 9 * rows)
    return figure, joined[["curve", *joined.columns[:-1]]]


def _table_of_all_runs(
    stores: Stores, x: str, curve: dict[str, Any], lost_error: float
) -> pd.DataFrame:
    used, where = [stores[name] for name in curve["experiments"]], curve.get("where", {})
    if "paired_with" in curve:
        other = stores[curve["paired_with"]]
        shared = {name: slice(other.sizes[name]) for name in ("run", "cycle")}
        used, where = [store.isel(shared) for store in used], where | {x: case_settings(other)[x]}
    table = pd.concat([all_runs.error_table(store, lost_error) for store in used])
    for setting, values in where.items():
        table = table[table[setting].isin(np.atleast_1d(values))]
    return table.sort_values(x).assign(curve=curve["label"])


def _look(curve: dict[str, Any], number: int) -> tuple[str, dict[str, Any]]:
    line: dict[str, Any] = {"marker": MARKERS[number], "linestyle": ("-", "--", ":")[number % 3]}
    if number:  # Open and larger, so that a curve that lies on another still shows both.
        line |= {"markerfacecolor": "none", "markersize": 7}
    return METHOD_COLOURS.get(curve.get("method", ""), PALETTE[-2]), line
