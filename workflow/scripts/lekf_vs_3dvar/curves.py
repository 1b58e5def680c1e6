"""Figures 1, 4, 5 and 6: the LEKF against 3D-Var."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from channel.cases import MID_LEVEL_PV, estimate, first
from channel.drawing import PV_ERROR, panels, side_by_side, title
from channel.spectra import spectrum_axes
from exhibits import Exhibit, Stores
from lekf_vs_3dvar.forecasts import METHODS, forecast_squares
from lekf_vs_3dvar.spectra import QUANTITIES, quantity_power

from letkf_core.plotting.style import BLACK, GREY, METHOD_COLOURS

NAMES = {MID_LEVEL_PV: "PV", "psi@3": "Streamfunction"}
STRONG = "3D-Var, B from true errors"


def errors(stores: Stores) -> Exhibit:
    figure, axes = panels(1, 2, (9, 3.2), sharex=True, sharey=True)
    lekf, columns = first(stores, "lekf"), {}
    for number, (method, name) in enumerate(METHODS.items()):
        analysis = first(stores, name).series([MID_LEVEL_PV])[0].reindex(cycle=lekf.data["cycle"])
        forecast = forecast_squares(stores[f"{name}_forecast"])[0].sel(lead_hours=48) ** 0.5
        forecast = forecast.assign_coords(cycle=forecast["cycle"] + 4)
        curves: list[tuple[str, xr.DataArray, dict[str, Any]]] = [
            ("Analysis", analysis, {"color": METHOD_COLOURS[method]}),
            ("48-hour forecast", forecast, {"color": BLACK, "linewidth": 0.8}),
        ]
        if name == "var3d" and "strong_var3d" in stores:
            strong = first(stores, "strong_var3d").series([MID_LEVEL_PV])[0].reindex_like(analysis)
            style: dict[str, Any] = {"color": GREY, "linewidth": 0.8}
            curves.append(("Analysis with a B from true errors", strong, style))
        for text, error, style in curves:
            error = error.assign_coords(cycle=lekf.days(error["cycle"])).rename(cycle="day")
            axes[number].plot(error["day"], error, label=text, **style)
            columns[f"{method}: {text}"] = error
        title(axes[number], number, method)
        axes[number].set_xlabel("Day of validity")
    axes[0].legend(loc="lower right", ncols=2)
    axes[1].legend(loc="upper right", ncols=2)
    axes[0].set(ylabel=PV_ERROR, ylim=(0, None))
    return figure, side_by_side(columns)


def scatter(stores: Stores) -> Exhibit:
    figure, axes = panels(1, 3, (9.6, 3.3))
    columns: dict[str, xr.DataArray] = {}
    for number, (field, hours) in enumerate(((MID_LEVEL_PV, 0), ("psi@3", 0), (MID_LEVEL_PV, 72))):
        text = f"{NAMES[field]}, " + (f"{hours}-hour forecast" if hours else "analysis")
        pair = {
            f"{method}: {text}": forecast_squares(stores[f"{name}_forecast"], field).sel(
                lead_hours=hours
            )
            ** 0.5
            for method, name in METHODS.items()
        }
        columns |= pair
        *_, var3d, lekf = 1e3 * side_by_side(pair).to_numpy().T
        panel = axes[number]
        panel.plot(var3d, lekf, ".", color=METHOD_COLOURS["LEKF"], markersize=2.5)
        top = max(*panel.get_xlim(), *panel.get_ylim())
        panel.plot([0, top], [0, top], color=GREY, linewidth=0.8, label="Equal errors")
        if not hours:
            published = 0.6 if field == MID_LEVEL_PV else 0.5
            panel.plot([0, top], [0, published * top], ":", c=BLACK, label="Published mean ratio")
        panel.set(xlim=(0, top), ylim=(0, top), aspect="equal")
        panel.set(xlabel="3D-Var RMS error × $10^3$", ylabel="LEKF RMS error × $10^3$")
        title(panel, number, text)
    axes[0].legend(loc="upper left")
    return figure, side_by_side(columns)


def forecasts(stores: Stores) -> Exhibit:
    figure, axes = panels(1, 2, (8, 3.3))
    rows = []
    for number, (field, text) in enumerate(NAMES.items()):
        for method, name in METHODS.items():
            squares = forecast_squares(stores[f"{name}_forecast"], field)
            hours = squares["lead_hours"].to_numpy()
            values = [estimate(float, squares.sel(lead_hours=lead)) for lead in hours]
            rows += [(field, method, h, *value) for h, value in zip(hours, values, strict=True)]
            (mean, low, high), colour = np.transpose(values), METHOD_COLOURS[method]
            axes[number].plot(hours, mean, "o-", color=colour, label=method)
            axes[number].fill_between(hours, low, high, color=colour, alpha=0.15, linewidth=0)
        axes[number].set(xlabel="Forecast length (h)", xticks=hours, ylim=(0, None))
        axes[number].set_ylabel("Mean squared error (non-dimensional)")
        axes[number].ticklabel_format(axis="y", useMathText=True)
        title(axes[number], number, text)
    axes[0].legend(title="With 95% intervals", title_fontsize=8, loc="upper left")
    columns = ["field", "method", "lead_hours", "mean_squared_error", "low", "high"]
    return figure, pd.DataFrame(rows, columns=columns)


def spectra(stores: Stores) -> Exhibit:
    figure, axes = panels(3, 3, (9.6, 7.4), sharex=True)
    names = METHODS | ({STRONG: "strong_var3d"} if "strong_var3d" in stores else {})
    columns: dict[str, xr.DataArray] = {}

    def mean(name: str, kind: str, quantity: str) -> xr.DataArray:
        return quantity_power(first(stores, name), kind, quantity).mean(("run", "cycle"))

    for column, (quantity, (*_, units)) in enumerate(QUANTITIES.items()):
        truth = {"Truth": mean("var3d", "truth", quantity)}
        errors = {method: mean(name, "analysis_error", quantity) for method, name in names.items()}
        ratios = {key: (errors["LEKF"] / errors[key]) ** 0.5 for key in errors if key != "LEKF"}
        columns |= {f"{curve}: {quantity}": power for curve, power in (truth | errors).items()}
        for row, (text, curves) in enumerate(
            {"truth": truth, "error": errors, "ratio": ratios}.items()
        ):
            panel = axes[row, column]
            for curve, values in curves.items():
                colour = (METHOD_COLOURS | {STRONG: GREY}).get(curve, BLACK)
                panel.plot(values["wavenumber"], values, color=colour, label=curve)
            spectrum_axes(panel, f"Per band ({units})")
            title(panel, 3 * row + column, f"{quantity}, {text}")
        panel.axhline(1, color=BLACK, linewidth=0.8, linestyle=":")
        panel.set(yscale="linear", ylabel="LEKF's RMS error over 3D-Var's")
        panel.set_ylim(bottom=0)
    for panel in axes[:-1].ravel():
        panel.set_xlabel("")
    figure.legend(*axes[1, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure, side_by_side(columns)
