"""Figures 7 and 8, Table 2 and the kinds of inflation: how the LEKF depends on its settings."""

import numpy as np
import pandas as pd
import xarray as xr
from channel.cases import MID_LEVEL_PV, Case, cases, estimate, first
from channel.drawing import PV_ERROR, panels, side_by_side, title
from exhibits import Exhibit, Stores
from lekf_vs_3dvar.forecasts import forecast_squares

from letkf_core.plotting.curves import mark_diverged
from letkf_core.plotting.scales import log_errors
from letkf_core.plotting.style import BLACK, BLUE, GREEN, MARKERS, METHOD_COLOURS, ORANGE, PURPLE

SWEEPS = {
    "sizes": ("members", "k", "Ensemble size"),
    "patch_sizes": ("method.localization.half_width", "l", "Patch half-width"),
}
LEADS = {0: METHOD_COLOURS["LEKF"], 24: GREEN, 48: BLACK, 72: PURPLE}
LEVELS = np.arange(1.0, 6.0)
PUBLISHED_CORRELATION = [
    [1.00, 0.46, 0.17, 0.10, 0.10],
    [0.46, 1.00, 0.35, 0.17, 0.14],
    [0.17, 0.35, 1.00, 0.47, 0.33],
    [0.10, 0.17, 0.47, 1.00, 0.63],
    [0.10, 0.14, 0.33, 0.63, 1.00],
]


def errors(stores: Stores) -> Exhibit:
    figure, axes = panels(1, 2, (8.4, 3.8), sharey=True)
    rows = []
    for number, (sweep, (setting, symbol, text)) in enumerate(SWEEPS.items()):
        starts = stores[f"{sweep}_forecast"]["cycle"]  # The sweeps have fewer forecasts.
        runs = {
            case[setting]: forecast_squares(stores[f"{name}_forecast"], case=n).reindex(
                cycle=starts
            )
            for name in ("lekf", sweep)
            for n, case in enumerate(cases(stores, name))
        }
        values, panel = sorted(runs), axes[number]
        for marker, (hours, colour) in zip(MARKERS, LEADS.items(), strict=False):
            rmse = [estimate(np.sqrt, runs[value].sel(lead_hours=hours)) for value in values]
            rows += [("LEKF", symbol, v, hours, *e) for v, e in zip(values, rmse, strict=True)]
            name = f"{hours}-hour forecast" if hours else "Analysis"
            panel.plot(values, [e.measured for e in rmse], marker=marker, color=colour, label=name)
        for value in (value for value in values if np.isinf(runs[value]).any()):
            mark_diverged(panel, value)
        var3d = forecast_squares(stores["var3d_forecast"]).reindex(cycle=starts)
        baseline = estimate(np.sqrt, var3d.sel(lead_hours=0))
        rows.append(("3D-Var", symbol, np.nan, 0, *baseline))
        colour = METHOD_COLOURS["3D-Var"]
        panel.axhline(baseline.measured, color=colour, linestyle="--", label="3D-Var analysis")
        panel.set(xlabel=f"{text} {symbol}", xticks=values)
        title(panel, number, _fixed(first(stores, "lekf"), sweep))
    axes[0].set(ylabel=PV_ERROR, ylim=(0, None))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    columns = ["method", "setting", "value", "lead_hours", "rmse", "low", "high"]
    return figure, pd.DataFrame(rows, columns=columns)


def _fixed(lekf: Case, sweep: str) -> str:
    ((setting, symbol, _),) = (other for name, other in SWEEPS.items() if name != sweep)
    return f"LEKF with {symbol} = {lekf[setting]:g}"


def patch_series(case: Case, name: str, **more: np.ndarray) -> xr.DataArray:
    cycles = case.data["cycle"].to_numpy()
    due = cycles[cycles % case["diagnostics.patches.every"] == 0]
    return case.recorded(name, patch_cycle=due, **more).rename(patch_cycle="cycle")


