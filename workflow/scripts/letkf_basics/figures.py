"""Every figure of this study is the error against one setting."""

from typing import Any

import pandas as pd
from exhibits import Exhibit, Stores
from letkf_basics.errors import error_table
from matplotlib.figure import Figure

from letkf_core.plotting.curves import error_curve
from letkf_core.plotting.style import MARKERS, METHOD_COLOURS, PALETTE, mark_published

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

    With `where`, only the cases that have those settings count.
    """
    figure = Figure()
    axes = figure.subplots()
    tables, rows = [], 0
    for number, curve in enumerate(curves):
        table = pd.concat([error_table(stores[name]) for name in curve["experiments"]])
        for setting, value in curve.get("where", {}).items():
            table = table[table[setting] == value]
        colour = METHOD_COLOURS.get(curve.get("method", ""), PALETTE[-2])
        line: dict[str, Any] = {
            "marker": MARKERS[number],
            "linestyle": ("-", "--", ":")[number % 3],
        }
        if number:  # Open and larger, so that a curve that lies on another still shows both.
            line |= {"markerfacecolor": "none", "markersize": 7}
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
