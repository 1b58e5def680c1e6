"""Figures 3 and 7, and the error against coverage."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from channel.cases import Case, cases, first, rms
from channel.drawing import PV_ERROR, panels, side_by_side, title
from exhibits import Exhibit, Stores
from matplotlib.axes import Axes
from weight_interpolation.labels import baselines, label, line
from weight_interpolation.labels import coverage as percent
from weight_interpolation.void import void_squares

from letkf_core.plotting.curves import mark_diverged
from letkf_core.plotting.scales import log_errors
from letkf_core.plotting.style import BLACK, GREY, METHOD_COLOURS

OVER_FULL = "Error over the full LETKF's"
# A run that has lost the truth would flatten the other ratios, so it leaves the panel.
LARGEST_RATIO = 2.0


def errors(stores: Stores) -> Exhibit:
    figure, axes = panels(2, 2, (10, 5.8), sharex=True, width_ratios=(3, 2))
    full, columns = first(stores, "letkf"), {}
    reference = _by_day(full.series() ** 2, full)
    for row, kind in enumerate(("weights", "increments")):
        own = [(case, line(case)) for case in (full, *cases(stores, kind))]
        for case, style in (*baselines(stores), *own):
            error = _by_day((case.series() ** 2).reindex(cycle=full.data["cycle"]), full)
            columns[style["label"]] = error
            axes[row, 0].plot(error["day"], error, **_noting_lost_runs(style, case))
            ratio = (error / reference).where(error["day"] > _first_scored_day(full))
            axes[row, 1].plot(error["day"], ratio, **style | {"label": None})
        title(axes[row, 0], 2 * row, f"Interpolated {kind}")
        title(axes[row, 1], 2 * row + 1, "The same as ratios, on the scored days")
        axes[row, 0].set_ylabel(PV_ERROR)
        if row:
            log_errors(axes[row, 0].yaxis)
        low, high = axes[row, 0].get_ylim()  # With room for the legend above the curves.
        axes[row, 0].set_ylim(low, high * (high / low) ** 0.3)
        axes[row, 0].legend(loc="upper right", ncols=2)
        axes[row, 1].set(ylabel=OVER_FULL, ylim=(0.7, LARGEST_RATIO))
    for panel in axes[1]:
        panel.set_xlabel("Day")
    return figure, side_by_side(columns)


def void_errors(stores: Stores) -> Exhibit:
    figure, axes = panels(2, 1, (7.6, 5), sharex=True, height_ratios=(3, 2))
    columns, full = {}, first(stores, "letkf")
    reference = _by_day(void_squares(first(stores, {"void": {"method.stride": 1}})), full)
    for case in (full, *cases(stores, "void")):
        network = "observations.rawinsondes.sites"
        count = case[f"{network}.count"] - (case[f"{network}.void.count"] or 0)
        name = f"{label(case)}, {count} stations"
        columns[name] = error = _by_day(void_squares(case), case).dropna("day")
        style = line(case) | ({"color": GREY, "linewidth": 1.1} if case is full else {})
        axes[0].plot(error["day"], error, **_noting_lost_runs(style | {"label": name}, case))
        if case is not full:
            ratio = error / reference
            axes[1].plot(ratio["day"], ratio, **style | {"label": None})
    title(axes[0], 0, "In the data void")
    title(axes[1], 1, "The same as ratios")
    axes[0].set(ylabel=PV_ERROR, ylim=(0, None))
    axes[1].set(xlabel="Day", ylabel=OVER_FULL, ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=2)
    return figure, side_by_side(columns)


def _by_day(squares: xr.DataArray, started: Case) -> xr.DataArray:
    """The RMS over all runs. It ends where one of them does, so as not to show survivors alone."""
    error = squares.mean("run", skipna=False) ** 0.5
    return error.assign_coords(cycle=started.days(error["cycle"])).rename(cycle="day")


def _first_scored_day(case: Case) -> float:
    return float(case.days(case["burn_in"]))


def _noting_lost_runs(style: dict[str, Any], case: Case) -> dict[str, Any]:
    note = f" ({case.lost} of {case.data.sizes['run']} blow up)" if case.diverged else ""
    return style | {"label": style["label"] + note}


def coverage(stores: Stores, prefixes: list[str]) -> Exhibit:
    """One panel for each set of experiments, which are named with one of `prefixes`."""
    figure, axes = panels(
        1, len(prefixes), (1.2 + 4 * len(prefixes), 3.6), sharey=True, squeeze=False
    )
    tables = []
    for number, (panel, prefix) in enumerate(zip(axes[0], prefixes, strict=True)):
        full = first(stores, f"{prefix}letkf")
        diffusion = full["nature.model.diffusion"]
        rivals = baselines(stores, prefix)
        rows = [(style["label"], np.nan, case) for case, style in rivals] + [
            (kind, percent(case), case)
            for kind in ("Weights", "Increments")
            for case in (full, *cases(stores, prefix + kind.lower()))
        ]
        table = pd.DataFrame(
            [(diffusion, kind, at, *rms(case.squares()), case.lost) for kind, at, case in rows],
            columns=["diffusion", "method", "coverage_percent", "rmse", "low", "high", "runs_lost"],
        )
        tables.append(table)
        for (_, style), row in zip(rivals, table.itertuples(), strict=False):
            if np.isfinite(row.rmse):
                panel.axhline(row.rmse, **style)
                panel.axhspan(row.low, row.high, color=style["color"], alpha=0.12, linewidth=0)
        _draw_coverage(panel, table, full.data.sizes["run"])
        if len(prefixes) > 1:
            mantissa, exponent = f"{diffusion:.1e}".split("e")
            title(panel, number, f"Diffusion {float(mantissa):g} × $10^{{{int(exponent)}}}$ m⁴/s")
    axes[0, 0].set_ylabel(PV_ERROR)
    axes[0, 0].legend(loc="upper left")
    return figure, pd.concat(tables)


def _draw_coverage(axes: Axes, table: pd.DataFrame, runs: int) -> None:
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
        for row in kept[kept["runs_lost"] > 0].itertuples():
            where = (row.coverage_percent, row.rmse)
            note = f"{row.runs_lost} of {runs} runs blow up"
            axes.annotate(note, where, (8, 0), textcoords="offset points", fontsize=8, va="center")
    ticks = sorted(set(table["coverage_percent"].dropna()))
    axes.set(xscale="log", xlabel="Analysed grid points (%)", xlim=(130, 0.7 * ticks[0]))
    axes.set_xticks(ticks, [f"{tick:.0f}" for tick in ticks])
    axes.set_xticks([], minor=True)
    axes.margins(y=0.2)
    log_errors(axes.yaxis)