def explained(stores: Stores) -> Exhibit:
    figure, axes = panels(1, 2, (9, 3.4), sharey=True)
    lekf, columns = first(stores, "lekf"), {}
    for number, (sweep, (setting, symbol, _)) in enumerate(SWEEPS.items()):
        colours = iter([BLACK, PURPLE, GREEN, ORANGE, BLUE] * len(cases(stores, sweep)))
        for case in sorted([lekf, *cases(stores, sweep)], key=lambda case: case[setting]):
            share = patch_series(case, "explained").mean("run", skipna=False)
            share = share.sel(cycle=slice(stores[sweep]["cycle"].max().item()))
            share = share.assign_coords(cycle=case.days(share["cycle"])).rename(cycle="day")
            name = f"{symbol} = {case[setting]:g}"
            colour = METHOD_COLOURS["LEKF"] if case is lekf else next(colours)
            axes[number].plot(share["day"], 100 * share, color=colour, label=name)
            columns[name] = share
        axes[number].axhline(90, color=BLACK, linestyle=":", label="Published: about 90%")
        axes[number].set_xlabel("Day")
        axes[number].legend(ncols=2, loc="lower right")
        title(axes[number], number, _fixed(lekf, sweep))
    # The lower part of the panels is for the legends.
    lowest = 100 * np.fmin.reduce([float(share.min()) for share in columns.values()], initial=0.9)
    axes[0].set(ylabel="Background error explained (%)", ylim=(lowest - 12, 100))
    return figure, side_by_side(columns)


def inflation(stores: Stores) -> Exhibit:
    """The RMS over the truths, which includes any run that was lost."""
    figure, axes = panels(2, 1, (7.6, 5.6), sharex=True)
    lekf, columns = first(stores, "lekf"), {}
    curves = {
        "3D-Var": (first(stores, "var3d"), METHOD_COLOURS["3D-Var"]),
        "Additive": (lekf, METHOD_COLOURS["LEKF"]),
        "Combined": (first(stores, "combined"), BLACK),
    }
    if "more_noise" in stores:
        case = first(stores, "more_noise")
        curves[f"Additive, {case['inflation.transposed_noise.share']:.0%}"] = case, BLUE
    for number, case in enumerate(cases(stores, "multiplicative")):
        factor = case["inflation.multiplicative.factor"] ** 0.5
        curves[f"Multiplicative, {factor:.3g}"] = case, (GREEN, PURPLE, ORANGE, BLUE)[number % 4]
    for name, (case, _) in curves.items():
        error = (case.series([MID_LEVEL_PV]) ** 2).mean("run", skipna=False) ** 0.5
        error = error.reindex(cycle=lekf.data["cycle"])
        columns[name] = error.assign_coords(cycle=lekf.days(error["cycle"])).rename(cycle="day")
    for name, (case, colour) in curves.items():
        error, label = columns[name], name + f" ({case.lost} lost)" * case.diverged
        axes[0].plot(error["day"], error, color=colour, label=label)
        if name != "3D-Var":
            axes[1].plot(error["day"], error / columns["Additive"], color=colour)
    axes[0].set(ylabel=PV_ERROR, ylim=(0, None))
    axes[1].set(xlabel="Day", ylabel="Ratio")
    title(axes[0], 0, "Analysis error")
    title(axes[1], 1, "Over that with additive perturbations")
    if any(case.diverged for case, _ in curves.values()):
        for panel in axes:
            log_errors(panel.yaxis)
            panel.autoscale()
    figure.legend(loc="outside upper center", ncols=5)
    return figure, side_by_side(columns)


def level_correlation(case: Case) -> xr.DataArray:
    """`(run, cycle, level, other_level)` after the burn-in."""
    correlation = patch_series(case, "level_correlation", level=LEVELS, other_level=LEVELS)
    return case.scored(correlation, diverged=np.nan)


def correlations(stores: Stores) -> pd.DataFrame:
    measured = level_correlation(first(stores, "lekf")).mean(("run", "cycle"))
    published = measured.copy(data=PUBLISHED_CORRELATION)
    return side_by_side({"correlation": measured, "published": published})
