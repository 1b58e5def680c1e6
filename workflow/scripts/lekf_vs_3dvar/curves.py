"""Figures 1, 4, 5 and 6: the LEKF against 3D-Var."""

import numpy as np
import pandas as pd
import xarray as xr
from channel.cases import MID_LEVEL_PV, estimate, first
from channel.drawing import PV_ERROR, panels, side_by_side, title
from channel.spectra import mean_power, spectrum_axes
from exhibits import Exhibit, Stores
from lekf_vs_3dvar.forecasts import METHODS, forecast_squares

from letkf_core.plotting.style import BLACK, GREY, METHOD_COLOURS

NAMES = {MID_LEVEL_PV: "PV", "psi@3": "Streamfunction"}


def errors(stores: Stores) -> Exhibit:
    figure, axes = panels(1, 2, (9, 3.2), sharex=True, sharey=True)
    lekf, columns = first(stores, "lekf"), {}
    for number, (method, name) in enumerate(METHODS.items()):
        analysis = first(stores, name).series([MID_LEVEL_PV])[0].reindex(cycle=lekf.data["cycle"])
        forecast = forecast_squares(stores[f"{name}_forecast"])[0].sel(lead_hours=48) ** 0.5
        forecast = forecast.assign_coords(cycle=forecast["cycle"] + 4)
        for text, error, style in (
            ("Analysis", analysis, {"color": METHOD_COLOURS[method]}),
            ("48-hour forecast", forecast, {"color": BLACK, "linewidth": 0.8}),
        ):
            error = error.assign_coords(cycle=lekf.days(error["cycle"])).rename(cycle="day")
            axes[number].plot(error["day"], error, label=text, **style)
            columns[f"{method}: {text}"] = error
        title(axes[number], number, method)
        axes[number].set_xlabel("Day of validity")
        axes[number].legend(loc="lower right", ncols=2)
    axes[0].set(ylabel=PV_ERROR, ylim=(0, None))
    return figure, side_by_side(columns)


def scatter(stores: Stores) -> Exhibit:
    figure, axes = panels(1, 3, (9.6, 3.3))
    columns: dict[str, xr.DataArray] = {}
    for number, (field, hours) in enumerate(((MID_LEVEL_PV, 0), ("psi@3", 0), (MID_LEVEL_PV, 72))):
        text = f"{NAMES[field]}, " + (f"{hours}-hour forecast" if hours else "analysis")
        pair = {
            f"{method}: {text}": forecast_squares(stores[f"{name}_forecast"], field)[0].sel(
                lead_hours=hours
            )
            ** 0.5
            for method, name in METHODS.items()
        }
        columns |= pair
        _, var3d, lekf = 1e3 * side_by_side(pair).to_numpy().T
        panel = axes[number]
        panel.plot(var3d, lekf, ".", color=METHOD_COLOURS["LEKF"])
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
    figure, axes = panels(2, 3, (9.6, 5.4), sharex=True)
    quantities = {
        "Potential enstrophy": ([MID_LEVEL_PV], 0.5, "Per band"),
        "Kinetic energy": (["u@3", "v@3"], 0.5, "Per band (m²/s²)"),
        "Squared streamfunction": (["psi@3"], 1.0, "Per band"),
    }
    curves = [(0, "Truth", "var3d", "truth")]
    curves += [(1, method, name, "analysis_error") for method, name in METHODS.items()]
    columns = {}
    for column, (text, (fields, factor, units)) in enumerate(quantities.items()):
        for row, curve, name, kind in curves:
            parts = [factor * mean_power(first(stores, name), kind, field) for field in fields]
            columns[f"{curve}: {text}"] = spectrum = sum(parts[1:], parts[0])
            panel, colour = axes[row, column], METHOD_COLOURS.get(curve, BLACK)
            panel.plot(spectrum["wavenumber"], spectrum, color=colour, label=curve)
            spectrum_axes(panel, units)
            title(panel, 3 * row + column, f"{text}, {('truth', 'error')[row]}")
        axes[0, column].set_xlabel("")
    axes[1, 0].legend()
    return figure, side_by_side(columns)
