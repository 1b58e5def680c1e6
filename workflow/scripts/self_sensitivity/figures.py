"""Figure 4.2, and its dependence on inflation. Bars are 95% intervals."""

from typing import Any

import numpy as np
import pandas as pd
from exhibits import Exhibit, Stores
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from self_sensitivity.measures import case_table

from letkf_core.plotting import style

# In the order of a network's cases.
LOOKS: list[dict[str, Any]] = [
    {"color": style.METHOD_COLOURS["LETKF"], "marker": "o", "markersize": 8, "fillstyle": "none"},
    {"color": style.METHOD_COLOURS["ETKF"], "marker": "P", "markersize": 5},
    {"color": style.ORANGE, "marker": "^", "markersize": 5},
    {"color": style.PURPLE, "marker": "s", "markersize": 5},
]


def against_error(stores: Stores, published: dict[Any, float]) -> Exhibit:
    table = pd.concat([case_table(store) for store in stores.values()])
    figure = Figure(figsize=(9, 4.2))
    by_error, by_count = figure.subplots(1, 2, sharey=True)
    for number, rows in table.groupby(level=0):
        look = LOOKS[number % len(LOOKS)] | {"linewidth": 0.8}
        _points(by_count, rows, "observations", "self_sensitivity", label=_label(rows), **look)
        if number < 2:
            _points(by_error, rows, "rmse", "self_sensitivity", **look | {"linestyle": ""})
    for row in table.loc[[0]].dropna().itertuples():
        at, text = (row.rmse, row.self_sensitivity), f"{row.observations:.0f} observed"
        by_error.annotate(text, at, (0, -16), textcoords="offset points", fontsize=8)
    style.mark_published(by_count, [int(count) for count in published], list(published.values()))
    by_error.set(xlabel="Analysis RMSE", ylabel="Self-sensitivity per observation", ylim=(0, None))
    by_error.set_title("With the thesis's adaptive inflation ρ")
    by_error.margins(x=0.18)
    by_count.set(xlabel="Number of observations", xticks=table["observations"].dropna().unique())
    by_count.set_title("With wider limits on ρ, or none")
    figure.legend(loc="outside upper center", ncols=3)
    return figure, table


def against_inflation(stores: Stores, published: float) -> Exhibit:
    fixed, adaptive = (case_table(store) for store in stores.values())
    figure = Figure(figsize=(9, 4.2))
    left, right = figure.subplots(1, 2)
    for axes, y in ((left, "self_sensitivity"), (right, "rmse")):
        _points(axes, fixed, "inflation", y, color=style.BLACK, marker=".", label=_label(fixed))
        for number, rows in adaptive.groupby(level=0):
            look = LOOKS[number % len(LOOKS)] | {"linestyle": "", "zorder": 3}
            _points(axes, rows, "inflation", y, label=_label(rows), **look)
        axes.set_xlabel("Covariance inflation ρ (time mean)")
    left.axhline(published, color=style.GREY, linewidth=0.8, linestyle="--", label="published")
    left.set(ylabel="Self-sensitivity per observation", ylim=(0, None))
    right.set(ylabel="Analysis RMSE", yscale="log")
    ticks = [
        tick for tick in (0.1, 0.12, 0.15, 0.2, 0.3, 0.5, 1, 2, 4) if tick < right.get_ylim()[1]
    ]
    right.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    right.minorticks_off()
    figure.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure, pd.concat([fixed, adaptive])


def _label(rows: pd.DataFrame) -> str:
    lost, ended = "", rows[rows["diverged"] > 0]
    if len(ended):
        fixed = ended["inflation"].dropna().map("{:g}".format)
        sizes = ended["observations"].map("{:g}".format)
        where = f"at ρ = {', '.join(fixed)}" if len(fixed) else f"with {', '.join(sizes)} observed"
        lost = f"\n(diverged {where})"
    return f"{rows['method'].iloc[0]}, {rows['scheme'].iloc[0]}{lost}"


def _points(axes: Axes, rows: pd.DataFrame, x: str, y: str, **look: Any) -> None:
    def bars(name: str) -> Any:
        if f"{name}_low" not in rows:
            return None
        return np.abs(rows[[f"{name}_low", f"{name}_high"]].to_numpy().T - rows[name].to_numpy())

    axes.errorbar(rows[x], rows[y], bars(y), bars(x), elinewidth=0.7, **look)
