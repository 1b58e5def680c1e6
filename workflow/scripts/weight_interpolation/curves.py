"""Figures 3 and 7, and the error against coverage."""

import numpy as np
import pandas as pd
from channel.cases import cases, estimate, first
from channel.drawing import PV_ERROR, panels, side_by_side, title
from exhibits import Exhibit, Stores
from matplotlib.axes import Axes
from weight_interpolation.labels import coverage as percent
from weight_interpolation.labels import label, line
from weight_interpolation.void import void_squares

from letkf_core.plotting.curves import mark_diverged
from letkf_core.plotting.scales import log_errors
from letkf_core.plotting.style import BLACK, GREY, METHOD_COLOURS


def errors(stores: Stores) -> Exhibit:
    figure, axes = panels(2, 1, (7.6, 5.6), sharex=True)
    full, columns = first(stores, "letkf"), {}
    for number, kind in enumerate(("weights", "increments")):
        for case in (first(stores, "var3d"), full, *cases(stores, kind)):
            error = case.series()[0].reindex(cycle=full.data["cycle"])
            error = error.assign_coords(cycle=full.days(error["cycle"])).rename(cycle="day")
            style = line(case)
            style["label"] += " (diverged)" * case.diverged
            axes[number].plot(error["day"], error, **style)
            columns[label(case)] = error
        title(axes[number], number, f"Interpolated {kind}")
        axes[number].set_ylabel(PV_ERROR)
        axes[number].legend(loc="upper left", bbox_to_anchor=(1, 1))
    axes[0].set_ylim(bottom=0)
    log_errors(axes[1].yaxis)
    axes[1].set_xlabel("Day")
    return figure, side_by_side(columns)


def void_errors(stores: Stores) -> Exhibit:
    figure, axes = panels(1, 1, (7.6, 3.2))
    columns, full = {}, first(stores, "letkf")
    for case in (full, *cases(stores, "void")):
        network = "observations.rawinsondes.sites"
        count = case[f"{network}.count"] - (case[f"{network}.void.count"] or 0)
        name = f"{label(case)}, {count} stations"
        error = void_squares(case)[0] ** 0.5
        error = error.assign_coords(cycle=case.days(error["cycle"])).rename(cycle="day")
        style = line(case) | ({"color": GREY, "linewidth": 1.1} if case is full else {})
        axes.plot(error["day"], error, **style | {"label": name})
        columns[name] = error
    axes.set(xlabel="Day", ylabel=PV_ERROR, ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=2)
    return figure, side_by_side(columns)


def coverage(stores: Stores, prefixes: list[str]) -> Exhibit:
    """One panel for each set of experiments, which are named with one of `prefixes`."""
    figure, axes = panels(1, len(prefixes), (4 * len(prefixes), 3.6), sharey=True, squeeze=False)
    tables = []
    for number, (panel, prefix) in enumerate(zip(axes[0], prefixes, strict=True)):
        full = first(stores, f"{prefix}letkf")
        diffusion = full["nature.model.diffusion"]
        rows = [("3D-Var", np.nan, first(stores, f"{prefix}var3d"))] + [
            (kind, percent(case), case)
            for kind in ("Weights", "Increments")
            for case in (full, *cases(stores, prefix + kind.lower()))
        ]
        table = pd.DataFrame(
            [(diffusion, kind, at, *estimate(np.sqrt, case.squares())) for kind, at, case in rows],
            columns=["diffusion", "method", "coverage_percent", "rmse", "low", "high"],
        )
        tables.append(table)
        _draw_coverage(panel, table)
        mantissa, exponent = f"{diffusion:.1e}".split("e")
        title(panel, number, f"Diffusion {float(mantissa):g} × $10^{{{int(exponent)}}}$ m⁴/s")
    axes[0, 0].set_ylabel(PV_ERROR)
    axes[0, 0].legend(loc="upper left")
    return figure, pd.concat(tables)


def _draw_coverage(axes: Axes, table: pd.DataFrame) -> None:
    baseline, colour = table.iloc[0], METHOD_COLOURS["3D-Var"]
    if np.isfinite(baseline["rmse"]):
        axes.axhline(baseline["rmse"], color=colour, label="3D-Var")
        axes.axhspan(baseline["low"], baseline["high"], color=colour, alpha=0.15, linewidth=0)
    for kind, colour, style in (
        ("Increments", BLACK, "s--"),
        ("Weights", METHOD_COLOURS["LETKF"], "o-"),
    ):
        part = table[table["method"] == kind]
        kept = part[np.isfinite(part["rmse"])]
        bars = np.abs(kept[["low", "high"]].to_numpy().T - kept["rmse"].to_numpy())
        x = kept["coverage_percent"]
        axes.errorbar(x, kept["rmse"], bars, fmt=style, color=colour, label=kind, capsize=2)
        for lost in part.loc[np.isinf(part["rmse"]), "coverage_percent"]:
            mark_diverged(axes, lost, colour)
    ticks = sorted(set(table["coverage_percent"].dropna()))
    axes.set(xscale="log", xlabel="Analysed grid points (%)", xlim=(130, 0.7 * ticks[0]))
    axes.set_xticks(ticks, [f"{tick:.0f}" for tick in ticks])
    axes.set_xticks([], minor=True)
    axes.margins(y=0.2)
    log_errors(axes.yaxis)
